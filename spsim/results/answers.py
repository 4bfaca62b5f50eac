"""What the commands about one week return."""

from dataclasses import dataclass, field, fields
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from spsim.results.display import Glance, Shown
from spsim.results.frames import records, with_nulls
from spsim.text import count, money

_MONEY = ("cost", "cost_without_dr", "payments", "saving", "profit", "revenue", "max_gain")
"""How the names of the figures in R$ end."""
_MAX_PROBLEMS_SHOWN = 6
_FIRST_TO_READ = ("policies", "bids", "consumers", "hours")


@dataclass(frozen=True, kw_only=True, eq=False)
class _Printable(Shown):
    def as_dict(self) -> dict[str, Any]:
        """Return the attributes as plain data, with each table as a list of rows. `--json` prints this."""
        plain = {}
        for attribute in fields(self):
            if not attribute.repr:  # What is too long for `repr` is too long to print.
                continue
            value = getattr(self, attribute.name)
            plain[attribute.name] = records(value) if isinstance(value, pd.DataFrame) else value
        return with_nulls(plain)

    def _glance(self) -> Glance:
        values = {attribute.name: getattr(self, attribute.name) for attribute in fields(self)}
        tables = {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}
        figures = {
            name: _figure(name, value)
            for name, value in values.items()
            if isinstance(value, str | int | float | np.generic)
        }
        first = next((tables[name] for name in _FIRST_TO_READ if name in tables), None)
        return Glance(
            title=type(self).__name__, figures=figures, table=first, tables=tables, notes=values["notes"]
        )


def _figure(name: str, value: Any) -> str:
    if name.endswith(_MONEY):
        return money(value)
    return f"{value:.4g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings(_Printable):
    """What `check` finds in a scenario.

    Attributes
    ----------
    errors : list of str
        Problems that keep the scenario from running.
    warnings : list of str
        Likely mistakes, such as a load in the wrong unit.
    notes : list of str
        What was assumed in reading it, and the limits of its rules.

    Examples
    --------
    >>> import spsim
    >>> spsim.check("paper-linear").errors
    []
    """

    errors: list[str]
    warnings: list[str]
    notes: list[str]

    def _glance(self) -> Glance:
        problems = {f"error {number}": text for number, text in enumerate(self.errors, start=1)}
        problems |= {f"warning {number}": text for number, text in enumerate(self.warnings, start=1)}
        return Glance(
            title=f"Findings: {count(len(self.errors), 'error')}, {count(len(self.warnings), 'warning')}",
            figures=dict(islice(problems.items(), _MAX_PROBLEMS_SHOWN)),
            notes=self.notes,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Answer(_Printable):
    """What every answer about one week has: the Saturday that opens it, and the notes that qualify it."""

    week: str
    notes: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class Clearing(Answer):
    """One week's bids, cleared, delivered and settled. `clear` returns it.

    Attributes
    ----------
    week : str
        The Saturday that opens the operative week, as YYYY-MM-DD.
    notes : list of str
        What to know before quoting the numbers.
    system_cost : float
        The scheduled cost, in R$: the plants with the cleared MW taken off, plus the cleared bids at their
        own prices. Under published prices this cost and the next two are not known, and are NaN.
    realised_cost : float
        What the plants spend on the load as it truly was, plus the payments, in R$.
    system_cost_without_dr : float
        What the plants would spend with no programme, in R$.
    payments : float
        What the consumers are paid, in R$.
    spot_payments : float
        The part of the payments that is settled at the spot price, in R$.
    ess_payments : float
        The rest, which is paid through the system service charge (ESS), in R$.
    saving : float
        `system_cost_without_dr` less `realised_cost`, in R$.
    bids : DataFrame
        One row for each consumer and product, with the columns of a run's `bids`.
    hours : DataFrame
        One row for each hour and zone, with the columns of a run's `hours`.
    flows : DataFrame or None
        The scheduled MW on each line in each hour, where there are lines.
    deliveries : DataFrame
        One row for each hour of a product and each consumer that bids: `time`, `consumer`, the MW of `load`,
        `baseline`, `cleared`, `delivered` (truly cut) and `paid`, and whether the hour `failed` the test.

    Examples
    --------
    >>> import spsim
    >>> clearing = spsim.clear("paper-linear")
    >>> clearing.week, float(clearing.bids.loc[0, "cleared"])
    ('2024-11-09', 10.0)
    """

    system_cost: float
    realised_cost: float
    system_cost_without_dr: float
    payments: float
    spot_payments: float
    ess_payments: float
    saving: float
    bids: pd.DataFrame
    hours: pd.DataFrame
    flows: pd.DataFrame | None
    deliveries: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, kw_only=True, eq=False)
class BestBid(Answer):
    """One consumer's best response to bids that it knows. `bid` returns it.

    Attributes
    ----------
    week : str
        The Saturday that opens the operative week, as YYYY-MM-DD.
    notes : list of str
        What to know before quoting the numbers.
    profit : float
        The week's profit with the best bids, in R$.
    present_profit : float
        The week's profit with the bids that the consumer has now, in R$.
    solver : str
        The method that found the bids.
    ties : str
        What the consumer expects of a tie: "actual" or "optimistic".
    bids : DataFrame
        One row a product: `price` (R$/MWh), `volume` and `cleared` (MW), and `profit` (R$). A volume of 0
        means that no bid earns anything. `baseline` is the block's mean MW, `delivered` the MWh truly cut,
        `paid` the MWh paid for, and `failed_hours` counts the hours that will fail the delivery test.
    deliveries : DataFrame
        One row for each hour of a product: `time`, `consumer`, the MW of `load`,
        `baseline`, `cleared`, `delivered` (truly cut) and `paid`, and whether the hour `failed` the test.

    Examples
    --------
    >>> import spsim
    >>> best = spsim.bid("paper-quadratic", "2")
    >>> round(best.profit, 2)
    25306.43
    """

    profit: float
    present_profit: float
    solver: str
    ties: str
    bids: pd.DataFrame
    deliveries: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, kw_only=True, eq=False)
class Verification(Answer):
    """Whether one week's bids are an equilibrium. `verify` returns it.

    A consumer's gain is the most that it could add to its week's profit by changing its own bids.

    Attributes
    ----------
    week : str
        The Saturday that opens the operative week, as YYYY-MM-DD.
    notes : list of str
        What to know before quoting the numbers.
    is_equilibrium : bool
        Whether the check found every gain within the tolerance.
    max_gain : float
        The largest gain, in R$.
    relative_gain : float
        The largest gain over the mean profit of the consumers who are cleared. 0.01 is 1%.
    exact : bool
        False under a rule without exact best responses. The gains are then lower bounds.
    consumers : DataFrame
        One row a consumer, with its `profit` and `gain` in R$.

    Examples
    --------
    >>> import spsim
    >>> verdict = spsim.verify("false-fixed-point")
    >>> verdict.is_equilibrium, round(verdict.max_gain, 2)
    (False, 11999.7)
    """

    is_equilibrium: bool
    max_gain: float
    relative_gain: float = 0.0
    exact: bool = True
    consumers: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium(Verification):
    """The outcome of a search for one week's equilibrium. `find_equilibrium` returns it.

    It has the attributes of a `Verification` of the bids found, and those below.

    Attributes
    ----------
    kind : str
        "pure", "mixed", "learnt", or "none" if no bids passed the check. With `forecast_cases`, it is
        "approximate" if every day's relative gain is within `mixed_tolerance`.
    found_by : str
        The methods that gave the days' bids.
    rounds : int
        The rounds of best responses that were played.
    days : DataFrame
        One row a day: its kind, how it was found, and its price (R$/MWh).
    equilibria : DataFrame
        One row for each pure equilibrium found, with the one `chosen` for each day.
    bids : DataFrame
        One row for each bid that a consumer may make on a day: `price` (R$/MWh), `volume` (MW), `probability`.
    history : DataFrame
        Every consumer's bids after each round. `as_dict` leaves it out.
    books : DataFrame or None
        Of learnt bids, each consumer's `price` and `volume` in each `book` of each day, with the book's
        `probability`. `as_dict` leaves it out.

    Examples
    --------
    >>> import spsim
    >>> found = spsim.find_equilibrium("false-fixed-point")
    >>> found.kind, found.is_equilibrium
    ('pure', True)
    """

    kind: str
    found_by: str
    rounds: int
    days: pd.DataFrame
    equilibria: pd.DataFrame
    bids: pd.DataFrame
    history: pd.DataFrame = field(repr=False)
    books: pd.DataFrame | None = field(default=None, repr=False)
