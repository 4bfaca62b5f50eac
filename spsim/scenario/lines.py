"""`lines.csv`: the network between the zones."""

from spsim.errors import InputError
from spsim.files.tables.table import Table
from spsim.market.dispatch.network import MOST_NODES, Line, Network
from spsim.text import name_order

COLUMNS = ("from", "to", "capacity"), ()


def read_lines(table: Table, zones: list[str]) -> Network:
    """Read the network, and note what is odd about it. A node that `system.csv` lacks only passes power on."""
    import networkx as nx  # slow to import, and one zone never needs it

    starts, ends, capacities = read_rows(table)
    transit_nodes = sorted({*starts, *ends} - set(zones), key=name_order)
    nodes = [*zones, *transit_nodes]
    graph = nx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(zip(starts, ends))

    # A transit node with one neighbour can carry nothing, so it is probably a misspelt zone.
    dead_ends = {node for node in transit_nodes if len(set(nx.all_neighbors(graph, node))) < 2}

    def explain(r: int) -> str:
        node = starts[r] if starts[r] in dead_ends else ends[r]
        return f"{node!r} is not a zone of system.csv, and leads nowhere"

    table.refuse([start in dead_ends or end in dead_ends for start, end in zip(starts, ends)], explain)
    check_nodes(len(nodes), table.source)

    if len(zones) > 1:
        for zone in nx.isolates(graph):
            table.note(f"no line reaches zone {zone!r}, which clears on its own.")
        for start, end in sorted(graph.edges):
            if not graph.has_edge(end, start):
                table.note(f"power can flow from {start!r} to {end!r} but not back.")
    elif len(table):
        table.note("system.csv has only one zone, so the lines are not used.")

    lines = [
        Line(nodes.index(start), nodes.index(end), mw) for start, end, mw in zip(starts, ends, capacities)
    ]
    return Network(tuple(nodes), len(zones), tuple(sorted(lines)))


def without_lines(zones: list[str], source: str) -> Network:
    """Return the network of a scenario that has no such table."""
    check_nodes(len(zones), source)
    return Network(tuple(zones), len(zones))


def read_rows(table: Table) -> tuple[list[str], list[str], list[float]]:
    """Return each row's start, its end and its capacity in MW."""
    starts = table.zones("from", required=True)
    ends = table.zones("to", required=True)
    capacities = table.numbers("capacity").tolist()
    pairs = list(zip(starts, ends))
    table.refuse(
        [start == end for start, end in pairs], lambda r: f"the line runs from {starts[r]!r} to itself"
    )
    table.refuse_repeats(pairs, lambda r: f"the line from {starts[r]!r} to {ends[r]!r}")
    return starts, ends, capacities


def check_nodes(n_nodes: int, source: str) -> None:
    if n_nodes > MOST_NODES:
        raise InputError(f"{source}: {n_nodes} zones and nodes are above the limit of {MOST_NODES}")
