"""What the history costs: CPU, disk, and the time of a long report."""

import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from benchmarks.layouts import hall
from lrec_ctl.control.controller import Controller
from lrec_ctl.control.snapshot import take_snapshot
from lrec_ctl.gateway.history import retention
from lrec_ctl.gateway.history.database import reading
from lrec_ctl.gateway.history.period import period_in
from lrec_ctl.gateway.history.record_builder import RecordBuilder
from lrec_ctl.gateway.history.records import Slice, StoredRow
from lrec_ctl.gateway.history.report import report_page
from lrec_ctl.gateway.history.store import Store
from lrec_ctl.gateway.history.summary import summarise
from lrec_ctl.physics.scene import Probe
from lrec_ctl.safety.memory import Memory
from lrec_ctl.site.model import Site
from lrec_drivers.messages import ProbeReport

START_S = 1.7e9
PROBES = 4
DAYS = 30


def measure(chargers: int, folder: Path) -> str:
    scene = hall(chargers)
    probes = tuple(Probe(f"p{i}", (1.0 + i, 1.0, 1.5), ()) for i in range(PROBES))
    site = Site("hall", replace(scene, probes=probes))
    controller = Controller(site, 0.0, None, Memory(), dry_run=True)
    builder, spent_s = RecordBuilder(take_snapshot(controller, 0.0), START_S, "start"), 0.0
    with closing(Store(folder)) as store:
        for cycle in range(1, 1201):
            now_s = cycle / 2
            for probe in probes:
                controller.report(ProbeReport(probe.id, 0.01 + cycle % 7 / 1e3), now_s)
            controller.tick(now_s)
            snapshot = take_snapshot(controller, now_s)
            started_s = time.process_time()
            builder.cycled(snapshot, START_S)
            if cycle % 20 == 0:
                store.write(records := builder.up_to_date())
                builder.records.clear()
                retention.tidy(store.db, 200e6)
            spent_s += time.process_time() - started_s
        _fill(store, builder, records, max(60.0, 0.9 * len(scene.nodes)))
    size_mb = (folder / "history.db").stat().st_size / 1e6
    started_s = time.process_time()
    with reading(folder) as db:
        report_page(db, summarise(db, period_in(db, None, None)))
    cells = f"{spent_s / 600:.2%} | {size_mb:.0f} MB | {time.process_time() - started_s:.1f} s"
    return f"| {len(scene.nodes):,} | {cells} |"


def _fill(store: Store, builder: RecordBuilder, records: list, node_row_s: float) -> None:
    """Repeat the last rows: by the minute as thinning leaves them, and by the second for a day."""
    part = next(record for _, record in records if isinstance(record, Slice))
    nodes = records[-1][1].values[2:]
    at_s = next_nodes_s = START_S + 600
    while at_s < START_S + DAYS * 86400:
        step_s = 60 if at_s < START_S + (DAYS - 1) * 86400 else 1
        batch = []
        for _ in range(1440):
            batch.append((builder.span, part._replace(start_s=at_s, end_s=(at_s := at_s + step_s))))
            if at_s >= next_nodes_s + node_row_s:
                batch.append((builder.span, StoredRow("nodes", (next_nodes_s, at_s, *nodes))))
                next_nodes_s = at_s
        store.write(batch)


if __name__ == "__main__":
    print(f"| Nodes | Share of a core | After {DAYS} days | Report on them |\n|---|---|---|---|")
    for count in (10, 100):
        with tempfile.TemporaryDirectory() as name:
            print(measure(count, Path(name)))
