"""The user's own code in a scenario: the Python files that its settings name, and its own market rules.

A file is read only with the user's leave, and then travels among the scenario's files. So a results folder
holds the code that made it, and a worker needs no disk.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spsim.errors import InputError, RuleError
from spsim.files.plugins.files import picklable
from spsim.files.plugins.loading import Named, PluginKind, is_label, label
from spsim.market.baselines import BaselineMethod
from spsim.market.clearing.interface import ClearingRule
from spsim.market.payment import PaymentRule
from spsim.market.rules import BUNDLED_RULES
from spsim.scenario.folder import Place, is_file, read_bytes
from spsim.scenario.memory import MemoryPath
from spsim.scenario.settings import Settings

RULE_KINDS = {
    setting: PluginKind(noun=noun, base=base, group=group, error=RuleError, built_in=BUNDLED_RULES[setting])
    for setting, noun, base, group in (
        ("baseline", "baseline method", BaselineMethod, "spsim.baseline_methods"),
        ("payment", "payment rule", PaymentRule, "spsim.payment_rules"),
        ("clearing", "clearing rule", ClearingRule, "spsim.clearing_rules"),
    )
}
"""By the setting that names the rule."""


@dataclass
class CodeFiles:
    """Gathers the Python files that settings name, each under its bare name."""

    folder: Place
    """The scenario's."""
    allowed: bool
    files: dict[str, bytes]

    def take(self, text: str, *, by_user: bool, noun: str = "strategy") -> str:
        """Read the file that some text names, if any, and return text that names the copy.

        A path that the user typed starts at the current folder, or failing that at the scenario's.
        """
        file = None if is_label(text) else Named.parse(text, noun).file
        if not file:
            return text
        if self.allowed is not True:
            raise InputError(
                f"{noun} {text!r} would run the Python code in {file}; "
                "if you trust it, add --allow-code (in Python, allow_code=True)"
            )
        places: list[Place] = [Path(file), self.folder / file] if by_user else [self.folder / file]
        if isinstance(self.folder, MemoryPath) and self.folder.code_home:
            places.append(self.folder.code_home / file)
        path = next(filter(is_file, places), places[0])
        source = read_bytes(path)
        if self.files.setdefault(path.name, source) != source:
            raise InputError(f"two different {noun} files are called {path.name}; rename one")
        return path.name + text.removeprefix(file)

    def take_from_table(self, text: str, place: str, noun: str = "strategy") -> None:
        """Read the file that a cell names. A table is saved as it was read, so it cannot be pointed at a copy."""
        if self.take(text, by_user=False, noun=noun) != text:
            raise InputError(f"{place}: put the file of {text!r} beside this table, and give no folder")


def with_rule_labels(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with a label in place of each rule or process that is given as an object."""
    saved = {name: label(value) if name in RULE_KINDS else value for name, value in settings.items()}
    if isinstance(saved.get("processes"), Mapping):
        saved["processes"] = {consumer: label(choice) for consumer, choice in saved["processes"].items()}
    return saved


def load_own_rules(settings: Settings, overrides: Mapping[str, Any], code: CodeFiles) -> Settings:
    """Return the settings with the user's own rules loaded. An object in `overrides` stands for its label."""
    loaded = Plugins()
    names = {}
    for setting, kind in RULE_KINDS.items():
        choice = getattr(settings.market, setting)
        if choice in kind.built_in:
            continue
        override = overrides.get(setting)
        if override is None or isinstance(override, str):
            choice = code.take(choice, by_user=override is not None, noun=kind.noun)
            names[setting] = choice
        else:
            choice = override
        try:
            loaded[setting] = kind.create(choice, code.files)
        except InputError as error:
            raise type(error)(f"{setting} = {label(choice)!r}: {error}") from error
    if not loaded:
        return settings
    rules = settings.market.model_copy(update=names).with_own_rules(loaded)
    return settings.model_copy(update={"market": rules})


class Plugins(dict[str, Any]):
    """The user's rules by setting, or processes by consumer, in a form that can be sent to a worker."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ({name: picklable(plugin) for name, plugin in self.items()},)


def bundled_stand_ins(market: Mapping[str, Any]) -> dict[str, str]:
    """Return overrides under which a saved scenario can be read for its data, with no user's rule loaded."""
    return {
        setting: kind.built_in[0]
        for setting, kind in RULE_KINDS.items()
        if market.get(setting, kind.built_in[0]) not in kind.built_in
    }
