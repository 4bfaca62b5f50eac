"""The public API is documented in NumPy's style, and every example in a docstring runs in an empty folder."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
import typing
from functools import cached_property
from importlib import import_module

import pytest

import spsim
import spsim_agents

EXPORTED = {name: getattr(spsim, name) for name in spsim.__all__}

OPERATORS = (spsim.MarketOperator, spsim.SystemOperator)
CALLED_BY_USERS = {"schedule"}
"""The model alone calls an operator's other methods, which are the phases of a week. A sentence is enough for those."""


def sections(docstring):
    """The text under each underlined heading."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", docstring, flags=re.M)
    return dict(zip(parts[::2], parts[1::2]))


def described_names(text):
    """The names in a section's entries, such as `a, b : float`, that have a description below them."""
    entries = re.findall(r"^([\w*][\w*, ]*?)(?: :.*)?\n +\S", text, flags=re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def parameters_of(function):
    names = inspect.signature(function).parameters
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


def call_faults(function, *, is_method):
    docstring = inspect.getdoc(function)
    if not docstring:
        yield "has no docstring"
        return
    found = sections(docstring)
    described = described_names(found.get("Parameters", ""))
    missing = [name for name in parameters_of(function) if name not in described]
    if missing:
        yield f"does not describe {', '.join(missing)} under Parameters"
    gives_result = inspect.signature(function).return_annotation not in (None, "None")
    # A method's first sentence may say what it returns, in place of a section.
    says_result = found.keys() & {"Returns", "Yields"} or (is_method and docstring.startswith("Return "))
    if gives_result and not says_result:
        yield "has no Returns"
    if not is_method and ">>>" not in found.get("Examples", ""):
        yield "has no Examples"


def class_faults(kind):
    found = sections(inspect.cleandoc(kind.__doc__ or ""))
    if ">>>" not in found.get("Examples", ""):
        yield "has no Examples"
    described = set()
    for base in kind.__mro__:
        of_base = sections(inspect.cleandoc(base.__doc__ or ""))
        described |= described_names(of_base.get("Parameters", "") + of_base.get("Attributes", ""))
    # Users make these themselves, or read their fields. The model alone makes a view or an agent.
    if dataclasses.is_dataclass(kind) or issubclass(kind, tuple) or kind is spsim.MarketModel:
        missing = [name for name in parameters_of(kind) if name not in described]
        if missing:
            yield f"does not describe {', '.join(missing)} under Parameters or Attributes"
    for base in kind.__mro__:
        if not base.__module__.startswith("spsim"):
            continue
        for name, member in vars(base).items():
            if name.startswith("_") or inspect.getattr_static(kind, name) is not member:
                continue
            if isinstance(member, property | cached_property):
                if not member.__doc__ and name not in described:
                    yield f"{name} has no docstring"
            elif kind in OPERATORS and inspect.isroutine(member) and name not in CALLED_BY_USERS:
                if not member.__doc__:
                    yield f"{name} has no docstring"
            elif inspect.isroutine(getattr(kind, name)):
                yield from (f"{name} {fault}" for fault in call_faults(getattr(kind, name), is_method=True))


def faults_of(thing):
    return list(class_faults(thing) if inspect.isclass(thing) else call_faults(thing, is_method=False))


@pytest.mark.parametrize("name", EXPORTED)
def test_a_public_name_is_documented(name):
    faults = faults_of(EXPORTED[name])
    assert not faults, f"spsim.{name}: {'; '.join(faults)}"


def test_the_types_that_public_functions_return_are_public():
    hidden = set()
    for function in filter(inspect.isfunction, EXPORTED.values()):
        result = inspect.signature(function, eval_str=True).return_annotation
        for kind in typing.get_args(result) or [result]:
            if getattr(kind, "__module__", "").startswith("spsim") and kind not in EXPORTED.values():
                hidden.add(kind.__name__)
    assert not hidden, f"add to spsim.__all__: {sorted(hidden)}"


def test_the_check_finds_what_a_docstring_leaves_out():
    def price(volume: float, hours: int, **settings) -> float:
        """Work out a price.

        Parameters
        ----------
        volume : float
            MW.
        hours : int
        """

    assert faults_of(price) == [
        "does not describe hours, settings under Parameters",
        "has no Returns",
        "has no Examples",
    ]


def modules_with_examples():
    for package in (spsim, spsim_agents):
        found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for module in found:
            source = module.module_finder.find_spec(module.name).loader.get_source(module.name)
            if ">>>" in source:
                yield module.name


@pytest.mark.parametrize("module_name", list(modules_with_examples()))
def test_examples_run(module_name, tmp_path, monkeypatch):
    module = import_module(module_name)
    examples = [test for test in doctest.DocTestFinder().find(module) if test.examples]
    assert examples
    for example in examples:
        owner = example.name.removeprefix(f"{module_name}.").partition(".")[0]
        if owner in EXPORTED:
            example.globs = {"__name__": "example"}  # A user who pastes it has none of the module's names.
        folder = tmp_path / example.name
        folder.mkdir()
        monkeypatch.chdir(folder)
        said = []
        outcome = doctest.DocTestRunner().run(example, out=said.append)
        assert not outcome.failed, "".join(said)
