"""The demo's live table."""

from rich.console import Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Column, Table
from rich.text import Text

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.safety.states import State
from lrec_profiles.power import describe
from lrec_profiles.printing import printable
from lrec_sim.truth import Truth

STATE_STYLES = {State.RUNNING: "bold green", State.TRIPPED: "bold red"}
CHARGE_MARKS = "▁▂▃▄▅▆▇█"
MAX_NODES_SHOWN = 240
BAR_WIDTH = 20
# The lines that everything but the chargers and the log takes.
FIXED_LINES = 13


def render(snapshot: Snapshot, truth: Truth, log: list[str], height: int) -> RenderableType:
    title = Text.assemble(
        (snapshot.site.name, "bold"),
        f"  simulated, {truth.now_s:.0f} s  ",
        (snapshot.state.value, STATE_STYLES.get(snapshot.state, "bold yellow")),
        f": {printable(snapshot.reason)}  (Ctrl-C ends)",
    )
    rows = min(len(snapshot.chargers), max(height - FIXED_LINES, 3))
    spare = max(height - FIXED_LINES - rows, 0)
    lines = [_line(line, "dim") for line in log[len(log) - min(spare, len(log)) :]]
    parts = (_gauges(snapshot, truth), _charge_marks(snapshot, truth), _chargers(snapshot, rows))
    return Group(title, *parts, *lines)


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text), style, no_wrap=True, overflow="ellipsis")


def _gauges(snapshot: Snapshot, truth: Truth) -> Table:
    table = Table.grid(
        Column(no_wrap=True), Column(width=BAR_WIDTH), Column(ratio=1), padding=(0, 1)
    )

    def gauge(name: str, share: float, note: str, style: str) -> None:
        bar = ProgressBar(1.0, share, BAR_WIDTH, complete_style=style, finished_style=style)
        table.add_row(name, bar, _line(f"{share:4.0%} {note}"))

    note = f"of the limit; peak {truth.peak_exposure:.0%}, budget {snapshot.budget:.0%}"
    gauge("True exposure", truth.exposure, note, "red" if truth.exposure > 1 else "yellow")
    if fresh := [p.w_m2 / p.limit_w_m2 for p in snapshot.probes if p.w_m2 is not None]:
        gauge("Highest probe", max(fresh), "of the limit", "yellow")
    if capacity_j := sum(node.capacity_j for node in snapshot.site.scene.nodes):
        charge = sum(node.energy_j for node in truth.nodes.values()) / capacity_j
        note = f"in {len(truth.nodes)} nodes; {truth.delivered_j:.3g} J delivered"
        gauge("Node charge", charge, note, "green")
    table.expand = True
    return table


def _charge_marks(snapshot: Snapshot, truth: Truth) -> Text:
    """One mark a node, as tall as its charge."""
    marks = Text(overflow="fold")
    for node in snapshot.site.scene.nodes[:MAX_NODES_SHOWN]:
        share = truth.nodes[node.id].energy_j / node.capacity_j
        mark = CHARGE_MARKS[min(int(share * len(CHARGE_MARKS)), len(CHARGE_MARKS) - 1)]
        marks.append(mark, "green" if share > 0.95 else "cyan" if share > 0.2 else "red")
    return marks


def _chargers(snapshot: Snapshot, rows: int) -> Table:
    table = Table(
        Column("Charger", no_wrap=True),
        Column("EIRP", justify="right", no_wrap=True),
        Column("Radius", justify="right", no_wrap=True),
        Column("Why", ratio=1),
        box=None,
        expand=True,
        pad_edge=False,
    )
    for charger in snapshot.chargers[:rows]:
        cells = (describe(charger.eirp_dbm), f"{charger.radius_m:.1f} m")
        table.add_row(_line(charger.id), *cells, _line(charger.reason))
    if hidden := len(snapshot.chargers) - rows:
        table.add_row("", "", "", f"and {hidden} more, in the dashboard")
    return table
