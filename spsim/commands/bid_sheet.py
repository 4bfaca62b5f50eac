"""`spsim bid` under uncertainty: from what was asked to the sheet, and the notes that qualify it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spsim.bidding.game import Game
from spsim.errors import InputError
from spsim.results.sheet import BidSheet, check_sheet_target
from spsim.scenario.folder import PathLike
from spsim.scenario.rule_notes import limits_of_best_responses
from spsim.scenario.scenario import Scenario
from spsim.simulation.random_streams import stream
from spsim.text import applicable, count
from spsim.uncertainty.candidates import is_exact
from spsim.uncertainty.cases import Case, past, sampled
from spsim.uncertainty.settings import Errors, RiskPreference, Source
from spsim.uncertainty.sheet import figures


def bid_sheet(
    scenario: Scenario,
    index: int,
    consumer: str,
    asked: Mapping[str, Any],
    out: PathLike | None,
    overwrite: bool,
) -> BidSheet:
    who, attitude, ties = (
        scenario.consumer_index(consumer),
        RiskPreference.checked(**asked),
        scenario.settings.run.ties,
    )
    if out is not None:
        check_sheet_target(Path(out), overwrite=overwrite, xlsx=False)
    game = scenario.game(scenario.week(index))
    cases, origin = _cases(scenario, game, who, stream(scenario.settings.run.seed, index, "cases"), asked)
    sheet = BidSheet(
        week=str(game.week.start),
        notes=[origin, *_caveats(scenario, index, cases, who, attitude)],
        cases=len(cases),
        risk=attitude.risk,
        tail=attitude.tail,
        exact=is_exact(game.week.rules),
        ties=ties,
        **figures(cases, who, ties, attitude),
    )
    if out is not None:
        sheet.save(out, overwrite=overwrite)
    return sheet


def _cases(
    scenario: Scenario, game: Game, who: int, rng: np.random.Generator, asked: Mapping[str, Any]
) -> tuple[list[Case], str]:
    """The cases, and a sentence on where they come from."""
    source, errors = Source.checked(**asked), Errors.checked(**asked)
    if source.past_weeks and not source.cases:
        if given := sorted(errors.model_fields_set):
            raise InputError(f"{given[0]} is for sampled cases; past_weeks takes each week as it was")
        weeks = past(scenario, game, who, source.past_weeks)
        return list(weeks.values()), f"The cases are the weeks of {', '.join(sorted(weeks))}."
    if source.past_weeks or not source.cases:
        raise InputError("give either cases, to sample so many, or past_weeks, to take them from the past")
    if "load_error" not in errors.model_fields_set:
        errors = errors.model_copy(update={"load_error": game.week.rules.forecast_error})
    if source.cases > 1 and not any(dict(errors).values()):
        raise InputError("every case would be the forecast; give load_error, spot_error or rival_error")
    bids, spreads = scenario.opening.standing(game), ", ".join(f"{name} {size:g}" for name, size in errors)
    cases = [sampled(game, bids, errors, rng) for _ in range(source.cases)]
    return cases, f"The cases are sampled with seed {scenario.settings.run.seed}: {spreads}."


def _caveats(
    scenario: Scenario, index: int, cases: list[Case], who: int, attitude: RiskPreference
) -> list[str]:
    rules, run, bidder = scenario.settings.market, scenario.settings.run, cases[0].game.bidders[who]
    unopposed = sum(not np.delete(case.bids.volume, who, axis=1).any() for case in cases)
    mishaps = rules.delivery_noise or rules.outage_rate or any(s.outage_rate for s in bidder.consumer.sites)
    notes = {
        "The figures are for the cases that chose the bids, so on average they flatter them.": len(cases) > 1,
        "Approximate: under these rules with no volume_step, only a grid of volumes is tried.": (
            not is_exact(rules)
        ),
        f"With {count(len(cases), 'case')}, the bad case is simply the worst one.": (
            len(cases) > 1 >= attitude.tail * len(cases)
        ),
        f"No rival bids in {unopposed:,} of {count(len(cases), 'case')}.": unopposed,
        "Outages, delivery noise and withdrawals are not in the cases.": mishaps or rules.confirmation,
        "The bids ignore their effects on later baselines and on suspension.": (
            rules.baseline != "given" or rules.suspension_failures
        ),
        "Baselines are as if nobody had bid in earlier weeks.": rules.baseline != "given" and index,
        "The figures assume that this consumer wins every tie.": run.ties == "optimistic",
        f"Solver {run.solver!r} has no part in a bid under uncertainty.": run.solver != "auto",
    }
    barred = [f"No bid on {day}: {reason}." for day, reason in bidder.barred_products().items()]
    of_certain_bids = limits_of_best_responses(scenario)
    general = [note for note in scenario.notes if note not in of_certain_bids]
    return applicable(notes) + barred + general
