"""What users stored keeps opening. Each folder in `stored` is as a release wrote it, and is never edited."""

import pytest

import spsim
from tests.support.markets import ROOT


def test_format_1_opens_and_runs_again():
    folder = ROOT / "tests/stored/format-1"
    results = spsim.load_results(folder)
    assert results.bids["price"].tolist() == [999.99, 999.98, 999.97, 999.96]
    assert (len(results.hours), results.settings["run"]["seed"]) == (48, 3)
    assert spsim.run(folder).summary == pytest.approx(results.summary)
