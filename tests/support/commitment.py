"""Small systems for unit commitment, and their least cost by trying every schedule. All figures are whole."""

import math
import random
from itertools import groupby, product

from tests.support.markets import DAY, write_scenario

DEFICIT_COST = 300


def write_system(folder, load, plants, consumers, *, block=(2, 2), market=None, **more_tables):
    """Write one day. A plant's column may be a list, with a value for each hour."""
    times = [f"{DAY} {hour:02}:00" for hour in range(len(load))]
    rows = [
        {"plant": f"P{number}", "from": time} | {name: at(plant, name, hour) for name in plant}
        for number, plant in enumerate(plants)
        for hour, time in enumerate(times)
    ]
    rules = {
        "dispatch": "commitment",
        "clearing": "all_or_nothing",
        "volume_step": 1,
        "deficit_cost": DEFICIT_COST,
    }
    settings = {"market": rules | (market or {}), "products": [{"start_hour": block[0], "hours": block[1]}]}
    system = [{"time": time, "load": mw, "spot_price": 0} for time, mw in zip(times, load)]
    return write_scenario(
        folder, settings, {"system": system, "plants": rows, "consumers": consumers, **more_tables}
    )


def at(plant, column, hour, default=0):
    value = plant.get(column, default)
    return value[hour] if isinstance(value, list) else value


def random_system(seed, hours=5):
    """Return a load and plants: one that is flexible, two or three that must be committed, and maybe hydro."""
    rng = random.Random(seed)
    plants = [{"cost": rng.randint(5, 30), "capacity": rng.randint(4, 12), "must_run": rng.choice([0, 0, 4])}]
    for _ in range(rng.randint(2, 3)):
        capacity = rng.randint(3, 10)
        plant = {
            "cost": [rng.randint(10, 90)] * hours,
            "capacity": [capacity] * hours,
            "min_output": rng.randint(0, capacity),
            "start_cost": rng.choice([0, 40, 300]),
            "min_up": rng.randint(0, 4),
        }
        plant["cost"][rng.randrange(hours)] += 7
        oddity = rng.choice(["none", "none", "outage", "must_run", "initially_on"])
        if oddity == "outage":
            plant["capacity"][rng.randrange(hours)] = 0
        elif oddity == "must_run":
            plant["must_run"] = [rng.choice([0, 0, 2]) for _ in range(hours)]
        elif oddity == "initially_on":
            plant["initially_on"] = 1
        plants.append(plant)
    if rng.random() < 0.5:
        plants.append(
            {"cost": rng.randint(0, 40), "capacity": rng.randint(2, 6), "daily_energy": rng.randint(0, 12)}
        )
    load = [rng.randint(5, 16) + 8 * (hour in (2, 3)) * (seed % 4 > 0) for hour in range(hours)]
    return load, plants


def ways_to_run(plant, hours):
    """Yield every allowed sequence of on and off, with the cost of its starts."""
    was_on = plant.get("initially_on", at(plant, "must_run", 0) > 0)
    available = [at(plant, "capacity", hour) > 0 for hour in range(hours)]
    if "min_output" not in plant:
        yield tuple(available), 0
        return
    for on in product([False, True], repeat=hours):
        if any(on[t] > available[t] or on[t] < (at(plant, "must_run", t) > 0) for t in range(hours)):
            continue
        runs = [list(run) for is_on, run in groupby(range(hours), key=on.__getitem__) if is_on]
        started = [run for run in runs if run[0] > 0 or not was_on]
        is_too_short = [
            len(run) < plant.get("min_up", 0)
            and run[-1] + 1 < hours
            and available[run[-1] + 1]
            and not at(plant, "must_run", run[0])
            for run in started
        ]
        if not any(is_too_short):
            yield on, len(started) * plant.get("start_cost", 0)


def running_cost(load, plants, on):
    """Serve the load MW by MW. Hydro then takes the place of the dearest MW of the day."""
    total = 0
    replaceable = []
    hydro = next((plant for plant in plants if "daily_energy" in plant), {"capacity": 0, "daily_energy": 0})
    for hour, mw in enumerate(load):
        forced = 0
        least = 0
        extra = []
        for plant, runs in zip(plants, on):
            if runs[hour] and plant is not hydro:
                lowest = max(at(plant, "must_run", hour), at(plant, "min_output", hour))
                forced += lowest * (at(plant, "must_run", hour) > 0)
                least += lowest
                total += lowest * at(plant, "cost", hour)
                extra += [at(plant, "cost", hour)] * (at(plant, "capacity", hour) - lowest)
        left = max(mw, forced) - least
        if left < 0:
            return math.inf
        used = (sorted(extra) + [DEFICIT_COST] * left)[:left]
        total += sum(used)
        replaceable += used[::-1][: hydro["capacity"]]
    dearest = sorted(replaceable, reverse=True)[: hydro["daily_energy"]]
    return total - sum(max(cost - hydro["cost"], 0) for cost in dearest)


def least_cost(load, plants, cleared=0, block=(2, 3)):
    left = [mw - cleared * (hour in block) for hour, mw in enumerate(load)]
    if min(left) < 0:
        return math.inf
    return min(
        sum(starts for _, starts in ways) + running_cost(left, plants, [on for on, _ in ways])
        for ways in product(*(list(ways_to_run(plant, len(load))) for plant in plants))
    )
