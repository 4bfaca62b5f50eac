"""`lines.csv`: the network between the zones."""

from spsim.errors import InputError
from spsim.market.dispatch.network import MOST_NODES, Line, Network
from spsim.scenario.tables.table import Table
from spsim.text import name_order

COLUMNS = ("from", "to", "capacity"), ()


def read_lines(table: Table, zones: list[str]) -> tuple[Network, list[str]]:
    """The network, and what is odd about it. A node that `system.csv` lacks only passes power on."""
    import networkx as nx  # slow to import, and one zone never needs it

    starts, ends, capacity = read_rows(table)
    graph = nx.DiGraph()
    graph.add_nodes_from([*zones, *sorted({*starts, *ends} - set(zones), key=name_order)])
    graph.add_weighted_edges_from(zip(starts, ends, capacity), weight="capacity")
    nodes = list(graph)
    dead_ends = [node for node in nodes[len(zones) :] if len(set(nx.all_neighbors(graph, node))) < 2]
    table.refuse(
        [start in dead_ends or end in dead_ends for start, end in zip(starts, ends)],
        lambda r: (
            f"{({starts[r], ends[r]} & set(dead_ends)).pop()!r} is not a zone of system.csv, and leads nowhere"
        ),
    )
    check_nodes(len(nodes), table.source)
    lines = sorted(Line(nodes.index(a), nodes.index(b), mw) for a, b, mw in graph.edges(data="capacity"))
    notes = [
        f"{table.source}: no line reaches zone {zone!r}, which clears on its own."
        for zone in nx.isolates(graph)
    ]
    notes += [
        f"{table.source}: power can flow from {a!r} to {b!r} but not back."
        for a, b in sorted(graph.edges)
        if not graph.has_edge(b, a)
    ]
    return Network(tuple(nodes), len(zones), tuple(lines)), notes if len(zones) > 1 else []


def read_rows(table: Table) -> tuple[list[str], list[str], list[float]]:
    """Each row's start, end and capacity."""
    starts, ends = table.zones("from", required=True), table.zones("to", required=True)
    capacity = table.numbers("capacity").tolist()
    table.refuse(
        [a == b for a, b in zip(starts, ends)], lambda r: f"the line runs from {starts[r]!r} to itself"
    )
    table.refuse_repeats(list(zip(starts, ends)), lambda r: f"the line from {starts[r]!r} to {ends[r]!r}")
    return starts, ends, capacity


def check_nodes(nodes: int, source: str) -> None:
    if nodes > MOST_NODES:
        raise InputError(f"{source}: {nodes} zones and nodes are above the limit of {MOST_NODES}")
