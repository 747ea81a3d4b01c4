"""What the doctor found, as text and as JSON."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from lrec_profiles.printing import printable

Verdict = Literal["ok", "warning", "problem"]

# With more sound nodes than this, the text only counts them.
LISTED_NODES = 12


@dataclass(frozen=True, slots=True)
class Finding:
    # None for the site as a whole. For the walk test, the zone's name.
    device: str | None
    check: Literal[
        "site",
        "state",
        "port",
        "charger",
        "probe",
        "node",
        "notice",
        "lease",
        "mqtt",
        "sensor",
        "walk",
    ]
    verdict: Verdict
    text: str


def is_well(findings: Sequence[Finding]) -> bool:
    return all(finding.verdict != "problem" for finding in findings)


def as_json(site_name: str, findings: Sequence[Finding]) -> dict[str, Any]:
    listed = [
        {"device": f.device, "check": f.check, "verdict": f.verdict, "text": f.text}
        for f in findings
    ]
    return {"version": 1, "site": site_name, "ok": is_well(findings), "findings": listed}


def as_text(findings: Sequence[Finding]) -> str:
    sound_nodes = {f for f in findings if f.check == "node" and f.verdict == "ok" and f.device}
    shown = list(findings)
    if len(sound_nodes) > LISTED_NODES:
        shown = [finding for finding in shown if finding not in sound_nodes]
        shown.append(Finding(None, "node", "ok", f"{len(sound_nodes)} nodes report"))
    # What needs mending comes last, next to the prompt.
    shown.sort(key=lambda finding: ("ok", "warning", "problem").index(finding.verdict))
    width = max(len(finding.device or "") for finding in shown)
    lines = [
        f"{f.verdict.upper() if f.verdict == 'problem' else f.verdict:7}  {f.check:7}  "
        + printable(f"{f.device or '':{width}}  {f.text}")
        for f in shown
    ]
    counts = Counter(finding.verdict for finding in findings)
    problems, warnings = (
        f"{counts[verdict] or 'no'} {verdict}{'' if counts[verdict] == 1 else 's'}"
        for verdict in ("problem", "warning")
    )
    return "\n".join([*lines, f"\n{problems.capitalize()}, {warnings}."])
