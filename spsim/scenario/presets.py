"""Choosing another preset for a scenario without overriding what its author set.

The settings `rules` and `baseline` are presets: each stands for the values of several single settings.
"""

from collections.abc import Mapping
from typing import Any

from spsim.market.rules import Rules
from spsim.text import listed

_PRESETS = ("rules", "baseline")
_SETTINGS_WHEN_SAVED = 30
"""Saved results spell out every `[market]` setting, which is more than this many. Nobody types so many."""
FIRST_BEHAVIOUR: dict[str, dict[str, Any]] = {
    "market": {"delivery": "opportunistic"},
    "run": {"undercut": 0.0, "revise_all": False},
}
"""By table, the later settings whose defaults, in any command, differ from what spsim did before they existed."""


def with_first_behaviour(document: dict[str, Any]) -> dict[str, Any]:
    """Fill in the later settings of a scenario that was saved without them, so that it runs as it first ran."""
    market = document.get("market")
    if not isinstance(market, dict) or len(market) < _SETTINGS_WHEN_SAVED:
        return document
    tables = {name: table for name, table in document.items() if name in FIRST_BEHAVIOUR}
    return document | {
        name: FIRST_BEHAVIOUR[name] | table for name, table in tables.items() if isinstance(table, dict)
    }


def inherited_settings(market: Mapping[str, Any], old: Rules, overrides: Mapping[str, Any]) -> list[str]:
    """Return the settings of a file's `[market]` table that give way to the presets among the overrides.

    In a file that a person wrote, every setting is meant, so none gives way. In a saved scenario, those
    give way that merely repeat its own presets.
    """
    changes_preset = any(overrides.get(name) not in (None, getattr(old, name)) for name in _PRESETS)
    if not changes_preset or len(market) < _SETTINGS_WHEN_SAVED:
        return []
    implied = _implied_by_presets(old)
    return [name for name in market if name in implied and getattr(old, name) == implied[name]]


def preset_notes(
    market: Mapping[str, Any], old: Rules, new: Rules, overrides: Mapping[str, Any]
) -> list[str]:
    """Say which settings of the file gave way to a new preset, and which stand against it."""
    chosen = [name for name in _PRESETS if overrides.get(name) not in (None, getattr(old, name))]
    if not chosen:
        return []
    old_implied = _implied_by_presets(old)
    new_implied = _implied_by_presets(new)
    replaced = []
    kept = []
    for name in market:
        if name not in new_implied or overrides.get(name) is not None:
            continue
        value = getattr(old, name)
        if getattr(new, name) != value:
            replaced.append(f"{name} = {value!r} by {getattr(new, name)!r}")
        elif new_implied[name] not in (value, old_implied[name]):
            kept.append(f"{name} = {value!r} (not {new_implied[name]!r})")

    presets = " and ".join(f"{name} = {getattr(new, name)!r}" for name in chosen)
    notes = []
    if replaced:
        changes = listed(replaced, most=len(replaced))
        notes.append(f"Choosing {presets} replaces what the saved scenario's presets had set: {changes}.")
    if kept:
        own = listed(kept, most=len(kept))
        notes.append(f"With {presets}, the scenario's own settings still hold: {own}.")
    return notes


def _implied_by_presets(rules: Rules) -> dict[str, Any]:
    """Return what each setting would be if only the presets above it were given."""
    implied = dict(Rules.model_validate({"rules": rules.rules, "baseline": rules.baseline}))
    implied["baseline"] = Rules.model_validate({"rules": rules.rules}).baseline
    del implied["rules"]
    return implied
