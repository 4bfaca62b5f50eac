"""Small processes, and the enumeration that one of them is held against."""

from itertools import pairwise, product

import numpy as np
import pulp

import spsim


def day_switches(problem, cut):
    days = {hour.date(): None for hour in cut}
    switches = {day: problem.add_variable(f"on {day}", cat="Binary") for day in days}
    for hour, mw in cut.items():
        problem += mw <= mw.upBound * switches[hour.date()]
    return list(switches.values())


class Energy(spsim.Process):
    def __init__(self, mwh=50.0):
        self.mwh = mwh

    def build(self, problem, cut):
        problem += pulp.lpSum(cut.values()) <= self.mwh


class NoTwoDaysRunning(spsim.Process):
    def build(self, problem, cut):
        for today, tomorrow in pairwise(day_switches(problem, cut)):
            problem += today + tomorrow <= 1


class Overtime(spsim.Process):
    """R$ 5,000 in any case, and R$ 550 for each MWh beyond 30."""

    def build(self, problem, cut):
        beyond = problem.add_variable("beyond", 0)
        problem += beyond >= pulp.lpSum(cut.values()) - 30
        return 5000 + 550 * beyond


def best_days_apart(profits):
    weeks = [days for days in product([0, 1], repeat=len(profits)) if not any(map(all, pairwise(days)))]
    return max(np.dot(days, np.maximum(profits, 0)) for days in weeks)
