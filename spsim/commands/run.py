"""`spsim run`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from spsim.reporting.html.writing import REPORT, report_after_saving
from spsim.results.checkpoints import journal_for
from spsim.results.results import FILES, Results
from spsim.scenario.folder import PathLike
from spsim.simulation.model import MarketModel
from spsim.simulation.running import run_to_end


def run(
    scenario: PathLike,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    allow_code: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Results:
    """Simulate week after week. `progress` is told the weeks done and the weeks in all."""
    model = MarketModel(scenario, allow_code=allow_code, **settings)
    journal = journal_for(out, (*FILES, REPORT) if report else FILES, overwrite, resume)
    run_to_end(model, journal, progress)
    results = model.results()
    if journal and out is not None:
        journal.close(partial(results.save, report=False))
        if report:
            report_after_saving(Path(out))
    return results
