import itertools
import json

import numpy as np
import pytest

import spsim
from experiments import random_days
from tests.support import oracle
from tests.support.markets import flat, random_market, shared, write_scenario
from tests.support.seeds import seeds

ALGORITHM_1 = ["--update", "simultaneous", "--ties", "optimistic", "--no-search"]


def sellers(wanted, volumes, costs, top=1000, **rules):
    consumers = {f"S{i}": {"max_volume": v, "linear_cost": c} for i, (v, c) in enumerate(zip(volumes, costs))}
    return flat(1000 + wanted, [(top / 10, 1000), (top, 500)], consumers, spot=top * 0.06, rules=rules)


def test_a_false_fixed_point_is_found_out(cli):
    done = cli("equilibrium", "false-fixed-point", *ALGORITHM_1)
    assert "fixed point fails the check" in done.out
    answer = cli("equilibrium", "false-fixed-point", *ALGORITHM_1, "--json").json()
    assert (answer["kind"], answer["is_equilibrium"], answer["days"][0]["schedule"]) == (
        "none",
        False,
        "converged",
    )
    assert ([bid["price"] for bid in answer["bids"]], answer["max_gain"]) == (
        [1000] * 2,
        pytest.approx(11999.7),
    )


@pytest.mark.parametrize("update", ["sequential", "shuffled", "simultaneous", "inertia"])
@pytest.mark.parametrize("ties", ["actual", "optimistic"])
def test_the_direct_search_ends_the_price_war(update, ties):
    found = spsim.find_equilibrium("false-fixed-point", update=update, ties=ties)
    assert (found.kind, found.found_by, found.max_gain) == ("pure", "direct search", 0)
    assert found.bids[["price", "volume", "probability"]].to_numpy().tolist() == [[600, 30, 1]] * 2


def test_a_price_war_and_a_cycle_are_told_apart(tmp_path):
    war = spsim.find_equilibrium("no-pure-equilibrium", search=False, max_rounds=30).days.iloc[0]
    assert (war.schedule, war.cycle_length, war.kind) == ("price war", 0, "none")
    cycle = spsim.find_equilibrium("no-pure-equilibrium", search=False, price_tick=100)
    states = [(*bids["price"], *bids["volume"]) for _, bids in cycle.history.groupby("round")]
    assert cycle.days.loc[0, ["schedule", "cycle_length"]].tolist() == ["cycle", 5]
    assert (states[-1], len(set(states))) == (states[-6], len(states) - 1)


def test_bids_that_come_back_by_chance_are_no_cycle():
    found = spsim.find_equilibrium(
        "no-pure-equilibrium", search=False, price_tick=100, update="shuffled", max_rounds=40
    )
    assert (found.rounds, found.days.loc[0, "cycle_length"]) == (40, 0)


def test_sitting_a_round_out_is_not_convergence():
    found = spsim.find_equilibrium("paper-quadratic", update="inertia", inertia=0.9, search=False)
    assert (found.kind, set(found.bids["price"])) == ("pure", {1016.05})


def test_a_user_can_add_an_update_rule():
    def backwards(consumers, rng):
        return [[name] for name in reversed(consumers)]

    assert spsim.run("false-fixed-point", update=backwards).bids["price"].tolist() == [999.98, 999.99]
    with pytest.raises(spsim.InputError, match="not a list of consumers' names"):
        spsim.run("false-fixed-point", update=lambda consumers, rng: [["Z"]])


def test_bids_delivered_in_full_are_preferred_and_the_range_is_given():
    opening = spsim.find_equilibrium("paper-linear").bids
    assert spsim.verify("paper-quadratic", bids=opening).max_gain == pytest.approx(0, abs=0.01)
    found = spsim.find_equilibrium("paper-quadratic", bids=opening, patience=0)
    day = found.days.iloc[0]
    assert (day.price, day.lowest_price, day.highest_price, day.undelivered) == (1016.05, 1006.11, 1016.05, 0)
    assert (
        found.equilibria[["idle_volume", "chosen"]].to_numpy().tolist()
        == [[False, True]] + [[True, False]] * 2
    )


def test_a_priced_out_consumer_holds_the_price_at_its_cost(tmp_path):
    found = spsim.find_equilibrium(sellers(20, [30, 30], [200, 450]).write(tmp_path))
    assert found.bids["price"].tolist() == [450, 450.01]


@pytest.mark.parametrize("seed", seeds(range(27), quick=9))
def test_what_is_called_pure_survives_brute_force(tmp_path, seed):
    market = random_market(seed, low_baselines=seed % 5 == 0)
    found = spsim.find_equilibrium(market.write(tmp_path))
    if len(found.bids) > len(market.consumers):
        return check_mixed(market, found)
    bids = {bid.consumer: (bid.price, bid.volume) for bid in found.bids.itertuples()}
    gains = [
        max(oracle.every_bid(market, n, bids=bids).values()) - oracle.profit(market, n, bids) for n in bids
    ]
    assert found.consumers["gain"].tolist() == pytest.approx(gains, abs=1e-5)
    assert (found.kind == "pure") == (max(gains) <= 0.01)


def check_mixed(market, found):
    """Every tick against every draw of the rivals' bids."""
    mixes = {
        n: list(rows[["price", "volume", "probability"]].itertuples(index=False))
        for n, rows in found.bids.groupby("consumer")
    }
    for name, row in found.consumers.set_index("consumer").iterrows():
        rivals, expected = [n for n in mixes if n != name], {}
        own = [(price, volume) for price, volume, _ in mixes[name]]
        ticks = [
            (price, market.consumers[name]["max_volume"]) for price in range(market.rules["deficit_cost"])
        ]
        for draw in itertools.product(*(mixes[n] for n in rivals)):
            bids, chance = {n: bid[:2] for n, bid in zip(rivals, draw)}, np.prod([bid[2] for bid in draw])
            for bid in {*own, *(ticks if oracle.may_bid(market, name) else [])}:
                expected[bid] = expected.get(bid, 0) + chance * oracle.profit(
                    market, name, bids | {name: bid}
                )
        profit = sum(expected[price, volume] * chance for price, volume, chance in mixes[name])
        assert (row.profit, row.gain) == pytest.approx(
            (profit, max(0, *expected.values()) - profit), abs=1e-6
        )


def test_the_mixed_check_equals_brute_force_where_ties_are_common(tmp_path):
    market = sellers(55, [30, 20, 15], [2, 3, 1], top=12, price_tick=1, deficit_cost=13)
    found = spsim.find_equilibrium(market.write(tmp_path))
    assert found.bids.duplicated("price").any()
    assert len(found.bids) > 3
    check_mixed(market, found)


def test_the_mixed_equilibrium_is_the_closed_form(cli):
    answer = cli("equilibrium", "no-pure-equilibrium", "--json").json()
    assert (answer["kind"], answer["is_equilibrium"]) == ("mixed", True)
    ticks = np.arange(100_101) / 100
    closed_form = np.where(ticks < 600, 0, (2 - 800 / np.maximum(ticks - 200, 1)).clip(0, 1))
    for consumer, rival in zip(answer["consumers"], "BA"):
        price, chance = np.transpose(
            [(b["price"], b["probability"]) for b in answer["bids"] if b["consumer"] == rival]
        )
        below, up_to = (
            np.append(0, chance.cumsum())[price.searchsorted(ticks, side)] for side in ("left", "right")
        )
        assert np.abs(below - closed_form).max() < 0.02
        best = ((ticks - 200) * (30 - 15 * below - 7.5 * (up_to - below)))[ticks <= 1000].max()
        assert consumer["profit"] == pytest.approx(12_000, rel=0.005)
        assert consumer["gain"] == pytest.approx(best - consumer["profit"])
        assert consumer["gain"] < 120


@pytest.mark.parametrize(
    ("wanted", "volumes", "costs"),
    [
        (45, [30, 20], [200, 300]),
        (135, [30] * 5, [200] * 5),
        (110, [10, 20, 30, 25, 40], [200, 250, 300, 150, 400]),
        (295, [30] * 10, [200] * 10),
        (190, [10, 38, 5, 5, 50, 11, 6, 33, 17, 27], [500, 500, 500, 480, 475, 475, 425, 375, 340, 215]),
    ],
)
def test_unequal_and_many_sellers(tmp_path, wanted, volumes, costs):
    """Whoever is last to give up the top price earns just what the others leave it there."""
    found = spsim.find_equilibrium(sellers(wanted, volumes, costs).write(tmp_path))
    left = (1000 - np.array(costs)) * (wanted - sum(volumes) + np.array(volumes)).clip(1e-9)
    assert found.kind == "mixed"
    assert (found.consumers["profit"] / left).min() == pytest.approx(1, abs=0.01)


def test_a_tolerance_that_cannot_be_met_gives_none_and_the_best_found():
    found = spsim.find_equilibrium("no-pure-equilibrium", mixed_tolerance=1e-7)
    assert (found.kind, found.is_equilibrium) == ("none", False)
    assert 0 < found.max_gain < 120


def test_a_run_draws_mixed_bids_by_its_seed(tmp_path):
    one, again, other = (
        spsim.run("no-pure-equilibrium", rounds="equilibrium", weeks=2, seed=s) for s in (1, 1, 2)
    )
    assert one.bids["price"].tolist() == again.bids["price"].tolist() != other.bids["price"].tolist()
    assert (one.bids["price"].nunique(), one.weeks["kind"].tolist()) == (4, ["mixed"] * 2)
    one.save(tmp_path)
    assert spsim.load_results(tmp_path).equilibria.equals(one.equilibria)


def test_a_week_may_hold_pure_and_mixed_days(tmp_path):
    loads = {11: 1045, 12: 1070}
    tables = {
        "system": [
            {"time": f"2025-03-{d} {h:02}:00", "load": mw, "spot_price": 60}
            for d, mw in loads.items()
            for h in range(24)
        ],
        "plants": [
            {"plant": "P", "cost": 100, "capacity": 1000},
            {"plant": "Q", "cost": 1000, "capacity": 100},
        ],
        "consumers": [{"consumer": name, "max_volume": 30, "linear_cost": 200} for name in "AB"],
    }
    found = spsim.find_equilibrium(
        write_scenario(tmp_path, {"products": [{"start_hour": 19, "hours": 1}]}, tables)
    )
    assert (found.kind, found.days["kind"].tolist()) == ("mixed", ["mixed", "pure"])
    assert found.consumers["profit"].tolist() == pytest.approx([12_000 + 24_000] * 2, rel=0.002)
    assert found.bids.groupby(["date", "consumer"])["probability"].sum().tolist() == pytest.approx([1] * 4)


def test_an_equilibrium_run_needs_somebody_who_best_responds():
    with pytest.raises(spsim.InputError, match="at least one consumer who bids by 'best_response'"):
        spsim.run("false-fixed-point", rounds="equilibrium", strategy="truthful")


@pytest.mark.slow
def test_every_day_of_a_real_year_has_a_checked_equilibrium():
    results = spsim.run(shared("cases/real-2025"), rounds="equilibrium")
    assert (results.equilibria["kind"] == "pure").sum() == 306
    assert spsim.verify(
        shared("cases/real-2025"), bids=results.bids, week="2025-08-12", solver="milp"
    ).is_equilibrium


def test_random_days_of_the_papers_size():
    assert "none" not in {random_days.solved_day(number).loc[0, "kind"] for number in range(15)}


@pytest.mark.parametrize("case", ["paper-linear", "paper-quadratic", "false-fixed-point"])
def test_the_reference_equilibria(case):
    expected = json.loads(shared(f"cases/{case}/expected.json").read_text())["equilibrium"]
    assert spsim.find_equilibrium(case).bids[["price", "volume"]].round(2).to_numpy().tolist() == expected


class TenthLess(spsim.PaymentRule):
    def revenue(self, hours):
        return 0.9 * hours.paid * hours.rate


class TakeAll(spsim.ClearingRule):
    def clear(self, day, price, volume):
        return volume * (price <= 500)


@pytest.mark.parametrize("rule", [{"payment": TenthLess}, {"clearing": TakeAll}])
def test_nothing_is_an_equilibrium_without_exact_best_responses(rule):
    found = spsim.find_equilibrium("false-fixed-point", **rule)
    assert found.max_gain == pytest.approx(0, abs=0.01)
    assert (found.kind, found.is_equilibrium, found.days["kind"].tolist()) == ("none", False, ["none"])
    assert not spsim.verify("false-fixed-point", bids=found.bids, **rule).is_equilibrium
    weeks = spsim.run("false-fixed-point", rounds="equilibrium", **rule).weeks
    assert weeks[["kind", "is_equilibrium"]].to_numpy().tolist() == [["none", False]]
