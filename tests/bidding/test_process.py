"""A consumer's own process, held against `max_energy`, enumeration and sums done by hand."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import pulp
import pytest

import spsim
from tests.support.processes import Energy, NoTwoDaysRunning, Overtime, best_days_apart

HOURS = pd.date_range("2025-03-15", periods=24 * 7 * 3, freq="h")
WHOLE = {"clearing": "all_or_nothing", "volume_step": 5, "delivery": "reliable", "delivery_test": 0.8}
DEAR = [900, 1000, 950, 700, 800]


def market(values=DEAR, *, mill=None, weeks=1, **settings):
    """A Mill of 10 MW at R$ 300, alone. From Monday to Friday, a cut from 18:00 to 20:00 saves these R$/MWh."""
    times = HOURS[: 24 * 7 * weeks]
    system = pd.DataFrame({"time": times, "marginal_cost": np.array([*values, 0, 0])[times.day_of_week]})
    return spsim.Scenario(
        system=system.assign(spot_price=100),
        consumers=pd.DataFrame([{"consumer": "Mill", "max_volume": 10, "linear_cost": 300} | (mill or {})]),
        products=[{"start_hour": 18, "hours": 2, "days": ["mon", "tue", "wed", "thu", "fri"]}],
        **settings,
    )


def run(scenario, process, **settings):
    return spsim.run(scenario, processes={"Mill": process}, **settings).bids


def bids_on(days, price=600):
    dates = [f"2025-03-{17 + day}" for day in days]
    return pd.DataFrame({"consumer": "Mill", "date": dates, "price": price, "volume": 10})


def process(build):
    return type("Own", (spsim.Process,), {"build": lambda _self, problem, cut: build(problem, cut)})


@pytest.mark.parametrize(
    "rules",
    [{}, WHOLE, {"delivery": "reliable"}, {"delivery_noise": 0.1, "outage_rate": 0.3}, {"backend": "highs"}],
)
def test_a_limit_on_energy_gives_what_max_energy_does(rules):
    expected = spsim.run(market(mill={"max_energy": 52}, **rules)).bids
    pd.testing.assert_frame_equal(run(market(**rules), Energy(52)), expected, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("rounds", [1, "equilibrium"])
def test_it_does_so_among_rivals(rounds):
    demo = spsim.Scenario.read("demo").replace(weeks=3, rounds=rounds, max_rounds=5)
    limit = demo.consumers["consumer"].map({"Chlorine": 150})
    expected = spsim.run(demo.replace(consumers=demo.consumers.assign(max_energy=limit))).bids
    found = spsim.run(demo, processes={"Chlorine": Energy(150)}).bids
    assert found.query("consumer == 'Chlorine'").groupby("week")["delivered"].sum().max() == pytest.approx(
        150
    )
    pd.testing.assert_frame_equal(found, expected, atol=1e-3)


@pytest.mark.parametrize("rules", [{}, WHOLE])
@pytest.mark.parametrize("seed", range(3))
def test_no_two_days_running_agrees_with_enumeration(seed, rules):
    scenario = market(np.random.default_rng(seed).integers(200, 1200, 5), **rules)
    best = best_days_apart(spsim.run(scenario).bids["profit"])
    processes = {"Mill": NoTwoDaysRunning}

    bids = run(scenario, NoTwoDaysRunning)
    assert bids["profit"].sum() == pytest.approx(best)
    assert not any(map(all, pairwise(bids["delivered"] > 0)))
    assert spsim.bid(scenario, "Mill", processes=processes).profit == pytest.approx(best)
    made = bids[["consumer", "date", "price", "volume"]]
    assert spsim.verify(scenario, bids=made, processes=processes).is_equilibrium
    verdict = spsim.verify(scenario, bids=made.iloc[:1], processes=processes)
    assert verdict.max_gain == pytest.approx(best - bids["profit"].iloc[0], abs=0.01)


def test_a_day_may_lose_so_that_another_gains():
    def monday_as_tuesday(problem, cut):
        mw = list(cut.values())
        problem += mw[0] + mw[1] == mw[2] + mw[3]

    scenario = market([250, 1000, 0, 0, 0], **WHOLE)
    bids = run(scenario, process(monday_as_tuesday))
    assert bids["delivered"].tolist() == [20, 20, 0, 0, 0]
    assert bids["profit"].sum() == pytest.approx(20 * (250 + 1000 - 600), abs=0.5)


def test_a_process_may_cut_more_than_is_cleared():
    def all_or_none(problem, cut):
        for hour, mw in cut.items():
            problem += mw == 10 * problem.add_variable(str(hour), cat="Binary")

    bids = run(market(bids=bids_on([0]).assign(volume=6), rounds=0), process(all_or_none))
    assert bids.loc[0, ["delivered", "paid", "profit"]].tolist() == [20, 12, 12 * 600 - 20 * 300]


def test_a_cost_for_each_mwh_is_a_linear_cost():
    def through_a_variable(problem, cut):
        energy = problem.add_variable("energy")
        problem += energy == pulp.lpSum(cut.values())
        return 1e7 + 450.123456 * energy

    rules = {"delivery_noise": 0.1}
    expected = spsim.run(market(mill={"linear_cost": 750.123456}, **rules)).bids
    columns = ["price", "volume", "delivered", "cost", "profit"]
    for build in (through_a_variable, lambda _, cut: 450.123456 * sum(cut.values())):
        pd.testing.assert_frame_equal(
            run(market(**rules), process(build))[columns], expected[columns], rtol=1e-8
        )


def test_the_cost_beyond_no_cut_is_shared_by_mwh():
    offered = bids_on([0, 1], price=880).assign(volume=[10, 8])
    bids = run(market(bids=offered, rounds=0), Overtime)
    assert bids["delivered"].tolist() == [20, 16, 0, 0, 0]
    assert bids["cost"].tolist() == pytest.approx((300 + 550 * 6 / 36) * bids["delivered"])
    # Overtime pays only where the price is above 850.
    assert run(market(), Overtime)["delivered"].tolist() == [20, 20, 20, 0, 0]


def test_a_promise_beyond_the_process_is_kept_as_far_as_it_can_be():
    scenario = market(**WHOLE)
    arguments = {"bids": bids_on([0, 1, 2]), "processes": {"Mill": NoTwoDaysRunning}}
    assert spsim.clear(scenario, **arguments).bids["delivered"].tolist() == [20, 0, 20, 0, 0]
    verdict = spsim.verify(scenario, **arguments)
    assert not verdict.is_equilibrium
    assert any("cannot deliver its own: Mill" in note for note in verdict.notes)


def test_a_cut_beyond_the_process_costs_what_the_nearest_allowed_one_does():
    def costly_and_limited(problem, cut):
        energy = problem.add_variable("energy", 0, 5)
        problem += energy >= pulp.lpSum(cut.values())
        return 100 * energy

    weeks = run(market(weeks=3, delivery_noise=0.2, seed=1), process(costly_and_limited)).groupby("week")
    delivered = weeks["delivered"].sum()
    assert delivered.max() > 5
    assert weeks["cost"].sum().tolist() == pytest.approx(300 * delivered + 100 * delivered.clip(upper=5))


def test_an_aggregators_process_holds_its_total():
    loads = pd.DataFrame(
        {"consumer": ["a", "b"], "aggregator": "Mill", "max_volume": 5, "linear_cost": [100, 300]}
    )
    bids = run(market().replace(consumers=loads), Energy(10))
    assert bids["profit"].sum() == pytest.approx(10 * (1000 - 100), abs=0.2)


def test_changes_to_the_cuts_own_variables_hold():
    def whole_and_small(_problem, cut):
        for mw in cut.values():
            mw.upBound = 3.5
            mw.cat = "Integer"

    assert run(market(), process(whole_and_small))["delivered"].tolist() == [6] * 5


@pytest.mark.parametrize("name", ["cut_0", "chosen_0_0", "process_0", "ação é\n* ENDATA", "x" * 400, "_C1"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_names_are_the_users_own(name):
    def named(problem, cut):
        first, second = (problem.add_variable(name, 0, mwh) for mwh in (5, 7))
        problem += pulp.lpSum(cut.values()) <= first + second, name

    assert run(market(), process(named))["delivered"].sum() == pytest.approx(12)


def with_constraint(make):
    return lambda problem, cut: problem.addConstraint(make(problem, pulp.lpSum(cut.values())))


@pytest.mark.parametrize("backend", ["cbc", "highs"])
@pytest.mark.parametrize(
    ("build", "fault"),
    [
        (lambda problem, cut: 1 / 0, "failed with ZeroDivisionError"),
        (lambda problem, cut: sum(mw * mw for mw in cut.values()), "is not linear"),
        (lambda problem, cut: sum(mw**2 for mw in cut.values()), "is not linear"),
        (lambda problem, cut: max(sum(cut.values()), 0), "is not linear"),
        (lambda problem, cut: sum(cut.values()) <= 3, "returned a LpConstraint"),
        (lambda problem, cut: float("nan"), "finite|NaN"),
        (lambda problem, cut: problem.setObjective(sum(cut.values())), "an objective"),
        (lambda problem, cut: problem.add_variable("free"), "is unbounded"),
        (lambda problem, cut: -problem.add_variable("whole", 0, cat="Integer"), "is unbounded"),
        (lambda problem, cut: problem.add_variable("empty", 2, 1), "cannot be met"),
        (with_constraint(lambda problem, mwh: mwh >= 1), "cannot be met even with no cut"),
        (
            with_constraint(lambda problem, mwh: mwh + 2 * problem.add_variable("x", cat="Binary") == 1),
            "cannot be met even with no cut",
        ),
    ],
)
def test_a_fault_names_the_process_the_consumer_and_the_week(build, fault, backend):
    with pytest.raises(
        spsim.ProcessError, match=f"week of 2025-03-15, process '<Own>' of consumer 'Mill' .*({fault})"
    ):
        run(market([0] * 5), process(build), backend=backend)


@pytest.mark.parametrize("own", [Energy, Overtime])
def test_so_does_running_out_of_time(own):
    whose = f"^consumer 'Mill' with process '<{own.__name__}>', week of 2025-03-15: CBC ran out of time"
    with pytest.raises(spsim.SolverError, match=whose):
        run(market(), own, time_limit=1e-6)


def test_what_cannot_hold_a_process_is_refused_by_name():
    class Flat(spsim.PaymentRule):
        def revenue(self, hours):
            return 500 * hours.paid

    for settings, cause in [
        ({"payment": Flat}, "process '<Energy>' of 'Mill' is not supported with payment"),
        ({"solver": "kkt"}, "'kkt' is not supported with .*processes"),
        ({"solver": "merit"}, "'merit' is not exact for consumer 'Mill', which has a process"),
    ]:
        with pytest.raises(spsim.InputError, match=cause):
            run(market(), Energy, **settings)


def test_the_battery_carries_its_charge_from_week_to_week():
    battery = "battery(capacity=30, power=6, recharge=0.1, cycle_cost=50)"
    bids = run(market([0, 0, 0, 0, 900], weeks=3), battery).query("delivered > 0")
    # It gives 12 MWh on each Friday, and has the 158 hours without a product to take them back.
    assert bids["delivered"].tolist() == [12, 12, 12]
    assert bids["cost"].tolist() == [12 * 350] * 3
    slow = run(market([0, 0, 0, 0, 900], weeks=3), "battery(capacity=15, power=6, recharge=0.01)")
    assert slow.query("delivered > 0")["delivered"].tolist() == pytest.approx([12, 3 + 1.58, 1.58])


def test_the_store_runs_down_and_overtime_makes_up_for_it():
    store = (
        "product_store(output=100, target=95, capacity=20, mwh_per_tonne=2, overtime=4, overtime_cost=300)"
    )
    weeks = run(market(weeks=2), store).groupby("week")[["delivered", "cost"]].sum()
    assert weeks["delivered"].tolist() == pytest.approx([2 * (20 + 5 + 4), 2 * (5 + 4)])
    assert weeks["cost"].tolist() == pytest.approx(300 * weeks["delivered"] + 4 * 300)


def test_bids_under_uncertainty_keep_to_it():
    scenario = market(**WHOLE)
    arguments = {"cases": 2, "spot_error": 0.1}
    best = best_days_apart(spsim.bid(scenario, "Mill", **arguments).bids["profit"])
    sheet = spsim.bid(scenario, "Mill", processes={"Mill": NoTwoDaysRunning}, **arguments)
    assert sheet.bids["profit"].sum() == pytest.approx(best)


def test_under_uncertainty_its_cost_counts_only_where_a_bid_clears():
    scenario = market([0, 0, 0, 0, 900], weeks=3, **WHOLE)
    system = scenario.system
    scenario = scenario.replace(
        system=system.assign(marginal_cost=system["marginal_cost"] * (system.index > 168))
    )
    arguments = {"week": "2025-03-29", "past_weeks": 2}
    dearer = scenario.replace(consumers=scenario.consumers.assign(linear_cost=700))
    expected = spsim.bid(dearer, "Mill", **arguments).bids
    own = process(lambda _, cut: 400 * sum(cut.values()))
    found = spsim.bid(scenario, "Mill", processes={"Mill": own}, **arguments).bids
    assert expected["chance"].max() == 0.5
    columns = ["price", "volume", "chance", "profit"]
    pd.testing.assert_frame_equal(found[columns], expected[columns])


@pytest.mark.parametrize("seed", range(4))
def test_any_table_of_the_weeks_costs_agrees_with_enumeration(seed):
    """The line stops for a whole block or not at all, and each set of days is forbidden or has a random cost."""
    rng = np.random.default_rng(seed)
    values = rng.integers(150, 700, 5)
    weeks = [days for days in product([0, 1], repeat=5) if not any(days) or rng.random() < 0.3]
    costs = rng.uniform(-3000, 3000, len(weeks))

    def by_table(problem, cut):
        chosen = [problem.add_variable(f"week {days}", cat="Binary") for days in weeks]
        problem += pulp.lpSum(chosen) == 1
        for hour, mw in cut.items():
            problem += mw == pulp.lpDot([10 * days[hour.day_of_week] for days in weeks], chosen)
        return pulp.lpDot(costs.tolist(), chosen)

    scenario = market(values, **WHOLE)
    prices = run(scenario.replace(consumers=scenario.consumers.assign(linear_cost=0)), Energy(1000))["price"]
    profits = np.array(weeks) @ (20 * (prices - 300)) - (costs - costs[0])
    results = spsim.run(scenario, processes={"Mill": process(by_table)}, rounds="equilibrium")
    assert results.bids["profit"].sum() == pytest.approx(profits.max())
    assert results.weeks["is_equilibrium"].all()
