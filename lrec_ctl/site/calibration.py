"""The calibration file, format version 1, and what it does to a site."""

import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.radius import RadiusMap
from lrec_ctl.physics.scene import Charger, Node
from lrec_ctl.physics.walls import WallLoss
from lrec_ctl.site.model import Site
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.values import Name, Position
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, existing_file, quoted
from lrec_profiles.schema import BeamWidth, Decibels, Distance, Megahertz, Positive, Table

# Less than this, in a key's own unit, is rounding and no change.
SAME_WITHIN = 0.01
NAMED = 5


class ChargerEntry(Table):
    id: Name
    # How it was set up when it was measured.
    position: Position
    aim: Position
    frequency_mhz: Megahertz
    beam_width_deg: BeamWidth | None = None
    chain_gain_db: float = 0.0
    # What was found. An absent key leaves the profile's value.
    exposure_factor: Positive = 1.0
    alpha_w: Positive | None = None
    beta_m: Annotated[float, Field(ge=0, le=1e6)] | None = None
    radii: tuple[tuple[Decibels, Distance], ...] = ()
    link_gains_db: dict[Name, Decibels] = Field(default_factory=dict)

    @field_validator("exposure_factor")
    @classmethod
    def _never_looser(cls, factor: float) -> float:
        if factor < 1:
            raise ValueError("a calibration may only make exposure stricter; write 1 or more")
        return factor

    @field_validator("radii")
    @classmethod
    def _rising(cls, radii: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if any(a[0] >= b[0] or a[1] >= b[1] for a, b in pairwise(radii)):
            raise ValueError("both the EIRP and the radius must rise from each pair to the next")
        return radii


class NodeEntry(Table):
    id: Name
    position: Position
    gain_dbi: Decibels


class Calibration(Table):
    version: Literal[1] = 1
    made_at: str | None = None
    charger: Annotated[list[ChargerEntry], Field(min_length=1)]
    node: list[NodeEntry] = Field(default_factory=list)


def charger_setups(site: Site) -> dict[str, dict[str, Any]]:
    """By id, the facts of each charger that a calibration depends on."""
    chain_gains_db = {device.id: device.chain_gain_db for device in site.devices}
    return {
        charger.id: {
            "position": charger.position,
            "aim": charger.antenna.aim,
            "frequency_mhz": charger.frequency_hz / 1e6,
            "beam_width_deg": charger.antenna.beam_width_deg,
            "chain_gain_db": chain_gains_db.get(charger.id, 0.0),
        }
        for charger in site.scene.chargers
    }


def node_setup(node: Node) -> dict[str, Any]:
    return {"position": node.position, "gain_dbi": node.harvester.gain_dbi}


def read_calibration(path: Path) -> tuple[Calibration, Document]:
    """Raises `InputError`."""
    document = Document.read(path)
    document.require_version(1)
    calibration = document.parse(Calibration)
    ids = {"charger": [c.id for c in calibration.charger], "node": [n.id for n in calibration.node]}
    for key, names in ids.items():
        first: dict[str, int] = {}
        for index, name in enumerate(names):
            if first.setdefault(name, index) != index:
                document.error((key, index, "id"), "it is here twice; remove one")
    known = set(ids["node"])
    for index, charger in enumerate(calibration.charger):
        for name in sorted(charger.link_gains_db.keys() - known):
            message = f"this file has no [[node]] {quoted(name)}; add it, or remove the link"
            document.error(("charger", index, "link_gains_db", name), message)
    document.raise_errors()
    return calibration, document


def read_named(reading: Reading) -> tuple[Calibration, Document] | None:
    """A missing file is an error: it may have made the exposure model stricter."""
    table = reading.document.data.get("site")
    name = table.get("calibration") if isinstance(table, dict) else None
    if not isinstance(name, str) or not name.strip():
        return None

    def read() -> tuple[Calibration, Document]:
        try:
            path = existing_file(name, reading.folder)
        except InputError as error:
            raise InputError(
                f"{error} (name it once `lrec-ctl calibrate` has written it)"
            ) from None
        return read_calibration(path)

    return reading.attempt(("site", "calibration"), read)


def calibrated(site: Site, calibration: Calibration, document: Document) -> Site:
    """`site` is uncalibrated. What no longer matches it is left out, with a warning."""
    scene, setups = site.scene, charger_setups(site)
    nodes = _unchanged_nodes(site, calibration, document)
    usable: dict[str, ChargerEntry] = {}
    for index, entry in enumerate(calibration.charger):
        if not (change := _change(entry, setups.get(entry.id))):
            usable[entry.id] = entry
            continue
        stays = entry.exposure_factor > 1 and any(_is_heir(c, entry) for c in scene.chargers)
        but = ", but its stricter exposure stays" if stays else ""
        document.warn(("charger", index), f"{change}, so its fit is not used{but}; calibrate again")
    if new := sorted(setups.keys() - {entry.id for entry in calibration.charger}):
        document.warn((), f"it has no charger {_some(new)}; calibrate again")
    stricter = [entry for entry in calibration.charger if entry.exposure_factor > 1]
    chargers = tuple(
        replace(
            _fitted(c, usable[c.id]) if c.id in usable else c,
            exposure_factor=max((e.exposure_factor for e in stricter if _is_heir(c, e)), default=1),
        )
        for c in scene.chargers
    )
    # A measured link has its walls in it, so the model's loss must not count again.
    passed = WallLoss(scene).passed(positions(scene.nodes))
    row = {node.id: index for index, node in enumerate(scene.nodes)}
    column = {charger.id: index for index, charger in enumerate(scene.chargers)}
    link_gains = {
        (entry.id, node): 10 ** (gain_db / 10)
        / max(float(passed[row[node], column[entry.id]]), 1e-30)
        for entry in usable.values()
        for node, gain_db in entry.link_gains_db.items()
        if node in nodes
    }
    return replace(
        site,
        scene=replace(scene, chargers=chargers, link_gains=link_gains),
        rated_chargers=scene.chargers,
        warnings=(*site.warnings, *document.warnings),
    )


def _fitted(charger: Charger, entry: ChargerEntry) -> Charger:
    if entry.radii:
        radii_m = tuple(map(RadiusMap(entry.radii).radius_m, charger.levels_dbm))
        charger = replace(charger, radii_m=radii_m)
    beta_m = charger.beta_m if entry.beta_m is None else entry.beta_m
    return replace(charger, alpha_w=entry.alpha_w or charger.alpha_w, beta_m=beta_m)


def _is_heir(charger: Charger, entry: ChargerEntry) -> bool:
    """Neither moving nor renaming a charger sheds its stricter exposure."""
    return charger.id == entry.id or math.dist(charger.position, entry.position) <= SAME_WITHIN


def _unchanged_nodes(site: Site, calibration: Calibration, document: Document) -> set[str]:
    setups = {node.id: node_setup(node) for node in site.scene.nodes}
    unchanged: set[str] = set()
    changed: dict[str, list[int]] = {}
    for index, entry in enumerate(calibration.node):
        if change := _change(entry, setups.get(entry.id)):
            changed.setdefault(change, []).append(index)
        else:
            unchanged.add(entry.id)
    for change, (first, *rest) in changed.items():
        also = f" (likewise {_some([calibration.node[i].id for i in rest])})" if rest else ""
        document.warn(
            ("node", first), f"{change}, so its links are not used{also}; calibrate again"
        )
    return unchanged


def _change(entry: Table, setup: dict[str, Any] | None) -> str | None:
    if setup is None:
        return "it is no longer in the site"
    for key, now in setup.items():
        then = getattr(entry, key)
        ends = [value if isinstance(value, tuple) else (value or 0.0,) for value in (then, now)]
        if math.dist(*ends) > SAME_WITHIN:
            return "it has moved" if key == "position" else f"its {key} has changed"
    return None


def _some(names: list[str]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(map(quoted, names[:NAMED])) + more
