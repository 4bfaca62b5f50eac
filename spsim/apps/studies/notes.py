"""Gathering what a study's runs had to say: their own notes, and their failures."""

from collections import defaultdict
from collections.abc import Sequence

from spsim.apps.studies.job import Job, JobResult
from spsim.text import count, listed

_MAX_FAILURES_SHOWN = 10
_MAX_RUNS_NAMED = 3


def notes_of_runs(jobs: Sequence[Job], results: Sequence[JobResult]) -> list[str]:
    """Return each note that any run made, once, and then the failures.

    Notes that only some runs made follow the others, under a line that says which runs those are.
    """
    finished = [number for number, result in enumerate(results) if not result.error]
    runs_by_note: dict[str, list[int]] = defaultdict(list)
    for number in finished:
        for note in dict.fromkeys(results[number].answer["notes"]):
            runs_by_note[note].append(number)
    notes_by_runs: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for note, numbers in runs_by_note.items():
        notes_by_runs[tuple(numbers)].append(note)

    notes = notes_by_runs.pop(tuple(finished), [])
    for runs, their_notes in notes_by_runs.items():
        subject = "note comes" if len(their_notes) == 1 else f"{len(their_notes)} notes come"
        names = listed([f"({jobs[number].name})" for number in runs], most=_MAX_RUNS_NAMED)
        notes.append(f"The next {subject} from {len(runs):,} of {count(len(jobs), 'run')}: {names}.")
        notes += their_notes
    return notes + _failures(jobs, results)


def _failures(jobs: Sequence[Job], results: Sequence[JobResult]) -> list[str]:
    failures = [f"Failed ({job.name}): {result.error}" for job, result in zip(jobs, results) if result.error]
    if not failures:
        return []
    heading = f"{len(failures):,} of {count(len(jobs), 'run')} failed."
    if len(failures) > _MAX_FAILURES_SHOWN:
        heading += f" The first {_MAX_FAILURES_SHOWN} follow."
    return [heading, *failures[:_MAX_FAILURES_SHOWN]]
