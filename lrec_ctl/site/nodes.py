"""Nodes, from their own entries and from tables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from lrec_ctl.physics.scene import Harvester, Node, Point
from lrec_ctl.site.device_tables import NodeFileTable, NodeTable, RequiredNodeKeys
from lrec_ctl.site.node_table import TableNode, node_keys, read_node_table
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.schema import MAX_NODES
from lrec_ctl.site.wiring import Wiring
from lrec_profiles.files import KeyPath, quoted
from lrec_profiles.files.document import TableRow
from lrec_profiles.schema import NodeProfile

FALLBACK_HARVESTER = "reference-node"

_Member = tuple[KeyPath, str, Point, RequiredNodeKeys]


def build_nodes(
    reading: Reading, wiring: Wiring, frequencies_hz: tuple[float, ...]
) -> tuple[list[Node], list[TableNode]]:
    """All the nodes, and the rows that some of them came from."""
    _refuse_too_many(reading, ("node",), sum(1 for _ in reading.raw_entries("node")))
    members: list[_Member] = [
        (at, node.id, node.position, node) for at, node in reading.entries("node", NodeTable)
    ]
    all_rows: list[TableNode] = []
    for at, table in reading.entries("node_table", NodeFileTable):
        read = partial(read_node_table, table, reading.folder, reading.document.warnings)
        rows = reading.attempt((*at, "file"), read) or []
        all_rows += rows
        _refuse_too_many(reading, (*at, "file"), len(members) + len(rows))
        if table.profile:
            reading.profile((*at, "profile"), table.profile, NodeProfile)
        members += _table_members(reading, at, table, rows)
    nodes = []
    # The rows of a table share a few profiles, which are looked up and warned of once.
    hardware: dict[tuple[Any, ...], tuple[NodeProfile, Harvester] | None] = {}
    for at, id_, position, kind in members:
        if (key := (at[:2], kind.profile, kind.harvester, kind.gain_dbi)) not in hardware:
            hardware[key] = _hardware(reading, at, kind)
        if (found := hardware[key]) is None:
            continue
        profile, harvester = found
        _check_fit(reading, at, kind, profile)
        energy = kind.capacity_j, kind.initial_j, kind.drain_w, profile.boot_j
        nodes.append(Node(id_, position, harvester, *energy))
        reading.node_paths[id_] = at
        if profile.wire:
            facts = {"frequencies_hz": frequencies_hz, "capacity_j": kind.capacity_j}
            wiring.add(at, id_, "node", profile.wire, kind, **facts)
    return nodes, all_rows


def _refuse_too_many(reading: Reading, at: KeyPath, nodes: int) -> None:
    if nodes > MAX_NODES:
        reading.error(at, f"more nodes than the limit of {MAX_NODES:,}")
        reading.document.raise_errors()


def _table_members(
    reading: Reading, at: KeyPath, table: NodeFileTable, rows: list[TableNode]
) -> Iterator[_Member]:
    document = reading.document
    for key in ("profile", "capacity_j"):
        if rows and getattr(table, key) is None and not any(key in row.keys for row in rows):
            reading.error(at, f'"{key}" is missing; add it here, or as a column of the table')
            return
    kinds: dict[tuple[Any, ...], RequiredNodeKeys | None] = {}
    for row in rows:
        place = (*at, row.line)
        document.rows[place] = TableRow(row.file, row.line, "node", row.id, row.keys)
        if (own := tuple(row.keys.items())) not in kinds:
            kinds[own] = document.validate(RequiredNodeKeys, node_keys(table, row.keys), place)
        if kind := kinds[own]:
            yield place, row.id, row.position, kind


def _hardware(
    reading: Reading, at: KeyPath, kind: RequiredNodeKeys
) -> tuple[NodeProfile, Harvester] | None:
    profile = reading.profile((*at, "profile"), kind.profile, NodeProfile)
    if profile is None or (harvester := _harvester(reading, at, kind, profile)) is None:
        return None
    return profile, harvester


def _check_fit(reading: Reading, at: KeyPath, kind: RequiredNodeKeys, profile: NodeProfile) -> None:
    if profile.wire is None and (kind.port or kind.topic or kind.options):
        mend = f"name what reports as the profile, with harvester = {quoted(kind.profile)}"
        reading.error((*at, "profile"), f"this profile is a harvester alone; {mend}")
    if profile.boot_j > kind.capacity_j:
        mend = 'raise "capacity_j", or lower the profile\'s "boot_j"'
        reading.error((*at, "capacity_j"), f"it needs {profile.boot_j:g} J to boot; {mend}")


def _harvester(
    reading: Reading, at: KeyPath, kind: RequiredNodeKeys, profile: NodeProfile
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
