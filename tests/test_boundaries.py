"""A name with a leading underscore is private to its file, and no test module imports another.

Ruff's rules do not serve here: PLC2701 allows any import within `spsim`, and SLF001 also forbids a file the use
of its own classes' private members.
"""

import ast

import pytest

from tests.support.markets import ROOT

# The standard library makes these public. The underscore keeps them clear of a named tuple's fields.
PUBLIC_DESPITE_UNDERSCORE = {"_asdict", "_exit", "_field_defaults", "_fields", "_make", "_replace"}
# This file alone makes up for the differences between Mesa's versions.
EXEMPT = {"spsim/simulation/mesa_support.py"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in PUBLIC_DESPITE_UNDERSCORE


def is_own(node):
    """Whether an expression is `self`, `cls` or `super()`."""
    return ast.unparse(node) in ("self", "cls", "super()")


def defined_names(tree):
    """What a file defines: its functions, classes, variables and fields, and the attributes that it sets on self."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.arg(arg=name):
                yield name
            case ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.Attribute(value=owner, attr=name, ctx=ast.Store()) if is_own(owner):
                yield name


def imported_paths(node):
    """The dotted paths that a statement imports."""
    match node:
        case ast.Import(names=aliases):
            return [alias.name for alias in aliases]
        case ast.ImportFrom(module=module, names=aliases):
            return [f"{module or ''}.{alias.name}" for alias in aliases]
    return []


def foreign_private_names(source):
    """Each line and private name that a file uses, and that another file defines."""
    tree = ast.parse(source)
    defined = set(defined_names(tree))
    for node in ast.walk(tree):
        names = [part for path in imported_paths(node) for part in path.split(".")]
        match node:
            case ast.Attribute(value=owner, attr=name) if not is_own(owner) and name not in defined:
                names.append(name)
            case ast.keyword(arg=str(name)) if name not in defined:
                names.append(name)
            case ast.Call(
                func=ast.Name(id="getattr" | "setattr"), args=[_, ast.Constant(value=str(name)), *_]
            ):
                if name not in defined:
                    names.append(name)
        yield from ((node.lineno, name) for name in names if is_private(name))


def sources(*folders):
    for folder in folders:
        for path in sorted((ROOT / folder).rglob("*.py")):
            yield path.relative_to(ROOT).as_posix(), path.read_text(encoding="utf-8")


def test_no_file_uses_the_private_names_of_another():
    uses = [
        f"{path}:{line}: {name}"
        for path, source in sources("spsim", "agents", "data", "experiments")
        if path not in EXEMPT
        for line, name in foreign_private_names(source)
    ]
    assert not uses, "\n".join(uses)


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("model._open()", ["_open"]),
        ("model._weeks = 1", ["_weeks"]),
        ("from spsim.market.week import _helper", ["_helper"]),
        ("import spsim._text", ["_text"]),
        ("Study(_charts={})", ["_charts"]),
        ("getattr(model, '_run')", ["_run"]),
        ("class A:\n    _x = 1\n    def f(self, other): return other._x, self._y, other._replace()", []),
    ],
)
def test_the_check_finds_each_way_to_a_private_name(source, found):
    assert [name for _, name in foreign_private_names(source)] == found


def test_no_test_module_is_imported():
    imports = [
        f"{path}:{node.lineno}: {imported}"
        for path, source in sources("tests")
        for node in ast.walk(ast.parse(source))
        for imported in imported_paths(node)
        if any(part.startswith("test_") or part == "conftest" for part in imported.split("."))
    ]
    assert not imports, "\n".join(imports)
