"""The researcher's notebook is the tutorial, runs in a real kernel, and prints what the tutorial shows."""

import nbformat
import pytest

from experiments.make_notebook import NOTEBOOK, PRINTED, TUTORIAL, execute, notebook_of, pictures, printed

ADVICE = "if the change is right, run: python -m experiments.make_notebook"
TEXT = TUTORIAL.read_text(encoding="utf-8")


def test_the_notebook_has_the_tutorials_cells_and_output():
    saved = nbformat.read(NOTEBOOK, as_version=4)
    assert [cell.source for cell in saved.cells] == [cell.source for cell in notebook_of(TEXT).cells], ADVICE
    assert printed(saved) == PRINTED.findall(TEXT), ADVICE


@pytest.mark.slow
def test_the_notebook_runs_with_no_files_and_finds_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    execute(notebook)
    assert printed(notebook) == PRINTED.findall(TEXT), ADVICE
    assert [picture[1:4] for picture in pictures(notebook)] == [b"PNG"]
    assert list(tmp_path.iterdir()) == []
