"""Learning, with its check held against models that share no code with spsim."""

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.progress import counted_rounds, watching_rounds
from tests.support import oracle
from tests.support.markets import random_market, write_scenario
from tests.support.whole_bids import read_days

SELLERS = {
    "A": {"max_volume": 12, "linear_cost": 200, "quadratic_cost": 2},
    "B": {"max_volume": 10, "linear_cost": 250, "quadratic_cost": 0},
    "C": {"max_volume": 9, "linear_cost": 300, "quadratic_cost": 0},
}


@pytest.fixture
def crowded(tmp_path):
    """Three sellers of whole bids, with more on offer than the dear plant makes."""
    tables = {
        "system": [
            {"time": f"2025-03-11 {hour}:00", "load": 118, "spot_price": 100} for hour in range(18, 22)
        ],
        "plants": [
            {"plant": "Base", "cost": 100, "capacity": 100},
            {"plant": "Peak", "cost": 1000, "capacity": 50},
        ],
        "consumers": [{"consumer": name, **columns} for name, columns in SELLERS.items()],
    }
    settings = {"market": {"rules": "brazil"}, "products": [{"start_hour": 18, "hours": 4}]}
    return write_scenario(tmp_path / "crowded", settings, tables)


def learn(scenario, rounds=60, **settings):
    return spsim.find_equilibrium(scenario, rounds="learning", learning_rounds=rounds, **settings)


def as_arrays(books):
    """Return prices in centavos and whole MW, shape (book, seller), and each book's probability."""
    price, volume = (
        books.pivot(index="book", columns="consumer", values=name) for name in ("price", "volume")
    )
    chance = books.groupby("book")["probability"].first().to_numpy()
    return np.rint(price.to_numpy() * 100).astype(int), volume.to_numpy().astype(int), chance


def profit_and_best(day, seller, books, cap=np.inf):
    """Try every volume at every price that is the highest to clear in some book."""
    price, volume, chance = as_arrays(books)
    best = 0
    for own_volume in day.volumes(seller):
        highest = day.highest_price(seller, price, volume, own_volume)
        tried = np.unique(highest.clip(0, cap * 100))
        chance_to_clear = (highest >= tried[:, None]) @ chance
        best = max(best, (chance_to_clear * day.profit(seller, tried / 100, tried * 0 + own_volume)).max())
    return day.earned(seller, price, volume) @ chance, best


@pytest.mark.parametrize(
    "settings",
    [{}, {"update": "simultaneous"}, {"update": "inertia", "seed": 1}, {"bid_cap": 700}, {"rounds": 1}],
    ids=str,
)
def test_the_check_of_whole_bids_agrees_with_trying_every_set(crowded, settings):
    found = learn(crowded, **settings)
    day = read_days(crowded)(found.days["date"][0], list(SELLERS))
    cap = settings.get("bid_cap", np.inf)
    profit, best = np.transpose([profit_and_best(day, seller, found.books, cap) for seller in range(3)])

    assert (found.kind, found.is_equilibrium, found.exact) == ("learnt", False, True)
    assert found.books["book"].nunique() > 10
    assert found.books["price"].max() <= cap
    assert found.consumers["profit"].to_numpy() == pytest.approx(profit)
    assert found.consumers["gain"].to_numpy() == pytest.approx(np.maximum(best - profit, 0), abs=1e-6)
    assert found.days["relative_gain"][0] == pytest.approx(
        max(*(best - profit), 0) / profit[profit != 0].mean()
    )
    assert found.bids.groupby("consumer")["probability"].sum().to_numpy() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(6))
def test_the_check_of_divisible_bids_agrees_with_trying_every_price(tmp_path, seed):
    market = random_market(seed)
    found = learn(market.write(tmp_path), rounds=3)
    books = [
        (dict(zip(book["consumer"], zip(book["price"], book["volume"]))), book["probability"].iloc[0])
        for _, book in found.books.groupby("book")
    ]

    def expected(name, own_bid):
        return sum(chance * oracle.profit(market, name, bids | own_bid) for bids, chance in books)

    assert found.exact
    for name, profit, gain in found.consumers[["consumer", "profit", "gain"]].itertuples(index=False):
        most = market.consumers[name]["max_volume"] * oracle.may_bid(market, name)
        best = max(expected(name, {name: (price, most)}) for price in range(42))
        assert profit == pytest.approx(expected(name, {}), abs=1e-6)
        assert gain == pytest.approx(max(best - profit, 0, -profit), abs=1e-6)


def test_the_check_of_divisible_bids_finds_the_best_of_hundreds_of_prices():
    """Two sellers of 30 MW at a cost of 200 share 45 MW, so the dearer sells 15."""
    found = learn("no-pure-equilibrium", rounds=200)
    price, volume, chance = as_arrays(found.books)
    tried = np.arange(20_000, 100_001)
    for seller, rival in ((0, 1), (1, 0)):
        bids = volume[:, rival] > 0
        at = np.bincount(price[bids, rival], chance[bids], minlength=100_001)
        sold = 30 - 15 * (at.cumsum() - at / 2)[tried]
        best = (sold * (tried / 100 - 200)).max()
        assert found.consumers["profit"][seller] + found.consumers["gain"][seller] == pytest.approx(best)
    assert len(np.unique(price)) > 200


def test_gains_under_a_uniform_price_for_whole_bids_are_lower_bounds(crowded):
    found = learn(crowded, rounds=6, payment="uniform")
    day = read_days(crowded, uniform=True)(found.days["date"][0], list(SELLERS))
    price, volume, chance = as_arrays(found.books)
    profit = [day.earned(seller, price, volume) @ chance for seller in range(3)]
    assert found.consumers["profit"].to_numpy() == pytest.approx(profit)
    assert not found.exact
    assert any("lower bounds" in note for note in found.notes)


def test_mean_payments_are_those_of_clearing_each_book(crowded):
    found = learn(crowded, rounds=1)
    payments = [
        book["probability"].iloc[0]
        * spsim.clear(crowded, bids=book[["consumer", "price", "volume"]]).payments
        for _, book in found.books.groupby("book")
    ]
    assert found.days["payments"][0] == pytest.approx(sum(payments))


def test_learning_ends_near_a_pure_equilibrium_and_stops_early():
    found = spsim.find_equilibrium("false-fixed-point", rounds="learning", rules="brazil")
    assert found.days[["schedule", "rounds"]].to_numpy().tolist() == [["converged", 500]]
    assert found.days["price"][0] == pytest.approx(600, rel=0.01)
    assert not found.is_equilibrium


def test_learning_brings_the_gain_down(crowded):
    assert learn(crowded, rounds=2).relative_gain > 0.2
    assert learn(crowded, rounds=500).relative_gain < 0.05


class HalfPay(spsim.PaymentRule):
    def revenue(self, hours):
        return hours.paid * hours.rate / 2


class CheapestOnly(spsim.ClearingRule):
    def clear(self, day, price, volume):
        cheapest = np.where(volume > 0, price, np.inf).argmin()
        return np.where((np.arange(len(price)) == cheapest) & (price <= 900), volume, 0)


@pytest.mark.parametrize(
    "rule", [{"payment": HalfPay}, {"clearing": CheapestOnly}], ids=["payment", "clearing"]
)
def test_under_a_rule_of_ones_own_the_gain_is_a_lower_bound(rule):
    results = spsim.run("false-fixed-point", rounds="learning", learning_rounds=10, **rule)
    assert results.equilibria[["kind", "exact"]].to_numpy().tolist() == [["learnt", False]]
    assert results.equilibria["payments"][0] > 0
    assert any("lower bounds" in note for note in results.notes)


def test_a_run_operates_one_of_the_books_against_fixed_strategies(crowded, tmp_path):
    settings = {
        "rounds": "learning",
        "learning_rounds": 60,
        "keep_rounds": "all",
        "strategies": {"C": "truthful"},
    }
    spsim.run(crowded, out=tmp_path / "out", **settings)
    results = spsim.load_results(tmp_path / "out")
    books = results.books
    operated = books.merge(results.bids[["consumer", "price", "volume"]]).groupby("book").size()
    day = read_days(crowded)(books["date"][0], list(SELLERS))
    profit, best = np.transpose([profit_and_best(day, seller, books) for seller in range(3)])

    assert operated.max() == 3
    assert books[books["consumer"] == "C"]["price"].nunique() == 1
    assert results.gains["gain"].to_numpy() == pytest.approx(np.maximum(best - profit, 0), abs=1e-6)
    assert results.summary["max_gain"] == pytest.approx(max(*(best - profit)[:2], 0), abs=1e-6)
    assert results.weeks[["kind", "is_equilibrium"]].to_numpy().tolist() == [["learnt", False]]
    assert "no Nash equilibrium" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_week_with_no_product_has_nothing_to_learn():
    start = spsim.Scenario.read("demo").system["time"].min()
    holidays = pd.date_range(start, periods=7).strftime("%Y-%m-%d").tolist()
    results = spsim.run(
        "demo", weeks=1, rounds="learning", keep_rounds="all", holidays=holidays, holiday_products=False
    )
    assert results.books.empty
    assert results.weeks[["kind", "rounds", "max_gain"]].to_numpy().tolist() == [["learnt", 0, 0]]


def test_a_process_is_refused_by_name():
    class Free(spsim.Process):
        def build(self, problem, cut):
            return None

    with pytest.raises(spsim.InputError, match=r"not supported with a process.*: A"):
        spsim.run("false-fixed-point", rounds="learning", processes={"A": Free})


def test_a_stopped_run_goes_on_to_the_same_results(tmp_path):
    settings = {
        "rounds": "learning",
        "learning_rounds": 2,
        "weeks": 2,
        "rules": "brazil",
        "keep_rounds": "all",
    }

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        spsim.run("demo", out=tmp_path / "out", progress=stop, report=False, **settings)
    resumed = spsim.run("demo", out=tmp_path / "out", resume=True, report=False, **settings)
    for name, table in spsim.run("demo", **settings).tables.items():
        pd.testing.assert_frame_equal(resumed.tables[name], table)


@pytest.mark.parametrize(
    ("scenario", "settings", "message"),
    [
        ("brazil", {}, "not supported with weekly limits.*Cement SE"),
        ("demo", {"forecast_cases": 2, "forecast_error": 0.05}, "not supported with forecast_cases"),
        ("demo", {"learning_rounds": 1_000_000}, r"GB; use at most [\d,]+ rounds"),
        ("demo", {"keep_rounds": "all", "rules": "brazil"}, "or fewer weeks"),
        ("demo", {"strategy": "truthful"}, "at least one consumer who bids by 'best_response'"),
        ("demo", {"strategies": {"Steel": "truthful"}, "revise_all": True}, "not supported with revise_all"),
    ],
)
def test_what_cannot_be_learnt_is_refused_by_name(scenario, settings, message):
    with pytest.raises(spsim.InputError, match=message):
        spsim.run(scenario, rounds="learning", **settings)


def test_the_rounds_report_their_progress_and_their_end():
    seen = []
    with watching_rounds(lambda done, total: seen.append((done, total))):
        learn("false-fixed-point", rounds=2)
        for done in counted_rounds(9):
            if done == 1:
                break
    assert seen == [(0, 2), (1, 2), (2, 2), (0, 9), (1, 9), (9, 9)]


def test_regret_matching_finds_the_mixed_equilibrium_of_a_zero_sum_game():
    """With these payoffs to the first player, both take their first action two times in five."""
    payoffs = np.array([[2, -1], [-1, 1]])
    first, second = spsim.RegretLearner([0, 0]), spsim.RegretLearner([0, 0])
    played = []
    for _ in range(1000):
        for learner, rival, table in ((first, second, payoffs), (second, first, -payoffs.T)):
            payoff = table @ rival.chances()
            learner.learn(payoff, earned=payoff @ learner.chances())
        played.append([first.chances()[0], second.chances()[0]])
    assert np.mean(played, axis=0) == pytest.approx([0.4, 0.4], abs=0.01)
