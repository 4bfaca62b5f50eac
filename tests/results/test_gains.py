"""Each consumer's gain by week, as a table and as a chart."""

import pytest

import spsim
from experiments.learners import Fixed
from spsim.results.gains import missing_gain_notes
from tests.support.strategies import DUEL

# A bids 777 and takes the 30 MW that are wanted above 600. It could ask 899.99, and B could undercut it.
STRATEGIES = {"A": Fixed(777), "B": Fixed(900)}
PROFIT_OF_A = (777 - 200) * 30
GAIN_OF_A = (899.99 - 777) * 30
GAIN_OF_B = (776.99 - 200) * 30


def test_the_table_has_each_consumers_gain_and_is_saved(tmp_path):
    results = spsim.run(DUEL, strategies=STRATEGIES, weeks=2, out=tmp_path / "out", report=False)
    gains = results.gains
    assert gains[["week", "consumer"]].to_numpy().tolist() == [[1, "A"], [1, "B"], [2, "A"], [2, "B"]]
    assert gains["expected_profit"].tolist() == pytest.approx([PROFIT_OF_A, 0] * 2)
    assert gains["gain"].tolist() == pytest.approx([GAIN_OF_A, GAIN_OF_B] * 2)
    assert spsim.load_results(tmp_path / "out").gains.equals(gains)
    assert not [note for note in results.notes if "gains.csv" in note]


def test_the_chart_of_a_long_run_shows_the_means_of_periods():
    chart = spsim.run(DUEL, strategies=STRATEGIES, weeks=17).chart("gains")
    money, percent = ({line.name: list(line.y) for line in panel.series} for panel in chart.panels)
    assert chart.x_label.startswith("Period of 2 weeks")
    assert money["B"] == pytest.approx([GAIN_OF_B] * 9)
    assert percent["A"] == pytest.approx([100 * GAIN_OF_A / (PROFIT_OF_A + GAIN_OF_A)] * 9)
    assert percent["B"] == pytest.approx([100] * 9)


def test_weeks_resumed_from_a_version_without_the_table_are_noted():
    gains = spsim.run(DUEL, weeks=3).gains
    [note] = missing_gain_notes(gains[gains["week"] == 3], weeks=3)
    assert "lacks the first 2 weeks" in note
