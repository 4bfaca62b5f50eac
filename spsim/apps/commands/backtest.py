"""`spsim backtest`."""

from typing import Any

import pandas as pd

from spsim.apps.advice.adviser import Adviser
from spsim.apps.advice.answers import Backtest
from spsim.apps.advice.choice import AdviceSettings
from spsim.apps.advice.saving import check_folder, save
from spsim.apps.commands.one_week import BidTable
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.text import Day, as_date


def backtest(
    scenario: ScenarioLike,
    consumer: str,
    *,
    start: Day = None,
    end: Day = None,
    bids: BidTable = None,
    forecast: PathLike | pd.DataFrame | None = None,
    price_error: float | None = None,
    safety: float | None = None,
    risk: float | None = None,
    tail: float | None = None,
    repeat_meter: bool = False,
    out: PathLike | None = None,
    overwrite: bool = False,
    lang: str = "en",
    **settings: Any,
) -> Backtest:
    """Find what a consumer would have earned by following `advise`, by bidding its cost, and with hindsight.

    Each policy's bids are cleared and settled by the scenario's rules, week after week, with its baselines
    and suspensions carried along.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    consumer : str
        The consumer's name.
    start, end : date or str, optional
        The first and the last day. By default, those of the data.
    bids : str, Path or DataFrame, optional
        A table like `bids.csv`, in place of the scenario's. The consumer's own dated rows are its past bids,
        which keep their days out of its baseline.
    forecast : str, Path or DataFrame, optional
        Your own forecast in place of spsim's: `time` and `marginal_cost`, and optionally `spot_price` and
        `zone`. Prices are in R$/MWh, and a row holds until the day's next one.
    price_error : float, optional
        How far prices may move from the forecast, as the standard deviation of their logarithm. By default,
        as far as spsim's forecast has been off, or 0.18 around your own. At 0, the forecast is taken as certain.
    safety : float, optional
        The share of recent like days on which a volume must have passed the delivery test, from 0.5 to 1.
        By default, 0.9.
    risk : float, optional
        The weight of each day's bad case against its expected profit, from 0 (the default) to 1.
    tail : float, optional
        The worst share of the cases, whose mean profit is the bad case (CVaR). By default, 0.1.
    repeat_meter : bool
        Replay all the published prices, those of `price_history.csv` included, with a year of readings
        standing for the same time of year in the others.
    out : str or Path, optional
        Where to save the tables, `results.xlsx` and `page.html`. By default nothing is saved.
    overwrite : bool
        Replace an earlier answer of this kind in `out`.
    lang : {"en", "pt"}
        The language of the page and of the explanations: English, or Brazilian Portuguese.
    **settings
        Any setting of `scenario.toml` by its bare name, such as `baseline="caiso"`.

    Returns
    -------
    Backtest
        Each policy's profit in R$ and its failures, by year too, its bids, and how the stated chances came true.

    Examples
    --------
    >>> import spsim
    >>> profit = spsim.backtest("demo", "Steel", start="2025-10-11").policies.set_index("policy")["profit"]
    >>> bool(profit["hindsight"] > profit["advice"] > 0)
    True
    """
    check_folder(out, Backtest, overwrite)
    adviser = Adviser(
        scenario,
        consumer,
        lang=lang,
        settings=settings,
        bids=bids,
        forecast=forecast,
        advice_settings=AdviceSettings.checked(price_error=price_error, safety=safety, risk=risk, tail=tail),
        repeat_meter=repeat_meter,
    )
    answer = adviser.backtest(as_date(start, "start"), as_date(end, "end"))
    if out is not None:
        save(answer, adviser, out, overwrite)
    return answer
