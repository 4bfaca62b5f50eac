"""Strategies in Python files. A file is read only with the user's leave, and then travels with the scenario.

So a results folder holds the code that made it, and a worker needs no disk.
"""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from spsim.errors import InputError, StrategyError, unknown
from spsim.plugins.naming import Named
from spsim.scenario.folder import PathLike, locate, read_bytes
from spsim.scenario.reading import read_scenario
from spsim.scenario.scenario import Scenario
from spsim.strategy.interface import Strategy


@dataclass
class Code:
    """Gathers the files that strategies name, each under its bare name."""

    folder: Path
    allowed: bool
    files: dict[str, bytes]

    def take(self, text: str, *, by_user: bool) -> str:
        """Read the file, if any, and name the strategy by its copy. Users' paths start where they are."""
        if text.startswith("<") or not (file := Named.parse(text).file):
            return text
        if self.allowed is not True:
            raise InputError(
                f"strategy {text!r} would run the Python code in {file}; "
                "if you trust it, add --allow-code (in Python, allow_code=True)"
            )
        places = [Path(file), self.folder / file] if by_user else [self.folder / file]
        path = next((place for place in places if os.path.isfile(place)), places[0])  # noqa: PTH113
        source = read_bytes(path)
        if self.files.setdefault(path.name, source) != source:
            raise InputError(f"two different strategy files are called {path.name}; rename one")
        return path.name + text.removeprefix(file)

    def read(self, overrides: Mapping[str, Any]) -> Scenario:
        """The scenario, with the files of the strategies in use."""
        case = read_scenario(self.folder, overrides)
        run = case.settings.run
        everyone = run.strategy and self.take(run.strategy, by_user=bool(overrides.get("strategy")))
        by_user = bool(overrides.get("strategies"))
        some = {name: self.take(text, by_user=by_user) for name, text in run.strategies.items()}
        for name, (text, place) in case.strategies.items():
            # A table is saved as it was read, so its paths cannot be pointed at the copies.
            if not (everyone or name in some) and self.take(text, by_user=False) != text:
                raise InputError(f"{place}: put the file of {text!r} beside this table, and give no folder")
        return replace(case, files=case.files | self.files).with_run(strategy=everyone, strategies=some)


def code_for(scenario: PathLike, allowed: bool) -> Code:
    return Code(locate(scenario), allowed, {})


def defined_in(file: str, source: bytes, name: str) -> object:
    """Run the file afresh, so that no consumer or run inherits another's globals."""
    module = ModuleType(f"_spsim_file_{Path(file).stem}")
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise StrategyError(f"{file} failed with {error!r}") from error
    if name not in vars(module):
        own = [k for k, v in vars(module).items() if isinstance(v, type) and Strategy in v.__mro__[1:]]
        raise InputError(f"{file}: {unknown('class', name, own)}" if own else f"{file} defines no strategy")
    return vars(module)[name]
