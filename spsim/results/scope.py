"""What a run or a study covers: its weeks, the settings that had a part in it, and whether chance had one."""

from collections.abc import Mapping
from math import isclose, isnan
from typing import Any

from spsim.text import count

_OF_A_SEARCH = ("search", "patience", "undercut_starts", "revise_all")
_OF_LEARNING = ("learning_rounds", "mixed_tolerance")
_OF_STRATEGIES = ("strategy", "strategies")
UNUSED_BY_COMPARE = ("weeks", "start", "update", "rounds", *_OF_A_SEARCH, *_OF_LEARNING)


def weeks_in_words(options: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """Say which weeks each run of a study covers and, in a tournament, whom the check covers."""
    if "week" in options:
        return f"Each run covers 1 week, that of {options['week']}."
    varied = options.get("vary", {})
    starts = varied.get("start") or [settings["run"].get("start")]
    from_start = f", from the week of {' or '.join(map(str, starts))}" if starts[0] else ""
    if "weeks" in varied:
        return f"The runs cover {' or '.join(map(str, varied['weeks']))} weeks{from_start}."
    weeks = settings["run"].get("weeks")
    covers = f"Each run covers {count(weeks, 'week') if weeks else 'all the weeks of the data'}{from_start}."
    is_tournament = "strategies" in options
    return f"{covers} {_turns_in_words(settings)}".strip() if is_tournament else covers


def _turns_in_words(settings: Mapping[str, Any]) -> str:
    """Say who revises in a tournament's rounds to an equilibrium, and whom its check covers. Else say nothing."""
    run = settings["run"]
    if run.get("rounds") != "equilibrium":
        return ""
    if run.get("revise_all"):
        return (
            "Strategies that draw or learn bid once a week, and all others revise. The check of an equilibrium "
            "covers those that best-respond, and asks of the rest only that they be at rest."
        )
    return (
        "Only best_response revises, and the check of an equilibrium covers only it. Other strategies bid once a "
        "week, which is to their loss; revise_all = true gives them turns."
    )


def used_settings(kind: str, options: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings without those that this kind of work varied or set aside."""
    unused = set(options.get("vary", {}))
    if kind == "compare":
        unused.add("update")
    if kind == "compare" and "weeks" not in options:
        unused |= {*UNUSED_BY_COMPARE, *_OF_STRATEGIES}
    elif "rounds" not in unused:
        rounds = settings.get("run", {}).get("rounds")
        if rounds != "equilibrium":
            unused |= {*_OF_A_SEARCH, "max_rounds", "undercut"}
        if rounds != "learning":
            unused |= {"learning_rounds"} if rounds == "equilibrium" else {*_OF_LEARNING}
    if kind == "tournament":
        unused |= {*_OF_STRATEGIES}
    used = dict(settings)
    for table in used.keys() & {"market", "run", "tables"}:
        used[table] = {name: value for name, value in settings[table].items() if name not in unused}
    return used


def has_width(low: float, high: float) -> bool:
    """Tell whether an interval is worth showing. One value gives none, and equal values give only a point."""
    return not (isnan(low) or isclose(low, high, rel_tol=1e-9, abs_tol=1e-9))
