"""The installed strategies, as `spsim strategies` lists them."""

import json
from importlib.metadata import EntryPoint
from inspect import Parameter, getdoc
from typing import Any

from spsim.files.plugins.entry_points import installed, load
from spsim.files.plugins.loading import declared
from spsim.simulation.strategy.loading import GROUP


def catalogue() -> list[dict[str, Any]]:
    """Describe each installed strategy. One that is broken has its `error` set, and does not hide the others."""
    descriptions = []
    for name, entry in installed(GROUP).items():
        description = {
            "name": name,
            "description": "",
            "parameters": {},
            "needs_rival_bids": False,
            "citation": "",
            "error": "",
        }
        try:
            description.update(_describe(entry))
        except Exception as error:
            description["error"] = f"Cannot be used: {error}"
        descriptions.append(description)
    return descriptions


def _describe(entry: EntryPoint) -> dict[str, Any]:
    strategy = load(entry)
    # An entry point may name a ready-made object, which takes no parameters.
    parameters = declared(strategy) if isinstance(strategy, type) else {}
    docstring = getdoc(strategy) or ""
    return {
        "description": docstring.partition("\n")[0],
        "parameters": {name: _default_as_text(parameter) for name, parameter in parameters.items()},
        "needs_rival_bids": bool(strategy.needs_rival_bids),
        "citation": str(strategy.citation),
    }


def _default_as_text(parameter: Parameter) -> str:
    if parameter.default is Parameter.empty:
        return "required"
    return json.dumps(parameter.default, default=str)
