"""What it takes for Mesa's own tools to work alike on every supported version of Mesa.

This is the only module that knows of those versions' differences, or touches Mesa's private members.
"""

from typing import Any

import mesa
import numpy as np

from spsim.errors import InputError

MesaSeed = int | np.integer[Any] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator


class PortableModel(mesa.Model):
    """A Mesa model with unique agent ids, whose `step` either takes a step or raises an error."""

    def __init__(self, seed: int) -> None:
        super().__init__(rng=seed)
        self._last_id = 0
        # Mesa has replaced `step` by a wrapper that advances its clock. This goes around that in turn.
        self._step_with_clock = self.step
        self.step: Any = self._checked_step

    def check_can_step(self) -> None:
        """Raise an error if the next step cannot be taken. This is called before Mesa's clock advances."""

    def register_agent(self, agent: mesa.Agent) -> None:
        """Add an agent, with an id that no other agent of this model has had. Mesa calls this for each new agent.

        Parameters
        ----------
        agent : mesa.Agent
            The new agent.
        """
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a global table, which keeps every model alive and is lost in a copy.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._last_id += 1
        agent.unique_id = self._last_id

    def _checked_step(self) -> None:
        self.check_can_step()
        steps_before = self.steps
        self._step_with_clock()
        # After an error in a step, Mesa 3.5 schedules no other, and `run_model` would loop for ever.
        if self.steps == steps_before:
            raise InputError(
                "an earlier step failed, so Mesa takes no other; go on from a copy, or start anew"
            )


class PortableCollector(mesa.DataCollector):
    """A data collector in which `mesa.batch_run` finds each week's agent rows beside its model row."""

    def collect(self, model: mesa.Model) -> None:
        super().collect(model)
        if not hasattr(self, "_collection_steps"):
            # Mesa 3.3 looks up both kinds of row by one number, but lists the model's from 0 and files the
            # agents' by step, from 1. Each agent row also holds its step, which is what the DataFrame shows.
            position = len(self.model_vars["week"]) - 1
            self._agent_records[position] = self._agent_records.pop(model.steps)


def seed_from(rng: MesaSeed, seed: object) -> int:
    """Return the run's seed for the `rng` that Mesa's tools pass. `seed` is the setting, if also given."""
    if isinstance(rng, int | np.integer):
        from_rng = int(rng)
    else:
        try:
            from_rng = int(np.random.default_rng(rng).integers(2**63))
        except (TypeError, ValueError):
            raise InputError(f"rng = {rng!r}: should be a whole number or a NumPy generator") from None
    if seed is not None and seed != from_rng:
        raise InputError("give rng or seed, not both")
    return from_rng
