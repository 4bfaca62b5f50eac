"""What `baseline`, `advise`, `backtest` and `settle` return."""

from dataclasses import dataclass, field

import pandas as pd

from spsim.results.answers import Answer


@dataclass(frozen=True, kw_only=True, eq=False)
class Baseline(Answer):
    """One consumer's baseline in a week, beside its load. `baseline` returns it.

    Attributes
    ----------
    week : str
        The Saturday that opens the operative week, as YYYY-MM-DD.
    notes : list of str
        Where the method fell back, and what was assumed.
    warnings : list of str
        The first of the notes: those that may change this answer. The others hold in any week.
    consumer : str
        The consumer's name.
    method : str
        The `baseline` setting.
    hours : DataFrame
        A row for each hour of the days with a product: `time`, and `baseline` and `load` in MW. Where
        `is_forecast`, the load is a forecast whose cases run from `load_low` to `load_high`. `in_product`
        marks the product's hours.
    days : DataFrame
        The earlier days that make the baseline: each `date`, with its mean `load` in the product's hours
        (MW). They serve the week's days of that `day_type`, from `start` on.
    methods : DataFrame
        The method `in_use` and the other bundled ones, tried on the same `days` of the year before, on which
        no bid was made. `bias` and `error` are the mean and the mean absolute excess of the baseline over
        the load in the product, as shares of that load. `credited` is the MWh a day by which it lay above
        the load with no cut. `failure_chance` is the share of the days on which a call for the most that
        could be cut would have failed the delivery test, with just that much cut.

    Examples
    --------
    >>> import spsim
    >>> found = spsim.baseline("demo", "Cement", baseline="caiso")
    >>> found.days["day_type"].value_counts().to_dict()
    {'saturday': 10, 'working': 10}
    """

    warnings: list[str] = field(default_factory=list)
    consumer: str
    method: str
    hours: pd.DataFrame
    days: pd.DataFrame
    methods: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, kw_only=True, eq=False)
class Advice(Answer):
    """A week's bids for one consumer or for all, from what was known on the Wednesday before. `advise` returns it.

    Attributes
    ----------
    week : str
        The Saturday that opens the operative week, as YYYY-MM-DD.
    notes : list of str
        What to know before entering the bids.
    warnings : list of str
        The first of the notes: those that may change this answer. The others hold in any week.
    consumer : str
        The consumer's name; empty for all the bidders, whose tables each have a column `consumer`.
    profit : float
        The week's expected profit, in R$.
    bad_case_profit : float
        The mean of the week's profit over its worst cases (CVaR), in R$. For all the bidders, the sum of theirs.
    bids : DataFrame
        A row for each product: `date`, `price` (R$/MWh), `volume` (MW; 0 is no bid), the `chance` of
        clearing, the expected `profit` (R$) and the `reason`. `deliverable` is the share of recent like
        days on which the volume would have passed the delivery test, and a `conditional` bid is to be
        confirmed only on such days. One marked `until_limit` is to be withdrawn if earlier calls have used
        up a weekly limit. It also has the product's `start_hour` and
        `hours`, the `safe_volume` that the load and `max_volume` allow (MW), and the median forecasts
        of the `marginal_cost` and the `spot_price` (R$/MWh). The `outcome` is empty, for you to mark.
    prices : DataFrame
        The chance and the expected profit at other prices.
    hours, days : DataFrame
        The baseline beside the forecast load, and the days that make it, as in `Baseline`.
    sites : DataFrame
        For each bid of an aggregator, what each `site` is to cut if it is called: the mean MW of the `cut` below
        its normal load, and the MWh of `energy`.
    bidders : DataFrame
        For all the bidders: each one's `profit` and `bad_case_profit` (R$), or the `reason` why it has no advice.

    Examples
    --------
    >>> import spsim
    >>> advice = spsim.advise("demo", "Steel")
    >>> advice.week, len(advice.bids)
    ('2025-10-25', 6)
    """

    warnings: list[str] = field(default_factory=list)
    consumer: str
    profit: float
    bad_case_profit: float
    bids: pd.DataFrame
    prices: pd.DataFrame
    hours: pd.DataFrame
    days: pd.DataFrame
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    bidders: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, kw_only=True, eq=False)
class Backtest(Answer):
    """What three ways of bidding would have earned over past weeks. `backtest` returns it.

    Attributes
    ----------
    week : str
        The Saturday that opens the first week, as YYYY-MM-DD.
    notes : list of str
        What to know before quoting the numbers.
    warnings : list of str
        The first of the notes: those that may change this answer. The others hold in any week.
    consumer : str
        The consumer's name.
    start, end : str
        The first and the last day, as YYYY-MM-DD.
    policies : DataFrame
        A row each for `advice`, `truthful` and `hindsight`: the `profit` (R$), the `failures` (days), the
        number of `bids`, `days_cleared`, `days_withdrawn` and `days_suspended`, and the MWh `delivered`.
        Hindsight knows the prices, so it is not `reachable`.
    calibration : DataFrame
        The advised bids by their stated chance: how many `bids`, their mean `chance`, and the
        `share_cleared`.
    bids : DataFrame
        Each policy's bid for each product, and how it was settled. `free_revenue` is the R$ paid for MWh
        that were not cut, since the baseline lay above the load.
    years : DataFrame
        Each policy's `profit` in each calendar `year`, over so many `months` and `days` with a product. It
        is the sum of `from_cuts` and `from_baseline`, which is the free revenue. When as many months are
        drawn again from the year's own, 80% of totals lie between `low` and `high`. All are in R$.

    Examples
    --------
    >>> import spsim
    >>> past = spsim.backtest("demo", "Steel", start="2025-10-11")
    >>> past.policies["policy"].tolist()
    ['advice', 'truthful', 'hindsight']
    """

    warnings: list[str] = field(default_factory=list)
    consumer: str
    start: str
    end: str
    policies: pd.DataFrame
    calibration: pd.DataFrame
    bids: pd.DataFrame
    years: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, kw_only=True, eq=False)
class Statement(Answer):
    """What one consumer is owed for the bids that were really called. `settle` returns it.

    Attributes
    ----------
    week : str
        The Saturday that opens the first week, as YYYY-MM-DD.
    notes : list of str
        What to know before quoting the numbers.
    warnings : list of str
        The first of the notes: those that may change this answer. The others hold in any week.
    consumer : str
        The consumer's name.
    start, end : str
        The first and the last day, as YYYY-MM-DD.
    revenue : float
        The R$ owed in all.
    spot_revenue, ess_revenue : float
        Its two parts: the paid MWh at the spot price (MCP), and the rest (the ESS charge).
    failures : int
        The period's days on which some hour failed the delivery test.
    suspended_until : str
        The first day for which it may bid again, if its failures have suspended it; else empty.
    days : DataFrame
        A row for each bid: its `date`, `outcome`, MWh `paid`, `revenue` and its two parts, `failed_hours`,
        `price` and `volume`. An outcome `is_inferred` if it was left empty.
    hours : DataFrame
        A row for each hour of a called product: `time`; `baseline`, metered `load`, `deduction` and `volume`
        in MW; MWh `paid`; the `rate` and `spot_price` in R$/MWh; `revenue` and its two parts; and whether
        it `failed`. Where the baseline `is_published`, it lies `difference` MW above the
        `computed_baseline`, which would earn `computed_revenue`.
    months : DataFrame
        Each `month`'s revenue in the period, and its `failures` so far against the `limit`, both as the
        rules count them. Failures before the period are included. A limit of 0 is none.

    Examples
    --------
    >>> import pandas as pd, spsim
    >>> record = pd.DataFrame(
    ...     [{"date": "2025-10-06", "consumer": "Cement", "price": 900, "volume": 10, "outcome": "withdrawn"}]
    ... )
    >>> spsim.settle("demo", "Cement", bids=record).days["outcome"].tolist()
    ['withdrawn']
    """

    warnings: list[str] = field(default_factory=list)
    consumer: str
    start: str
    end: str
    revenue: float
    spot_revenue: float
    ess_revenue: float
    failures: int
    suspended_until: str
    days: pd.DataFrame
    hours: pd.DataFrame
    months: pd.DataFrame
