"""The columns of `consumers.csv` as attributes of a consumer's agent, which the market notices when they are set."""

from typing import TYPE_CHECKING, Any

from spsim.errors import InputError
from spsim.scenario.consumers import COLUMNS
from spsim.simulation.changes import CHANGEABLE, as_listed

if TYPE_CHECKING:
    from spsim.simulation.model import MarketModel

_FIXED = {name for names in COLUMNS for name in names} - {*CHANGEABLE, "strategy"}


class ConsumerColumns:
    """The part of `ConsumerAgent` that reads and writes its row. The values themselves stay in the scenario."""

    model: "MarketModel"
    name: str

    def __getattr__(self, column: str) -> Any:
        if column not in (*CHANGEABLE, "zone"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {column!r}")
        self._refuse_if_gone()
        return getattr(as_listed(self.model.inputs, self.name), column)

    def __setattr__(self, column: str, value: Any) -> None:
        if column in _FIXED:
            raise InputError(
                f"{column} cannot be set on a consumer; remove() it, and let it enter again by model.add_consumer"
            )
        if column in CHANGEABLE:
            self._refuse_if_gone()
            self.model.change_column(self.name, column, value)
        else:
            super().__setattr__(column, value)

    def _refuse_if_gone(self) -> None:
        in_market: object = self.model.consumers_by_name.get(self.name)
        if in_market is not self:
            raise InputError(f"consumer {self.name!r} has left the market")
