"""The far-sighted strategy, on markets whose answers follow by hand."""

from datetime import datetime, timedelta

import pytest

import spsim
from experiments.far_sighted import WAYS
from spsim_agents.far_sighted import FarSighted
from tests.support.markets import write_scenario


def lone_mill(folder, weeks, spot_at, load_on=None, cost=500, plant_cost=400):
    """A mill of 10 MW under the programme's rules, from Saturday 1 March 2025."""
    start = datetime(2025, 3, 1)
    hours = [start + timedelta(hours=hour) for hour in range(weeks * 168)]
    tables = {
        "system": [{"time": time, "load": 100, "spot_price": spot_at(time)} for time in hours],
        "plants": [{"plant": "Gas", "cost": plant_cost, "capacity": 500}],
        "consumers": [{"consumer": "Mill", "max_volume": 10, "linear_cost": cost}],
        "loads": [{"time": time, "consumer": "Mill", "load": load_on(time), "baseline": 50} for time in hours]
        if load_on
        else [],
    }
    settings = {
        "market": {"rules": "brazil", "holidays": "none"},
        "products": [{"start_hour": 18, "hours": 4}],
    }
    return write_scenario(folder, settings, tables)


def spiky(time):
    return 1400 if time.hour == 19 else 60


def test_it_fails_six_times_a_month_and_earns_more_than_either_habit(tmp_path):
    """The spike pays 9,000 a day, and each of the three other hours loses 800 at the 80% that pass."""
    folder = lone_mill(tmp_path, 13, spiky)
    runs = {
        way: spsim.run(folder, strategy=FarSighted if way == "far_sighted" else WAYS[way]).bids
        for way in WAYS
    }
    far = runs["far_sighted"]
    assert far[far["status"] == "failed"].groupby(far["date"].dt.month).size().tolist() == [6, 6, 6]
    assert runs["reliable"]["profit"].sum() == 78 * 6600
    assert runs["opportunistic"]["profit"].sum() == 12 * 9000
    assert far["profit"].sum() == 78 * 6600 + 18 * 2400


@pytest.mark.parametrize(
    ("settings", "reserve", "failed_days"), [({}, 2, 4), ({"failure_unit": "hour"}, 0, 2)]
)
def test_it_keeps_its_reserve_and_counts_as_the_rules_do(tmp_path, settings, reserve, failed_days):
    bids = spsim.run(lone_mill(tmp_path, 4, spiky), strategy=FarSighted(reserve=reserve), **settings).bids
    assert bids["status"].value_counts().to_dict() == {"cleared": 24 - failed_days, "failed": failed_days}


def test_it_keeps_days_of_low_load_out_of_its_baseline(tmp_path):
    """In March nothing pays, and every other day's load is 30 in place of 50. May's baseline is March's."""

    def load_on(time):
        return 30 if time.month == 3 and time.day % 2 else 50

    folder = lone_mill(tmp_path, 12, lambda time: 900 if time.month == 5 else 0, load_on, plant_cost=0)
    plain = spsim.run(folder).bids
    far = spsim.run(folder, strategy=FarSighted).bids
    n_days = (far["date"].dt.month == 5).sum()
    assert far["profit"].sum() == n_days * 4 * 10 * (900 - 500)
    assert plain["profit"].sum() < far["profit"].sum() / 2


def test_a_strategy_must_answer_yes_or_no_on_delivery():
    class Vague(spsim.Strategy):
        def bid(self, view):
            return view.bids

        def delivers_reliably(self, product):
            return "reliable"

    with pytest.raises(spsim.StrategyError, match="not True or False"):
        spsim.run("false-fixed-point", strategy=Vague)
