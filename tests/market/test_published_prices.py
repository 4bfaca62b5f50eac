"""Published prices as a system: against closed forms, brute force, and plants that have the same costs."""

import json
import math
import random
from itertools import product

import numpy as np
import pandas as pd
import pytest

import spsim
from tests.support.markets import DAY, write_scenario

BLOCK = range(18, 22)


def published(folder, *, zones=None, consumers=None, market=None, **more_tables):
    """Write one day. `zones` gives each zone's columns of system.csv, as a number or a list for each hour."""
    zones = zones or {"SE": {"marginal_cost": 1000}}
    system = [
        {"time": f"{DAY} {hour:02}:00", "zone": zone, "spot_price": 100}
        | {name: value[hour] if isinstance(value, list) else value for name, value in columns.items()}
        for zone, columns in zones.items()
        for hour in range(24)
    ]
    consumers = consumers or [{"consumer": "Mill", "max_volume": 200, "linear_cost": 500}]
    settings = {"market": market or {}, "products": [{"start_hour": 18, "hours": 4}]}
    return write_scenario(folder, settings, {"system": system, "consumers": consumers, **more_tables})


def best_bid(folder, consumer="Mill", **settings):
    return tuple(spsim.bid(folder, consumer, **settings).bids.loc[0, ["price", "volume"]])


@pytest.mark.parametrize("rules", ["paper", "brazil"])
@pytest.mark.parametrize(
    ("costs", "price"), [([900, 1100, -40, 1000.05], 740.01), ([9000, 9000, 12000, 10000], 10000)]
)
def test_a_lone_bidder_asks_the_blocks_mean_marginal_cost(tmp_path, rules, costs, price):
    folder = published(tmp_path, zones={"SE": {"marginal_cost": [0] * 18 + costs + [0, 0]}})
    assert best_bid(folder, rules=rules) == (price, 200)


@pytest.mark.parametrize("clearing", ["partial", "all_or_nothing"])
@pytest.mark.parametrize(("marginal_cost", "cleared"), [(-5, 0), (0, 20)])
def test_a_free_bid_is_taken_only_if_it_saves_at_least_nothing(tmp_path, clearing, marginal_cost, cleared):
    bids = [{"consumer": "Mill", "price": 0, "volume": 20}]
    folder = published(tmp_path, zones={"SE": {"marginal_cost": marginal_cost}}, bids=bids)
    assert spsim.clear(folder, clearing=clearing).bids["cleared"].tolist() == [cleared]
    assert spsim.find_equilibrium(folder, clearing=clearing).bids["price"].min() >= 0


def test_a_slope_gives_the_monopolists_volume(tmp_path):
    folder = published(tmp_path, zones={"SE": {"marginal_cost": 1000, "slope": 2}})
    # A divisible bid is paid the last MW's value, 1000 - 2 q, and a whole one the mean value, 1000 - q.
    assert best_bid(folder) == (750, 125)
    assert best_bid(folder, rules="brazil") == (800, 200)


def test_two_sellers_on_a_slope_have_a_mixed_equilibrium(tmp_path):
    consumers = [
        {"consumer": "A", "max_volume": 30, "linear_cost": 300},
        {"consumer": "B", "max_volume": 100, "linear_cost": 350},
    ]
    folder = published(tmp_path, zones={"SE": {"marginal_cost": 660, "slope": 2}}, consumers=consumers)
    day = spsim.find_equilibrium(folder).days.loc[0]
    assert day["kind"] == "mixed"
    # At its highest price B is the last in line, and a monopolist on what A leaves: (660 - 2 x 30 + 350) / 2.
    assert day["highest_price"] == pytest.approx(475, abs=15)


def test_the_saving_is_known_and_the_totals_are_not(tmp_path):
    bids = [{"consumer": "Mill", "price": 600, "volume": 50}]
    zones = {"SE": {"marginal_cost": 1000, "slope": 2}}
    clearing = spsim.clear(published(tmp_path, zones=zones, market={"premium": 70}, bids=bids))
    assert clearing.saving == pytest.approx(4 * (1070 * 50 - 2 * 50**2 / 2 - 600 * 50))
    peak = clearing.hours.loc[18]
    assert (peak["marginal_cost_without_dr"], peak["marginal_cost"]) == (1000, 900)
    assert clearing.hours["load"].isna().all()
    plain = json.loads(json.dumps(clearing.as_dict(), allow_nan=False))
    assert [plain[name] for name in ("system_cost", "realised_cost", "system_cost_without_dr")] == [None] * 3


def test_the_premium_column_comes_before_the_setting(tmp_path):
    premium = [""] * 18 + [400, 0, "", ""] + ["", ""]
    folder = published(tmp_path, zones={"SE": {"marginal_cost": 1000, "premium": premium}})
    assert best_bid(folder, premium=100) == (1000 + (400 + 0 + 100 + 100) / 4, 200)
    assert any("premium = 100 holds only" in note for note in spsim.check(folder, premium=100).notes)


def test_load_made_up_outside_the_product_costs_no_premium(tmp_path):
    consumers = [{"consumer": "Mill", "max_volume": 10, "linear_cost": 0, "makeup_share": 1}]
    bids = [{"consumer": "Mill", "price": 600, "volume": 10}]
    loads = [{"time": f"{DAY} {hour:02}:00", "consumer": "Mill", "load": 100} for hour in range(24)]
    folder = published(tmp_path, consumers=consumers, bids=bids, loads=loads, market={"premium": 300})
    clearing = spsim.clear(folder)
    assert clearing.hours["extra"].sum() == pytest.approx(40)
    assert clearing.saving == pytest.approx(40 * 300 - clearing.payments)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("clearing", ["partial", "all_or_nothing"])
def test_each_zone_clears_alone_at_the_largest_surplus(tmp_path, seed, clearing):
    rng = random.Random(seed)
    zones = {
        zone: {
            "marginal_cost": [rng.randint(-50, 900) for _ in range(24)],
            "slope": [rng.choice([0, 3, 20]) for _ in range(24)],
        }
        for zone in ("N", "S")
    }
    bids = [
        {"consumer": name, "price": rng.uniform(0, 500) // 1, "volume": rng.randint(1, 9)}
        for name in "ABCDEF"
    ]
    home = {bid["consumer"]: rng.choice("NS") for bid in bids}
    consumers = [{"consumer": name, "zone": zone, "max_volume": 9} for name, zone in home.items()]
    folder = published(tmp_path, zones=zones, consumers=consumers, bids=bids)
    cleared = spsim.clear(folder, clearing=clearing).bids.set_index("consumer")["cleared"]

    for zone, columns in zones.items():
        first = np.mean([columns["marginal_cost"][hour] for hour in BLOCK])
        slope = np.mean([columns["slope"][hour] for hour in BLOCK])
        own = [bid for bid in bids if home[bid["consumer"]] == zone]

        def surplus(volumes, own=own, first=first, slope=slope):
            total = sum(volumes)
            return (
                first * total - slope * total**2 / 2 - sum(v * bid["price"] for v, bid in zip(volumes, own))
            )

        if clearing == "all_or_nothing":
            best = max(surplus(volumes) for volumes in product(*([0, bid["volume"]] for bid in own)))
        else:
            own.sort(key=lambda bid: bid["price"])
            volumes = []
            for bid in own:
                wanted = (first - bid["price"]) / slope if slope else math.inf * (first - bid["price"])
                volumes.append(min(max(wanted - sum(volumes), 0), bid["volume"]))
            best = surplus(volumes)
        assert surplus([cleared[bid["consumer"]] for bid in own]) == pytest.approx(best, abs=2e-3)


@pytest.mark.parametrize("rules", ["paper", "brazil"])
def test_a_run_equals_that_on_one_large_plant_of_the_same_cost(tmp_path, rules):
    costs = [100 + 50 * hour for hour in range(24)]
    consumers = [
        {"consumer": name, "max_volume": 20, "linear_cost": cost} for name, cost in [("A", 300), ("B", 700)]
    ]
    prices = published(tmp_path / "prices", zones={"SE": {"marginal_cost": costs}}, consumers=consumers)
    rows = [
        {"plant": "P", "from": f"{DAY} {hour:02}:00", "cost": cost, "capacity": 5000}
        for hour, cost in enumerate(costs)
    ]
    plants = published(tmp_path / "plants", zones={"SE": {"load": 1000}}, consumers=consumers, plants=rows)
    ours = spsim.run(prices, rules=rules, rounds="equilibrium")
    theirs = spsim.run(plants, rules=rules, rounds="equilibrium")
    assert ours.summary["cleared"] == 160
    pd.testing.assert_frame_equal(ours.bids, theirs.bids)
    pd.testing.assert_frame_equal(ours.hours.drop(columns="load"), theirs.hours.drop(columns="load"))
    assert ours.summary["saving"] == pytest.approx(theirs.summary["saving"], abs=1e-6)


def test_a_users_clearing_rule_finds_prices_above_the_deficit_cost(tmp_path):
    class IfItSaves(spsim.ClearingRule):
        def clear(self, day, price, volume):
            return volume * (day.saving(volume) >= (price * volume * day.hours).sum())

    folder = published(tmp_path, zones={"SE": {"marginal_cost": 9000, "slope": 2}})
    assert best_bid(folder, clearing=IfItSaves, volume_step=50) == (8800, 200)


def test_results_are_saved_blank_and_drawn(tmp_path):
    out = tmp_path / "out"
    spsim.run(published(tmp_path / "scenario"), out=out, xlsx=True)
    weeks = pd.read_csv(out / "weeks.csv", dtype=str, na_filter=False)
    assert weeks.loc[0, ["system_cost", "realised_cost", "system_cost_without_dr"]].tolist() == [""] * 3
    results = spsim.load_results(out)
    assert math.isnan(results.summary["realised_cost"])
    assert [series.name for series in results.chart("merit_order").panels[0].series][
        -1
    ] == "Value of one more MW"
    assert [panel.y_label for panel in results.chart("dispatch").panels] == ["DR (MW)", "Price (R$/MWh)"]
    assert "do not tell the system" in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("tables", "settings", "cause"),
    [
        ({"plants": [{"plant": "P", "cost": 1, "capacity": 1}]}, {}, "plants.csv has no meaning"),
        ({"lines": [{"from": "SE", "to": "S", "capacity": 1}]}, {}, "lines.csv has no meaning"),
        ({}, {"forecast_error": 0.1}, "forecast_error is not supported with published prices"),
        ({}, {"solver": "kkt"}, "'kkt' is not supported with published prices"),
        ({"zones": {"SE": {"marginal_cost": 1, "slope": -1}}}, {}, "slope is -1, but it cannot be negative"),
        ({"zones": {"SE": {"marginal_cost": 1, "slop": 1}}}, {}, "did you mean 'slope'"),
        ({"zones": {"SE": {"marginal_cost": ""}}}, {}, "marginal_cost is empty"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(tmp_path, tables, settings, cause):
    errors = spsim.check(published(tmp_path, **tables), **settings).errors
    assert cause in errors[0]
    assert not any("plants.csv is missing" in error for error in errors)


def test_beside_a_load_the_published_columns_are_not_used(tmp_path):
    plants = [{"plant": "P", "cost": 600, "capacity": 5000}]
    folder = published(tmp_path, zones={"SE": {"load": 900, "marginal_cost": 1000}}, plants=plants)
    assert best_bid(folder) == (600, 200)
    assert any("'marginal_cost' is not used" in note for note in spsim.check(folder).notes)
    assert "premium is not supported with plants.csv" in spsim.check(folder, premium=5).errors[0]
