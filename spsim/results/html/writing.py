"""`spsim report`."""

from pathlib import Path

from spsim.results.saving import REPORT, replace_report
from spsim.scenario.folder import PathLike


def report(folder: PathLike) -> Path:
    """Make the report of a saved run or study again, from the saved files alone.

    Parameters
    ----------
    folder : str or Path
        A results folder. A `report.html` in it that is not spsim's is never replaced.

    Returns
    -------
    Path
        The path of `report.html`.

    Examples
    --------
    >>> import spsim
    >>> results = spsim.run("paper-linear", out="first", report=False)
    >>> spsim.report("first").name
    'report.html'
    """
    replace_report(Path(folder))
    return Path(folder, REPORT)
