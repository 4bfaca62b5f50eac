"""Small markets for tests: plain data that can be written as a scenario, and drawn at random."""

import csv
import random
from dataclasses import dataclass, field
from pathlib import Path

import pytest
import tomli_w

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
DAY = "2025-03-11"
START = 4


def shared(path):
    """Find a reference case, or else a file in `../shared`, without which the test is skipped."""
    places = [ROOT / "tests" / path]
    if Path(path).parent == Path("cases"):
        # A bundled case has its scenario in `data`, and only its answers in `tests/cases`.
        places.insert(0, ROOT / "data" / Path(path).name)
    for place in places:
        if place.exists():
            return place
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is absent")
    return SHARED / path


@dataclass
class Market:
    """One day with one block. Lists run over the block's hours."""

    load: list
    spot: list
    plants: list
    """For each hour, (cost, capacity) of every plant."""
    consumers: dict
    """Name to its columns of consumers.csv."""
    bids: dict = field(default_factory=dict)
    """Name to (price, volume)."""
    loads: dict = field(default_factory=dict)
    """Name to (load, fixed_load, baseline) for each hour."""
    rules: dict = field(default_factory=dict)

    def write(self, folder, shuffle=None):
        times = [f"{DAY} {START + hour:02}:00" for hour in range(len(self.load))]
        tables = {
            "system": [
                {"time": t, "load": d, "spot_price": s} for t, d, s in zip(times, self.load, self.spot)
            ],
            "plants": [
                {"plant": f"P{k}", "from": time, "cost": cost, "capacity": capacity}
                for time, plants in zip(times, self.plants)
                for k, (cost, capacity) in enumerate(plants)
            ],
            "consumers": [{"consumer": name, **columns} for name, columns in self.consumers.items()],
            "bids": [{"consumer": name, "price": p, "volume": v} for name, (p, v) in self.bids.items()],
            "loads": [
                {"time": time, "consumer": name, "load": load, "fixed_load": fixed, "baseline": baseline}
                for name, hours in self.loads.items()
                for time, (load, fixed, baseline) in zip(times, hours)
            ],
        }
        products = [{"start_hour": START, "hours": len(self.load)}]
        return write_scenario(folder, {"market": self.rules, "products": products}, tables, shuffle)


def write_scenario(folder, settings, tables, shuffle=None):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "scenario.toml").write_text(tomli_w.dumps({"format": 1, **settings}))
    for name, rows in tables.items():
        if shuffle is not None:
            rows = random.Random(shuffle).sample(rows, len(rows))
        if rows:
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
                writer.writeheader()
                writer.writerows(rows)
    return folder


def flat(load, plants, consumers, spot=0, hours=1, **rest):
    """A market whose hours are all alike."""
    return Market([load] * hours, [spot] * hours, [plants] * hours, consumers, **rest)


def random_market(seed, *, low_baselines=False, most_hours=3):
    """Few ticks and round numbers, so that brute force is quick and ties are common."""
    rng = random.Random(seed)
    hours, names = rng.randint(1, most_hours), "ABCD"[: rng.randint(1, 4)]
    fleet = [(rng.randint(0, 30), rng.randint(0, 12)) for _ in range(rng.randint(2, 6))]
    plants = [
        [(c + rng.choice([0, 0, 1.5]), max(g + rng.choice([0, 0, -2]), 0)) for c, g in fleet]
        for _ in range(hours)
    ]
    market = Market(
        load=[rng.randint(4, sum(g for _, g in fleet) + 8) for _ in range(hours)],
        spot=[rng.choice([0, 2, 2, rng.randint(0, 35)]) for _ in range(hours)],
        plants=plants,
        consumers={},
        rules={"price_tick": 1, "deficit_cost": 40},
    )
    prices = [rng.randint(0, 30) for _ in range(2)]
    for name in names:
        most = rng.randint(1, 10)
        least = rng.choice([0, 0, rng.randint(0, most)])
        costs = {"linear_cost": rng.randint(0, 15), "quadratic_cost": rng.choice([0, 0, 0.25, 1.3])}
        market.consumers[name] = {"max_volume": most, "min_volume": least, **costs}
        if rng.random() < 0.85:
            market.bids[name] = (rng.choice(prices), rng.randint(max(least, 1), most))
        if low_baselines or rng.random() < 0.5:
            shifts = [-3, -1, -1, 0, 2] if low_baselines else [0, 0, 1, 3]
            market.loads[name] = [(14, rng.randint(2, 13), 14 + rng.choice(shifts)) for _ in range(hours)]
    return market
