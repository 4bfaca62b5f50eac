"""What a result says of the MILP solver behind `backend = "auto"`."""

from spsim.bidding.game import Game
from spsim.scenario.scenario import Scenario


def may_need_milp(game: Game) -> bool:
    """Return whether a best response or a delivery in this week may be solved as a MILP."""
    if game.solver.name != "auto":
        return game.solver.name != "merit"
    # A baseline that is worked out again, or an outage, can take a delivery beyond the closed form.
    if game.week.rules.computes_baselines or any(bidder.consumer.outage_rate for bidder in game.bidders):
        return True
    return any(game.solver_of(who).method("actual") != "merit" for who in range(len(game.bidders)))


def with_backend_named(scenario: Scenario) -> Scenario:
    """Return the scenario with the solver that runs on this machine in place of "auto"."""
    return scenario.with_run(backend=scenario.settings.run.make_solver().backend.resolved())


def backend_notes(scenario: Scenario) -> list[str]:
    """Say so if "auto" has fallen back from CBC to HiGHS."""
    note = scenario.settings.run.make_solver().backend.fallback_note()
    return [note] if note else []
