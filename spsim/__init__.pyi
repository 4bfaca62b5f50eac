# The public names, each listed only here. Type checkers take "X as X" to mean that X is exported.
# ruff: noqa: I001

from .apps.advice.answers import (
    Advice as Advice,
    Backtest as Backtest,
    Baseline as Baseline,
    Statement as Statement,
)
from .apps.commands.advise import advise as advise
from .apps.commands.backtest import backtest as backtest
from .apps.commands.baseline import baseline as baseline
from .apps.commands.bid import bid as bid
from .apps.commands.check import check as check
from .apps.commands.check_rule import check_rule as check_rule
from .apps.commands.check_strategy import check_process as check_process, check_strategy as check_strategy
from .apps.commands.clear import clear as clear
from .apps.commands.equilibrium import find_equilibrium as find_equilibrium, verify as verify
from .apps.commands.run import run as run
from .apps.commands.scenario import Scenario as Scenario
from .apps.commands.settle import settle as settle
from .apps.importers.importing import import_scenario as import_scenario
from .apps.importers.record import ImportRecord as ImportRecord
from .apps.learning.environments import make_env as make_env, make_parallel_env as make_parallel_env
from .apps.learning.policy import PolicyStrategy as PolicyStrategy
from .apps.studies.compare import compare as compare
from .apps.studies.paper import paper as paper
from .apps.studies.sweep import sweep as sweep
from .apps.studies.tournament import tournament as tournament
from .bidding.consumer import Consumer as Consumer
from .equilibrium.learning.regret import RegretLearner as RegretLearner
from .bidding.process import Process as Process
from .errors import (
    InputError as InputError,
    ProcessError as ProcessError,
    RuleError as RuleError,
    SolverError as SolverError,
    SpsimError as SpsimError,
    StrategyError as StrategyError,
)
from .market.baselines import BaselineMethod as BaselineMethod, MeterHistory as MeterHistory
from .market.clearing.day import AuctionDay as AuctionDay
from .market.clearing.interface import ClearingRule as ClearingRule
from .market.payment import MeasuredHours as MeasuredHours, PaymentRule as PaymentRule
from .results.answers import (
    BestBid as BestBid,
    Clearing as Clearing,
    Equilibrium as Equilibrium,
    Findings as Findings,
    Verification as Verification,
)
from .results.figures.chart import Chart as Chart
from .results.results import Results as Results, load_results as load_results
from .results.saving import report as report
from .results.sheet import BidSheet as BidSheet
from .results.study import Study as Study
from .scenario.population import population as population
from .scenario.template import init as init
from .simulation.consumer_agent import ConsumerAgent as ConsumerAgent
from .simulation.market_operator import MarketOperator as MarketOperator
from .simulation.model import MarketModel as MarketModel
from .simulation.strategy.interface import Bid as Bid, Outcome as Outcome, Strategy as Strategy
from .simulation.strategy.product import Product as Product
from .simulation.strategy.view import View as View
from .simulation.system_operator import SystemOperator as SystemOperator

__version__: str
