"""Unit commitment, against worked examples and exhaustive search."""

import math
import pickle
import random
from itertools import compress, product

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.market.dispatch.commitment import dispatch, milp
from spsim.market.dispatch.commitment.milp import CommitmentMilp
from spsim.scenario.reading import read_scenario
from tests.support.commitment import least_cost, random_system, write_system
from tests.support.markets import DAY, shared
from tests.support.seeds import seeds

MILL = [{"consumer": "Mill", "max_volume": 30, "linear_cost": 500}]
BASE = {"cost": 200, "capacity": 1000}
PEAKER = {"cost": 1000, "capacity": 100, "min_output": 60, "start_cost": 20_000, "min_up": 6}


def peak_day(folder, *, peaker=PEAKER, consumers=MILL, market=None, **tables):
    """30 MW of the peak is beyond the base plant. The peaker then costs 20,000 + 6 x 60 x (1000 - 200) more."""
    load = [1030 if 18 <= hour < 22 else 900 for hour in range(24)]
    market = {"deficit_cost": 8000} | (market or {})
    return write_system(folder, load, [BASE, peaker], consumers, block=(18, 4), market=market, **tables)


def test_the_reference_case():
    best = spsim.bid(shared("cases/avoided-start"), "Mill")
    assert best.bids.loc[0, ["price", "volume"]].tolist() == [2766.66, 30]
    assert best.profit == pytest.approx(271_999.20)


def test_an_avoided_start_is_worth_far_more_than_the_marginal_cost(tmp_path):
    results = spsim.run(peak_day(tmp_path / "day"), rounds="equilibrium", out=tmp_path / "out")
    assert results.bids.loc[0, ["price", "cleared"]].tolist() == [2766.66, 30]
    assert results.weeks["kind"].tolist() == ["pure"]
    assert set(results.hours["marginal_cost"]) == set(results.hours["marginal_cost_without_dr"]) == {200}
    day = spsim.load_results(tmp_path / "out").commitments.loc[0]
    assert day[["starts_without_dr", "starts_scheduled", "starts_realised", "gap"]].tolist() == [1, 0, 0, 0]
    assert day["cost_without_dr"] - day["cost_realised"] == 332_000
    assert results.summary["saving"] == pytest.approx(332_000 - 120 * 2766.66)
    assert results.chart("merit_order").panels[0].series[-1].y[-1] == pytest.approx(332_000 / 120)


@pytest.mark.parametrize(
    ("delivered", "starts", "plants_saving"),
    [(29, 0, 332_000 - 4 * 8000), (10, 1, 4 * 10 * 200), (0, 1, 0)],
    ids=["shedding 1 MW is cheaper than the start", "the peaker starts after all", "nothing is saved"],
)
def test_a_failed_delivery_costs_the_start_or_the_deficit(tmp_path, delivered, starts, plants_saving):
    loads = [
        {"time": f"{DAY} {hour:02}:00", "consumer": "Mill", "load": 40, "fixed_load": 40 - delivered}
        for hour in range(24)
    ]
    folder = peak_day(tmp_path, loads=loads, bids=[{"consumer": "Mill", "price": 2000, "volume": 30}])
    results = spsim.run(folder, rounds=0)
    assert results.commitments.loc[0, ["starts_scheduled", "starts_realised"]].tolist() == [0, starts]
    assert results.summary["saving"] == pytest.approx(plants_saving - 4 * delivered * 2000)


def test_a_failure_cannot_be_met_by_a_start_in_the_past(tmp_path):
    # Planned ahead, the peaker runs its minimum in the dear hours before the peak. Started late, it runs after.
    dear_base = {"cost": [900] * 18 + [200] * 6, "capacity": 1000}
    load = [1030 if 18 <= hour < 22 else 900 for hour in range(24)]
    folder = write_system(
        tmp_path, load, [dear_base, PEAKER], MILL, block=(18, 4), market={"deficit_cost": 8000}
    )
    week = read_scenario(folder, {}).week(0)
    nothing = np.zeros((24, 1))
    extra_cost = week.dispatch.realised_cost(30.0 * week.in_block, nothing) - week.dispatch.cost(nothing)
    assert extra_cost == 2 * 60 * (900 - 200)


@pytest.mark.parametrize("seed", seeds(range(14), quick=4))
def test_the_table_and_the_best_bid_agree_with_exhaustive_search(tmp_path, seed):
    load, plants = random_system(seed)
    rng = random.Random(seed)
    rivals = [{"consumer": name, "price": rng.randint(0, 120), "volume": rng.randint(1, 3)} for name in "BC"]
    consumers = [{"consumer": "A", "max_volume": 4, "linear_cost": 10}]
    consumers += [{"consumer": name, "max_volume": 3} for name in "BC"]
    folder = write_system(tmp_path, load, plants, consumers, bids=rivals)
    costs = [least_cost(load, plants, cleared) for cleared in range(11)]

    volumes, savings = read_scenario(folder, {}).week(0).auction_days[0].saving_table
    assert savings.tolist() == [costs[0] - cost for cost in costs if cost < math.inf]
    assert volumes.tolist() == list(range(len(savings)))

    def cheapest(free):
        sets = [list(compress(rivals, taken)) for taken in product([0, 1], repeat=2)]
        return min(
            costs[free + sum(bid["volume"] for bid in bids)]
            + sum(2 * bid["price"] * bid["volume"] for bid in bids)
            for bids in sets
        )

    clearing = spsim.clear(folder)
    assert clearing.system_cost_without_dr == costs[0]
    assert clearing.system_cost == cheapest(0)
    # The bid must be in whole centavos, and may lose a tie.
    best_profit = max(0, *(cheapest(0) - cheapest(volume) - 2 * 10 * volume for volume in range(1, 5)))
    assert best_profit - 0.081 <= spsim.bid(folder, "A").profit <= best_profit + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_with_decisions_settled_in_advance_the_stated_gap_holds(tmp_path, seed):
    load, plants = random_system(seed)
    folder = write_system(tmp_path, load, plants, [{"consumer": "A", "max_volume": 4}])
    [day] = read_scenario(folder, {"commitment_decisions": 2}).week(0).commitment.days
    error = day.table.cost - [least_cost(load, plants, cleared) for cleared in range(5)]
    assert error.min() > -1e-6
    assert error.max() < day.table.gap + 1e-6
    says_so = any("not proven" in note for note in spsim.clear(folder, commitment_decisions=2).notes)
    assert says_so == (day.table.gap > 0.005)


def test_bids_that_pay_only_together_are_both_taken(tmp_path):
    consumers = [{"consumer": name, "max_volume": 15} for name in "AB"]
    bids = [{"consumer": name, "price": 2500, "volume": 15} for name in "AB"]
    folder = peak_day(tmp_path, consumers=consumers, bids=bids)
    assert spsim.clear(folder).bids["cleared"].tolist() == [15, 15]
    assert spsim.bid(folder, "A").bids.loc[0, "price"] == 3033.33  # (332,000 - 60 x 2,500) / 60
    found = spsim.find_equilibrium(folder)
    assert found.kind == "pure"
    assert 60 * found.bids["price"].sum() == pytest.approx(332_000, abs=1.3)


@pytest.mark.parametrize("rules", ["paper", "brazil"])
def test_the_search_goes_beyond_the_empty_book_where_no_bid_pays_alone(tmp_path, rules):
    consumers = [{"consumer": name, "max_volume": 15, "linear_cost": 500} for name in "AB"]
    folder = peak_day(tmp_path, consumers=consumers, market={"rules": rules})
    assert spsim.verify(folder).is_equilibrium
    found = spsim.find_equilibrium(folder)
    assert (found.kind, found.bids["volume"].tolist()) == ("pure", [15, 15])
    assert 60 * found.bids["price"].sum() == pytest.approx(332_000, abs=1.3)


def test_the_marginal_cost_of_hydro_at_its_limit_is_the_plant_that_it_saves(tmp_path):
    plants = [
        {"cost": 10, "capacity": 50, "daily_energy": 60},
        {"cost": 40, "capacity": 20, "must_run": 8},
        {"cost": 90, "capacity": 100},
    ]
    folder = write_system(tmp_path, [5, 30, 60, 100, 15], plants, MILL)
    # Hour 0 spills what must run, and hour 4 is within the second plant.
    assert spsim.clear(folder).hours["marginal_cost"].tolist() == [0, 90, 90, 90, 40]


def test_without_limits_it_is_the_merit_order(tmp_path):
    plants = [BASE | {"capacity": 990}, {"cost": 700, "capacity": 25}, {"cost": 1000, "capacity": 100}]
    load = [900, 990, 1030, 1015, 0]
    folder = write_system(tmp_path, load, plants, MILL, market={"deficit_cost": 8000})
    ours = spsim.run(folder)
    theirs = spsim.run(folder, dispatch="merit_order")
    assert ours.summary["cleared"] > 0
    for table in ("bids", "hours", "weeks"):
        pd.testing.assert_frame_equal(ours.tables[table], theirs.tables[table])


def test_no_commitment_is_solved_for_a_bid(tmp_path, monkeypatch):
    consumers = [{"consumer": name, "max_volume": 30, "linear_cost": 300} for name in "ABC"]
    folder = peak_day(tmp_path, consumers=consumers)
    monkeypatch.setattr(dispatch, "_remembered_days", {})
    assert len(read_scenario(folder, {}).week(0).commitment.days[0].table.commitments) == 2
    monkeypatch.delattr(CommitmentMilp, "__init__")
    assert spsim.run(folder, rounds=5, weeks=3).summary["cleared"] > 0


def test_the_operator_shows_its_schedule(tmp_path):
    model = spsim.MarketModel(peak_day(tmp_path, peaker=PEAKER | {"cost": [1001] * 18 + [1000] * 6}))
    model.step()
    operator = pickle.loads(pickle.dumps(model)).system_operator
    peaker = operator.schedule().query("plant == 'P1'")
    assert peaker["output"].tolist() == [0] * 18 + [60] * 6
    assert peaker["starts"].sum() == 1
    assert not operator.schedule(30, DAY).query("plant == 'P1'")["on"].any()
    with pytest.raises(spsim.InputError, match="from 0 to 1030"):
        operator.schedule(2000)


@pytest.mark.parametrize(
    ("columns", "market", "cause"),
    [
        ({}, {"clearing": "partial"}, "not supported with clearing = 'partial'"),
        ({}, {"volume_step": 0}, "not supported with volume_step = 0"),
        ({}, {"premium": 1}, "premium is not supported"),
        ({"min_output": 101}, {}, "min_output is 101, above the capacity of 100"),
        ({"must_run": 101}, {}, "must_run is 101, above the capacity of 100"),
        ({"min_up": 1.5}, {}, "whole hours"),
        ({"start_cost": -1}, {}, "cannot be negative"),
        ({"initially_on": 2}, {}, "should be 1, 0 or empty"),
        ({"must_run": 1, "daily_energy": 100}, {}, "'P1' must run for 1440 MWh"),
        ({"daily_enrgy": 1}, {}, "did you mean 'daily_energy'"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(tmp_path, columns, market, cause):
    assert cause in spsim.check(peak_day(tmp_path, peaker=PEAKER | columns, market=market)).errors[0]


def test_several_zones_are_refused():
    assert any("several zones" in error for error in spsim.check("brazil", dispatch="commitment").errors)


def test_a_merit_order_says_that_it_ignores_the_limits(tmp_path):
    notes = spsim.check(peak_day(tmp_path), dispatch="merit_order").notes
    assert any("'start_cost' is not used" in note for note in notes)


def one_start(folder, capacity, excess):
    """The base plant falls short by `excess` MW for 4 hours, and only an import that costs 100 to start is left."""
    load = [1000 + excess if 18 <= hour < 22 else 900 for hour in range(24)]
    plants = [BASE, {"cost": 1000, "capacity": capacity, "start_cost": 100}]
    mill = [{"consumer": "Mill", "max_volume": 5, "linear_cost": 300}]
    return write_system(folder, load, plants, mill, block=(18, 4), market={"deficit_cost": 8000})


@pytest.mark.parametrize(("capacity", "excess"), [(999_999, 0.9), (9_999, 0.005), (1e9, 0.9), (1e9, 0.005)])
def test_a_plant_that_is_off_gives_nothing_however_large_it_is(tmp_path, capacity, excess):
    day = spsim.run(one_start(tmp_path, capacity, excess)).commitments.iloc[0]
    assert day["cost_without_dr"] == pytest.approx(4_400_000 + 100 + 4 * excess * 1000, abs=0.005)
    assert day["starts_without_dr"] == 1


@pytest.mark.parametrize("seed", seeds(range(16), quick=4))
@pytest.mark.parametrize("mw", [0.001, 1000])
def test_least_costs_hold_at_any_scale_and_beside_a_plant_without_limit(tmp_path, seed, mw):
    load, plants = random_system(seed, hours=4)
    backstop = {"cost": 120, "capacity": max(load), "min_output": 0, "start_cost": 150}
    expected = least_cost(load, [*plants, backstop]) * mw
    sized = ("capacity", "must_run", "min_output", "daily_energy", "start_cost")
    scaled = [
        plant | {name: (np.array(plant[name]) * mw).tolist() for name in sized if name in plant}
        for plant in (*plants, backstop)
    ]
    scaled[-1]["capacity"] = 1e9
    folder = write_system(tmp_path, [hourly * mw for hourly in load], scaled, [MILL[0] | {"max_volume": 1}])
    assert spsim.clear(folder).system_cost_without_dr == pytest.approx(expected, abs=0.005)


def uniform_price(folder, load, plants, volume, **market):
    mill = [{"consumer": "Mill", "max_volume": volume}]
    bids = [{"consumer": "Mill", "price": 1, "volume": volume}]
    market |= {"payment": "uniform", "deficit_cost": 8000}
    return spsim.clear(write_system(folder, load, plants, mill, market=market, bids=bids)).payments / (
        2 * volume
    )


@pytest.mark.parametrize("seed", seeds(range(40), quick=8))
def test_without_limits_the_uniform_price_is_the_merit_orders(tmp_path, seed):
    rng = random.Random(seed)
    plants = [{"cost": rng.randint(10, 900), "capacity": rng.randint(1, 3)} for _ in range(4)]
    load = [rng.randint(4, 9) for _ in range(4)]
    volume = rng.randint(1, 4)
    costs = sorted(plant["cost"] for plant in plants for _ in range(plant["capacity"])) + [8000] * 9
    last_mw = (costs[load[2] - volume] + costs[load[3] - volume]) / 2
    for kind in ("commitment", "merit_order"):
        assert uniform_price(tmp_path / kind, load, plants, volume, dispatch=kind) == pytest.approx(last_mw)


@pytest.mark.parametrize("limits", [{}, {"start_cost": 500}, {"min_output": 0.5}, {"daily_energy": 500}])
def test_the_uniform_price_is_that_of_the_plant_which_a_bid_exactly_displaces(tmp_path, limits):
    plants = [{"cost": 100, "capacity": 100}, {"cost": 900, "capacity": 100} | limits]
    assert uniform_price(tmp_path, [90, 90, 110, 110], plants, 10) == pytest.approx(900)


def test_only_a_time_out_is_called_one(tmp_path, monkeypatch):
    monkeypatch.setitem(milp._HIGHS_OPTIONS, "simplex_iteration_limit", 0)
    with pytest.raises(spsim.SolverError, match=r"failed on a day's commitment \(iteration limit") as failure:
        spsim.clear(peak_day(tmp_path, peaker=PEAKER | {"start_cost": 20_001}), commitment_decisions=1)
    assert "time_limit" not in str(failure.value)


def with_plants(folder, header, *rows):
    write_system(folder, [900] * 24, [BASE], MILL, market={"deficit_cost": 8000})
    (folder / "plants.csv").write_text("\n".join([f"plant,cost,capacity,{header}", *rows]), encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("yes", "no"),
    [("True", "False"), ("VERDADEIRO", "FALSO"), ("sim", "Não"), ("Y", "n"), ("on", "off"), ("1.0", "0")],
)
def test_initially_on_is_read_as_people_write_it(tmp_path, yes, no):
    for answer, start in ((yes, 0), (no, 5000)):
        folder = with_plants(tmp_path, "start_cost,initially_on", f"Base,200,1000,5000,{answer}")
        assert spsim.clear(folder).system_cost_without_dr == 900 * 24 * 200 + start


def test_initially_on_may_be_a_boolean_in_any_kind_of_file(tmp_path):
    plants = pd.DataFrame([BASE | {"plant": "Base", "start_cost": 5000, "initially_on": True}])
    for suffix, save in (("xlsx", plants.to_excel), ("parquet", plants.to_parquet)):
        folder = with_plants(tmp_path / suffix, "")
        (folder / "plants.csv").unlink()
        save(folder / f"plants.{suffix}", index=False)
        assert spsim.clear(folder).system_cost_without_dr == 900 * 24 * 200
    spsim.import_scenario(tmp_path / "out", plants=folder / "plants.parquet", load=folder / "system.csv")
    assert pd.read_csv(tmp_path / "out/plants.csv")["initially_on"].tolist() == [1]
    [error] = spsim.check(with_plants(tmp_path, "initially_on", "Base,200,1000,maybe")).errors
    assert "row 2: initially_on is 'maybe'" in error


@pytest.mark.parametrize(
    ("later_rows", "said"),
    [
        ([f"1000,{DAY} 12:00,900,10"], "a change of start_cost within a day counts only from the next day"),
        ([f"1000,{DAY} 12:00,500,"], "an empty min_output takes the default"),
        ([f"0,{DAY} 03:00,,", f"1000,{DAY} 12:00,500,"], "an empty min_output takes the default"),
        ([f"0,{DAY} 03:00,,", f"1000,{DAY} 12:00,900,10"], "a change of start_cost"),
        ([f"1000,{DAY} 00:00,900,0"], None),
        ([f"0,{DAY} 00:00,,", f"1000,{DAY} 12:00,900,10"], None),
        ([f"950,{DAY} 12:00,500,20"], None),
    ],
)
def test_a_dated_row_that_may_not_do_what_it_seems_to_is_noted(tmp_path, later_rows, said):
    rows = [f"Base,200,{row}" for row in ("1000,,500,10", *later_rows)]
    folder = with_plants(tmp_path, "from,start_cost,min_output", *rows, f"Other,300,10,{DAY} 12:00,,")
    notes = [note for note in spsim.check(folder).notes if "plants.csv:" in note]
    assert len(notes) == bool(said)
    assert all(said in note and f"(1 row, from row {len(rows) + 1})" in note for note in notes)
