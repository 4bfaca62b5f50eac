"""Simulate the weekly demand-response auctions of Brazil's Structural Program.

The names in `__all__` are the public API; every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spsim.version import VERSION as _VERSION

if TYPE_CHECKING:
    from spsim.commands.bid import bid
    from spsim.commands.check import check
    from spsim.commands.check_strategy import check_strategy
    from spsim.commands.clear import clear
    from spsim.commands.equilibrium import find_equilibrium, verify
    from spsim.commands.run import run
    from spsim.errors import InputError, SolverError, SpsimError, StrategyError
    from spsim.reporting.html.writing import report
    from spsim.results.results import Results, load_results
    from spsim.scenario.importers.importing import import_scenario
    from spsim.scenario.template import init
    from spsim.simulation.model import MarketModel
    from spsim.strategy.interface import Bid, Outcome, Strategy
    from spsim.strategy.product import Product
    from spsim.strategy.view import View
    from spsim.studies.compare import compare
    from spsim.studies.paper import paper
    from spsim.studies.sweep import sweep
    from spsim.studies.tournament import tournament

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
    "errors": ["InputError", "SolverError", "SpsimError", "StrategyError"],
    "commands.bid": ["bid"],
    "commands.check": ["check"],
    "commands.clear": ["clear"],
    "commands.equilibrium": ["find_equilibrium", "verify"],
    "commands.run": ["run"],
    "results.results": ["Results", "load_results"],
    "reporting.html.writing": ["report"],
    "scenario.template": ["init"],
    "scenario.importers.importing": ["import_scenario"],
    "commands.check_strategy": ["check_strategy"],
    "simulation.model": ["MarketModel"],
    "strategy.interface": ["Bid", "Outcome", "Strategy"],
    "strategy.product": ["Product"],
    "strategy.view": ["View"],
    "studies.compare": ["compare"],
    "studies.paper": ["paper"],
    "studies.sweep": ["sweep"],
    "studies.tournament": ["tournament"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"spsim.{home}"), name)
        raise AttributeError(f"module 'spsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
