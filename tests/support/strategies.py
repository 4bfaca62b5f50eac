"""Strategies that tests can steer and watch."""

from datetime import date

import spsim
from spsim import Bid

DAY = date(2024, 11, 12)


class Scripted(spsim.Strategy):
    def __init__(self, script=lambda view: view.bids):
        self.script, self.views, self.outcomes = script, [], []

    def bid(self, view):
        self.views.append(view)
        return self.script(view)

    def observe(self, outcomes):
        self.outcomes += outcomes


DUEL = "false-fixed-point"
"""30 MW are wanted at up to 1000, and 100 more at 600. A and B each offer 30 MW, at a cost of 200."""


class Counting(spsim.Strategy):
    def __init__(self):
        self.weeks = 0

    def bid(self, view):
        return [Bid(product.date, self.weeks, 5) for product in view.products]

    def observe(self, outcomes):
        self.weeks += 1
