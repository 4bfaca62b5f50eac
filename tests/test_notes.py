"""How notes are ordered and shortened for a reader."""

from pathlib import Path

import spsim
from spsim import notes
from spsim.notes import in_brief, with_list
from tests.support.markets import flat

ROUTINE = "Best responses and gains are for one week."


def test_routine_notes_follow_the_others_and_each_kind_is_said_once():
    alike = [f"plants.csv, row {row}: {name!r} is idle for {row} days." for row, name in enumerate("ABC", 8)]
    other = "plants.csv: the year is wrong."
    first, second, third = in_brief([ROUTINE, alike[0], other, *alike[1:], other])
    assert first == (f"{alike[0]} (And 2 more like it.)", alike)
    assert (second, third) == ((other, []), (ROUTINE, []))


def test_an_apostrophe_does_not_make_different_notes_alike():
    different = [f"The week's {what} is the day's." for what in ("price", "load", "cost")]
    assert [note.gist for note in in_brief(different)] == different


def test_a_long_list_is_counted_and_kept():
    assert with_list("Late:", ["A", "B"], "firm", ".") == "Late: A, B."
    note = with_list("Late:", list("ABCD"), "firm", ".")
    assert note == "Late: 4 firms. In full: A, B, C, D."
    assert in_brief([note]) == [("Late: 4 firms.", [note])]


def test_every_routine_note_is_still_worded_so():
    files = [path for path in Path(spsim.__file__).parent.rglob("*.py") if path != Path(notes.__file__)]
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    assert [words for words in notes._ROUTINE if words not in source] == []


def test_a_run_shows_one_warning_of_a_kind_and_saves_them_all(cli, tmp_path):
    case = flat(100, [(900, 200)], {f"F{n}": {"max_volume": 1} for n in range(9)}).write(tmp_path / "case")
    out = tmp_path / "out"
    said = cli("run", case, "--out", out).out
    assert "9 consumers have no cost" in said
    assert "'F8'" not in said
    assert str(out / "results.toml") in said
    assert any("'F8'" in note for note in spsim.load_results(out).notes)
    folded = (out / "report.html").read_text(encoding="utf-8").split("<details>")[1].split("</details>")[0]
    assert "F8" in folded


def test_a_run_counts_those_whose_baselines_fell_back_and_saves_their_names(cli):
    said = cli("run", "demo", "--weeks", 1, "--set", "rules=brazil", "--no-report", "--out", "out").out
    assert "Baselines fell back for 8 consumers: the history was too short" in said
    assert "Steel" not in said
    assert any("Steel (6 days)" in note for note in spsim.load_results("out").notes)
