from pathlib import Path

import pandas as pd
import pytest

import spsim
from spsim.results.figures import stored


@pytest.mark.slow
def test_the_demo_saves_a_run_in_equilibrium_with_both_comparisons(cli):
    spsim.init("demo")  # A user's folder of that name is not the demo.
    done = cli("demo", "--weeks", 1)
    assert done.code == 0
    assert len(done.out.splitlines()) <= 26
    assert max(map(len, done.out.splitlines())) <= 80
    assert "with bids at a checked equilibrium" in " ".join(done.out.split())

    folder = Path("results/demo")
    saved = spsim.load_results(folder)
    assert spsim.verify(folder, bids=saved.bids[["date", "consumer", "price", "volume"]]).is_equilibrium
    runs = [spsim.run(folder, strategy="truthful", rounds=1), spsim.run(folder)]
    gains = pd.read_csv(folder / "who_gains.csv")
    assert gains["profit"].tolist() == pytest.approx([run.bids["profit"].sum() for run in runs])
    assert gains["saving"].tolist() == pytest.approx([run.summary["saving"] for run in runs])

    # A line ends in the round that first reaches the bids at which its rule settles.
    chart = stored.loads((folder / "charts.json").read_bytes())["convergence"]
    day = chart.title[-10:]
    for update, line in zip(("sequential", "simultaneous"), chart.panels[0].series):
        run = spsim.run(folder, update=update, price_tick=5, rounds=int(line.x[-1]))
        bids = run.bids[run.bids["date"] == day]
        assert line.name.startswith(update.capitalize())
        assert line.y[-1] == pytest.approx((bids["price"] * bids["volume"]).sum() / bids["volume"].sum())
        assert line.y[-2] != line.y[-1]

    page = (folder / "report.html").read_bytes()
    assert b'data-chart="convergence"' in page
    assert spsim.report(folder).read_bytes() == page
    assert "already holds results" in cli("demo", "--out", folder).err


def test_the_demo_refuses_no_weeks_and_leaves_no_folder(cli):
    done = cli("demo", "--weeks", 0)
    assert (done.code, "weeks" in done.err) == (2, True)
    assert not Path("results").exists()
