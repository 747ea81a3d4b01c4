"""Node budgets in words."""

from collections.abc import Sequence

from lrec_ctl.planning.budgets.nodes import NodeBudget, worst_first
from lrec_ctl.planning.wording import flat_text, power_text
from lrec_profiles.printing import printable

# A longer list would push the verdict's context off the screen. The JSON always has all.
LISTED = 60
EXPLAINED = 20


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Names to the left, and figures to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        printable("  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())
        for name, *rest in (header, *rows)
    ]


def budget_table(budgets: list[NodeBudget], everything: bool) -> list[str]:
    """Starved nodes first, and then those with the least to spare."""
    fed = sorted((n for n in budgets if not n.starved), key=lambda n: n.harvest_w - n.drain_w)
    listed = (worst_first(budgets) + fed)[: None if everything else LISTED]
    rows = [
        [
            node.id,
            "none" if node.input_dbm is None else f"{node.input_dbm:.1f} dBm",
            power_text(node.harvest_w),
            power_text(node.drain_w),
            flat_text(node.flat_in_s),
        ]
        for node in listed
    ]
    lines = table(["node", "input", "harvest", "drain", "flat in"], rows)
    if rest := len(budgets) - len(listed):
        lines.append(f"and {rest} more, better off; --all-nodes lists them")
    return lines


def starved_lines(
    budgets: list[NodeBudget], everything: bool, when_empty: Sequence[NodeBudget] = ()
) -> list[str]:
    fed_when_empty = {node.id for node in when_empty if not node.starved}
    starved = worst_first(budgets)
    if not starved:
        return [f"Every node is fed ({len(budgets)})."]
    lines = [f"{len(starved)} of {len(budgets)} nodes will starve, worst first:"]
    explained = starved[: None if everything else EXPLAINED]
    for node in explained:
        assert node.starved
        lines += [f"  {node.id}: {node.starved.reason}", f"    mend: {node.starved.mend}"]
        if node.id in fed_when_empty:
            lines.append("    it is fed while the zones are empty; --empty-share counts that in")
    by_cause: dict[str, list[str]] = {}
    for node in starved[len(explained) :]:
        assert node.starved
        by_cause.setdefault(_SHORT[node.starved.cause], []).append(node.id)
    lines += [f"  also {cause}: {', '.join(names)}" for cause, names in by_cause.items()]
    return list(map(printable, lines))


_SHORT = {
    "reach": "out of reach",
    "beam": "off the beam",
    "wall": "behind a wall",
    "limit": "held back by the limit",
    "plan": "given too little",
    "harvester": "with a drain beyond their harvester",
    "battery": "fed from a battery",
    "capacity": "with too small a store",
    "service": "whose charger is out of service",
}
