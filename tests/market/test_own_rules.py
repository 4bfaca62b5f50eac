"""Users' own baseline, payment and clearing rules: loading, their answers, and `check_rule`."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.files.plugins import entry_points
from tests.support.markets import ROOT, flat, random_market

DUEL = "false-fixed-point"
"""30 MW are wanted at up to 1000, and 100 more at 600. A and B each offer 30 MW, at a cost of 200."""

RULES_FILE = """
import numpy as np
import spsim

class Fine(spsim.PaymentRule):
    def __init__(self, share: float = 0.2):
        self.share = share

    def revenue(self, hours):
        return (hours.paid - self.share * hours.shortfall) * hours.rate

class Flat(spsim.BaselineMethod):
    def baseline(self, history):
        return np.full(history.today.shape, 40.0)
"""


class Greedy(spsim.ClearingRule):
    def clear(self, day, price, volume):
        cleared = np.zeros(len(volume))
        for bid in np.argsort(price, kind="stable"):
            more = cleared.copy()
            more[bid] = volume[bid]
            if day.saving(more) - day.saving(cleared) >= price[bid] * volume[bid] * day.hours[bid]:
                cleared = more
        return cleared


class Capped(spsim.ClearingRule):
    """Takes every bid up to a posted price, which is therefore the only price that can be best."""

    claimed = 700

    def clear(self, day, price, volume):
        return volume * (price <= 700)

    def candidate_bids(self, day, consumer, price, volume, volumes):
        return np.full(len(volumes), self.claimed), volumes


class Median(spsim.BaselineMethod):
    def baseline(self, history):
        return np.median(history.like_days(10), axis=0)


def short_of_load(folder):
    """Mill is cleared for 10 MW at 900 and can cut 6."""
    market = flat(100, [(900, 200)], {"Mill": {"max_volume": 10}}, bids={"Mill": (900, 10)})
    market.loads = {"Mill": [(6, 0, 6)]}
    return market.write(folder)


def test_a_rule_in_a_file_needs_leave_and_travels_with_the_results(cli):
    Path("rules.py").write_text(RULES_FILE)
    command = ["run", short_of_load(Path("mill")), "--rounds", 0, "--set", "payment=rules.py:Fine(share=0.5)"]
    refused = cli(*command)
    assert refused.code == 2
    assert "--allow-code" in refused.err

    assert cli(*command, "--allow-code", "--out", "out").code == 0
    Path("rules.py").unlink()
    assert spsim.load_results("out").summary["payments"] == (6 - 0.5 * 4) * 900
    assert Path("out/report.html").exists()
    assert cli("clear", "out", "--allow-code", "--json").json()["payments"] == (6 - 0.5 * 4) * 900


def test_a_model_with_a_rule_from_a_file_can_be_pickled(tmp_path):
    (tmp_path / "rules.py").write_text(RULES_FILE)
    model = spsim.MarketModel(DUEL, baseline=f"{tmp_path}/rules.py:Flat", allow_code=True, rounds=0)
    copy = pickle.loads(pickle.dumps(model))
    copy.step()
    # Each is cleared for 15 MW, of which a baseline of 40 over a load of 30 gives 10 for nothing.
    assert copy.results().bids["delivered"].tolist() == [5, 5]


def test_a_rule_by_entry_point(monkeypatch):
    entry = entry_points.EntryPoint("capped", f"{__name__}:Capped", "spsim.clearing_rules")
    monkeypatch.setitem(entry_points.installed("spsim.clearing_rules"), "capped", entry)
    assert spsim.bid(DUEL, "A", clearing="capped").profit == 30 * (700 - 200)
    with pytest.raises(spsim.InputError, match="did you mean 'capped'"):
        spsim.clear(DUEL, clearing="caped")


def test_a_rule_passed_as_an_object_must_be_passed_again(tmp_path):
    spsim.run(DUEL, clearing=Capped(), out=tmp_path)
    with pytest.raises(spsim.InputError, match="<Capped> was passed in Python"):
        spsim.run(tmp_path)


def test_only_a_rule_with_candidates_can_have_a_checked_equilibrium():
    exact = spsim.find_equilibrium(DUEL, clearing=Capped, volume_step=1)
    assert (exact.kind, exact.bids["price"].tolist()) == ("pure", [700, 700])

    class Unlisted(spsim.ClearingRule):
        clear = Capped.clear

    searched = spsim.find_equilibrium(DUEL, clearing=Unlisted, volume_step=1)
    assert (searched.kind, searched.is_equilibrium, searched.max_gain) == ("none", False, 0)
    assert any(note.startswith("Not exact") for note in searched.notes)


@pytest.mark.slow
def test_a_payment_rule_that_keeps_the_revenue_keeps_the_exact_solvers():
    class OnePrice(spsim.PaymentRule):
        uses_clearing_price = True

    own = spsim.run("demo", weeks=1, payment=OnePrice)
    assert own.bids.equals(spsim.run("demo", weeks=1, payment="uniform").bids)
    assert not any(note.startswith("Not exact") for note in own.notes)


def greedy_by_hand(market, bids):
    """The same rule in plain Python: the names of the bids that it takes."""

    def plants_cost(relief):
        total = 0
        for load, plants in zip(market.load, market.plants):
            left = load - relief
            for cost, capacity in [*sorted(plants), (market.rules["deficit_cost"], left)]:
                total += cost * min(capacity, left)
                left -= min(capacity, left)
        return total

    taken, relief = set(), 0
    for name, (price, volume) in sorted(bids.items(), key=lambda bid: (bid[1][0], bid[0])):
        fits = relief + volume <= min(market.load)
        if fits and plants_cost(relief) - plants_cost(relief + volume) >= price * volume * len(market.load):
            taken.add(name)
            relief += volume
    return taken


@pytest.mark.parametrize("seed", range(10))
def test_a_best_response_to_a_greedy_clearing_equals_brute_force(tmp_path, seed):
    market = random_market(seed)
    market.loads = {}
    market.consumers["A"] |= {"quadratic_cost": 0}
    own = market.consumers["A"]
    best = 0
    for volume in range(max(own["min_volume"], 1), own["max_volume"] + 1):
        for price in range(41):
            if "A" in greedy_by_hand(market, market.bids | {"A": (price, volume)}):
                margins = [max(max(price, spot) - own["linear_cost"], 0) for spot in market.spot]
                best = max(best, volume * sum(margins))
    found = spsim.bid(market.write(tmp_path), "A", clearing=Greedy, volume_step=1)
    assert found.profit == pytest.approx(best)


def test_the_median_of_ten_is_the_median_of_the_last_ten_working_days():
    model = spsim.MarketModel("demo", baseline=Median, holidays="none", rounds=0)
    for _ in range(3):
        model.step()
    model.open_week()
    loads = pd.read_csv(ROOT / "data/demo/loads.csv", parse_dates=["time"])
    name = loads["consumer"][0]
    saturday, monday, *_ = model.consumers_by_name[name].view().products
    earlier = loads[(loads["consumer"] == name) & (loads["time"] < pd.Timestamp(saturday.date))]
    working = earlier[earlier["time"].dt.day_of_week < 5].set_index("time")["load"]
    expected = [working.at_time(f"{hour}:00").tail(10).median() for hour in monday.hours]
    assert monday.baseline == pytest.approx(expected)
    assert any("history was too short" in note for note in model.results().notes)


def rule_with(base, **methods):
    return type("Faulty", (base,), methods)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (rule_with(spsim.PaymentRule, revenue=lambda _, hours: None), "gave None"),
        (rule_with(spsim.PaymentRule, revenue=lambda _, hours: hours.paid.sum()), r"shape \(\)"),
        (rule_with(spsim.PaymentRule, revenue=lambda _, hours: hours.paid * np.nan), "not a finite number"),
        (rule_with(spsim.PaymentRule, revenue=lambda _, hours: hours.paid.cumsum()), "hour by hour"),
        (rule_with(spsim.PaymentRule, revenue=lambda _, hours: hours.nothing), "AttributeError"),
        (rule_with(spsim.BaselineMethod, baseline=lambda _, history: history.today[0]), "is due"),
        (rule_with(spsim.BaselineMethod, baseline=lambda _, history: history.today * np.nan), "no baseline"),
        (
            rule_with(
                spsim.BaselineMethod, baseline=lambda _, h: np.random.default_rng().random(h.today.shape)
            ),
            "two baselines",
        ),
        (rule_with(spsim.ClearingRule, clear=lambda _, day, price, volume: -volume), "MW of a bid of"),
        (rule_with(spsim.ClearingRule, clear=lambda _, day, price, volume: volume.__imul__(0)), "read-only"),
        (
            rule_with(
                spsim.ClearingRule, clear=lambda _, d, p, volume: volume * np.random.default_rng().random()
            ),
            "in two ways",
        ),
        (rule_with(Capped, claimed=699.99), "misses a candidate"),
        (rule_with(spsim.ClearingRule), "cannot be created"),
    ],
)
def test_check_rule_names_the_fault(rule, message):
    with pytest.raises(spsim.RuleError, match=message):
        spsim.check_rule(rule, DUEL)


@pytest.mark.parametrize("rule", [Greedy, Capped(), Median, "clearing=all_or_nothing", "payment=uniform"])
def test_sound_rules_pass(rule):
    assert spsim.check_rule(rule) is None


def test_clearing_more_than_the_load_is_an_error(tmp_path):
    market = flat(5, [(900, 200)], {"Mill": {"max_volume": 10}}, bids={"Mill": (100, 10)})
    with pytest.raises(spsim.RuleError, match="more than the load can take"):
        spsim.clear(market.write(tmp_path), clearing=Capped)
