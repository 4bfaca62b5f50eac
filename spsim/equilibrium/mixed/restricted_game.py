"""A whole-bid auction in which each consumer chooses among a few given bids, and its approximate equilibrium.

The method is that of `interior_point`, with dense equations in place of banded ones. All the players' bids lie
end to end along one axis, called `bid`. Payoffs are arcsinh(profit / scale), so a regret is a share of profit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.equilibrium.mixed.distributions import Mix
from spsim.equilibrium.mixed.draw_diagram import Layer, distinct_rows, draw_diagram, next_chances
from spsim.equilibrium.mixed.whole_check import table_of

_PAYOFF_SCALE = 1e-4
"""Payoffs are logarithmic down to this share of a player's largest profit, and linear below it."""
_MOST_STEPS = 60
_FRACTION_TO_BOUNDARY = 0.7
"""No step takes away more than this share of a probability or a regret."""
_SHARE_CLIPPED = 0.05
"""The share of bids that are stopped at that bound, so that they do not shorten the step for all."""
_BARRIER_FALL = 0.7
"""The share by which the barrier falls after a full step."""
_WORK_PER_LAYER = 1_500
"""The calls to NumPy for one layer take about as long as working out this many scores."""


class Approximation(NamedTuple):
    probabilities: dict[int, Floats]
    """By consumer."""
    error: float
    """The largest mean regret of any consumer."""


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
        self._bids_of = {
            member: slice(start, start + size) for member, start, size in zip(members, self._starts, sizes)
        }
        self._owner = np.repeat(np.arange(len(members)), sizes)
        self._n_own_bids = np.repeat(sizes, sizes)
        self._guess = np.concatenate([mixes[member].probability for member in members])

        # A consumer with one bid has nothing to choose, so its payoff is left at 0.
        self._diagrams = {
            member: self._profit_diagram(game, day, member, mixes)
            for member, size in zip(members, sizes)
            if size > 1
        }
        self._scale = np.ones(len(self._owner))
        for member, diagram in self._diagrams.items():
            self._scale[self._bids_of[member]] = max(_PAYOFF_SCALE * diagram.profit.max(), 1)

    def equilibrate(self, *, guess_error: float, accuracy: float) -> Approximation:
        """Start near the mixes' own probabilities, and return the best met on the way to `accuracy`."""
        probability = (self._guess + guess_error / self._n_own_bids) / (1 + guess_error)
        payoff, slopes = self._payoffs(probability)
        value = self._best_payoff(payoff) + guess_error
        regret = value - payoff
        smallest_barrier = accuracy / 3 / self._n_own_bids.max()
        length = 0.0
        tries = []
        for _ in range(_MOST_STEPS):
            error = float(self._sum_by_owner((self._best_payoff(payoff) - payoff) * probability).max())
            tries.append((error, probability))
            if error < accuracy:
                break
            barrier = max((1 - _BARRIER_FALL * length) * (probability * regret).mean(), smallest_barrier)
            probability_change, value_change = self._newton_direction(
                slopes, regret / probability, target=barrier / probability - (value - payoff)
            )
            regret_change = value_change + (value - payoff - regret) - slopes @ probability_change

            share_lost = np.maximum(-probability_change / probability, -regret_change / regret)
            nearly_worst = np.quantile(share_lost, 1 - _SHARE_CLIPPED)
            length = _FRACTION_TO_BOUNDARY / max(nearly_worst, _FRACTION_TO_BOUNDARY)
            probability = probability + np.maximum(
                length * probability_change, -_FRACTION_TO_BOUNDARY * probability
            )
            probability /= self._sum_by_owner(probability)
            regret = regret + np.maximum(length * regret_change, -_FRACTION_TO_BOUNDARY * regret)
            value = value + length * value_change
            payoff, slopes = self._payoffs(probability)
        error, probability = min(tries, key=lambda tried: tried[0])
        return Approximation({member: probability[bids] for member, bids in self._bids_of.items()}, error)

    def _newton_direction(self, slopes: Floats, ratio: Floats, target: Floats) -> tuple[Floats, Floats]:
        """Solve (diag(regret / probability) - slopes) dp + dv = target, where each player's dp sum to 0.

        Returns the changes in probability and in the owner's value, both of shape (bid,).
        """
        n_players = len(self._starts)
        owns = np.eye(n_players)[self._owner]  # (bid, player)
        matrix = np.block([[np.diag(ratio) - slopes, owns], [owns.T, np.zeros((n_players, n_players))]])
        change = np.linalg.solve(matrix, np.append(target, np.zeros(n_players)))
        return change[:-n_players], change[-n_players:][self._owner]

    def _payoffs(self, probability: Floats) -> tuple[Floats, Floats]:
        """Return each bid's payoff, and its derivative by every bid's probability, shape (bid, bid).

        The chance of each state is carried forwards through the diagram, and the expected profit from it
        backwards. The derivative by a rival's bid is the sum over states of chance x the profit that follows.
        """
        profit = np.zeros(len(probability))
        slopes = np.zeros((len(probability), len(probability)))
        for member, diagram in self._diagrams.items():
            own = self._bids_of[member]
            chances = [np.ones(1)]
            for layer in diagram.layers[:-1]:
                chances.append(next_chances(layer, chances[-1], probability[self._bids_of[layer.rival]]))
            expected = diagram.profit  # (state, own bid)
            for layer, chance in zip(reversed(diagram.layers), reversed(chances)):
                rival = self._bids_of[layer.rival]
                following = expected[layer.next_state]  # (state, rival's bid, own bid)
                slopes[own, rival] = np.einsum("s,sro->or", chance, following)
                expected = probability[rival] @ following
                self.work += following.size // 8 + _WORK_PER_LAYER
            profit[own] = expected[0]

        # Each rival's probabilities sum to 1, so only differences between its bids' slopes matter.
        is_rivals_bid = self._owner[:, None] != self._owner
        slopes -= profit[:, None] * is_rivals_bid
        return np.arcsinh(profit / self._scale), slopes / np.hypot(profit, self._scale)[:, None]

    def _best_payoff(self, payoff: Floats) -> Floats:
        return np.asarray(np.maximum.reduceat(payoff, self._starts)[self._owner])

    def _sum_by_owner(self, values: Floats) -> Floats:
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
