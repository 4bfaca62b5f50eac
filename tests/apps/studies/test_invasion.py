"""Who survives: each entrant alone among copies of each other one."""

import pytest
from pandas.testing import assert_frame_equal

import spsim
from spsim.apps.studies.intervals import mean

DUEL = "false-fixed-point"
ENTRANTS = ["best_response", "truthful", "zero_intelligence"]


def tournament(entrants=ENTRANTS, **settings):
    return spsim.tournament(DUEL, entrants, **{"invasion": True, "seeds": 3, "workers": 1, **settings})


def test_the_table_is_what_single_runs_give():
    def profit(seat, seed, **strategies):
        bids = spsim.run(DUEL, seed=seed, strategy="zero_intelligence", strategies=strategies).bids
        return bids.loc[bids["consumer"] == seat, "profit"].sum()

    by_seed = [
        sum(profit(seat, seed, **{seat: "truthful"}) - profit(seat, seed) for seat in "AB") / 2
        for seed in range(3)
    ]
    table = tournament().tables["invasion"].set_index(["resident", "invader"])
    assert len(table) == 6
    row = table.loc["zero_intelligence", "truthful"]
    assert row[["advantage", "advantage_low", "advantage_high"]].tolist() == pytest.approx(mean(by_seed))


def test_best_responses_resist_and_bids_at_cost_do_not():
    study = tournament(["best_response", "truthful"], rounds="equilibrium", seeds=2)
    table = study.tables["invasion"].set_index("resident")
    assert table["verdict"].to_dict() == {"best_response": "resisted", "truthful": "invades"}
    # Beside a bid at cost, a best responder sells 30 MW at R$ 600, where it would have earned a tick.
    assert table.loc["truthful", "advantage"] == pytest.approx(30 * (600 - 200.01))
    assert "best_response resists invasion" in study.finding


def test_the_ranking_is_the_same_with_invasions():
    assert_frame_equal(tournament().summary, tournament(invasion=False).summary)


def test_a_failed_run_leaves_its_pair_unsettled():
    class FailsAmongItsOwn(spsim.Strategy):
        def bid(self, view):
            assert view.rival_bids[0].price != 777
            return [spsim.Bid(view.products[0].date, 777, 30)]

    study = tournament(["truthful", FailsAmongItsOwn])
    table = study.tables["invasion"].set_index("resident")
    assert table["seeds"].to_dict() == {"<FailsAmongItsOwn>": 0, "truthful": 3}
    assert table["verdict"].to_dict() == {"<FailsAmongItsOwn>": "unsettled", "truthful": "resisted"}
    assert "for <FailsAmongItsOwn> that is not settled" in study.finding


@pytest.mark.slow
def test_it_resumes_to_the_same_tables(tmp_path):
    def stop(done, total):
        if done == 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tournament(out=tmp_path, progress=stop)
    made = []
    resumed = tournament(out=tmp_path, resume=True, progress=lambda done, total: made.append(done))
    assert made[0] == 21
    assert_frame_equal(resumed.tables["invasion"], tournament().tables["invasion"])
    assert 'id="invasion-table"' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_too_many_runs_are_refused_before_any():
    with pytest.raises(spsim.InputError, match="6 seatings of each x 10,000 seeds"):
        tournament(seeds=10_000)


def test_the_command_prints_the_table(cli):
    flags = f"tournament {DUEL} --strategy truthful --strategy best_response --seeds 1 --workers 1 --invasion"
    assert "Invader" in cli(*flags.split(), "--no-report").out
    assert len(cli(*flags.split(), "--no-report", "--json").json()["invasion"]) == 2
