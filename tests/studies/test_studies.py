import pytest

import spsim


def test_the_papers_tables_and_figures(cli, tmp_path):
    answer = cli("paper", "--out", "out", "--json").json()
    rows = answer["summary"]
    assert [round(row["volume"], 1) for row in rows] == [row["published_volume"] for row in rows]
    odd = [(r["context"], r["consumer"], r["price"]) for r in rows if r["price"] != r["published_price"]]
    assert (len(rows), odd) == (40, [("Individual", "10", 1006.11)] * 2)
    assert "reconstructed" in answer["notes"][-1]
    assert [path.read_bytes()[1:4] for path in (tmp_path / "out").glob("figure-?.png")] == [b"PNG"] * 5


@pytest.mark.parametrize(
    ("case", "settings", "shares"),
    [
        ("paper-linear", {}, [1, 0, 0, 1]),
        ("no-pure-equilibrium", {"max_rounds": 8}, [0, 0, 1, 0]),
        ("no-pure-equilibrium", {"price_tick": 50}, [0, 1, 0, 0]),
    ],
)
def test_compare_counts_how_days_end(case, settings, shares):
    summary = spsim.compare(case, updates=["sequential"], starts=4, **settings).summary
    assert summary.loc[0, ["converged", "cycled", "stalled", "equilibrium"]].tolist() == shares


def test_compare_gives_every_rule_the_same_openings_and_follows_the_seed():
    one, again, other = (
        spsim.compare("false-fixed-point", starts=3, max_rounds=3, seed=seed, workers=workers)
        for seed, workers in ((1, 1), (1, 2), (2, 1))
    )
    opening = one.tables["rounds"].query("round == 0")
    assert (opening["update"].nunique(), opening["price"].nunique()) == (4, 3)
    assert one.summary.equals(again.summary)
    assert not one.summary.equals(other.summary)


def test_compare_prints_intervals_and_saves_its_plot(cli, tmp_path):
    done = cli("compare", "paper-linear", "--starts", 5, "--update", "simultaneous", "--out", "out")
    assert "100% (57% to 100%)" in done.out  # Wilson: 5 / (5 + 1.96 ** 2)
    assert (tmp_path / "out/convergence.png").exists()
