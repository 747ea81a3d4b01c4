"""A placement as text and as JSON."""

from pathlib import Path
from typing import Any

from lrec_ctl.commissioning.placing.place import Placement
from lrec_ctl.physics.assumptions import model_sentence
from lrec_ctl.planning.advice import place
from lrec_ctl.planning.budgets.text import EXPLAINED, table
from lrec_ctl.planning.placement.chargers import NodeShortfall
from lrec_profiles.power import describe
from lrec_profiles.printing import printable


def as_json(placement: Placement, out: Path, seconds: float) -> dict[str, Any]:
    """The fields of `plan --json`, and more."""
    answer = placement.report.as_json(seconds)
    added = {entry["id"] for entry in placement.chargers}
    for entry, charger in zip(answer["chargers"], placement.site.scene.chargers, strict=True):
        entry.update(position=charger.position, aim=charger.antenna.aim, added=charger.id in added)
    return answer | {
        "out": str(out),
        "added": len(added),
        "margin_db": placement.margin_db,
        "least_margin_db": least_margin_db(placement),
        "probes": [{"id": p["id"], "position": p["position"]} for p in placement.probes],
        "unfed": [_shortfall(node) for node in placement.shortfalls if node.starves],
        "short_of_margin": [_shortfall(node) for node in placement.shortfalls if not node.starves],
    }


def _shortfall(node: NodeShortfall) -> dict[str, Any]:
    return {
        "id": node.id,
        "margin_db": node.margin_db,
        "cause": node.cause,
        "reason": node.reason,
        "mend": node.mend,
    }


def least_margin_db(placement: Placement) -> float | None:
    """Of the nodes that are fed."""
    margins_db = (
        node.input_dbm - node.needed_dbm
        for node in placement.report.nodes
        if node.input_dbm is not None and node.needed_dbm is not None
    )
    return min((margin_db for margin_db in margins_db if margin_db >= 0), default=None)


def as_text(placement: Placement, out: Path, seconds: float) -> str:
    report, scene = placement.report, placement.site.scene
    added = {entry["id"] for entry in placement.chargers}
    rows = [
        [
            name,
            place(c.position),
            place(c.antenna.aim),
            describe(dbm),
            "" if name in added else "kept",
        ]
        for c, (name, dbm, _) in zip(scene.chargers, report.settings(), strict=True)
    ]
    unfed = [node for node in placement.shortfalls if node.starves]
    short = [node for node in placement.shortfalls if not node.starves]
    least_db = least_margin_db(placement)
    lines = [
        *table(["charger", "position", "aim", "EIRP", ""], rows),
        "",
        *_grouped(unfed, "cannot be fed"),
        *_grouped(short, f"fed with less than the margin of {placement.margin_db:g} dB"),
        f"Added {_counted(len(added), 'charger')} and {_counted(len(placement.probes), 'probe')} "
        f"in {seconds:.1f} s, and wrote {out}",
        f"Fed, by the model: {len(scene.nodes) - len(unfed)} of {len(scene.nodes)} nodes"
        + ("" if least_db is None else f", with at least {least_db:.1f} dB in hand"),
        model_sentence(scene),
        report.verdict(),
    ]
    return "\n".join(map(printable, lines))


def _grouped(nodes: list[NodeShortfall], title: str) -> list[str]:
    if not nodes:
        return []
    names: dict[tuple[str, str], list[str]] = {}
    for index, node in enumerate(nodes):
        # Far down a long list, nodes are named by their cause alone.
        reason = node.reason if index < EXPLAINED else node.reason.partition(":")[0]
        names.setdefault((reason, node.mend), []).append(node.id)
    lines = [f"{_counted(len(nodes), 'node')} {title}, worst first:"]
    for (reason, mend), ids in names.items():
        lines += [f"  {', '.join(ids)}: {reason}", f"    mend: {mend}"]
    return [*lines, ""]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
