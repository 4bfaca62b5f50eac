"""Limits on the size of a scenario, far above real use. Those on its files are in `tables`."""

from spsim.errors import InputError
from spsim.scenario.scenario import Scenario

MOST_CONSUMERS = 20_000
MOST_PLANTS = 20_000
MOST_WEEKS = 10_000
MOST_BIDS = 50_000_000
"""Rows of a run's `bids.csv`, which are held in memory."""


def check_size(scenario: Scenario) -> None:
    weeks = max(scenario.weeks, scenario.settings.run.weeks or 0)
    sizes = {
        "consumers": (len(scenario.sites), MOST_CONSUMERS),
        "plants": (sum(fleet.plants for fleet in scenario.fleets), MOST_PLANTS),
        "weeks": (weeks, MOST_WEEKS),
        "bids (weeks x 6 days x consumers)": (
            (scenario.settings.run.weeks or weeks) * 6 * len(scenario.consumers),
            MOST_BIDS,
        ),
    }
    for what, (size, limit) in sizes.items():
        if size > limit:
            raise InputError(f"{scenario.name}: {size:,} {what} are above the limit of {limit:,}")
    if scenario.start.year + weeks / 52 > 9000:
        raise InputError(f"{scenario.name}: the dates run past the year 9000")
