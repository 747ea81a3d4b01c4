"""Turns snapshots and outputs into records. `offset_s` is the wall clock less the monotonic one."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from uuid import uuid4

import numpy as np

from lrec_ctl.control.signals import Event, Output, PlanAdopted, PowerChanged
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.control.status import trip_json
from lrec_ctl.gateway.history.facts import facts_of
from lrec_ctl.gateway.history.records import Record, Slice, Span, SpanCause, StoredRow, merged
from lrec_ctl.gateway.history.slicer import Slicer
from lrec_ctl.planning.advice import unwatched_chargers
from lrec_ctl.safety.states import Latch

SLICE_S = 1.0
# A smaller change of the offset is jitter in reading the two clocks.
CLOCK_STEP_S = 1.0
# A row holds all nodes, so a site with more of them gets fewer rows.
NODE_ROW_S = 60.0
NODE_ROW_S_PER_NODE = 0.9
# A charger's probe may take this long to answer its first power, and is no worse for it.
UNWATCHED_AFTER_S = 10.0


class RecordBuilder:
    def __init__(self, snapshot: Snapshot, offset_s: float, cause: SpanCause) -> None:
        """For one engine, from its first snapshot."""
        self.records: list[Record] = []
        self._facts = facts_of(snapshot)
        self._capacity_j = np.array([node.capacity_j for node in snapshot.site.scene.nodes])
        self._node_row_s = max(NODE_ROW_S, NODE_ROW_S_PER_NODE * len(self._capacity_j))
        self._last = self._nodes_since = snapshot
        self._slicer = Slicer(self._capacity_j)
        self._open: list[Slice] = []
        self._offset_s = offset_s
        self._has_lost = False
        self._out_of_sight = frozenset(unwatched_chargers(snapshot.site.scene))
        self._unwatched_s: defaultdict[str, float] = defaultdict(float)
        self.span = self._new_span(cause, snapshot.now_s + offset_s)

    def cycled(self, snapshot: Snapshot, offset_s: float) -> None:
        is_hole = (
            self._has_lost or snapshot.now_s - self._last.now_s > snapshot.site.control.lease_s
        )
        if is_hole:
            self._begin("dropped" if self._has_lost else "stall", snapshot.now_s, offset_s)
            self._has_lost = False
        else:
            self._follow_clock(offset_s)
        parts = self._slicer.between(self._last, snapshot, is_hole, self._offset_s)
        self._note_unwatched(snapshot, parts[-1].end_s - parts[0].start_s)
        for part in parts:
            if self._open and not self._open[0].is_like(part):
                self._close_slice()
            self._open.append(part)
        self._last = snapshot
        if parts[-1].end_s - self._open[0].start_s > 0.9 * SLICE_S:
            self._close_slice()
        if snapshot.now_s - self._nodes_since.now_s >= self._node_row_s:
            self._close_nodes()

    def stepped(self, now_s: float, outputs: Sequence[Output], offset_s: float) -> None:
        self._follow_clock(offset_s)
        at_s = now_s + self._offset_s
        for output in outputs:
            if isinstance(output, PowerChanged):
                command = (at_s, output.device_id, output.eirp_dbm, output.why)
                self.records.append((self.span, StoredRow("commands", command)))
            elif isinstance(output, PlanAdopted):
                proof = output.certificate
                plan = (at_s, output.why, output.budget, proof.bound, proof.found, *proof.at)
                self.records.append(
                    (self.span, StoredRow("plans", (*plan, json.dumps(output.eirp_dbm))))
                )
            elif isinstance(output, Event):
                row = event_row(at_s, output.kind, output.severity, output.text, output.device_id)
                self.records.append(row)

    def tell(self, severity: str, text: str) -> None:
        self.records.append(event_row(self._last.now_s + self._offset_s, "history", severity, text))

    def lost(self) -> None:
        """Something was dropped on its way here."""
        self._has_lost = True

    def up_to_date(self) -> list[Record]:
        """The records so far. The last, of the nodes, replaces itself until its time is up."""
        self._close_slice()
        return self.records + self._nodes()

    def _follow_clock(self, offset_s: float) -> None:
        if abs(step_s := offset_s - self._offset_s) > CLOCK_STEP_S:
            self._begin("clock", self._last.now_s, offset_s)
            self.tell("warning", f"the wall clock was stepped by {step_s:+.0f} s")

    def _begin(self, cause: SpanCause, now_s: float, offset_s: float) -> None:
        self._close_slice()
        self._close_nodes()
        self._offset_s = offset_s
        self.span = self._new_span(cause, now_s + offset_s)

    def _new_span(self, cause: SpanCause, start_s: float) -> Span:
        return Span(uuid4().hex, self._facts, cause, start_s, self._out_of_sight)

    def _note_unwatched(self, snapshot: Snapshot, length_s: float) -> None:
        doubted = set(snapshot.unwatched) - self.span.unwatched
        for charger in snapshot.chargers if doubted else ():
            if charger.id in doubted and charger.eirp_dbm is not None:
                self._unwatched_s[charger.id] += length_s
                if self._unwatched_s[charger.id] > UNWATCHED_AFTER_S:
                    self.span = replace(self.span, unwatched=self.span.unwatched | {charger.id})

    def _close_slice(self) -> None:
        if self._open:
            self.records.append((self.span, merged(self._open)))
            self._open = []

    def _close_nodes(self) -> None:
        self.records += self._nodes()
        self._nodes_since = self._last

    def _nodes(self) -> list[Record]:
        then, now = self._nodes_since, self._last
        if then is now or not len(self._capacity_j):
            return []
        input_dbm = np.where(now.nodes.is_silent, np.nan, now.nodes.input_dbm.clip(-999, 999))
        values = (
            max(then.now_s + self._offset_s, self.span.start_s),
            now.now_s + self._offset_s,
            now.nodes.energy_j.astype("<f4").tobytes(),
            (now.nodes.delivered_j - then.nodes.delivered_j).astype("<f4").tobytes(),
            np.packbits(now.nodes.is_silent | ~now.nodes.is_measured).tobytes(),
            input_dbm.astype("<f2").tobytes(),
        )
        return [(self.span, StoredRow("nodes", values))]


def event_row(
    at_s: float, kind: str, severity: str, text: str, device: str | None = None
) -> Record:
    return None, StoredRow("events", (at_s, kind, severity, device, text))


def trip_row(at_s: float, latch: Latch) -> Record:
    record = None if latch.trip is None else json.dumps(trip_json(latch.trip))
    return None, StoredRow("trips", (at_s, latch.reason, record))
