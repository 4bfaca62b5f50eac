"""`spsim strategies`."""

from spsim.cli import options as o
from spsim.cli.console import say, say_json


def strategies(as_json: o.Json = False) -> None:
    """List the installed strategies, with their parameters and sources."""
    from spsim.strategy.catalogue import catalogue

    entries = catalogue()
    if as_json:
        say_json({"strategies": entries})
        return
    for entry in entries:
        parameters = ", ".join(f"{name}={default}" for name, default in entry["parameters"].items())
        say(f"{entry['name']}({parameters})" if parameters else entry["name"])
        needs = "Needs the rivals' bids." if entry["needs_rival_bids"] else ""
        for line in filter(None, (entry["error"], entry["description"], needs, entry["citation"])):
            say(f"    {line}")
