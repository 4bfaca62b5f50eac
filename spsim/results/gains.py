"""`gains.csv`: what each consumer could have added to each week's profit by a best response."""

import numpy as np
import pandas as pd

from spsim.bidding.game import Game
from spsim.equilibrium.verification import Check
from spsim.results.week_outcome import Columns
from spsim.text import count


def gain_columns(week_number: int, game: Game, check: Check) -> Columns:
    """Return a week's rows, one for each consumer. Both figures are in R$, as foreseen when the bids closed."""
    names = [bidder.consumer.name for bidder in game.bidders]
    columns = {
        "week": np.full(len(names), week_number),
        "consumer": np.array(names, dtype=object),
        "expected_profit": check.profit,
        "gain": check.gain,
    }
    return columns | {"standing": np.array(check.standing, dtype=object)} if check.standing else columns


def missing_gain_notes(gains: pd.DataFrame | None, weeks: int) -> list[str]:
    """Say how many weeks have no rows, because the run was resumed from a version without this table."""
    missing = weeks if gains is None else weeks - gains["week"].nunique()
    if not missing:
        return []
    return [f"gains.csv lacks the first {count(missing, 'week')}, which an earlier version of spsim ran."]
