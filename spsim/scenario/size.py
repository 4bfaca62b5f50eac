"""Limits on the size of a scenario, far above real use. Those on its files are in `tables.problems`."""

from spsim.errors import InputError
from spsim.scenario.scenario import Scenario
from spsim.scenario.settings import MAX_WEEKS
from spsim.scenario.system import LAST_YEAR

MAX_CONSUMERS = 20_000
MAX_PLANTS = 20_000
MAX_BIDS = 50_000_000
"""Rows of a run's `bids.csv`, which are held in memory."""


def check_size(scenario: Scenario) -> None:
    """Refuse a scenario that is too large to run."""

    def check(size: int, what: str, limit: int) -> None:
        if size > limit:
            raise InputError(f"{scenario.name}: {size:,} {what} are above the limit of {limit:,}")

    weeks_to_run = scenario.weeks_to_run
    weeks = max(scenario.weeks, weeks_to_run)
    check(len(scenario.sites), "consumers", MAX_CONSUMERS)
    check(sum(fleet.n_plants for fleet in scenario.fleets), "plants", MAX_PLANTS)
    check(weeks, "weeks", MAX_WEEKS)
    check(weeks_to_run * 6 * len(scenario.consumers), "bids (weeks x 6 days x consumers)", MAX_BIDS)
    if scenario.start.year + max(weeks, scenario.first_week + weeks_to_run) / 52 > LAST_YEAR:
        raise InputError(f"{scenario.name}: the dates run past the year {LAST_YEAR}")
