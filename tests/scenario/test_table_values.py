"""Values of a scenario's tables, named by text, against the same change made by hand."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import spsim
from spsim.apps.commands.table_values import with_values


@pytest.fixture(scope="module")
def scenario():
    hours = pd.date_range("2025-10-06", periods=48, freq="h")
    return spsim.Scenario(
        consumers=pd.DataFrame(
            {
                "consumer": ["Steel S.A.", "Kiln", "Pool"],
                "max_volume": [10, 20, 20],
                "aggregator": [None, "Pool", None],
                "zone": "SE",
            }
        ),
        system=pd.DataFrame({"time": hours.repeat(2), "zone": ["Sudeste", "S"] * 48, "load": 900}),
        plants=pd.DataFrame({"plant": ["Coal", "Gas"], "zone": ["SE", "S"], "cost": 700, "capacity": 1000}),
        lines=pd.DataFrame({"from": ["SE", "S"], "to": ["S", "SE"], "capacity": 50}),
        products=[
            {"start_hour": 18, "hours": 4, "days": ["mon"]},
            {"start_hour": 9, "hours": 2, "days": ["tue"]},
        ],
    )


@pytest.mark.parametrize(
    ("values", "table", "columns"),
    [
        ({"consumers.linear_cost": 1.234}, "consumers", {"linear_cost": [1.234, 1.234, None]}),
        ({"consumers.strategy": "truthful"}, "consumers", {"strategy": ["truthful", None, "truthful"]}),
        (
            {"consumers.Steel S.A..linear_cost": 9, "consumers.linear_cost": 5},
            "consumers",
            {"linear_cost": [9, 5, None]},
        ),
        (
            {"consumers.min_volume": 30, "consumers.max_volume": 40},
            "consumers",
            {"max_volume": 40.0, "min_volume": [30, None, 30]},
        ),
        ({"plants.Gas.cost": 900}, "plants", {"cost": [700.0, 900.0]}),
        ({"system.SE.load": 1}, "system", {"load": [1.0, 900.0] * 48}),
        ({"lines.S-SE.capacity": 0}, "lines", {"capacity": [50.0, 0.0]}),
    ],
)
def test_a_value_reaches_the_cells_that_it_names(scenario, values, table, columns):
    changed = with_values(scenario, values)
    assert_frame_equal(getattr(changed, table), getattr(scenario, table).assign(**columns))


def test_products_and_settings_change_together(scenario):
    changed = with_values(scenario, {"products.2.hours": 5, "products.start_hour": 10}, payment="uniform")
    assert [(product["start_hour"], product["hours"]) for product in changed.products] == [(10, 4), (10, 5)]
    assert changed.settings["market"]["payment"] == "uniform"


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("consumer.linear_cost", 1, "did you mean 'consumers'"),
        ("consumers.", 1, "write TABLE.COLUMN"),
        ("consumers.linear_cst", 1, "did you mean 'linear_cost'"),
        ("consumers.colour", 1, "does not use a column 'colour'"),
        ("consumers.Kilm.linear_cost", 1, "did you mean 'Kiln'"),
        ("consumers.linear_cost", -1, "row 2: linear_cost is -1, but it cannot be negative"),
        ("consumers.linear_cost", [1, 2], "a cell takes one"),
        ("system.slope", 1, "does not use a column 'slope'"),
        ("loads.load", 1, "has no table loads"),
        ("products.3.hours", 1, "choose from 1, 2"),
        ("products.hour", 1, "did you mean 'hours'"),
    ],
)
def test_what_would_change_nothing_or_is_wrong_is_refused(scenario, name, value, message):
    with pytest.raises(spsim.InputError, match=message) as refusal:
        with_values(scenario, {name: value})
    assert name in str(refusal.value)
