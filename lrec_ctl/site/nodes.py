"""Nodes, from their own entries and from tables."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lrec_ctl.physics.scene import Harvester, Node, Point
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.schema import MAX_NODES, NodeFileTable, NodeKind, NodeTable
from lrec_ctl.site.values import MAX_COORDINATE_M, check_name
from lrec_ctl.site.wiring import Wiring
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import KeyPath, existing_file, quoted, read_table
from lrec_profiles.schema import NodeProfile

FALLBACK_HARVESTER = "reference-node"


@dataclass(frozen=True, slots=True)
class TableNode:
    id: str
    position: Point
    file: str
    line: int


def read_node_table(entry: NodeFileTable, folder: Path) -> list[TableNode]:
    """Raises `InputError`."""
    path = existing_file(entry.file, folder)
    # A z column that the site names must be there, or a slip would flatten the floor silently.
    needs_z = "z" in entry.columns.model_fields_set and entry.z_m is None
    rows = read_table(
        path,
        text=["id"],
        numbers=["x", "y", "z"],
        optional=[] if needs_z else ["z"],
        headers=entry.columns.model_dump(),
    )
    has_z = any("z" in row.numbers for row in rows)
    if not has_z and (entry.z_m is None or "z" in entry.columns.model_fields_set):
        mend = 'name the right one in "columns", or give "z_m" alone'
        raise InputError(f"{quoted(entry.file)} has no column {quoted(entry.columns.z)}; {mend}")
    nodes, problems = [], []
    for row in rows:
        x, y, z = row.numbers["x"], row.numbers["y"], row.numbers.get("z", entry.z_m)
        try:
            if z is None:
                raise ValueError('it has no z; fill it in, or give the table a "z_m"')
            if max(abs(x), abs(y), abs(z)) > MAX_COORDINATE_M:
                raise ValueError("it is too far away; write the position in metres")
            nodes.append(TableNode(check_name(row.text["id"]), (x, y, z), str(path), row.line))
        except ValueError as error:
            problems.append(Problem(f"node {quoted(row.text['id'])}: {error}", str(path), row.line))
    if problems:
        raise InputError(*problems)
    return nodes


def build_nodes(
    reading: Reading, wiring: Wiring, frequencies_hz: tuple[float, ...]
) -> tuple[list[Node], list[TableNode]]:
    """All the nodes, and the rows that some of them came from."""
    groups: list[tuple[KeyPath, NodeKind, list[tuple[str, Point]]]] = [
        (at, node, [(node.id, node.position)]) for at, node in reading.entries("node", NodeTable)
    ]
    all_rows: list[TableNode] = []
    singles = len(groups)
    for at, table in reading.entries("node_table", NodeFileTable):
        rows = reading.attempt((*at, "file"), partial(read_node_table, table, reading.folder)) or []
        all_rows += rows
        if singles + len(all_rows) > MAX_NODES:
            reading.error((*at, "file"), f"more nodes than the limit of {MAX_NODES:,}")
            reading.document.raise_errors()
        groups.append((at, table, [(row.id, row.position) for row in rows]))
    nodes = []
    for at, kind, members in groups:
        profile = reading.profile((*at, "profile"), kind.profile, NodeProfile)
        if profile is None or (harvester := _harvester(reading, at, kind, profile)) is None:
            continue
        if profile.wire is None and (kind.port or kind.topic or kind.options):
            mend = f"name what reports as the profile, with harvester = {quoted(kind.profile)}"
            reading.error((*at, "profile"), f"this profile is a harvester alone; {mend}")
        if profile.boot_j > kind.capacity_j:
            mend = 'raise "capacity_j", or lower the profile\'s "boot_j"'
            reading.error((*at, "capacity_j"), f"it needs {profile.boot_j:g} J to boot; {mend}")
        energy = kind.capacity_j, kind.initial_j, kind.drain_w, profile.boot_j
        for id_, position in members:
            nodes.append(Node(id_, position, harvester, *energy))
            if profile.wire:
                facts = {"frequencies_hz": frequencies_hz, "capacity_j": kind.capacity_j}
                wiring.add(at, id_, "node", profile.wire, kind, **facts)
    return nodes, all_rows


def _harvester(
    reading: Reading, at: KeyPath, kind: NodeKind, profile: NodeProfile
) -> Harvester | None:
    source: NodeProfile | None = profile
    if kind.harvester or profile.harvester is None:
        name = kind.harvester or FALLBACK_HARVESTER
        source = reading.profile((*at, "harvester"), name, NodeProfile)
        if kind.harvester is None:
            message = f"{quoted(kind.profile)} has no harvester, so that of {name} is assumed"
            reading.warn((*at, "profile"), f'{message}; name the real one with "harvester"')
    if source is None:
        return None
    if (found := source.harvester) is None:
        reading.error((*at, "harvester"), "that profile has no harvester; name one that has")
        return None
    gain_dbi = found.gain_dbi if kind.gain_dbi is None else kind.gain_dbi
    return Harvester(gain_dbi, found.sensitivity_dbm, found.curve())
