"""`spsim baseline`."""

from typing import Any

from spsim.apps.advice.adviser import Adviser
from spsim.apps.advice.answers import Baseline
from spsim.apps.advice.saving import check_folder, save
from spsim.apps.commands.one_week import BidTable
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.text import Day, as_date


def baseline(
    scenario: ScenarioLike,
    consumer: str,
    *,
    week: Day = None,
    bids: BidTable = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    lang: str = "en",
    **settings: Any,
) -> Baseline:
    """Show a consumer's baseline in a week, the days that make it, and how its load compares.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    consumer : str
        The consumer's name.
    week : date or str, optional
        Any day of the week wanted. By default, the first operative week after the prices end.
    bids : str, Path or DataFrame, optional
        A table like `bids.csv`, in place of the scenario's. The consumer's own dated rows are its past bids,
        which keep their days out of its baseline.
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
    Baseline
        The baseline and the load in MW, hour by hour, and the days used.

    Examples
    --------
    >>> import spsim
    >>> found = spsim.baseline("demo", "Cement", week="2025-10-18", baseline="ccee")
    >>> len(found.hours), str(found.days["date"].max().date())
    (144, '2025-08-30')
    """
    check_folder(out, Baseline, overwrite)
    adviser = Adviser(scenario, consumer, lang=lang, settings=settings, bids=bids)
    answer = adviser.baseline(as_date(week, "week"))
    if out is not None:
        save(answer, adviser, out, overwrite)
    return answer
