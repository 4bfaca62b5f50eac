"""What Mesa's data collector gathers after each week. Reporters are partials, since lambdas do not pickle."""

from functools import partial
from typing import Any

import mesa

from spsim.simulation.mesa_support import PortableCollector
from spsim.simulation.operator_agent import Operator

_WEEK_COLUMNS = (
    "week",
    "rounds",
    "max_gain",
    "system_cost",
    "realised_cost",
    "system_cost_without_dr",
    "payments",
    "saving",
    "cleared",
    "delivered",
)
_AGENT_FIGURES = ("cleared", "delivered", "revenue", "profit", "gain")


def make_collector() -> mesa.DataCollector:
    """Return a collector of most columns of `weeks.csv`, and of each consumer's figures for the week."""
    model_reporters = {column: partial(_week_figure, column) for column in _WEEK_COLUMNS}
    # `mesa.batch_run` merges the model's row with each agent's, so a total needs a name that no agent has.
    model_reporters["total_cleared"] = partial(_week_figure, "cleared")
    model_reporters["total_delivered"] = partial(_week_figure, "delivered")
    agent_reporters = {figure: partial(_agent_figure, figure) for figure in _AGENT_FIGURES}
    return PortableCollector(
        model_reporters=model_reporters, agent_reporters={"name": _agent_name, **agent_reporters}
    )


def _week_figure(column: str, model: mesa.Model) -> Any:
    return model.recorder.latest[column]


def _agent_name(agent: mesa.Agent) -> Any:
    return getattr(agent, "name", None)


def _agent_figure(figure: str, agent: mesa.Agent) -> Any:
    """Operators' rows are left empty, so that means are over consumers. A user's agent may lack the figure."""
    return None if isinstance(agent, Operator) else getattr(agent, figure, None)
