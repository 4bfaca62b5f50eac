"""Simulate the weekly demand-response auctions of Brazil's Structural Program.

The names in `__all__` are the public API; every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spsim import version

if TYPE_CHECKING:
    from spsim.advice.answers import Advice, Backtest, Baseline
    from spsim.bidding.consumer import Consumer
    from spsim.commands.advise import advise
    from spsim.commands.backtest import backtest
    from spsim.commands.baseline import baseline
    from spsim.commands.bid import bid
    from spsim.commands.check import check
    from spsim.commands.check_rule import check_rule
    from spsim.commands.check_strategy import check_strategy
    from spsim.commands.clear import clear
    from spsim.commands.equilibrium import find_equilibrium, verify
    from spsim.commands.run import run
    from spsim.errors import InputError, RuleError, SolverError, SpsimError, StrategyError
    from spsim.learning.environments import make_env, make_parallel_env
    from spsim.learning.policy import PolicyStrategy
    from spsim.market.baselines import BaselineMethod, MeterHistory
    from spsim.market.clearing.day import AuctionDay
    from spsim.market.clearing.interface import ClearingRule
    from spsim.market.payment import MeasuredHours, PaymentRule
    from spsim.reporting.chart import Chart
    from spsim.reporting.html.writing import report
    from spsim.results.answers import BestBid, Clearing, Equilibrium, Findings, Verification
    from spsim.results.results import Results, load_results
    from spsim.results.sheet import BidSheet
    from spsim.results.study import Study
    from spsim.scenario.importers.importing import import_scenario
    from spsim.scenario.importers.record import ImportRecord
    from spsim.scenario.template import init
    from spsim.simulation.consumer_agent import ConsumerAgent
    from spsim.simulation.market_operator import MarketOperator
    from spsim.simulation.model import MarketModel
    from spsim.simulation.system_operator import SystemOperator
    from spsim.strategy.interface import Bid, Outcome, Strategy
    from spsim.strategy.product import Product
    from spsim.strategy.view import View
    from spsim.studies.compare import compare
    from spsim.studies.paper import paper
    from spsim.studies.sweep import sweep
    from spsim.studies.tournament import tournament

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
    "advice.answers": ["Advice", "Backtest", "Baseline"],
    "bidding.consumer": ["Consumer"],
    "commands.advise": ["advise"],
    "commands.backtest": ["backtest"],
    "commands.baseline": ["baseline"],
    "commands.bid": ["bid"],
    "commands.check": ["check"],
    "commands.check_rule": ["check_rule"],
    "commands.check_strategy": ["check_strategy"],
    "commands.clear": ["clear"],
    "commands.equilibrium": ["find_equilibrium", "verify"],
    "commands.run": ["run"],
    "errors": ["InputError", "RuleError", "SolverError", "SpsimError", "StrategyError"],
    "learning.environments": ["make_env", "make_parallel_env"],
    "learning.policy": ["PolicyStrategy"],
    "market.baselines": ["BaselineMethod", "MeterHistory"],
    "market.clearing.day": ["AuctionDay"],
    "market.clearing.interface": ["ClearingRule"],
    "market.payment": ["MeasuredHours", "PaymentRule"],
    "reporting.chart": ["Chart"],
    "reporting.html.writing": ["report"],
    "results.answers": ["BestBid", "Clearing", "Equilibrium", "Findings", "Verification"],
    "results.results": ["Results", "load_results"],
    "results.sheet": ["BidSheet"],
    "results.study": ["Study"],
    "scenario.importers.importing": ["import_scenario"],
    "scenario.importers.record": ["ImportRecord"],
    "scenario.template": ["init"],
    "simulation.consumer_agent": ["ConsumerAgent"],
    "simulation.market_operator": ["MarketOperator"],
    "simulation.model": ["MarketModel"],
    "simulation.system_operator": ["SystemOperator"],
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
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"spsim.{module}"), name)
        raise AttributeError(f"module 'spsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
