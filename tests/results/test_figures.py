import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim.results.figures import stored
from spsim.results.figures.chart import Chart, Panel, Series
from tests.support.markets import DAY, flat, write_scenario

NAMES = (
    "merit_order",
    "dispatch",
    "bids_by_round",
    "bids_by_week",
    "savings",
    "prices",
    "equilibrium",
    "gains",
    "profits",
)


@pytest.fixture(scope="module")
def demo():
    return spsim.run("demo", weeks=2)


def traces(chart):
    """By name, the first trace that can be pointed at."""
    return {trace.name: trace for trace in reversed(chart.plotly().data) if trace.name}


def test_the_merit_order_puts_each_bid_among_the_plants(tmp_path):
    consumers = {name: {"max_volume": 30} for name in "ABC"}
    bids = {"A": (150, 10), "B": (400, 30), "C": (950, 5)}
    case = flat(80, [(100, 50), (900, 40)], consumers, bids=bids).write(tmp_path)
    drawn = traces(spsim.run(case, rounds=0).chart("merit_order"))
    steps = {
        name: [(x - width / 2, width, y) for x, width, y in zip(bars.x, bars.width, bars.y)]
        for name, bars in drawn.items()
        if bars.type == "bar"
    }
    assert steps == {
        "Plants": [(0, 50, 100), (80, 40, 900)],
        "Bids cleared": [(50, 10, 150), (60, 20, 400)],
    }
    left_out = drawn["Bids not cleared"]
    assert [*zip(left_out.x, left_out.y, left_out.hovertext)] == [
        (80, 400, "B: 10.0 MW"),
        (120, 950, "C: 5.0 MW"),
    ]
    assert drawn["Load"].x == (80, 80)


def test_the_merit_order_follows_the_plants_of_a_repeated_week():
    results = spsim.run("paper-linear", weeks=2, rounds=0)
    first, second = (results.chart("merit_order", day=day) for day in ("2024-11-12", "2024-11-19"))
    assert traces(first)["Plants"].y == traces(second)["Plants"].y
    assert "2024-11-19" in second.title


def test_a_days_dispatch_is_that_days_rows(demo):
    hours = demo.hours[demo.hours["time"].dt.strftime("%F") == "2025-08-13"]
    drawn = traces(demo.chart("dispatch", day="2025-08-13"))
    expected = {
        "Left to the plants": hours["load"] - hours["cleared"],
        "DR delivered": hours["delivered"],
        "Marginal cost with DR": hours["marginal_cost"],
        "Marginal cost without DR": hours["marginal_cost_without_dr"],
        "Spot price": hours["spot_price"],
    }
    for name, column in expected.items():
        assert drawn[name].y[:24] == pytest.approx(column.tolist(), abs=0.0051), name


def test_the_charts_of_a_run_add_up_to_its_tables(demo):
    total = demo.summary
    weekly = {name: sum(trace.y) for name, trace in traces(demo.chart("savings")).items()}
    assert weekly["Saving, after payments"] == pytest.approx(total["saving"], abs=0.02)
    assert weekly["Paid through the ESS"] == pytest.approx(total["ess_payments"], abs=0.02)
    assert weekly["Paid for, not cut"] == pytest.approx(total["paid"] - total["real"], abs=0.02)
    bids = traces(demo.chart("bids_by_week"))
    assert sum(bids["Cleared"].y) == pytest.approx(total["cleared"], abs=0.02)
    steel = demo.bids.query("consumer == 'Steel' and week == 2")
    assert bids["Steel"].y[1] == pytest.approx(
        np.average(steel["price"], weights=steel["volume"]), abs=0.0051
    )
    profits = traces(demo.chart("profits"))["Profit"]
    earned = demo.bids.groupby("consumer")["profit"].sum().to_dict()
    assert dict(zip(profits.hovertext, profits.y)) == pytest.approx(earned, abs=0.0051)
    block = demo.hours[demo.hours["time"].between("2025-08-04 18:00", "2025-08-04 21:00")]
    spot = traces(demo.chart("prices"))["Spot price"]
    assert (spot.x[1][:10], spot.y[1]) == (
        "2025-08-04",
        pytest.approx(block["spot_price"].mean(), abs=0.0051),
    )


def test_zones_show_their_own_plants_prices_and_the_flow_between_them(tmp_path):
    zones = {"<b>": (10, 100), "S": (50, 900)}
    tables = {
        "system": [{"time": f"{DAY} 04:00", "zone": z, "load": mw} for z, (mw, _) in zones.items()],
        "plants": [{"plant": z, "zone": z, "cost": cost, "capacity": 80} for z, (_, cost) in zones.items()],
        "lines": [{"from": "<b>", "to": "S", "capacity": 30}, {"from": "S", "to": "<b>", "capacity": 5}],
        "consumers": [{"consumer": "A", "zone": "S", "max_volume": 8}],
    }
    results = spsim.run(write_scenario(tmp_path, {"products": [{"start_hour": 4, "hours": 1}]}, tables))
    network = {name: trace.y[0] for name, trace in traces(results.chart("network")).items()}
    assert network == {"&lt;b&gt;": 100, "S": 900, "&lt;b&gt; → S": 30}
    for zone, cost, served, left in (("<b>", 100, 40, 40), ("S", 900, 20, 12)):
        order = traces(results.chart("merit_order", zone=zone))
        assert (order["Plants"].y, order["Load plus net exports"].x[0]) == ((cost,), served)
        assert traces(results.chart("dispatch", zone=zone))["Left to the plants"].y[0] == left
    full = traces(results.chart("congestion"))["At its limit"]
    assert dict(zip(full.hovertext, full.y)) == {"&lt;b&gt; → S": 100, "S → &lt;b&gt;": 0}


def test_a_merit_order_says_when_its_day_has_no_auction(demo):
    assert demo.chart("merit_order", day="2025-08-03").title.endswith("(no auction)")  # a Sunday
    assert "no auction" not in demo.chart("merit_order", day="2025-08-04").title


def test_charts_say_which_zones_and_hours_they_leave_out(tmp_path):
    tables = {
        "system": [{"time": f"{DAY} 04:00", "zone": zone, "load": 20} for zone in "NS"],
        "plants": [{"plant": zone, "zone": zone, "cost": 500, "capacity": 80} for zone in "NS"],
        "lines": [{"from": "N", "to": "S", "capacity": 30}, {"from": "S", "to": "N", "capacity": 0}],
        "consumers": [{"consumer": "A", "zone": "S", "max_volume": 8}],
    }
    settings = {"products": [{"zone": "S", "start_hour": 4, "hours": 1}]}
    results = spsim.run(write_scenario(tmp_path, settings, tables))
    assert results.chart("prices").caption == "Zones with no auction are left out: N."
    assert "no capacity are left out" in results.chart("congestion").caption


def test_a_gain_of_zero_is_drawn_on_the_logarithmic_axis():
    figure = spsim.run("paper-linear", rounds="equilibrium").chart("equilibrium").plotly()
    assert (figure.data[0].name, figure.data[0].y) == ("Pure equilibrium", (0,))
    assert (figure.layout.yaxis.tickvals[0], figure.layout.yaxis.ticktext[0]) == (0, "0")


def test_rounds_keep_the_start_and_the_end_of_a_long_price_war():
    results = spsim.run("no-pure-equilibrium", rounds=60)
    assert results.rounds["round"].tolist() == [*range(21), *range(51, 61)]
    last, bids = results.rounds.iloc[-1], results.bids
    assert last[["lowest_price", "highest_price"]].tolist() == [bids["price"].min(), bids["price"].max()]
    assert last["mean_price"] == pytest.approx(np.average(bids["price"], weights=bids["volume"]))
    assert last["volume"] == bids["volume"].sum()
    assert "none recorded between 20 and 51" in results.chart("bids_by_round").title


def test_hundreds_of_consumers_make_no_more_lines_or_labels(tmp_path):
    names = [f"C{n}" for n in range(200)]
    bids = {name: (100 + n % 2, 1) for n, name in enumerate(names)}
    case = flat(900, [(500, 1000)], {name: {"max_volume": 1} for name in names}, bids=bids).write(tmp_path)
    results = spsim.run(case, rounds=0)
    assert len(results.chart("bids_by_week").plotly().data) == 3
    assert results.chart("profits").plotly().layout.xaxis.ticktext is None
    assert traces(results.chart("merit_order"))["Bids cleared"].hovertext == ("100 consumers: 100.0 MW",) * 2


@pytest.mark.parametrize("name", NAMES)
def test_every_chart_has_units_and_is_drawn_even_with_no_bids(tmp_path, name):
    case = flat(10, [(5, 20)], {"A": {"max_volume": 1, "linear_cost": 900}}).write(tmp_path / "case")
    chart = spsim.run(case).chart(name)
    chart.save(tmp_path / "chart.svg")
    texts = [
        axis["title"]["text"] for key, axis in chart.plotly().to_dict()["layout"].items() if "yaxis" in key
    ]
    assert texts
    assert all(
        re.search(r"\((R\$|MW|%)", text) and text in (tmp_path / "chart.svg").read_text() for text in texts
    )


def test_pictures_are_saved_in_the_form_their_name_gives(demo, tmp_path):
    for name, start in (("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")):
        demo.chart("merit_order").save(tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    for name, cause in (("a.docx", "must end in"), ("missing/a.svg", "cannot be written")):
        with pytest.raises(spsim.InputError, match=cause):
            demo.chart("profits").save(tmp_path / name)
    with pytest.raises(spsim.InputError, match="one of png, svg, pdf"):
        demo.chart("profits").to_bytes("docx")


def test_names_stay_text_in_a_picture(tmp_path):
    names = ["_hidden", r"$\frac$", "<b>&"]
    Chart("T", "x", [Panel("y", [Series(name, [1], [1]) for name in names])]).save(tmp_path / "a.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert re.findall(r"<!-- (.*) -->", (tmp_path / "a.svg").read_text())[-3:] == [
        *names[:2],
        "&lt;b&gt;&amp;",
    ]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("profit", {}, "did you mean 'profits'"),
        ("network", {}, "more than one zone"),
        ("profits", {"day": DAY}, "takes no day"),
        ("dispatch", {"day": DAY}, "from 2025-08-02 to 2025-08-15"),
        ("dispatch", {"day": "soon"}, "'soon' is not in the run"),
        ("dispatch", {"zone": "SE"}, "unknown zone 'SE'"),
    ],
)
def test_a_chart_that_cannot_be_drawn_says_why(demo, name, options, cause):
    with pytest.raises(spsim.InputError, match=cause):
        demo.chart(name, **options)


@pytest.mark.parametrize(
    "x", [pd.Index([1, 2, 3]), [0.5, 1, 2], ["007", "b", "c"], pd.date_range("2025-01-01", periods=3)]
)
@pytest.mark.parametrize("kind", ["line", "bar", "stack", "points"])
def test_a_stored_chart_is_drawn_as_it_was(x, kind):
    series = Series("A", x, pd.Series([1, np.nan, 3]), kind, band=([0, np.nan, 2], [2, np.nan, 5]))
    chart = Chart("T", "x", [Panel("y", [series], y_from=np.float64(0))])
    assert stored.loads(stored.dumps({"c": chart}))["c"].plotly().to_json() == chart.plotly().to_json()
