"""`spsim settle`."""

from typing import Any

from spsim.apps.advice.adviser import Adviser
from spsim.apps.advice.answers import Statement
from spsim.apps.advice.saving import check_folder, save
from spsim.apps.commands.one_week import BidTable
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.text import Day, as_date


def settle(
    scenario: ScenarioLike,
    consumer: str,
    *,
    start: Day = None,
    end: Day = None,
    bids: BidTable = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    lang: str = "en",
    **settings: Any,
) -> Statement:
    """Work out what a consumer is owed for the bids that were really called, from its meter as it read.

    Nothing is simulated. A baseline in the column `baseline` of `loads.csv` is taken as the published one, and
    wins over the computed one. The programme's settlement rules are not verified.

    Parameters
    ----------
    scenario : str, Path or Scenario
        A scenario folder, a results folder, the name of a bundled scenario, or a `Scenario`.
    consumer : str
        The consumer's name.
    start, end : date or str, optional
        The first and the last day. By default, those of its bids. Failures before `start` still count.
    bids : str, Path or DataFrame, optional
        A table like `bids.csv`, in place of the scenario's. A bid's `outcome` is `called`, `not_called` or
        `withdrawn`. A blank one is inferred from the day's marginal cost, with a warning.
    out : str or Path, optional
        Where to save the tables, `results.xlsx` and `page.html`. By default nothing is saved.
    overwrite : bool
        Replace an earlier answer of this kind in `out`.
    lang : {"en", "pt"}
        The language of the page and of the explanations: English, or Brazilian Portuguese.
    **settings
        Any setting of `scenario.toml` by its bare name, such as `delivery_test=0.9`.

    Returns
    -------
    Statement
        The R$ owed by hour, day and month, in their two parts, and the failures against the limit.

    Raises
    ------
    InputError
        If a called day lacks readings, a baseline or spot prices. The message names the day.

    Examples
    --------
    >>> import pandas as pd, spsim
    >>> record = pd.DataFrame(
    ...     [{"date": "2025-10-06", "consumer": "Cement", "price": 900, "volume": 10, "outcome": "not_called"}]
    ... )
    >>> spsim.settle("demo", "Cement", bids=record).revenue
    0.0
    """
    check_folder(out, Statement, overwrite)
    adviser = Adviser(scenario, consumer, lang=lang, settings=settings, bids=bids)
    answer = adviser.settle(as_date(start, "start"), as_date(end, "end"))
    if out is not None:
        save(answer, adviser, out, overwrite)
    return answer
