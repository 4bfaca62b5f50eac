"""A consumer's own process in advice. It takes a MILP to ask, so it is asked once a day and not in every case."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import Consumer


class ProcessSummary(NamedTuple):
    """What a process allows and costs on a day that stands alone."""

    most_reduction: Floats
    """The MW below its baseline that it can hold through each day's block, shape (day,)."""
    cost: float
    """The mean R$/MWh that the process adds to such cuts."""


def summary_of(bidder: Bidder) -> ProcessSummary:
    process = bidder.process
    assert process is not None
    flexibility = bidder.flexibility
    days = np.arange(len(bidder.spot))
    most = np.array(
        [process.most_reduction(day, flexibility.net_gap[day], flexibility.cuttable) for day in days.tolist()]
    )
    reduction = np.minimum(most, bidder.consumer.max_volume)
    cut = (reduction[:, None] - flexibility.net_gap).clip(0, flexibility.cuttable)
    cost = process.cost(days, cut, together=False).sum() / max(cut.sum(), VOLUME_TOLERANCE)
    return ProcessSummary(most_reduction=most.round(6), cost=round(float(cost), 6))


def stand_in(consumer: Consumer, cost: float) -> Consumer:
    """Return the consumer with a cost in R$/MWh in the place of its process."""
    return replace(
        consumer,
        process="",
        linear_cost=consumer.linear_cost + cost,
        tiers=tuple((start, price + cost) for start, price in consumer.tiers),
        members=tuple(stand_in(member, cost) for member in consumer.members),
    )
