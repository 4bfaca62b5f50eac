"""The search for a mixed equilibrium of one day's whole bids, by the double oracle method.

Each player has a small pool of bids. The search solves the game restricted to the pools, and runs the exact
check on the result. Whoever could gain adds its best bids to its pool, and the search repeats. Bids that have
long been unused are dropped, which keeps the pools small enough for the check to stay exact.
"""

from contextlib import suppress

import numpy as np

from spsim.arrays import Ints
from spsim.bidding.game import Game
from spsim.equilibrium.mixed.distributions import Mix, TooManyStates
from spsim.equilibrium.mixed.interior_point import equilibrate
from spsim.equilibrium.mixed.restricted_game import RestrictedGame
from spsim.equilibrium.mixed.whole_check import Prospects, prospects, table_of
from spsim.equilibrium.problem import Problem
from spsim.market.bids import Bids

_MOST_ITERATIONS = 80
_FEW_PLAYERS = 6
_WORK_FOR_FEW = 600_000_000
_WORK_FOR_MANY = 3_000_000
"""Scores worked out before the search gives up. Among many bidders it either succeeds early or hardly ever."""
_NEGLIGIBLE_PROBABILITY = 1e-3
_ITERATIONS_KEPT_UNUSED = 4
_NEW_BIDS_PER_ITERATION = 2
_GUESS_ERROR = 0.03
_MOST_DISCOUNT = 0.1

# These three are shares of the mixed tolerance.
_ACCURACY = 0.1
_GAIN_WORTH_A_BID = 0.5
_LEAST_DISCOUNT = 0.3


def search_whole(problem: Problem, start: Bids) -> list[Mix] | None:
    """Return mixed bids that should pass the check, or else the nearest; None if the day is beyond the search.

    `start` is one row of pure bids, as near to an equilibrium as could be found.
    """
    day = int(start.day[0])
    game = problem.game
    takes_part = np.flatnonzero(game.could_earn[day] | (start.volume[0] > 0)).tolist()
    if not all(_can_be_checked(game, start, consumer) for consumer in takes_part):
        return None
    mixes = [Mix.certain(price, volume) for price, volume in zip(start.price[0], start.volume[0])]
    for table in game.week.auctions.tables:
        if table.position[day] >= 0:
            found = _DoubleOracle(
                problem, day, np.intersect1d(table.members, takes_part).tolist(), mixes
            ).run()
            if found is None:
                return None
            mixes = found
    return mixes


def _can_be_checked(game: Game, start: Bids, consumer: int) -> bool:
    """Tell whether a consumer's profits are quick to work out, and its volumes are held by a table."""
    day = int(start.day[0])
    bidder = game.bidders[consumer]
    table = table_of(game, day, consumer)
    if table is None or game.solver_of(consumer).needs_milp or bidder.has_weekly_limits:
        return False
    volumes = np.append(np.asarray(bidder.limits.listed), start.volume[0, consumer])
    return table.holds(table.member[consumer], volumes)


class _DoubleOracle:
    """The search in one region. The other regions' mixes pass through it unchanged."""

    def __init__(self, problem: Problem, day: int, members: list[int], mixes: list[Mix]) -> None:
        self._problem = problem
        self._game = problem.game
        self._day = day
        self._members = members
        self._players = [member for member in members if member in problem.players]
        self._tolerance = problem.tolerance
        self._pools = list(mixes)
        self._iterations_unused = {player: np.zeros(1, dtype=int) for player in self._players}
        self._work = 0

    def run(self) -> list[Mix] | None:
        """Return the first mixes that pass, or else those that came nearest."""
        n_active = self._game.could_earn[self._day, self._players].sum()
        most_work = _WORK_FOR_FEW if n_active <= _FEW_PLAYERS else _WORK_FOR_MANY
        tries = []
        with suppress(TooManyStates, np.linalg.LinAlgError):
            for _ in range(_MOST_ITERATIONS):
                mixes = [_without_traces(pool) for pool in self._pools]
                seen = {player: prospects(self._game, self._day, player, mixes) for player in self._players}
                self._work += sum(own.work for own in seen.values())
                is_pure = all(len(mixes[player].price) == 1 for player in self._players)
                excess = {
                    player: self._gain_over_tolerance(seen[player], is_pure) for player in self._players
                }
                tries.append((max(excess.values(), default=0), mixes))
                if tries[-1][0] <= 1 or self._work > most_work:
                    break
                for player in self._players:
                    self._drop_unused_bids(player)
                    if excess[player] > _GAIN_WORTH_A_BID:
                        self._add_best_bids(player, seen[player])
                self._solve_restricted_game()
        return min(tries, key=lambda tried: tried[0])[1] if tries else None

    def _gain_over_tolerance(self, own: Prospects, is_pure: bool) -> float:
        """Return a player's gain as a multiple of what is allowed. Pure bids get only the narrow tolerance."""
        n_days = self._problem.n_days
        profit = np.array(own.profit)
        allowed = self._tolerance.of(profit) / n_days if is_pure else self._tolerance.of_mixed(profit, n_days)
        return float((own.best_profit - own.profit) / allowed)

    def _drop_unused_bids(self, player: int) -> None:
        pool = self._pools[player]
        is_used = pool.probability > 3 * _NEGLIGIBLE_PROBABILITY
        unused = np.where(is_used, 0, self._iterations_unused[player] + 1)
        kept = unused <= _ITERATIONS_KEPT_UNUSED
        self._pools[player] = _only(pool, np.flatnonzero(kept))
        self._iterations_unused[player] = unused[kept]

    def _add_best_bids(self, player: int, own: Prospects) -> None:
        """Add the player's best bid, and its best at a clearly different price, each at a discount.

        A best bid sits exactly on a threshold, so a rival would answer it by a tick, and so on without end. The
        discount gives up half of the gain, which moves prices in strides that shrink as the gains do.
        """
        game = self._game
        price_grid = game.week.rules.price_grid
        expected = own.expected_profit.copy()
        for _ in range(_NEW_BIDS_PER_ITERATION):
            if expected.max(initial=0) <= max(own.profit, 0):
                break
            best = expected.argmax()
            gain_share = 1 - own.profit / expected[best]
            discount = np.clip(gain_share / 2, _LEAST_DISCOUNT * self._tolerance.mixed, _MOST_DISCOUNT)
            energy = own.volume[best] * game.week.block_hours[self._day, player]
            cut = float(
                price_grid.floor(min(discount * own.profit_if_cleared[best] / energy, own.price[best]))
            )
            self._add_bid(player, float(price_grid.floor(own.price[best] - cut)), own.volume[best])
            expected[np.abs(own.price - own.price[best]) <= 3 * cut + price_grid.tick] = 0
        if own.profit < 0:
            self._add_bid(player, price=0.0, volume=0.0)

    def _add_bid(self, player: int, price: float, volume: float) -> None:
        pool = self._pools[player]
        is_same = (pool.price == price) & (pool.volume == volume)
        if is_same.any():
            self._iterations_unused[player][is_same] = 0
            return
        place = pool.price.searchsorted(price)
        self._pools[player] = Mix(
            price=np.insert(pool.price, place, price),
            volume=np.insert(pool.volume, place, volume),
            probability=np.insert(pool.probability, place, 0),
        )
        self._iterations_unused[player] = np.insert(self._iterations_unused[player], place, 0)

    def _solve_restricted_game(self) -> None:
        """Start near the last solution. If that leads nowhere, try again from nearly even play."""
        game = RestrictedGame(self._game, self._day, self._members, self._pools)
        accuracy = _ACCURACY * self._tolerance.mixed
        guess = np.concatenate([self._pools[member].probability for member in self._members])
        tries = [equilibrate(game, guess, guess_error=_GUESS_ERROR, accuracy=accuracy)]
        if tries[0][1] > 3 * accuracy:
            tries.append(equilibrate(game, guess, guess_error=1, accuracy=accuracy))
        probability, _ = min(tries, key=lambda tried: tried[1])
        self._work += game.work
        for member, bids in game.bids_of.items():
            self._pools[member] = self._pools[member]._replace(probability=probability[bids])


def _without_traces(pool: Mix) -> Mix:
    """Drop the little probability that the interior-point method leaves on every bid."""
    return _only(pool, np.flatnonzero(pool.probability > _NEGLIGIBLE_PROBABILITY))


def _only(mix: Mix, kept: Ints) -> Mix:
    probability = mix.probability[kept]
    return Mix(price=mix.price[kept], volume=mix.volume[kept], probability=probability / probability.sum())
