"""The first promise: a program written against an earlier release keeps working. Only additions are allowed."""

import json
from contextlib import chdir

import pytest

import spsim
from tests.support.markets import ROOT
from tests.support.public_surface import describe, describe_environments
from tests.support.stored_folders import RELEASES

STORED = ROOT / "tests/stored"
PROMISED = {
    release: json.loads((STORED / release / "surface.json").read_text(encoding="utf-8"))
    for release in RELEASES
}
# Correcting a wrong result is no break. Where a MILP was solved, results now name the program that solved it.
PROMISED["0.1.0"]["values"]["setting run.backend under brazil"] = "cbc"


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("surface")):
        return describe(ROOT / "setup.cfg")


def parsed(signature):
    """Each parameter's kind and default, by name and in order. A required parameter has the default ''."""
    parameters = {}
    for text in signature:
        head, _, default = text.partition(" = ")
        kind, name = head.split()
        parameters[kind if kind.startswith("VAR_") else name] = (kind, default)
    return parameters


def broken_calls(promised, present):
    """The ways in which a call that fitted the promised signature would now fail or mean something else."""
    old = parsed(promised)
    new = parsed(present)
    for position, (name, (kind, default)) in enumerate(old.items()):
        if name not in new:
            yield f"{name} is gone"
            continue
        new_kind, new_default = new[name]
        if new_kind != kind and (kind, new_kind) != ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD"):
            yield f"{name} was {kind} and is {new_kind}"
        elif "POSITIONAL" in kind and list(new).index(name) != position:
            yield f"{name} has moved"
        if default and new_default != default:
            yield f"the default of {name} was {default}"
    for name, (kind, default) in new.items():
        if name not in old and not default and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("release", RELEASES)
def test_names_parameters_flags_keys_columns_and_defaults_are_kept(today, release):
    promised = PROMISED[release]
    breaks = []
    for holder, names in promised["names"].items():
        breaks += [
            f"{holder}: {name} is gone" for name in names if name not in today["names"].get(holder, [])
        ]
    for call, signature in promised["signatures"].items():
        if call in today["signatures"]:
            breaks += [f"{call}: {why}" for why in broken_calls(signature, today["signatures"][call])]
        else:
            breaks.append(f"{call} can no longer be called")
    for what, value in promised["values"].items():
        present = today["values"].get(what, "gone")
        needs_no_more = what.endswith(" requires") and set(present) <= set(value)
        if present != value and not needs_no_more:
            breaks.append(f"{what}: was {value!r} and is {present!r}")
    assert not breaks, "\n".join(breaks)


def test_a_trained_policy_sees_and_gives_arrays_of_the_same_size():
    pytest.importorskip("pettingzoo")
    assert describe_environments() == PROMISED["084c39e"]["environments"]


@pytest.mark.parametrize("release", RELEASES)
def test_every_setting_still_takes_its_values(release):
    for name, values in PROMISED[release]["settings"].items():
        for value in values:
            spsim.MarketModel(STORED / release / "small", **{name: value})
    with pytest.raises(spsim.InputError, match="unknown setting"):
        spsim.MarketModel(STORED / release / "small", no_such_setting=1)


@pytest.mark.parametrize(
    ("present", "faults"),
    [
        ("POSITIONAL_OR_KEYWORD a, KEYWORD_ONLY new = 0, KEYWORD_ONLY b = 1", []),
        ("POSITIONAL_OR_KEYWORD a = 0, POSITIONAL_OR_KEYWORD b = 1", []),
        ("POSITIONAL_OR_KEYWORD a", ["b is gone"]),
        ("POSITIONAL_OR_KEYWORD a, KEYWORD_ONLY b = 2", ["the default of b was 1"]),
        ("POSITIONAL_OR_KEYWORD b = 1, POSITIONAL_OR_KEYWORD a = 0", ["a has moved"]),
        ("KEYWORD_ONLY a, KEYWORD_ONLY b = 1", ["a was POSITIONAL_OR_KEYWORD and is KEYWORD_ONLY"]),
        ("POSITIONAL_OR_KEYWORD a, KEYWORD_ONLY b = 1, KEYWORD_ONLY new", ["new is new and required"]),
    ],
)
def test_the_check_of_signatures_allows_additions_only(present, faults):
    promised = ["POSITIONAL_OR_KEYWORD a", "KEYWORD_ONLY b = 1"]
    assert list(broken_calls(promised, present.split(", "))) == faults
