"""Simulate the weekly demand-response auctions of Brazil's Structural Program.

The names in `__all__` are the public API; every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spsim._version import VERSION as _VERSION

if TYPE_CHECKING:
    from spsim._errors import InputError, SolverError, SpsimError, StrategyError
    from spsim.commands._bid import bid
    from spsim.commands._check import check
    from spsim.commands._clear import clear
    from spsim.commands._equilibrium import find_equilibrium, verify
    from spsim.commands._run import run
    from spsim.results._results import Results, load_results
    from spsim.results.report._writing import report
    from spsim.scenario._template import init
    from spsim.scenario.importers._import import import_scenario
    from spsim.simulation._kit import check_strategy
    from spsim.simulation._model import MarketModel
    from spsim.simulation._product import Product
    from spsim.simulation._strategy import Bid, Outcome, Strategy
    from spsim.simulation._view import View
    from spsim.studies._compare import compare
    from spsim.studies._paper import paper
    from spsim.studies._sweep import sweep
    from spsim.studies._tournament import tournament

__version__ = _VERSION

__all__ = [
    "Bid",
    "InputError",
    "MarketModel",
    "Outcome",
    "Product",
    "Results",
    "SolverError",
    "SpsimError",
    "Strategy",
    "StrategyError",
    "View",
    "bid",
    "check",
    "check_strategy",
    "clear",
    "compare",
    "find_equilibrium",
    "import_scenario",
    "init",
    "load_results",
    "paper",
    "report",
    "run",
    "sweep",
    "tournament",
    "verify",
]

# Imported on first use, so that `spsim --help` does not wait for Mesa and pandas.
_HOMES = {
    "_errors": ["InputError", "SolverError", "SpsimError", "StrategyError"],
    "commands._bid": ["bid"],
    "commands._check": ["check"],
    "commands._clear": ["clear"],
    "commands._equilibrium": ["find_equilibrium", "verify"],
    "commands._run": ["run"],
    "results._results": ["Results", "load_results"],
    "results.report._writing": ["report"],
    "scenario._template": ["init"],
    "scenario.importers._import": ["import_scenario"],
    "simulation._kit": ["check_strategy"],
    "simulation._model": ["MarketModel"],
    "simulation._strategy": ["Bid", "Outcome", "Strategy"],
    "simulation._product": ["Product"],
    "simulation._view": ["View"],
    "studies._compare": ["compare"],
    "studies._paper": ["paper"],
    "studies._sweep": ["sweep"],
    "studies._tournament": ["tournament"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"spsim.{home}"), name)
        raise AttributeError(f"module 'spsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
