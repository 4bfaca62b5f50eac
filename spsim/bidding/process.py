"""What a user writes to give a consumer constraints and costs of its own."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from spsim.stateful import Stateful

if TYPE_CHECKING:
    import pandas as pd


class Process(Stateful, ABC):
    """A consumer's own constraints and costs, as a PuLP model of one week.

    They come on top of its row in `consumers.csv`, and decide what it bids, what it delivers and what that
    costs. The constructor's arguments are its parameters, and its attributes are its state.

    Examples
    --------
    >>> import pulp
    >>> import spsim
    >>> class TenMegawattHours(spsim.Process):
    ...     def build(self, problem, cut):
    ...         problem += pulp.lpSum(cut.values()) <= 10
    >>> results = spsim.run("false-fixed-point", processes={"B": TenMegawattHours})
    >>> results.bids["delivered"].tolist()[1]
    10.0
    """

    @abstractmethod
    def build(self, problem: Any, cut: "Mapping[pd.Timestamp, Any]") -> Any:
        """Add linear constraints to `problem`, and return the week's extra cost.

        It may be called several times a week, so it must change nothing in the process. The constraints must
        hold for a week with no cut at all.

        Parameters
        ----------
        problem : pulp.LpProblem
            An empty problem. Its `add_variable` makes variables, which may be integer and may have any name.
        cut : mapping of pandas.Timestamp to pulp.LpVariable
            For each hour of the week's products, in order of time, the MW below normal load. A variable's
            `upBound` is the normal load.

        Returns
        -------
        pulp.LpAffineExpression, float or None
            R$. Only what it exceeds the cost of a week with no cut is charged.
        """

    def observe(self, cut: "pd.Series[float]") -> None:
        """Learn what was truly cut, once the week is settled. By default nothing is learnt.

        Parameters
        ----------
        cut : pandas.Series
            The MW below normal load, by the same hours as in `build`. Under `delivery_noise` they miss the plan,
            and so may lie beyond the constraints.
        """
