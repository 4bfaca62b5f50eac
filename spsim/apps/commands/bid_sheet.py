"""`spsim bid` under uncertainty: the cases, the sheet, and the notes that qualify it."""

from collections.abc import Sequence

import numpy as np

from spsim.apps.commands.one_week import game_of, settlement_notes, week_notes
from spsim.apps.commands.past_cases import past_cases
from spsim.bidding.game import Case, Game
from spsim.bidding.uncertainty.candidates import is_exact
from spsim.bidding.uncertainty.cases import sample_cases
from spsim.bidding.uncertainty.choice import best_over_cases
from spsim.bidding.uncertainty.settings import CaseSource, ForecastErrors, RiskPreference
from spsim.bidding.valuation import Valuation
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.results.bid_figures import bid_figures
from spsim.results.sheet import BidSheet
from spsim.scenario.rule_notes import limits_of_best_responses
from spsim.scenario.scenario import Scenario
from spsim.simulation.random_streams import stream
from spsim.text import applicable, count


def make_bid_sheet(
    scenario: Scenario,
    week_index: int,
    consumer: int,
    *,
    source: CaseSource,
    errors: ForecastErrors,
    preference: RiskPreference,
) -> BidSheet:
    """Choose the week's bids of the consumer at this position, over sampled cases or over past weeks."""
    game = game_of(scenario.with_run(solver="auto"), week_index)
    if source.cases and not source.past_weeks:
        drawn, origin = _sampled_cases(scenario, week_index, game, source.cases, errors)
    elif source.past_weeks and not source.cases:
        drawn, origin = _past_cases(scenario, game, consumer, source.past_weeks, errors)
    else:
        raise InputError("give either cases, to sample so many, or past_weeks, to take them from the past")

    bidder = game.bidders[consumer]
    if not bidder.blocks.length.any():
        start = game.week.start
        raise InputError(
            f"the zone of consumer {bidder.consumer.name!r} has no product in the week of {start}"
        )
    cases, books = zip(*drawn)
    ties = scenario.settings.run.ties
    valuation = Valuation.against(game.with_cases(cases), consumer, books, ties)
    best = best_over_cases(valuation, preference)
    book = scenario.opening.standing(game).replacing(consumer, best.price, best.volume)
    as_forecast = "In the week as forecast, against the given bids, the sheet's bids"
    return BidSheet(
        week=str(game.week.start),
        notes=[
            origin,
            *settlement_notes(scenario, game, book, as_forecast, consumer),
            *_notes_on_cases(valuation, books, preference),
            *_notes_on_rules(scenario, game, consumer),
            *week_notes(scenario, week_index, game),
        ],
        cases=len(cases),
        risk=preference.risk,
        tail=preference.tail,
        exact=is_exact(bidder),
        ties=ties,
        **bid_figures(valuation, best.price, best.volume, preference),
    )


def _sampled_cases(
    scenario: Scenario, week_index: int, game: Game, n_cases: int, errors: ForecastErrors
) -> tuple[list[tuple[Case, Bids]], str]:
    """Return the cases, and a sentence on where they come from."""
    if "load_error" not in errors.model_fields_set:
        errors = errors.model_copy(update={"load_error": game.week.rules.forecast_error})
    else:
        game = game.with_cases(())
    if errors.load_error and game.week.has_published_prices and not game.week.rules.forecast_cases:
        raise InputError(
            "load_error needs a system of plants, since published prices have no load; "
            "to bid against an uncertain marginal cost, use advise"
        )
    sizes = errors.model_dump()
    if n_cases > 1 and not any(sizes.values()):
        raise InputError("every case would be the forecast; give load_error, spot_error or rival_error")

    seed = scenario.settings.run.seed
    rng = stream(seed, week_index, "cases")
    bids = scenario.opening.standing(game)
    cases = sample_cases(game, [bids] * n_cases, errors, rng)
    spreads = ", ".join(f"{name} {size:g}" for name, size in sizes.items())
    lent = " Their loads are those of the forecast_cases." if game.cases else ""
    return cases, f"The cases are sampled with seed {seed}: {spreads}.{lent}"


def _past_cases(
    scenario: Scenario, game: Game, consumer: int, n_weeks: int, errors: ForecastErrors
) -> tuple[list[tuple[Case, Bids]], str]:
    """Return the cases, and a sentence on where they come from."""
    if errors.model_fields_set:
        given = min(errors.model_fields_set)
        raise InputError(f"{given} is for sampled cases; past_weeks takes each week as it was")
    by_week = past_cases(scenario, game, consumer, n_weeks)
    weeks = ", ".join(sorted(by_week))
    return list(
        by_week.values()
    ), f"The cases are the weeks of {weeks}. For a real bid, advise is the better guide."


def _notes_on_cases(valuation: Valuation, books: Sequence[Bids], preference: RiskPreference) -> list[str]:
    n_cases = len(books)
    notes = []
    if n_cases > 1:
        notes.append("The figures are for the cases that chose the bids, so on average they flatter them.")
    if valuation.shares_limits:
        notes.append("Approximate: the bids keep its weekly limits even if all clear, so none is in reserve.")
    elif not is_exact(valuation.bidder):
        notes.append("Approximate: under these rules with no volume_step, only a grid of volumes is tried.")
    if n_cases > 1 and preference.tail * n_cases <= 1:
        notes.append(f"With {count(n_cases, 'case')}, the bad case is simply the worst one.")
    unopposed = [book for book in books if not np.delete(book.volume, valuation.consumer, axis=1).any()]
    if unopposed:
        notes.append(f"No rival bids in {len(unopposed):,} of {count(n_cases, 'case')}.")
    return notes


def _notes_on_rules(scenario: Scenario, game: Game, consumer: int) -> list[str]:
    rules = scenario.settings.market
    run = scenario.settings.run
    bidder = game.bidders[consumer]
    has_outages = rules.outage_rate > 0 or any(site.outage_rate for site in bidder.consumer.sites)
    has_mishaps = has_outages or rules.delivery_noise > 0 or rules.confirmation
    affects_later_weeks = rules.computes_baselines or rules.suspension_failures > 0
    notes = applicable(
        {
            "Outages, delivery noise and withdrawals are not in the cases.": has_mishaps,
            "The bids ignore their effects on later baselines and on suspension.": affects_later_weeks,
            "The figures assume that this consumer wins every tie.": run.ties == "optimistic",
            f"Solver {run.solver!r} has no part in a bid under uncertainty.": run.solver != "auto",
        }
    )
    notes += [f"No bid on {day}: {reason}." for day, reason in bidder.barred_products().items()]
    cannot_deliver = bidder.may_bid & (bidder.largest_volume == 0) & (bidder.consumer.max_volume > 0)
    for day in np.flatnonzero(cannot_deliver).tolist():
        notes.append(f"No bid on {game.week.dates[day]}: it cannot deliver even the least volume allowed.")
    only_for_known_bids = limits_of_best_responses(scenario)
    return notes + [note for note in scenario.notes if note not in only_for_known_bids]
