"""Simulate the weekly demand-response auctions of Brazil's Structural Program.

The names in `__all__` are the public API; every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spsim import version

if TYPE_CHECKING:
    from spsim.apps.advice.answers import Advice, Backtest, Baseline
    from spsim.apps.commands.advise import advise
    from spsim.apps.commands.backtest import backtest
    from spsim.apps.commands.baseline import baseline
    from spsim.apps.commands.bid import bid
    from spsim.apps.commands.check import check
    from spsim.apps.commands.check_rule import check_rule
    from spsim.apps.commands.check_strategy import check_strategy
    from spsim.apps.commands.clear import clear
    from spsim.apps.commands.equilibrium import find_equilibrium, verify
    from spsim.apps.commands.run import run
    from spsim.apps.importers.importing import import_scenario
    from spsim.apps.importers.record import ImportRecord
    from spsim.apps.learning.environments import make_env, make_parallel_env
    from spsim.apps.learning.policy import PolicyStrategy
    from spsim.apps.studies.compare import compare
    from spsim.apps.studies.paper import paper
    from spsim.apps.studies.sweep import sweep
    from spsim.apps.studies.tournament import tournament
    from spsim.bidding.consumer import Consumer
    from spsim.errors import InputError, RuleError, SolverError, SpsimError, StrategyError
    from spsim.market.baselines import BaselineMethod, MeterHistory
    from spsim.market.clearing.day import AuctionDay
    from spsim.market.clearing.interface import ClearingRule
    from spsim.market.payment import MeasuredHours, PaymentRule
    from spsim.results.answers import BestBid, Clearing, Equilibrium, Findings, Verification
    from spsim.results.figures.chart import Chart
    from spsim.results.results import Results, load_results
    from spsim.results.saving import report
    from spsim.results.sheet import BidSheet
    from spsim.results.study import Study
    from spsim.scenario.template import init
    from spsim.simulation.consumer_agent import ConsumerAgent
    from spsim.simulation.market_operator import MarketOperator
    from spsim.simulation.model import MarketModel
    from spsim.simulation.strategy.interface import Bid, Outcome, Strategy
    from spsim.simulation.strategy.product import Product
    from spsim.simulation.strategy.view import View
    from spsim.simulation.system_operator import SystemOperator

__version__ = version.VERSION

__all__ = [
    "Advice",
    "AuctionDay",
    "Backtest",
    "Baseline",
    "BaselineMethod",
    "BestBid",
    "Bid",
    "BidSheet",
    "Chart",
    "Clearing",
    "ClearingRule",
    "Consumer",
    "ConsumerAgent",
    "Equilibrium",
    "Findings",
    "ImportRecord",
    "InputError",
    "MarketModel",
    "MarketOperator",
    "MeasuredHours",
    "MeterHistory",
    "Outcome",
    "PaymentRule",
    "PolicyStrategy",
    "Product",
    "Results",
    "RuleError",
    "SolverError",
    "SpsimError",
    "Strategy",
    "StrategyError",
    "Study",
    "SystemOperator",
    "Verification",
    "View",
    "advise",
    "backtest",
    "baseline",
    "bid",
    "check",
    "check_rule",
    "check_strategy",
    "clear",
    "compare",
    "find_equilibrium",
    "import_scenario",
    "init",
    "load_results",
    "make_env",
    "make_parallel_env",
    "paper",
    "report",
    "run",
    "sweep",
    "tournament",
    "verify",
]

# Each name is imported from its module on first use, so that `spsim --help` waits for neither Mesa nor pandas.
_NAMES_BY_MODULE = {
    "apps.advice.answers": ["Advice", "Backtest", "Baseline"],
    "bidding.consumer": ["Consumer"],
    "apps.commands.advise": ["advise"],
    "apps.commands.backtest": ["backtest"],
    "apps.commands.baseline": ["baseline"],
    "apps.commands.bid": ["bid"],
    "apps.commands.check": ["check"],
    "apps.commands.check_rule": ["check_rule"],
    "apps.commands.check_strategy": ["check_strategy"],
    "apps.commands.clear": ["clear"],
    "apps.commands.equilibrium": ["find_equilibrium", "verify"],
    "apps.commands.run": ["run"],
    "errors": ["InputError", "RuleError", "SolverError", "SpsimError", "StrategyError"],
    "apps.learning.environments": ["make_env", "make_parallel_env"],
    "apps.learning.policy": ["PolicyStrategy"],
    "market.baselines": ["BaselineMethod", "MeterHistory"],
    "market.clearing.day": ["AuctionDay"],
    "market.clearing.interface": ["ClearingRule"],
    "market.payment": ["MeasuredHours", "PaymentRule"],
    "results.figures.chart": ["Chart"],
    "results.saving": ["report"],
    "results.answers": ["BestBid", "Clearing", "Equilibrium", "Findings", "Verification"],
    "results.results": ["Results", "load_results"],
    "results.sheet": ["BidSheet"],
    "results.study": ["Study"],
    "apps.importers.importing": ["import_scenario"],
    "apps.importers.record": ["ImportRecord"],
    "scenario.template": ["init"],
    "simulation.consumer_agent": ["ConsumerAgent"],
    "simulation.market_operator": ["MarketOperator"],
    "simulation.model": ["MarketModel"],
    "simulation.system_operator": ["SystemOperator"],
    "simulation.strategy.interface": ["Bid", "Outcome", "Strategy"],
    "simulation.strategy.product": ["Product"],
    "simulation.strategy.view": ["View"],
    "apps.studies.compare": ["compare"],
    "apps.studies.paper": ["paper"],
    "apps.studies.sweep": ["sweep"],
    "apps.studies.tournament": ["tournament"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"spsim.{module}"), name)
        raise AttributeError(f"module 'spsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
