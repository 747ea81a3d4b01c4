"""Places chargers and probes, and judges the result as `plan` would read it from the new file."""

import itertools
import math
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lrec_ctl.commissioning.placing.inputs import PlacementInput, read_input
from lrec_ctl.errors import CommandError
from lrec_ctl.planning.placement.chargers import Chosen, NodeShortfall, Progress, choose_chargers
from lrec_ctl.planning.placement.probes import choose_probes
from lrec_ctl.planning.placement.search import MOST_CHARGERS
from lrec_ctl.planning.report import PlanReport
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.site.extend import move_paths, moved_text, with_entries
from lrec_ctl.site.load import load_document
from lrec_ctl.site.model import Site
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, quoted

# See "The default margin" in docs/design.md.
DEFAULT_MARGIN_DB = 2.0
MOST_MARGIN_DB = 30.0
_OWN_KEYS = ("id", "position", "aim", "profile", "control", "coherent_group", "energy_j")


@dataclass(frozen=True, slots=True)
class Placement:
    """`text` is the new site file, and `site` what it loads as. `report` is the certified plan
    that feeds the nodes. `chargers` and `probes` are the entries that were added.
    """

    text: str
    site: Site
    report: PlanReport
    chargers: list[dict[str, Any]]
    probes: list[dict[str, Any]]
    shortfalls: list[NodeShortfall]
    margin_db: float


def place_chargers(
    site_file: Path | str,
    profile: str,
    *,
    control: str | None = None,
    height_m: float | None = None,
    margin_db: float = DEFAULT_MARGIN_DB,
    count: int | None = None,
    on_walls: bool = False,
    keys: Mapping[str, Any] | None = None,
    probe_profile: str | None = "reference-probe",
    seed: int = 0,
    out: Path | str | None = None,
    progress: Progress | None = None,
) -> Placement:
    """As `lrec-ctl place`, but it writes nothing. Raises `InputError`.

    `keys` are further keys for each new charger. Paths in `text` are right for a file at `out`,
    which by default lies beside the site's. With no `probe_profile`, no probe is proposed.
    """
    path, keys = Path(site_file), dict(keys or {})
    target = Path(out) if out else path
    _check(height_m, margin_db, count, keys)
    keys = {"profile": profile} | ({"control": control} if control else {}) | keys
    given = read_input(path, keys, probe_profile, height_m, on_walls)
    text = moved_text(given.text, path.parent, target.parent)
    chosen = choose_chargers(
        given.scene, given.template, given.mounts, margin_db, count, seed, progress
    )
    if not len(chosen.levels):
        worst = chosen.shortfalls[0]
        raise CommandError(
            f"no charger could be placed, so nothing is written. Node {quoted(worst.id)}, for one: "
            f"{worst.reason}; {worst.mend}"
        )
    chargers = list(_charger_entries(given, chosen, keys))
    for entry in chargers:
        move_paths(entry, Path(), target.parent)
    comment = [
        f"From `lrec-ctl place`, with seed {seed} and a margin of {margin_db:g} dB.",
        'To run, give each charger a "port" or a "topic".',
    ]
    text = with_entries(text, "charger", chargers, comment)
    site, probes = _load(text, target, path), []
    if probe_profile:
        names = _free_ids("p", given.taken_ids)
        for position in choose_probes(site.scene, chosen.levels):
            probes.append({"id": next(names), "profile": probe_profile, "position": list(position)})
            move_paths(probes[-1], Path(), target.parent)
        comment = ["Proposed so that no charger is unwatched. Name your own probes' profile."]
        text = with_entries(text, "probe", probes, comment)
        site = _load(text, target, path)
    request = PlanRequest.initial(site.scene, site.control.horizon_s, site.control.objective)
    report = PlanReport.of(site.scene, request, "place", chosen.levels)
    if not report.safe:
        raise CommandError(
            "the placement does not pass once it is read back, so nothing is written; give the "
            "site's [building] its ceiling_m, and calibrate only after placing"
        )
    return Placement(text, site, report, chargers, probes, chosen.shortfalls, margin_db)


def _check(
    height_m: float | None, margin_db: float, count: int | None, keys: Collection[str]
) -> None:
    if height_m is not None and not (math.isfinite(height_m) and 0 <= height_m <= 1000):
        raise InputError(f"--height-m {height_m:g}: give the height above the floor, in metres")
    if not 0 <= margin_db <= MOST_MARGIN_DB:
        raise InputError(f"--margin-db {margin_db:g}: give 0 to {MOST_MARGIN_DB:g}")
    if count is not None and not 1 <= count <= MOST_CHARGERS:
        raise InputError(f"--count {count}: give 1 to {MOST_CHARGERS:,}")
    if own := [key for key in keys if key in _OWN_KEYS]:
        raise InputError(f"--set {own[0]}: place cannot give every charger that; leave it out")


def _charger_entries(
    given: PlacementInput, chosen: Chosen, keys: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    levels = chosen.levels[len(given.scene.chargers) :].tolist()
    for name, charger, level in zip(
        _free_ids("c", given.taken_ids), chosen.added, levels, strict=False
    ):
        entry = {"id": name, **keys, "position": list(charger.position)}
        entry["aim"] = list(charger.antenna.aim)
        if level < len(charger.levels_dbm):
            # Else a planner may give one charger the share of the limit that feeds another's nodes.
            entry["max_eirp_dbm"] = charger.levels_dbm[level - 1]
        yield entry


def _free_ids(prefix: str, taken: Collection[str]) -> Iterator[str]:
    return (name for n in itertools.count(1) if (name := f"{prefix}{n}") not in taken)


def _load(text: str, target: Path, source: Path) -> Site:
    try:
        return load_document(Document(tomllib.loads(text), str(target), text), target, False)[0]
    except InputError as error:
        if target.parent.resolve() == source.parent.resolve():
            raise
        mend = f"--out {target}: the site would not load from there; write it beside {source}"
        raise InputError(mend, *error.problems) from None
