"""A whole-bid auction in which each consumer chooses among a few given bids, and its approximate equilibrium.

It is solved by `interior_point`, with dense equations. All the players' bids lie
end to end along one axis, called `bid`. Payoffs are arcsinh(profit / scale), so a regret is a share of profit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.equilibrium.mixed.distributions import Mix
from spsim.equilibrium.mixed.draw_diagram import Layer, distinct_rows, draw_diagram, next_chances
from spsim.equilibrium.mixed.interior_point import Pace, Point
from spsim.equilibrium.mixed.whole_check import table_of

_PAYOFF_SCALE = 1e-4
"""Payoffs are logarithmic down to this share of a player's largest profit, and linear below it."""
_WORK_PER_LAYER = 1_500
"""The calls to NumPy for one layer take about as long as working out this many scores."""


class _ProfitDiagram(NamedTuple):
    layers: list[Layer]
    profit: Floats
    """R$, shape (final state, own bid)."""


class RestrictedGame:
    """The game among the `members` of one region, each of whom chooses among the bids of its mix."""

    def __init__(self, game: Game, day: int, members: list[int], mixes: Sequence[Mix]) -> None:
        self.work = 0
        """Roughly how many scores have been worked out, with other work counted at its equal in time."""
        sizes = [len(mixes[member].price) for member in members]
        self._starts = np.cumsum([0, *sizes[:-1]])
        self.bids_of = {
            member: slice(start, start + size) for member, start, size in zip(members, self._starts, sizes)
        }
        self._owner = np.repeat(np.arange(len(members)), sizes)
        self.pace = Pace(
            most_steps=60, share_clipped=0.05, barrier_fall=0.7, smallest_barrier=1 / 3 / max(sizes)
        )

        # A consumer with one bid has nothing to choose, so its payoff is left at 0.
        self._diagrams = {
            member: self._profit_diagram(game, day, member, mixes)
            for member, size in zip(members, sizes)
            if size > 1
        }
        self._scale = np.ones(len(self._owner))
        for member, diagram in self._diagrams.items():
            self._scale[self.bids_of[member]] = max(_PAYOFF_SCALE * diagram.profit.max(), 1)

    def newton_direction(self, payoff: Floats, slopes: Floats, point: Point, barrier: float) -> Point:
        """Solve (diag(regret / probability) - slopes) dp + dv = target, where each player's dp sum to 0."""
        probability, regret, value = point
        target = barrier / probability - (value - payoff)
        n_players = len(self._starts)
        owns = np.eye(n_players)[self._owner]  # (bid, player)
        matrix = np.block(
            [[np.diag(regret / probability) - slopes, owns], [owns.T, np.zeros((n_players, n_players))]]
        )
        change = np.linalg.solve(matrix, np.append(target, np.zeros(n_players)))
        probability_change = change[:-n_players]
        value_change = change[-n_players:][self._owner]
        regret_change = value_change + (value - payoff - regret) - slopes @ probability_change
        return Point(probability=probability_change, regret=regret_change, value=value_change)

    def payoffs_and_slopes(self, probability: Floats) -> tuple[Floats, Floats]:
        """Return each bid's payoff, and its derivative by every bid's probability, shape (bid, bid).

        The chance of each state is carried forwards through the diagram, and the expected profit from it
        backwards. The derivative by a rival's bid is the sum over states of chance x the profit that follows.
        """
        profit = np.zeros(len(probability))
        slopes = np.zeros((len(probability), len(probability)))
        for member, diagram in self._diagrams.items():
            own = self.bids_of[member]
            chances = [np.ones(1)]
            for layer in diagram.layers[:-1]:
                chances.append(next_chances(layer, chances[-1], probability[self.bids_of[layer.rival]]))
            expected = diagram.profit  # (state, own bid)
            for layer, chance in zip(reversed(diagram.layers), reversed(chances)):
                rival = self.bids_of[layer.rival]
                following = expected[layer.next_state]  # (state, rival's bid, own bid)
                slopes[own, rival] = np.einsum("s,sro->or", chance, following)
                expected = probability[rival] @ following
                self.work += following.size // 8 + _WORK_PER_LAYER
            profit[own] = expected[0]

        # Each rival's probabilities sum to 1, so only differences between its bids' slopes matter.
        is_rivals_bid = self._owner[:, None] != self._owner
        slopes -= profit[:, None] * is_rivals_bid
        return np.arcsinh(profit / self._scale), slopes / np.hypot(profit, self._scale)[:, None]

    def best_by_player(self, values: Floats) -> Floats:
        return np.asarray(np.maximum.reduceat(values, self._starts)[self._owner])

    def sum_by_player(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, self._starts)[self._owner])

    def _profit_diagram(self, game: Game, day: int, member: int, mixes: Sequence[Mix]) -> _ProfitDiagram:
        """Build a member's diagram, then merge the states that clear the same ones of its bids, last layer first."""
        table = table_of(game, day, member)
        assert table
        own = mixes[member]
        # No bid at all earns nothing whether or not it clears, so any volume can stand in for it.
        volumes, column = np.unique(np.maximum(own.volume, table.unit), return_inverse=True)
        diagram = draw_diagram(table, day, member, volumes, mixes)
        self.work += diagram.work

        clears = diagram.highest_ticks[:, column] >= game.week.rules.price_grid.ticks(own.price)
        distinct_clears, merged = distinct_rows(clears.astype(np.int64))
        layers: list[Layer] = []
        for layer in reversed(diagram.layers):
            next_state, merged = distinct_rows(merged[layer.next_state])
            layers.insert(0, Layer(rival=layer.rival, next_state=next_state))
        profit_if_cleared = game.profit(member, np.full(len(own.price), day), own.price, own.volume)
        return _ProfitDiagram(layers=layers, profit=distinct_clears * profit_if_cleared)
