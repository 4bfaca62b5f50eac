"""A reliable consumer that is cleared for more than its weekly energy."""

from datetime import datetime, timedelta

import pytest

import spsim
from tests.support.markets import write_scenario


@pytest.mark.parametrize("backend", ["cbc", "highs"])
def test_it_passes_as_many_of_the_weeks_alike_hours_as_it_can(tmp_path, backend):
    """Each of 24 hours needs 9.6 MWh to pass, and 120 MWh cover twelve and a half."""
    hours = [datetime(2025, 3, 8) + timedelta(hours=hour) for hour in range(168)]
    tables = {
        "system": [{"time": time, "load": 100, "spot_price": 100} for time in hours],
        "plants": [{"plant": "Gas", "cost": 900, "capacity": 500}],
        "consumers": [{"consumer": "Mine", "max_volume": 12, "linear_cost": 260, "max_energy": 120}],
        "bids": [{"consumer": "Mine", "price": 600, "volume": 12}],
    }
    settings = {"market": {"rules": "brazil"}, "products": [{"start_hour": 18, "hours": 4}]}
    bids = spsim.clear(write_scenario(tmp_path, settings, tables), backend=backend).bids
    assert bids["failed_hours"].sum() == 12
    assert bids["delivered"].sum() == pytest.approx(120, abs=1e-3)
    assert bids["paid"].sum() == pytest.approx(12 * 9.6, abs=1e-3)
