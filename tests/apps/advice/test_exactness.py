"""With a certain forecast, advice expects exactly what its bids then earn."""

import numpy as np
import pandas as pd
import pytest

import spsim
from tests.support.markets import write_scenario

WEEK = "2025-06-21"
TIMES = pd.date_range("2025-05-24", "2025-06-27 23:00", freq="h")
IS_EVENING = TIMES.hour.isin(range(18, 22))
MILL = {"consumer": "M", "max_volume": 10, "linear_cost": 300}
POOL = [
    {"consumer": "A", "max_volume": 2, "linear_cost": 300, "aggregator": "M"},
    {"consumer": "B", "max_volume": 3, "linear_cost": 300, "aggregator": "M", "max_activations": 2},
    {"consumer": "C", "max_volume": 4, "linear_cost": 300, "aggregator": "M"},
]


def scenario(folder, tables, **rules):
    market = {"rules": "brazil", "baseline": "given", "holidays": "none", **rules}
    settings = {"market": market, "products": [{"start_hour": 18, "hours": 4}]}
    rows = {name: pd.DataFrame(table).astype(object) for name, table in tables.items()}
    return write_scenario(
        folder,
        settings,
        {name: table.where(table.notna(), "").to_dict("records") for name, table in rows.items()},
    )


def plants(*rows, columns=("plant", "cost", "capacity")):
    return [dict(zip(columns, row)) for row in rows]


def earned(folder, advice, rivals=()):
    """Return each day's profit when the advised bids are cleared and settled."""
    own = advice.bids[["consumer", "date", "price", "volume"]]
    cleared = spsim.clear(folder, week=WEEK, bids=pd.DataFrame([*own.to_dict("records"), *rivals])).bids
    return (
        cleared.query("consumer == 'M'").set_index("date")["profit"].reindex(own["date"]).fillna(0).tolist()
    )


EVENING_PEAK = {"time": TIMES, "load": np.where(IS_EVENING, 130, 90), "spot_price": 200}
UNITS = ("plant", "cost", "capacity", "min_output", "start_cost")


@pytest.mark.parametrize(
    ("tables", "rules", "profit"),
    [
        (  # 5 MW leave the price at 1,200, and more would bring it down to 500.
            {"plants": plants(("Base", 100, 100), ("Mid", 500, 25), ("Peak", 1200, 100))},
            {"payment": "uniform"},
            None,
        ),
        (
            {"plants": plants(("Base", 100, 122, 0, 0), ("Peak", 1000, 100, 20, 20000), columns=UNITS)},
            {"payment": "uniform", "dispatch": "commitment"},
            None,
        ),
        (  # 10 MW are worth 900 - 20 x 10 / 2, and the price for all is never below an accepted bid.
            {"system": {"time": TIMES, "marginal_cost": 900, "slope": 20, "spot_price": 200}},
            {"payment": "uniform"},
            24 * 10 * (800 - 300),
        ),
        (  # It bids the least, 5 MW, and delivers the 16 MWh that pass the test.
            {
                "plants": plants(("Base", 100, 100), ("Peak", 900, 100)),
                "consumers": [MILL | {"quadratic_cost": 20}],
            },
            {},
            6 * (16 * (900 - 300) - 20 * 16**2),
        ),
        (  # Only B is limited to two days, and A and C make 6 MW without it.
            {"system": {"time": TIMES, "marginal_cost": 900, "spot_price": 900}, "consumers": POOL},
            {},
            (2 * 9 + 4 * 6) * 4 * (900 - 300),
        ),
    ],
)
def test_it_expects_what_the_best_response_earns(tmp_path, tables, rules, profit):
    folder = scenario(tmp_path, {"system": EVENING_PEAK, "consumers": [MILL], **tables}, **rules)
    advice = spsim.advise(folder, "M", week=WEEK, price_error=0)
    assert advice.bids["profit"].tolist() == pytest.approx(earned(folder, advice))
    assert advice.profit == pytest.approx(spsim.bid(folder, "M", week=WEEK).profit)
    assert profit is None or advice.profit == pytest.approx(profit)


def random_market(rng):
    """Return the tables and rules of a market whose days are all alike, and the rivals' bids."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def daily(low, high):
        return np.tile(rng.uniform(low, high, 24).round(2), len(TIMES) // 24)

    kind = pick("published", "published", "merit", "zones", "commitment")
    rules = {
        "payment": pick("pay_as_bid", "uniform"),
        "clearing": "all_or_nothing" if kind == "commitment" else pick("all_or_nothing", "partial"),
        "delivery": pick("reliable", "opportunistic"),
        "delivery_test": pick(0, 0.8),
        "margin_rule": pick("deduction", "limit"),
        "baseline": pick("given", "caiso", "ccee"),
        "bid_cap": pick("none", "none", 650),
        "confirmation": pick(True, False),
    }
    tables = {"system": {"time": TIMES, "load": daily(135, 160).round(), "spot_price": daily(200, 700)}}
    tables["plants"] = plants(("Base", 100, 110), ("Mid", 600, 20), ("Peak", rng.integers(800, 1500), 100))
    if kind == "published":
        del tables["plants"], tables["system"]["load"]
        tables["system"] |= {
            "marginal_cost": daily(700, 1300),
            "slope": pick(0, 15),
            "premium": pick(0, 40.5),
        }
    if kind == "commitment":
        rules["dispatch"] = "commitment"
        tables["system"]["load"] = np.where(IS_EVENING, 130, 90)
        tables["plants"] = plants(("Base", 100, 115, 0, 0), ("Peak", 900, 100, 5, 8000), columns=UNITS)

    extras = [
        {},
        {"quadratic_cost": 6},
        {"activation_cost": 2000},
        {"max_activations": 2},
        {"max_energy": 90},
        {"makeup_share": 0.3, "makeup_limit": 5},
    ]
    pool = [site | {"linear_cost": rng.integers(200, 600), **pick({}, {}, *extras[1:3])} for site in POOL]
    sites = pick(*[[MILL | extra] for extra in extras], pool, pool)
    if any("max_energy" in site or "max_activations" in site for site in sites):
        rules["margin_rule"] = "deduction"  # A scenario may not pair weekly limits with limit (5).
    tables["consumers"] = [*sites, {"consumer": "R", "max_volume": 8, "linear_cost": 100}]
    rivals = [{"consumer": "R", "price": rng.integers(100, 650), "volume": pick(5, 8)}]
    tables["bids"] = rivals

    meter = pd.date_range("2025-03-01", TIMES[-1], freq="h")
    loads = []
    for site in sites:
        load = {"time": meter, "consumer": site["consumer"], "load": site["max_volume"] * 1.2}
        if rules["baseline"] == "given":
            load["baseline"] = load["load"] * pick(1, 1.1, 0.95 if rules["margin_rule"] == "deduction" else 1)
        loads.append(pd.DataFrame(load))
    tables["loads"] = pd.concat(loads)

    if kind == "zones":
        south = pd.DataFrame(tables["system"]).assign(zone="S")
        tables["system"] = pd.concat([south, south.assign(zone="N", load=20)])
        tables["plants"] = [plant | {"zone": "S"} for plant in tables["plants"]]
        tables["plants"].append({"plant": "Dam", "cost": 50, "capacity": 60, "zone": "N"})
        tables["lines"] = [{"from": "N", "to": "S", "capacity": 5}]
        tables["consumers"] = [consumer | {"zone": "S"} for consumer in tables["consumers"]]
    return tables, rules, rivals


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 7)) for seed in range(40)]
)
def test_under_any_rules_it_expects_what_its_bids_earn(tmp_path, seed):
    tables, rules, rivals = random_market(np.random.default_rng(seed))
    folder = scenario(tmp_path, tables, **rules)
    advice = spsim.advise(folder, "M", week=WEEK, price_error=0)
    assert advice.bids["profit"].tolist() == pytest.approx(earned(folder, advice, rivals), abs=0.01)
    assert advice.profit > 0 or rules["payment"] == "uniform"


def test_a_forecast_of_ones_own_meets_the_rivals_at_their_own_prices(tmp_path):
    by_day = np.random.default_rng(0).uniform(400, 1200, len(TIMES) // 24).round(2)
    system = pd.DataFrame({"time": TIMES, "marginal_cost": by_day.repeat(24), "spot_price": 200})
    rivals = [{"consumer": "R", "price": 700, "volume": 8}]
    consumers = [MILL, {"consumer": "R", "max_volume": 8, "linear_cost": 100}]
    folder = scenario(tmp_path, {"system": system.assign(slope=15), "consumers": consumers, "bids": rivals})
    advice = spsim.advise(folder, "M", week=WEEK, forecast=system, price_error=0)
    assert advice.bids["profit"].tolist() == pytest.approx(earned(folder, advice, rivals))
    assert advice.profit == pytest.approx(spsim.bid(folder, "M", week=WEEK).profit)


def test_days_before_the_first_auction_have_its_slope(tmp_path):
    prices = pd.DataFrame({"time": TIMES, "marginal_cost": 900, "spot_price": 200})
    is_past = prices["time"] < WEEK
    tables = {
        "system": prices[~is_past].assign(slope=20),
        "price_history": prices[is_past],
        "consumers": [MILL],
    }
    advice = spsim.advise(scenario(tmp_path, tables), "M", week=WEEK, price_error=0)
    assert set(advice.bids["price"]) == {900 - 20 * 10 / 2}
