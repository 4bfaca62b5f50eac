"""The market worked out the slow way, sharing no code with spsim."""

from fractions import Fraction
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.optimize import linprog


@lru_cache(maxsize=None, typed=True)
def exact(number):
    return Fraction(str(number))


def fleet(market, hour):
    return [*market.plants[hour], (market.rules.get("deficit_cost", 8000), 10**6)]


def plant_cost(market, cut):
    """What the plants spend over the block, with `cut` MW off each hour's load."""
    return sum(spending(tuple(fleet(market, hour)), load, cut) for hour, load in enumerate(market.load))


@lru_cache(maxsize=10_000)
def spending(plants, load, cut):
    total, left = 0, exact(load) - cut
    for cost, capacity in sorted(plants):
        output = min(left, exact(capacity))
        total, left = total + output * exact(cost), left - output
    return total


def least_cost(market):
    """Objective (8) subject to (9)-(12), as a plain LP."""
    hours, bids = len(market.load), list(market.bids.values())
    plants = [(hour, *plant) for hour in range(hours) for plant in fleet(market, hour)]
    balance = [[float(h == hour) for h, _, _ in plants] + [1.0] * len(bids) for hour in range(hours)]
    costs = [cost for _, cost, _ in plants] + [price * hours for price, _ in bids]
    bounds = [(0, capacity) for _, _, capacity in plants] + [(0, volume) for _, volume in bids]
    return linprog(costs, A_eq=balance, b_eq=market.load, bounds=bounds).fun


def clear(market, bids, first=None):
    """Level by level, take the most that does not raise the cost. `first` wins its ties."""
    hours, cleared, total = len(market.load), dict.fromkeys(bids, Fraction(0)), Fraction(0)
    kinks = {
        exact(load) - sum(exact(capacity) for _, capacity in sorted(fleet(market, hour))[:k])
        for hour, load in enumerate(market.load)
        for k in range(len(market.plants[hour]) + 1)
    }
    rank = {name: (exact(price), name != first) for name, (price, volume) in bids.items() if volume}
    for level in sorted(set(rank.values())):
        group = [name for name in rank if rank[name] == level]
        offered = sum(exact(bids[name][1]) for name in group)
        top = min(total + offered, exact(min(market.load)))
        totals = {total, top} | {kink for kink in kinks if total < kink < top}
        taken = min(totals, key=lambda q: (plant_cost(market, q) + level[0] * hours * q, -q)) - total
        cleared |= {name: taken * exact(bids[name][1]) / offered for name in group}
        total += taken
    return {name: float(mw) for name, mw in cleared.items()}


def loads(market, name):
    most = market.consumers[name]["max_volume"]
    return np.transpose(market.loads.get(name, [(most, 0, most)] * len(market.load))).astype(float)


def may_bid(market, name):
    _, fixed, baseline = loads(market, name)
    return bool((fixed <= 1.1 * baseline + 1e-9).all())


def delivered_profit(market, name, price, cleared):
    """Equations (1)-(5). The best cut has every hour at a kink of its pay, but for at most one."""
    if cleared < 1e-9:
        return 0.0
    consumer, (normal, fixed, baseline) = market.consumers[name], loads(market, name)
    linear, quadratic = consumer.get("linear_cost", 0), consumer.get("quadratic_cost", 0)
    rate, low, high = np.maximum(price, market.spot), np.maximum(normal - 1.1 * baseline, 0), normal - fixed
    kinks = np.clip([low, normal - baseline + cleared], low, high).T
    cuts = np.stack(np.meshgrid(*kinks), axis=-1).reshape(-1, len(rate))
    tried = [cuts]
    for hour in range(len(rate)) if quadratic else ():
        inner = cuts.copy()
        inner[:, hour] += (rate[hour] - linear) / (2 * quadratic) - cuts.sum(axis=1)
        tried.append(np.clip(inner, low, high))
    cuts = np.concatenate(tried)
    energy = cuts.sum(axis=1)
    return (
        np.clip(baseline - normal + cuts, 0, cleared) @ rate - linear * energy - quadratic * energy**2
    ).max()


def profit(market, name, bids, ties="actual"):
    cleared = clear(market, bids, name if ties == "optimistic" else None).get(name, 0)
    return delivered_profit(market, name, bids.get(name, (0, 0))[0], cleared)


def standing_bids(market):
    return {name: bid for name, bid in market.bids.items() if may_bid(market, name)}


def every_bid(market, name, ties="actual", bids=None):
    """The profit of every tick, at the least, the greatest and a middling volume."""
    consumer, bids = market.consumers[name], standing_bids(market) if bids is None else bids
    ends = (consumer.get("min_volume", 0), consumer["max_volume"])
    volumes = {*ends, *(sum(pair) / 2 for pair in combinations(ends, 2))} if may_bid(market, name) else ()
    prices = range(0, market.rules["deficit_cost"] + 2, market.rules["price_tick"])
    tried = [(0, 0), *((price, volume) for price in prices for volume in volumes)]
    return {bid: profit(market, name, bids | {name: bid}, ties) for bid in tried}


def every_cut(market, name, step):
    """Every cut on a grid of MW, shape (cut, hour), and the reduction below the baseline that each makes."""
    normal, fixed, baseline = loads(market, name)
    axes = [np.arange(0, most + step / 2, step) for most in normal - fixed]
    cuts = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(normal))
    return cuts, baseline - normal + cuts


def day_cost(consumer, energy):
    start, dear = map(float, consumer.get("tiers", "1000:0").split(":"))
    linear = consumer.get("linear_cost", 0)
    return (
        linear * energy
        + consumer.get("quadratic_cost", 0) * energy**2
        + (dear - linear) * np.maximum(energy - start, 0)
        + consumer.get("activation_cost", 0) * (energy > 0)
    )


def fined_profit(market, name, price, cleared, fine, step=0.25, reliable=False):
    """The best cut on a grid, where each MWh short is fined a share of the rate. -inf if none is allowed."""
    if cleared < 1e-9:
        return 0.0
    consumer = market.consumers[name]
    _, _, baseline = loads(market, name)
    cuts, reduction = every_cut(market, name, step)
    test = market.rules.get("delivery_test", 0)
    passes = np.maximum(reduction, 0) >= test * cleared - 1e-9
    paid = np.clip(reduction, 0, cleared) * passes
    energy = cuts.sum(axis=1)
    profits = (paid - fine * (cleared - paid)) @ np.maximum(price, market.spot) - day_cost(consumer, energy)
    allowed = (reduction >= -0.1 * baseline - 1e-9).all(axis=1) & (energy <= consumer.get("max_energy", 1000))
    if reliable:
        allowed &= (reduction >= (test or 1) * cleared - 1e-9).all(axis=1)
    return profits[allowed].max(initial=-np.inf)


def reliable_profit(market, name, price, cleared):
    """With no delivery test, it delivers all that is cleared. -inf if its load does not allow that."""
    if cleared < 1e-9:
        return 0.0
    normal, fixed, baseline = loads(market, name)
    cuts = np.maximum(normal - baseline + cleared, 0)
    if (cuts > normal - fixed + 1e-7).any():
        return -np.inf
    return cleared * np.maximum(price, market.spot).sum() - day_cost(market.consumers[name], cuts.sum())


def awards(market, name, volumes, ties="actual"):
    """The MW cleared of every tick at these volumes, by (price, volume)."""
    bids = standing_bids(market)
    first = name if ties == "optimistic" else None
    prices = range(0, market.rules["deficit_cost"] + 2, market.rules["price_tick"])
    return {(p, v): clear(market, bids | {name: (p, v)}, first)[name] for p in prices for v in volumes}
