"""`spsim advise`."""

from typing import Any

import pandas as pd

from spsim.apps.advice.adviser import Adviser
from spsim.apps.advice.answers import Advice
from spsim.apps.advice.choice import AdviceSettings
from spsim.apps.advice.portfolio import advise_all
from spsim.apps.advice.saving import check_folder, save
from spsim.apps.commands.one_week import BidTable
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.text import Day, as_date


def advise(
    scenario: ScenarioLike,
    consumer: str | None = None,
    *,
    week: Day = None,
    bids: BidTable = None,
    forecast: PathLike | pd.DataFrame | None = None,
    price_error: float | None = None,
    safety: float | None = None,
    risk: float | None = None,
    tail: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    lang: str = "en",
    **settings: Any,
) -> Advice:
    """Advise a consumer, or all, what to bid for a week, from nothing later than the Wednesday before it.

    It forecasts the prices and the consumer's own load, and bids only what can be delivered.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    consumer : str, optional
        The consumer's name. By default, one sheet holds the bids of all.
    week : date or str, optional
        Any day of the week wanted. By default, the first operative week after the prices end.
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
    Advice
        Each day's price (R$/MWh) and volume (MW), with its chance of clearing, expected profit and reason.

    Raises
    ------
    InputError
        If there is too little history, no baseline can be formed, or the load is under the minimum bid.

    Examples
    --------
    >>> import spsim
    >>> advice = spsim.advise("demo", "Steel", week="2025-10-18")
    >>> bool(advice.bids["chance"].between(0, 1).all()), advice.profit > 0
    (True, True)
    """
    check_folder(out, Advice, overwrite)
    adviser = Adviser(
        scenario,
        consumer,
        lang=lang,
        settings=settings,
        bids=bids,
        forecast=forecast,
        advice_settings=AdviceSettings.checked(price_error=price_error, safety=safety, risk=risk, tail=tail),
    )
    day = as_date(week, "week")
    answer = advise_all(adviser, day) if consumer is None else adviser.advise(day)
    if out is not None:
        save(answer, adviser, out, overwrite)
    return answer
