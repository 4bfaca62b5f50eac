"""Small markets with zones and the programme's rules, and a slow model of them that shares no code with spsim."""

import random
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy.optimize import linprog

from tests.support.markets import DAY, write_scenario

HOURS, DEFICIT = 5, 24
SHIFTING = [0, 1]
"""The day is five hours long: two open to shifting, one closed, and two in which blocks lie."""


@dataclass
class Network:
    load: dict
    """Zone to its load by hour."""
    spot: dict
    plants: list
    """(zone, cost, capacity)"""
    lines: dict
    blocks: dict
    """Zone to the hours of its block."""
    consumers: dict
    bids: dict
    loads: dict = field(default_factory=dict)
    rules: dict = field(default_factory=dict)

    def write(self, folder, shuffle=None):
        time = [f"{DAY} {hour:02}:00" for hour in range(HOURS)]
        tables = {
            "system": [
                {"time": time[h], "zone": zone, "load": load[h], "spot_price": self.spot[zone][h]}
                for zone, load in self.load.items()
                for h in range(HOURS)
            ],
            "plants": [
                {"plant": f"P{k}", "zone": z, "cost": c, "capacity": g}
                for k, (z, c, g) in enumerate(self.plants)
            ],
            "lines": [{"from": a, "to": b, "capacity": mw} for (a, b), mw in self.lines.items()],
            "consumers": [{"consumer": name, **columns} for name, columns in self.consumers.items()],
            "bids": [{"consumer": name, "price": p, "volume": v} for name, (p, v) in self.bids.items()],
            "loads": [
                {"time": t, "consumer": name, "load": load, "fixed_load": fixed, "baseline": baseline}
                for name, hours in self.loads.items()
                for t, (load, fixed, baseline) in zip(time, hours)
            ],
        }
        rules = {"price_tick": 1, "deficit_cost": DEFICIT, "shifting_hours": SHIFTING, **self.rules}
        products = [{"zone": zone, "start_hour": b[0], "hours": len(b)} for zone, b in self.blocks.items()]
        return write_scenario(folder, {"market": rules, "products": products}, tables, shuffle)

    def zone(self, name):
        return self.consumers[name]["zone"]

    def dispatch(self, cleared=None, offers=None, extra=None):
        """A plain LP, with `cleared` MW given or `offers` to choose from; `extra` adds load at (zone, hour)."""
        nodes = sorted({*self.load, *(node for line in self.lines for node in line)})
        rows = {key: row for row, key in enumerate(product(nodes, range(HOURS)))}
        columns = []
        for name, (price, volume) in (offers or {}).items():
            block = self.blocks[self.zone(name)]
            columns.append((price * len(block), volume, {(self.zone(name), h): 1 for h in block}))
        for hour in range(HOURS):
            plants = [*self.plants, *((zone, DEFICIT, None) for zone in self.load)]
            columns += [(cost, mw, {(zone, hour): 1}) for zone, cost, mw in plants]
            columns += [(0, mw, {(a, hour): -1, (b, hour): 1}) for (a, b), mw in self.lines.items()]
        matrix = np.zeros((len(rows), len(columns)))
        for column, (_, _, entries) in enumerate(columns):
            matrix[[rows[key] for key in entries], column] = list(entries.values())
        load = np.array(
            [self.load.get(node, [0] * HOURS)[h] + (extra or {}).get((node, h), 0) for node, h in rows], float
        )
        for name, mw in (cleared or {}).items():
            load[[rows[self.zone(name), h] for h in self.blocks[self.zone(name)]]] -= mw
        best = linprog([c[0] for c in columns], A_eq=matrix, b_eq=load, bounds=[(0, c[1]) for c in columns])
        return best.fun if best.success else np.inf

    def all_or_nothing(self):
        """Every subset: least cost, then most MW, then the first name."""
        names, ranked = sorted(self.bids), []
        for taken in product([1, 0], repeat=len(names)):
            cleared = {name: self.bids[name][1] * on for name, on in zip(names, taken)}
            paid = sum(self.bids[n][0] * mw * len(self.blocks[self.zone(n)]) for n, mw in cleared.items())
            ranked.append(
                (round(self.dispatch(cleared) + paid, 6), -sum(cleared.values()), len(ranked), cleared)
            )
        return min(ranked)[-1]

    def best_delivery(self, name, pay, cleared):
        """For linear costs: an LP for each choice of the hours that are paid and the sites that are used."""
        sites = [n for n, row in self.consumers.items() if row.get("aggregator") == name] or [name]
        choices = product(
            product([0, 1], repeat=len(self.blocks[self.zone(name)])), product([0, 1], repeat=len(sites))
        )
        return max(self._delivery(name, sites, pay, cleared, *choice) for choice in choices) if cleared else 0

    def _delivery(self, name, sites, pay, cleared, paid_hours, active):
        lp, block, spot, rules = (
            Programme(),
            self.blocks[self.zone(name)],
            self.spot[self.zone(name)],
            self.rules,
        )
        flat = {
            site: [(self.consumers[site]["max_volume"], 0, self.consumers[site]["max_volume"])] * HOURS
            for site in sites
        }
        loads = {site: np.transpose(self.loads.get(site, flat[site])) for site in sites}
        normal, _, baseline = sum(loads.values())
        cut, fixed_costs = {h: {} for h in range(HOURS)}, 0
        for site, on in zip(sites, active):
            row, (own, fixed, _) = self.consumers[site], loads[site]
            cuts = [lp.variable(0, on * (own[h] - fixed[h])) for h in block]
            for h, variable in zip(block, cuts):
                cut[h][variable] = 1
            start, dear = map(float, row.get("tiers", "1000:0").split(":"))
            parts = [lp.variable(-row["linear_cost"], start), lp.variable(-max(dear, row["linear_cost"]))]
            lp.at_most(dict.fromkeys(cuts, 1) | dict.fromkeys(parts, -1), 0)
            made_up = [lp.variable(-spot[h], row["max_volume"]) for h in SHIFTING]
            lp.at_most(dict.fromkeys(cuts, row.get("makeup_share", 0)) | dict.fromkeys(made_up, -1), 0)
            lp.at_most(dict.fromkeys(cuts, 1), row.get("max_energy", 1000))
            fixed_costs += on * row.get("activation_cost", 0)
        deducts = rules.get("margin_rule") == "deduction"
        excess = {h: lp.variable(0, None if deducts else 0) for h in (range(2, HOURS) if deducts else block)}
        for h, variable in excess.items():
            lp.at_most({variable: -1} | dict.fromkeys(cut[h], -1), 1.1 * baseline[h] - normal[h])
        deduction = dict.fromkeys(excess.values(), 1 / len(block))
        if self.consumers.get(name, {}).get("delivery", rules.get("delivery")) == "reliable":
            test = rules.get("delivery_test", 0)
            counted = {} if test and not rules.get("test_after_deduction", True) else deduction
            for h in block:
                owed = (test or 1) * cleared
                lp.at_most(dict.fromkeys(cut[h], -1) | counted, baseline[h] - normal[h] - owed)
        for h in (h for h, on in zip(block, paid_hours) if on):
            less, gap = dict.fromkeys(cut[h], -1), baseline[h] - normal[h]
            lp.at_most({lp.variable(max(pay, spot[h]), cleared): 1} | less | deduction, gap)
            before = deduction if rules.get("test_after_deduction", True) else {}
            lp.at_most(less | before, gap - rules.get("delivery_test", 0) * cleared)
        return lp.most() - fixed_costs


class Programme:
    def __init__(self):
        self.gains, self.bounds, self.rows, self.limits = [], [], [], []

    def variable(self, gain, most=None):
        self.gains.append(gain)
        self.bounds.append((0, most))
        return len(self.gains) - 1

    def at_most(self, terms, limit):
        self.rows.append(terms)
        self.limits.append(limit)

    def most(self):
        matrix = [[row.get(column, 0) for column in range(len(self.gains))] for row in self.rows]
        best = linprog(-np.array(self.gains, float), matrix, self.limits, bounds=self.bounds)
        return -best.fun if best.success else -np.inf


def random_network(seed, zones=None, **rules):
    """Tight lines, round numbers and few prices, so that lines bind and ties are common."""
    rng = random.Random(seed)
    names = ["Z1", "Z2", "Z3"][: zones or rng.randint(2, 3)]
    lines = {
        (a, b): rng.choice([0, 2, 3, 5, 50]) for a in names for b in names if a != b and rng.random() < 0.7
    }
    if len(names) > 1 and rng.random() < 0.4:
        lines |= {("Z1", "X"): rng.randint(1, 6), ("X", "Z2"): 4, ("Z2", "X"): 2, ("X", "Z1"): 3}
    prices, consumers, bids = [rng.randint(0, 18) for _ in range(2)], {}, {}
    for name in "ABCDE"[: rng.randint(2, 5)]:
        consumers[name] = {
            "zone": rng.choice(names),
            "max_volume": rng.randint(2, 6),
            "linear_cost": rng.randint(0, 6),
        }
        bids[name] = (rng.choice(prices), rng.randint(2, consumers[name]["max_volume"]))
    return Network(
        load={zone: [rng.randint(3, 22) for _ in range(HOURS)] for zone in names},
        spot={zone: [rng.choice([1, 2, rng.randint(0, 20)]) for _ in range(HOURS)] for zone in names},
        plants=[
            (rng.choice(names), rng.choice([*prices, rng.randint(0, 22), 7.5]), rng.randint(1, 10))
            for _ in range(4 * len(names))
        ],
        lines=lines,
        blocks={zone: rng.choice([[3, 4], [3, 4], [3], [4]]) for zone in names},
        consumers=consumers,
        bids=bids,
        rules=rules,
    )


def complicate(network, seed):
    """Give consumer A an uneven load, costs of every kind, and sometimes two sites."""
    rng, own = random.Random(seed), network.consumers["A"]
    sites = {"A": own}
    if rng.random() < 0.3:
        sites = {
            n: {"zone": own["zone"], "max_volume": 3, "aggregator": "A", "linear_cost": rng.randint(0, 6)}
            for n in ("A1", "A2")
        }
        del own["linear_cost"]
    for name, row in sites.items():
        extras = {
            "activation_cost": rng.randint(1, 12),
            "tiers": f"{rng.randint(1, 5)}:{rng.randint(7, 14)}",
            "makeup_share": 0.5,
        }
        row |= {column: value for column, value in extras.items() if rng.random() < 0.3}
        if rng.random() < 0.6:
            network.loads[name] = [
                (10, rng.randint(1, 7), 10 + rng.choice([-2, -0.5, 0, 0, 1])) for _ in range(HOURS)
            ]
        if rng.random() < 0.2 and network.rules.get("margin_rule") == "deduction":
            row["max_energy"] = rng.randint(2, 7)
    network.consumers |= sites
    return network
