"""The manual's examples run, and give what it says."""

import doctest
import re
import shlex

import pytest

from tests.markets import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def named(pages):
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


@named([page for page in PAGES if ">>>" in page.read_text(encoding="utf-8")])
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@named([page for page in PAGES if "\n$ spsim " in page.read_text(encoding="utf-8")])
def test_commands(page, cli):
    """A line that starts with `$` is run, and each line below it must be in its output."""
    for command, shown in re.findall(
        r"^\$ spsim (.*)\n((?:(?!\$ |```).*\n)*)", page.read_text(encoding="utf-8"), re.M
    ):
        done = cli(*shlex.split(command, comments=True))
        assert done.code == 0, done.err
        for line in shown.splitlines():
            assert line == "..." or line.strip() in done.out


@named(PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
