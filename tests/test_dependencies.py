"""What spsim needs of its libraries. CI also runs these on the lowest version of each that setup.cfg allows."""

from pathlib import Path

import pandas as pd
import pytest

import spsim
from tests.support.stored_inputs import CONSUMERS, PLANTS


@pytest.mark.parametrize("arguments", [["run"], ["report"], ["bid", "paper-linear"]])
def test_a_command_says_what_it_is_missing(cli, arguments):
    answer = cli(*arguments)
    assert answer.code == 2
    assert "Missing" in answer.err


def test_20_november_is_a_national_holiday(tmp_path):
    settings = "format = 1\n[market]\nholiday_products = false\n[[products]]\nstart_hour = 18\nhours = 1\n"
    (tmp_path / "scenario.toml").write_text(settings)
    (tmp_path / "consumers.csv").write_text(CONSUMERS, encoding="utf-8")
    (tmp_path / "plants.csv").write_text(PLANTS)
    hours = pd.date_range("2025-11-19", "2025-11-21 23:00", freq="h")
    pd.DataFrame({"time": hours, "load": 500}).to_csv(tmp_path / "system.csv", index=False)
    assert set(spsim.run(tmp_path).bids["date"].dt.day) == {19, 21}


@pytest.mark.parametrize("backend", ["cbc", "highs"])
def test_each_solver_finds_the_papers_bid(backend):
    best = spsim.bid("paper-quadratic", "2", solver="milp", backend=backend).bids
    assert best[["price", "volume"]].round(2).to_numpy().tolist() == [[1006.11, 12.58]]


@pytest.mark.parametrize("form", ["xlsx", "parquet"])
def test_other_forms_of_table_are_read(tmp_path, form):
    bids = spsim.run("paper-linear").bids[["consumer", "price", "volume"]]
    file = tmp_path / f"bids.{form}"
    if form == "xlsx":
        bids.to_excel(file, index=False, engine="openpyxl")
    else:
        bids.to_parquet(file)
    assert spsim.clear("paper-linear", bids=file).bids["price"].tolist() == bids["price"].tolist()


@pytest.mark.slow
def test_worker_processes_run_a_sweep_that_is_printed_drawn_and_saved(cli):
    answer = cli(
        "sweep", "paper-linear", "--vary", "margin=0.1,0.2", "--workers", 2, "--out", "out", "--xlsx"
    )
    assert answer.code == 0, answer.err
    assert "Realised saving" in answer.out
    assert Path("out/sweep.png").read_bytes()[1:4] == b"PNG"
    assert "Plotly.newPlot(box" in Path("out/report.html").read_text(encoding="utf-8")
    assert pd.read_excel("out/results.xlsx", "summary", engine="openpyxl")["margin"].tolist() == [0.1, 0.2]
