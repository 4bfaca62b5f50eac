"""Gathering what a study's runs had to say: their own notes, and their failures."""

from collections import defaultdict
from collections.abc import Sequence

from spsim.apps.studies.job import Job, JobResult
from spsim.notes import routine_last, with_list
from spsim.text import count

_MAX_FAILURES_NAMED = 10


def notes_of_runs(jobs: Sequence[Job], results: Sequence[JobResult]) -> list[str]:
    """Return the failures, and then each note that any run made, once. One that only some made says which."""
    finished = [(job, result) for job, result in zip(jobs, results) if not result.error]
    runs_by_note: dict[str, list[str]] = defaultdict(list)
    for job, result in finished:
        for note in dict.fromkeys(result.answer["notes"]):
            runs_by_note[note].append(f"({job.name})")

    notes = _failures(jobs, results)
    for note, runs in runs_by_note.items():
        notes.append(note if len(runs) == len(finished) else with_list("Only in", runs, "run", f": {note}"))
    return routine_last(notes)


def _failures(jobs: Sequence[Job], results: Sequence[JobResult]) -> list[str]:
    failures = [f"Failed ({job.name}): {result.error}" for job, result in zip(jobs, results) if result.error]
    if not failures:
        return []
    heading = f"{len(failures):,} of {count(len(jobs), 'run')} failed."
    if len(failures) > _MAX_FAILURES_NAMED:
        heading += f" The first {_MAX_FAILURES_NAMED} follow."
    return [heading, *failures[:_MAX_FAILURES_NAMED]]
