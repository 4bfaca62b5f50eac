"""The installed strategies, described."""

import json
from importlib.metadata import EntryPoint
from inspect import getdoc
from typing import Any

from spsim.plugins.entry_points import installed, load
from spsim.plugins.parameters import declared
from spsim.strategy.loading import GROUP

_BLANK = {"description": "", "parameters": {}, "needs_rival_bids": False, "citation": "", "error": ""}


def catalogue() -> list[dict[str, Any]]:
    return [{"name": name} | _BLANK | _described(entry) for name, entry in installed(GROUP).items()]


def _described(entry: EntryPoint) -> dict[str, Any]:
    """One broken plug-in must not hide the others. Defaults are given as text."""
    try:
        kind = load(entry)
        parameters = declared(kind) if isinstance(kind, type) else {}
        return {
            "description": (getdoc(kind) or "").partition("\n")[0],
            "parameters": {
                name: "required" if p.default is p.empty else json.dumps(p.default, default=str)
                for name, p in parameters.items()
            },
            "needs_rival_bids": bool(kind.needs_rival_bids),
            "citation": str(kind.citation),
        }
    except Exception as error:
        return {"error": f"Cannot be used: {error}"}
