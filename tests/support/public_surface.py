"""Everything that a program can rely on in the installed spsim, described as plain data.

`describe` is run once on each release, and its answer is kept in `tests/stored`. Run on today's code, it must
give all of that again.
"""

import configparser
import inspect
import json
import pkgutil
import re
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import spsim
from spsim.cli.app import app

DUEL = "no-pure-equilibrium"
LAST_WEEK = "2025-10-18"
# The first is documented as private. The others need unit commitment, which refuses a user's clearing rule.
NOT_PROMISED = {("AuctionDay", name) for name in ("power_system", "saving_table", "mean_values")}
COMMAND_LINES = {
    "run": f"run {DUEL} --rounds equilibrium --out run",
    "run in zones": "run brazil --weeks 1 --rounds 0 --no-report --out zones",
    "clear": "clear brazil",
    "bid": "bid paper-linear --consumer 2",
    "bid sheet": "bid paper-linear --consumer 2 --cases 2 --load-error 0.01 --out sheet",
    "verify": "verify paper-linear",
    "equilibrium": f"equilibrium {DUEL}",
    "paper": "paper --solver merit --out paper",
    "compare": f"compare {DUEL} --starts 1 --max-rounds 2 --workers 1 --out compare",
    "sweep": f"sweep {DUEL} --vary margin=0.1 --workers 1 --out sweep",
    "tournament": f"tournament {DUEL} --strategy markup --strategy truthful --seeds 1 --workers 1 --out cup",
    "strategies": "strategies",
    "check": f"check {DUEL}",
    "import": "import imported --plants run/scenario/plants.csv --load run/scenario/system.csv",
    "baseline": "baseline demo --consumer Steel --set baseline=caiso",
    "advise": "advise demo --consumer Steel",
    "backtest": f"backtest demo --consumer Steel --from {LAST_WEEK}",
}


def describe(setup_file):
    """Return the `names` by what holds them, the `signatures` of calls, and the `values` that must not move.

    It writes into the current folder, which must be empty.
    """
    surface = {"names": {"spsim": [*spsim.__all__, "__version__"]}, "signatures": {}, "values": {}}
    _add_command_outputs(surface)
    _add_flags(surface)
    _add_entry_points(surface, setup_file)
    _add_public_names(surface)
    for label, thing in _objects().items():
        _add_members(surface, label, thing)
    _add_default_settings(surface)
    return json.loads(json.dumps(surface))


def _add_public_names(surface):
    for name in spsim.__all__:
        thing = getattr(spsim, name)
        if inspect.isclass(thing):
            surface["names"][f"bases of {name}"] = [
                base.__name__
                for base in thing.__mro__
                if base.__name__ in spsim.__all__ or not _is_ours(base)
            ]
            _add_members(surface, f"spsim.{name}", thing)
        if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            _add_signature(surface, f"spsim.{name}", thing)
    surface["values"]["abstract methods of Strategy"] = sorted(spsim.Strategy.__abstractmethods__)


def _objects():
    """One of each kind of object that a call returns or that a strategy is handed."""
    seen = {}

    class Watching(spsim.Strategy):
        def bid(self, view):
            seen["view"] = view
            return view.best_response()

        def observe(self, outcomes):
            seen["outcome"] = outcomes[0]

    model = spsim.MarketModel(DUEL, strategy=Watching)
    model.step()
    results = model.results()
    study = spsim.sweep(DUEL, workers=1)
    chart = study.chart("sweep")
    agents = {agent.name: agent for agent in model.agents}
    return {
        "model": model,
        "system operator": agents["system operator"],
        "market operator": agents["market operator"],
        "consumer agent": agents[seen["view"].consumer.name],
        "view": seen["view"],
        "view.consumer": seen["view"].consumer,
        "view.products[0]": seen["view"].products[0],
        "view.bids[0]": seen["view"].bids[0],
        "outcome": seen["outcome"],
        "results": results,
        "study": study,
        "chart": chart,
        "chart.panels[0]": chart.panels[0],
        "chart.panels[0].series[0]": chart.panels[0].series[0],
        "clear()": spsim.clear(DUEL),
        "bid()": spsim.bid("paper-linear", "2"),
        "bid(cases)": spsim.bid("paper-linear", "2", cases=2, load_error=0.01),
        "verify()": spsim.verify(DUEL),
        "find_equilibrium()": spsim.find_equilibrium("paper-linear"),
        "check()": spsim.check(DUEL),
        "import_scenario()": spsim.import_scenario(
            "imported-again", plants="run/scenario/plants.csv", load="run/scenario/system.csv"
        ),
        "baseline()": spsim.baseline("demo", "Steel", baseline="caiso"),
        "advise()": spsim.advise("demo", "Steel"),
        "backtest()": spsim.backtest("demo", "Steel", start=LAST_WEEK),
        **_objects_of_rules(),
    }


def _objects_of_rules():
    """What a user's own rules are handed."""
    seen = {}

    class Baseline(spsim.BaselineMethod):
        def baseline(self, history):
            seen["meter history"] = history
            return history.like_days(1)[0]

    class Payment(spsim.PaymentRule):
        def revenue(self, hours):
            seen["measured hours"] = hours
            return hours.paid * hours.rate

    class Clearing(spsim.ClearingRule):
        def clear(self, day, price, volume):
            seen["auction day"] = day
            return volume

    spsim.run("demo", weeks=1, baseline=Baseline, payment=Payment, rounds=0, strategy="truthful")
    spsim.clear(DUEL, payment=Payment, clearing=Clearing)
    return seen


def describe_environments():
    """The sizes of what a trained policy sees and does, by `information`. They need the extra `rl`."""
    sizes = {}
    for information in ("full", "private"):
        alone = spsim.make_env(DUEL, "A", information=information, strategy="truthful")
        together = spsim.make_parallel_env(DUEL, information=information)
        sizes[information] = {
            "observation": list(alone.observation_space.shape),
            "action": list(alone.action_space.shape),
            "parallel observation": list(together.observation_space("A").shape),
            "parallel action": list(together.action_space("A").shape),
        }
    return sizes


def _add_members(surface, label, thing):
    """Add an object's attributes, methods and table columns, but not those that it inherits from a library."""
    kind = thing if inspect.isclass(thing) else type(thing)
    inherited = {name for base in kind.__mro__ if not _is_ours(base) for name in dir(base)}
    names = []
    for name in dir(thing):
        if name.startswith("_") or name in inherited or (kind.__name__, name) in NOT_PROMISED:
            continue
        member = getattr(thing, name)
        if inspect.isroutine(member) and callable(member):  # a cached property passes for a routine
            if _needs_private_type(member):
                continue
            _add_signature(surface, f"{label}.{name}", member)
        elif hasattr(member, "columns") and hasattr(member, "dtypes"):
            surface["names"][f"columns of {label}.{name}"] = list(member.columns)
        names.append(name)
    surface["names"][label] = names
    if label == "model":
        collector = thing.datacollector
        surface["names"]["collected for the model"] = list(collector.get_model_vars_dataframe())
        surface["names"]["collected for agents"] = list(collector.get_agent_vars_dataframe())


def _add_signature(surface, label, function):
    if not _needs_private_type(function):
        surface["signatures"][label] = [
            f"{parameter.kind.name} {parameter.name}"
            + ("" if parameter.default is parameter.empty else f" = {parameter.default!r}")
            for parameter in inspect.signature(function).parameters.values()
        ]


def _needs_private_type(function):
    """Whether no program could make this call, because it takes an object that no public call gives."""
    for parameter in inspect.signature(function).parameters.values():
        if parameter.default is parameter.empty:
            if parameter.name.startswith("_"):
                return True
            annotation = parameter.annotation
            if inspect.isclass(annotation) and _is_ours(annotation):
                if annotation.__name__ not in spsim.__all__:
                    return True
            elif re.fullmatch(
                r"dict\[int, tuple\[.*", str(annotation)
            ):  # arrays by the model's own numbering
                return True
    return False


def _is_ours(kind):
    return kind.__module__.startswith("spsim")


def _add_entry_points(surface, setup_file):
    setup = configparser.ConfigParser()
    setup.read(setup_file)
    surface["names"]["extras"] = list(setup["options.extras_require"])
    surface["names"]["bundled scenarios"] = sorted(
        path.parent.name for path in Path(setup_file).parent.glob("data/*/scenario.toml")
    )
    for group, lines in setup["options.entry_points"].items():
        targets = dict(line.split(" = ") for line in lines.strip().splitlines())
        surface["names"][f"entry points in {group}"] = list(targets)
        if group == "spsim.strategies":
            for name, target in targets.items():
                surface["values"][f"strategy {name}"] = target
                _add_signature(surface, f"strategy {name}", pkgutil.resolve_name(target))


def _add_default_settings(surface):
    for rules in ("paper", "brazil"):
        settings = spsim.run("paper-linear", rules=rules, rounds=0).settings
        for table in ("market", "run", "tables"):
            for name, value in settings[table].items():
                surface["values"][f"setting {table}.{name} under {rules}"] = value


def _add_flags(surface):
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        label = f"spsim {name}".strip()
        required = []
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for position, argument in enumerate(arguments):
            surface["values"][f"{label}, argument {position + 1}"] = str(argument.default)
            if argument.required:
                required.append(f"argument {position + 1}")
        for option in command.params:
            if option.param_type_name == "option":
                for flag in (*option.opts, *option.secondary_opts):
                    surface["values"][f"{label} {flag}"] = _flag(option)
                if option.required:
                    required.append(option.opts[0])
        surface["values"][f"{label} requires"] = required


def _flag(option):
    if option.is_flag:
        return "a switch"
    if option.multiple:
        return "may be repeated"
    return f"takes a value, by default {option.default}"


def _add_command_outputs(surface):
    for label, line in COMMAND_LINES.items():
        arguments = line.split()
        done = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False)
        surface["names"][f"JSON keys of {label}"] = sorted(set(_keys(json.loads(done.stdout))))
        if "--out" in arguments:
            folder = Path(arguments[arguments.index("--out") + 1])
            files = sorted(path for path in folder.rglob("*") if path.is_file())
            surface["names"][f"files of {label}"] = [path.relative_to(folder).as_posix() for path in files]
            for table in folder.glob("*.csv"):
                header = table.read_text(encoding="utf-8").partition("\n")[0]
                surface["names"][f"columns of {table.name} of {label}"] = header.split(",")


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")
