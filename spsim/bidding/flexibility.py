"""What consumers can cut in their blocks, and how much of it counts. Worked out for a whole zone at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer, Loads
from spsim.market.rules import Rules
from spsim.market.settlement import excess


@dataclass(frozen=True)
class Flexibility:
    """A row is one consumer's day: the first consumer's days, then the second's. Hours are as in `Blocks`."""

    rules: Rules
    days: int
    spot: Floats
    cuttable: Floats
    gap: Floats
    """Baseline less normal load: paid for nothing if positive, cut unpaid if negative."""
    net_gap: Floats
    """The gap less the deduction that no cut in the block can avoid."""
    over: Floats
    """Normal load above the baseline and its margin."""
    over_outside: Floats
    """The MWh of that outside the block which are deducted."""
    forced: Floats
    """What limit (5) makes it cut on a day when it is cleared, as far as it can."""
    costs: Floats
    """Linear and quadratic."""

    def rows_of(self, consumers: Ints, day: Ints) -> Ints:
        """Some consumers' rows for these days. They are counted within the zone."""
        return np.asarray((consumers[:, None] * self.days + day).ravel())

    def fields_of(self, consumer: int) -> dict[str, Any]:
        """Its fields, with only one consumer's rows."""
        rows = slice(consumer * self.days, (consumer + 1) * self.days)
        return {
            name: field[rows] if isinstance(field, np.ndarray) else field
            for name, field in vars(self).items()
        }


def flexibility(consumers: Sequence[Consumer], loads: Loads, blocks: Blocks) -> Flexibility:
    """Of consumers in one zone, given their loads by hour and consumer."""
    rules = blocks.week.rules
    over = excess(loads.baseline, loads.normal, rules)
    over *= over > VOLUME_TOLERANCE
    outside = (blocks.week.on_date @ (over * blocks.closed[:, None])).T
    cuttable, gap, over = (
        blocks.take(mw.T) for mw in (loads.normal - loads.fixed, loads.baseline - loads.normal, over)
    )
    net_gap = gap - (outside / np.maximum(blocks.length, 1))[:, :, None] * (blocks.hours >= 0)
    forced = np.minimum(over, cuttable) * (rules.margin_rule == "limit")
    hourly = {"cuttable": cuttable, "gap": gap, "net_gap": net_gap, "over": over, "forced": forced}
    costs = np.array([(consumer.linear_cost, consumer.quadratic_cost) for consumer in consumers])
    return Flexibility(
        rules=rules,
        days=len(blocks.hours),
        spot=np.tile(blocks.spot, (len(consumers), 1)),
        over_outside=outside.ravel(),
        costs=costs.repeat(len(blocks.hours), axis=0),
        **{name: mw.reshape(-1, blocks.hours.shape[1]) for name, mw in hourly.items()},
    )
