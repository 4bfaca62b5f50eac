"""`spsim run`."""

from collections.abc import Callable
from functools import partial
from typing import Any

from spsim.results.checkpoints import keep_journal, settings_to_resume
from spsim.results.record import TABLES
from spsim.results.results import Results
from spsim.scenario.folder import PathLike, ScenarioLike
from spsim.simulation.model import MarketModel
from spsim.simulation.running import run_to_end


def run(
    scenario: ScenarioLike,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    xlsx: bool = False,
    allow_code: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Results:
    """Simulate the auctions week after week.

    Parameters
    ----------
    scenario : str, path or Scenario
        A scenario folder, a results folder, or the name of a bundled scenario.
    out : str or Path, optional
        Where to save the results. Each finished week is kept there, so that a stopped run can go on.
        By default nothing is saved.
    overwrite : bool
        Replace earlier results in `out`. Other files are never replaced.
    resume : bool
        Go on with the unfinished run in `out`, which must have had the same settings.
    report : bool
        Save `report.html` with the tables.
    xlsx : bool
        Save the tables as a workbook too, `results.xlsx`. It needs `out`.
    allow_code : bool
        Run the Python files that the scenario names. Allow it only if you trust them.
    progress : callable, optional
        Called after each week with the number of weeks done and the number in all.
    **settings
        Any setting of `scenario.toml` by its bare name, such as `weeks=4` or `rules="brazil"`.

    Returns
    -------
    Results
        The tables, with prices in R$/MWh, money in R$, volumes in MW and energy in MWh.

    Examples
    --------
    >>> import spsim
    >>> results = spsim.run("paper-quadratic", weeks=2, update="simultaneous")
    >>> results.weeks["week"].tolist()
    [1, 2]
    """
    settings = settings_to_resume(out, resume) | settings
    model = MarketModel(scenario, allow_code=allow_code, **settings)
    files = [f"{name}.csv" for name in TABLES]
    with keep_journal(out, files, overwrite=overwrite, resume=resume, report=report, xlsx=xlsx) as journal:
        run_to_end(model, journal, progress)
        results = model.results()
        if journal:
            journal.close(partial(results.save, report=report, xlsx=xlsx))
    return results
