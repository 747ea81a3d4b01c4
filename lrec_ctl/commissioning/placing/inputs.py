"""What `place` starts from: the site as it stands, the kind of charger, and where it may hang."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lrec_ctl.physics.scene import Charger, Scene
from lrec_ctl.planning.placement.mounts import OVER_HEADS_M, Mount, MountError, Mounts, wall_mounts
from lrec_ctl.site.design_tables import MountTable
from lrec_ctl.site.extend import move_paths
from lrec_ctl.site.load import load_document
from lrec_ctl.site.model import Site
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import Document, quoted

MOST_NODES = 10_000
_CHARGER, _PROBE = "to be placed", "to be proposed"


@dataclass(frozen=True, slots=True)
class PlacementInput:
    """The scene has the site's own chargers alone, and may have none."""

    scene: Scene
    template: Charger
    mounts: Mounts
    text: str
    taken_ids: frozenset[str]


def read_input(
    path: Path,
    keys: Mapping[str, Any],
    probe_profile: str | None,
    height_m: float | None,
    on_walls: bool,
) -> PlacementInput:
    """`keys` are those of each new [[charger]], with paths as seen from the working folder."""
    document = Document.read(path)
    site = _with_samples(document, path, keys, probe_profile, 0.0)
    mounts = [Mount(**MountTable(**raw).model_dump()) for raw in document.data.get("mount", ())]
    common_m = round(site.scene.height_m + OVER_HEADS_M, 6) if height_m is None else height_m
    heights_m = [mount.spot[2] if mount.spot else mount.z_m for mount in mounts]
    heights_m += [None] * (on_walls or not mounts)
    highest_m = max(common_m if z_m is None else z_m for z_m in heights_m)
    building = site.scene.building
    if building and "ceiling_m" in building.assumed:
        # A ceiling that the site does not give is assumed from the height of its chargers.
        site = _with_samples(document, path, keys, probe_profile, highest_m)
    *own, template = site.scene.chargers
    probes = tuple(probe for probe in site.scene.probes if probe.id != _PROBE)
    scene = replace(site.scene, chargers=tuple(own), probes=probes)
    if not 0 < len(scene.nodes) <= MOST_NODES:
        message = "it has no nodes to place chargers for; add a [[node]] or a [[node_table]]"
        if scene.nodes:
            message = (
                f"place takes at most {MOST_NODES:,} nodes; split the floor into several sites"
            )
        raise InputError(Problem(message, str(path)))
    try:
        allowed = Mounts(scene, mounts + wall_mounts(scene) * on_walls, height_m)
    except MountError as error:
        if error.index is None or error.index >= len(mounts):
            raise InputError(
                f"--height-m: {error}" if height_m is not None else str(error)
            ) from None
        raise InputError(document.problem(("mount", error.index), str(error))) from None
    taken = [device.id for device in site.devices] + [node.id for node in scene.nodes]
    return PlacementInput(scene, template, allowed, document.text, frozenset(taken))


def _with_samples(
    document: Document, path: Path, keys: Mapping[str, Any], probe_profile: str | None, z_m: float
) -> Site:
    """The loader builds and checks one sample of each new entry, as it will the real ones."""
    samples: dict[str, dict[str, Any]] = {"charger": {**keys, "id": _CHARGER}}
    if probe_profile:
        samples["probe"] = {"id": _PROBE, "profile": probe_profile}
    data = dict(document.data)
    for key, sample in samples.items():
        move_paths(sample, Path(), path.parent)
        if isinstance(own := data.get(key, []), list):
            # Far from any room, whose ceiling might be lower.
            data[key] = [*own, sample | {"position": [-1e6, -1e6, z_m]}]
    try:
        return load_document(Document(data, document.file, document.text), path, wired=False)[0]
    except InputError as error:
        raise InputError(*map(_without_line, error.problems)) from None


def _without_line(problem: Problem) -> Problem:
    """A sample stands on no line of the file."""
    owners = {
        f"charger {quoted(_CHARGER)}: ": "the chargers to place (--profile, --control, --set): ",
        f"probe {quoted(_PROBE)}: ": "--probe-profile: ",
    }
    for owner, flags in owners.items():
        if problem.message.startswith(owner):
            message = problem.message.removeprefix(owner)
            return Problem(flags + message.replace('such as control = "', 'such as --control "'))
    return problem
