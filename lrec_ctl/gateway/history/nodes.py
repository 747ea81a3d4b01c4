"""Unpacks the rows that hold all of a site's nodes."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lrec_ctl.gateway.history.period import Period


class NodeReading(NamedTuple):
    node: str
    capacity_j: float
    energy_j: float
    # The model's estimate, over the row's time.
    delivered_j: float
    estimated: int


@dataclass(slots=True)
class NodeTotal:
    last: NodeReading
    lowest_j: float
    delivered_j: float = 0.0


def node_rows(
    db: sqlite3.Connection, period: Period
) -> Iterator[tuple[float, float, list[NodeReading]]]:
    """The start, end and readings of each row that touches the period."""

    @lru_cache(1)
    def capacities_j(site_id: int) -> dict[str, float]:
        facts = db.execute("SELECT facts FROM sites WHERE id = ?", (site_id,)).fetchone()[0]
        return dict(json.loads(facts)["nodes"])

    for row in db.execute(
        "SELECT nodes.*, site FROM nodes JOIN spans ON spans.id = span "
        "WHERE at_s > :start AND nodes.start_s < :end ORDER BY nodes.id",
        period.bounds,
    ):
        nodes = capacities_j(row["site"])
        columns = zip(
            nodes,
            nodes.values(),
            np.frombuffer(row["energy_j"], "<f4").tolist(),
            np.frombuffer(row["delivered_j"], "<f4").tolist(),
            np.unpackbits(np.frombuffer(row["estimated"], np.uint8), count=len(nodes)).tolist(),
            strict=True,
        )
        yield row["start_s"], row["at_s"], list(map(NodeReading._make, columns))


def node_totals(db: sqlite3.Connection, period: Period) -> list[NodeTotal]:
    """A row that is partly in the period counts in proportion."""
    totals: dict[str, NodeTotal] = {}
    for start_s, end_s, readings in node_rows(db, period):
        inside_s = min(end_s, period.end_s) - max(start_s, period.start_s)
        share = inside_s / (end_s - start_s) if end_s > start_s else 0.0
        for reading in readings:
            if (total := totals.get(reading.node)) is None:
                total = totals[reading.node] = NodeTotal(reading, reading.energy_j)
            total.last, total.lowest_j = reading, min(total.lowest_j, reading.energy_j)
            total.delivered_j += share * reading.delivered_j
    return list(totals.values())
