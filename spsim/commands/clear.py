"""`spsim clear`."""

from typing import Any

from spsim.commands.one_week import BidTable, open_week, week_of
from spsim.results.answers import Clearing
from spsim.results.frames import frame
from spsim.results.week_outcome import WeekOutcome
from spsim.scenario.folder import PathLike
from spsim.text import Day


def clear(scenario: PathLike, *, bids: BidTable = None, week: Day = None, **settings: Any) -> Clearing:
    """Clear, deliver and settle one week's bids."""
    case, game, book, about = open_week(*week_of(scenario, bids, week, settings))
    ledger = WeekOutcome.of(game, book)
    money: dict[str, Any] = {k: v for k, v in ledger.totals().items() if k in Clearing.__dataclass_fields__}
    hours = frame([ledger.hour_columns()])
    flows = frame([ledger.flow_columns()]) if case.network.lines else None
    return Clearing(**about, **money, bids=frame([ledger.bid_columns()]), hours=hours, flows=flows)
