"""Dispatch costs against PyPSA's unit commitment, which the extra `pypsa` installs for this test alone."""

import numpy as np
import pandas as pd
import pytest

from spsim.scenario.reading import read_scenario
from tests.support.commitment import write_system

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")

DEFICIT_COST = 8000
IS_PEAK = np.isin(np.arange(24), range(18, 22))


def random_fleet(seed, size):
    rng = np.random.default_rng(seed)
    plants = [
        {"cost": 30, "capacity": 300, "must_run": 200},
        {"cost": 150, "capacity": 250, "daily_energy": 2500},
    ]
    for _ in range(size):
        capacity = int(rng.integers(40, 300))
        plant = {
            "cost": round(rng.uniform(100, 1500), 2),
            "capacity": capacity,
            "min_output": round(capacity * rng.uniform(0.3, 0.6)),
            "start_cost": round(capacity * rng.uniform(0, 300)),
            "min_up": int(rng.integers(1, 9)),
            "initially_on": int(rng.integers(2)),
        }
        plants.append(plant)
    share = 0.5 + 0.1 * np.sin((np.arange(24) - 9) * np.pi / 12) + 0.2 * IS_PEAK
    return (share * sum(plant["capacity"] for plant in plants)).round(), plants


def cost_in_pypsa(load, plants):
    network = pypsa.Network()
    network.set_snapshots(range(24))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=pd.Series(load))
    network.add("Generator", "deficit", bus="bus", p_nom=load.max(), marginal_cost=DEFICIT_COST)
    for number, plant in enumerate(plants):
        network.add(
            "Generator",
            f"P{number}",
            bus="bus",
            p_nom=plant["capacity"],
            marginal_cost=plant["cost"],
            p_min_pu=plant.get("min_output", plant.get("must_run", 0)) / plant["capacity"],
            e_sum_max=plant.get("daily_energy", np.inf),
            committable="min_output" in plant,
            start_up_cost=plant.get("start_cost", 0),
            min_up_time=plant.get("min_up", 0),
            up_time_before=24 * plant.get("initially_on", 0),
        )
    status = network.optimize(solver_name="highs", solver_options={"mip_rel_gap": 0, "output_flag": False})
    assert status == ("ok", "optimal")
    return network.objective


@pytest.mark.parametrize(("seed", "size"), [(0, 4), (1, 6), (3, 12), (4, 25)])
def test_costs_agree_within_the_stated_gap(tmp_path, seed, size):
    load, plants = random_fleet(seed, size)
    consumers = [{"consumer": "Mill", "max_volume": 60}]
    market = {"deficit_cost": DEFICIT_COST}
    folder = write_system(tmp_path, load.tolist(), plants, consumers, block=(18, 4), market=market)
    [day] = read_scenario(folder, {}).week(0).commitment.days
    if size <= 6:
        assert day.table.gap == 0
    for cleared in (0, 23, 60):
        error = day.table.cost[cleared] - cost_in_pypsa(load - cleared * IS_PEAK, plants)
        assert -0.05 < error < day.table.gap + 0.05
