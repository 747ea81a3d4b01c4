"""Profiles as data and as text, for `lrec-ctl profiles`."""

import json
from collections.abc import Iterator
from textwrap import fill
from typing import Any

from lrec_ctl.physics.radius import level_for_radius
from lrec_ctl.site.levels import eirp_levels, radius_map
from lrec_profiles.catalog import builtin_names, load_profile
from lrec_profiles.power import dbm_to_w
from lrec_profiles.printing import printable
from lrec_profiles.schema import ChargerProfile

_PROSE_KEYS = ("name", "version", "kind", "description", "evidence", "unconfirmed", "levels")


def listing() -> list[dict[str, str]]:
    profiles = {name: load_profile(name) for name in builtin_names()}
    rows = [{"name": n, "kind": p.kind, "description": p.description} for n, p in profiles.items()]
    return sorted(rows, key=lambda row: row["kind"])


def listing_text(rows: list[dict[str, str]]) -> str:
    width = max(len(row["name"]) for row in rows)
    return "\n".join(f"{r['name']:{width}}  {r['kind']:8}  {r['description']}" for r in rows)


def details(name: str, radius_m: float | None = None) -> dict[str, Any]:
    profile = load_profile(name)
    facts = {"name": name, **profile.model_dump(mode="json", exclude_none=True)}
    if isinstance(profile, ChargerProfile):
        # Behind a generator or attenuator the levels depend on the site's gains.
        switch = profile.control if profile.control and profile.control.type == "switch" else None
        radii = radius_map(profile, profile.transmitter.frequency_mhz * 1e6)
        facts["levels"] = [
            {"eirp_dbm": dbm, "eirp_w": dbm_to_w(dbm), "radius_m": radii.radius_m(dbm)}
            for dbm in eirp_levels(profile.transmitter, switch, 0.0)
        ]
        if radius_m is not None:
            level = level_for_radius([row["radius_m"] for row in facts["levels"]], radius_m)
            facts["levels"] = facts["levels"][level - 1 : level]
    return facts


def details_text(facts: dict[str, Any]) -> str:
    return "\n".join(_detail_lines(facts))


def _detail_lines(facts: dict[str, Any]) -> Iterator[str]:
    yield _wrapped(f"{facts['name']} ({facts['kind']}): {facts['description']}")
    yield _wrapped(f"Evidence: {facts['evidence'] or 'none given'}")
    yield from (_wrapped(f"Unconfirmed: {fact}") for fact in facts["unconfirmed"])
    yield ""
    for key, value in facts.items():
        if key not in _PROSE_KEYS:
            yield from _settings(key, value)
    if "levels" in facts:
        yield "\nEIRP dBm    EIRP W  radius m"
        for level in facts["levels"]:
            yield f"{level['eirp_dbm']:8.2f}  {level['eirp_w']:8.3f}  {level['radius_m']:8.2f}"
        if not facts["levels"]:
            yield "     off: even the lowest level reaches further"


def _settings(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _settings(f"{key}.{inner}", item)
    else:
        yield _wrapped(f"{key} = {json.dumps(value, ensure_ascii=False)}")


def _wrapped(text: str) -> str:
    return fill(printable(" ".join(text.split())), 100, subsequent_indent="  ")
