"""The daemon's status as plain text."""

import math
from typing import Any

from lrec_ctl.planning.wording import flat_text, keep_out_caveat, power_text
from lrec_profiles.printing import printable

STARVED_LISTED = 10


def headline(status: dict[str, Any]) -> str:
    lines = [f"{status['site']}: {status['state']}: {status['reason']}"]
    if status.get("simulated"):  # A daemon of an earlier release does not say.
        lines.append("simulated: no device or reading is real")
    lines += [f"warning: {warning}" for warning in status["warnings"]]
    return "\n".join(map(printable, lines))


def status_text(status: dict[str, Any]) -> str:
    bound = status["exposure_bound"]
    exposure = (
        "not covered by a certificate"
        if bound is None
        else f"at most {bound:.1%} of the limit, by the model"
    )
    parts = [f"{headline(status)}\nexposure {exposure}; budget {status['budget']:.1%}"]
    # A daemon of an earlier release, still running, sends none of the keys that have a default.
    if balls := status.get("reachable_keep_outs"):
        parts[0] += printable(
            f"; {keep_out_caveat((b['charger'], b['keep_out_m']) for b in balls)}"
        )
    if trip := status["trip"]:
        on = [f"{name} {dbm:.1f} dBm" for name, dbm in trip["eirp_dbm"].items() if dbm is not None]
        readings = " ".join(f"{w_m2:.3g}" for _, w_m2 in trip["samples"][-10:])
        parts.append(f"on at the trip: {', '.join(on) or 'none'}\nlast readings, W/m2: {readings}")
    chargers = [
        [
            c["id"],
            _number(c["eirp_dbm"], ".1f", "off"),
            f"{c['radius_m']:.1f}",
            _number(c.get("reach_m"), ".1f", "-"),
            c["reason"],
        ]
        for c in status["chargers"]
    ]
    parts.append(_table(["charger", "dBm", "radius m", "reach m", "why"], chargers))
    if (unwatched := status.get("unwatched")) and status["probes"]:
        parts[-1] += f"\nunwatched by any trusted probe: {printable(', '.join(unwatched))}"
    parts += _probes(status["probes"])
    parts += _presence(status.get("zones", []), status.get("sensors", []))
    if nodes := status["nodes"]:
        charge = sum(n["energy_j"] for n in nodes) / sum(n["capacity_j"] for n in nodes)
        silent = sum(n["silent"] for n in nodes)
        plural = "s" * (len(nodes) != 1)
        parts.append(f"{len(nodes)} node{plural}, {charge:.0%} charged, {silent} silent")
        parts += _starved(nodes)
    return "\n\n".join(parts)


def _probes(probes: list[dict[str, Any]]) -> list[str]:
    keys = ("w_m2", "predicted_w_m2", "limit_w_m2", "average_6min_w_m2", "average_30min_w_m2")
    header = ["probe", "W/m2", "predicted", "limit", "6 min", "30 min", "health"]
    rows = [[p["id"], *(_number(p[key], ".3g", "-") for key in keys), _health(p)] for p in probes]
    if any(probe.get("average_s") for probe in probes):
        header.insert(-1, "trips on")
        for row, p in zip(rows, probes, strict=True):
            mean = f"the mean of {p['average_s']:g} s, now {_number(p['mean_w_m2'], '.3g', '-')}"
            row.insert(-1, mean if p["average_s"] else "one reading")
    return [_table(header, rows)] if rows else []


def _health(probe: dict[str, Any]) -> str:
    doubt = "not trusted: it has yet to answer a change of power"
    return probe["trouble"] or ("well" if probe.get("trusted", True) else doubt)


def _presence(zones: list[dict[str, Any]], sensors: list[dict[str, Any]]) -> list[str]:
    def word(entry: dict[str, Any]) -> str:
        left_s = entry.get("lapses_in_s")
        soon = "" if left_s is None else f"; empty in {math.ceil(left_s)} s if nobody comes"
        return f"occupied{soon}" if entry["occupied"] else "empty"

    tables = {
        ("zone", "limit in force", "counts as"): [[z["name"], z["limit"], word(z)] for z in zones],
        ("sensor", "counts as", "health"): [
            [s["id"], word(s), s["trouble"] or "well"] for s in sensors
        ],
    }
    return [_table(list(header), rows) for header, rows in tables.items() if rows]


def _starved(nodes: list[dict[str, Any]]) -> list[str]:
    starved = sorted(
        (node for node in nodes if node.get("starved")),
        key=lambda node: math.inf if node["flat_in_s"] is None else node["flat_in_s"],
    )
    rows = [
        [
            node["id"],
            _number(node["model_input_dbm"], ".1f", "-"),
            power_text(node["harvest_w"]),
            power_text(node["drain_w"]),
            flat_text(node["flat_in_s"]),
            "{reason}; mend: {mend}".format(**node["starved"]),
        ]
        for node in starved[:STARVED_LISTED]
    ]
    title = f"{len(starved)} starved at the present levels" + ", the worst" * (
        len(rows) < len(starved)
    )
    header = ["node", "dBm", "harvest", "drain", "flat in", "why"]
    return [f"{title}:\n{_table(header, rows)}"] if rows else []


def _number(value: float | None, style: str, absent: str) -> str:
    return absent if value is None else format(value, style)


def _table(header: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
    return "\n".join(map(printable, lines))
