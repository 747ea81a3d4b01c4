"""Reads an experiment file into its runs. Raises `InputError` with all that is wrong."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from lrec_ctl.experiments import real_rules, sites
from lrec_ctl.experiments.events import timed_events
from lrec_ctl.experiments.model import Experiment, Run, TimedEvent
from lrec_ctl.experiments.planners import Factory, PlannerSpec, find_planner, own_planner
from lrec_ctl.experiments.schema import (
    MAX_DEVICES_IN_ALL,
    MAX_SAMPLES,
    MAX_SAMPLES_IN_ALL,
    VERSION,
    ExperimentFile,
)
from lrec_ctl.experiments.sweep import Variant, variants
from lrec_ctl.planning.planners import PLANNERS
from lrec_ctl.site.model import Site
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, quoted

DEFAULT_SAMPLES = 120


def load_experiment(
    path: Path, more_planners: Mapping[str, Factory] | None = None, is_real: bool = False
) -> Experiment:
    document, folder = Document.read(path), path.parent
    document.require_version(VERSION)
    if isinstance(document.data.get("site"), dict):
        message = 'this looks like a site file; an experiment names one with site = "FILE"'
        raise InputError(document.problem(("site",), message))
    file = document.validate(ExperimentFile, document.data)
    planners = _planners(document, folder.resolve(), more_planners or {}, is_real)
    if file is None:
        document.raise_errors()
    assert file is not None
    seeds = list(range(file.seeds)) if isinstance(file.seeds, int) else file.seeds
    if len(set(seeds)) < len(seeds):
        document.error(("seeds",), "a seed is given twice; remove one")
    every = variants(document, len(planners) * len(seeds))
    _refuse_too_large(document, every, folder, len(planners), len(seeds))
    runs = [run for variant in every for run in _runs(variant, folder, planners, seeds, is_real)]
    for index, event in enumerate(file.event):
        if every and event.at_s >= (end_s := max(variant.file.duration_s for variant in every)):
            document.error(("event", index, "at_s"), f"the run is over at {end_s:g} s; be earlier")
    document.raise_errors()
    return Experiment(file.name or path.stem, path, document.text, tuple(runs))


def _refuse_too_large(
    document: Document, every: list[Variant], folder: Path, planners: int, seeds: int
) -> None:
    """Before the sites are made."""
    samples = [variant.file.duration_s / _sample_s(variant.file) for variant in every]
    if planners * seeds * sum(n for n in samples if n <= MAX_SAMPLES) > MAX_SAMPLES_IN_ALL:
        message = f"all runs make over {MAX_SAMPLES_IN_ALL:,} samples; raise it, or run fewer"
        raise InputError(document.problem(("sample_s",), message))
    devices = sum(seeds * (r.chargers + r.nodes + r.probes) for v in every if (r := v.file.random))
    if len(every) > 1 and every[0].file.site and (site := sites.site_file(every[0], folder, False)):
        devices += len(every) * (len(site.scene.chargers) + len(site.scene.nodes))
    if devices > MAX_DEVICES_IN_ALL:
        message = (
            f"the sites of all seeds and sweep points hold {devices:,} devices, over the limit of "
            f"{MAX_DEVICES_IN_ALL:,}; split the experiment"
        )
        raise InputError(document.problem(("random",), message))


def _sample_s(file: ExperimentFile) -> float:
    return file.sample_s or max(file.duration_s / DEFAULT_SAMPLES, 0.5)


def _planners(
    document: Document, folder: Path, more: Mapping[str, Factory], is_real: bool
) -> list[PlannerSpec]:
    if taken := [name for name in more if name in PLANNERS]:
        raise InputError(f"{quoted(taken[0])} is a built-in planner; give yours another name")
    given = {name: own_planner(name, factory, folder) for name, factory in more.items()}
    names = document.data.get("planners", ["iterative"])
    found: dict[str, PlannerSpec] = {}
    for index, name in enumerate(names if isinstance(names, list) else ()):
        if not (isinstance(name, str) and (name := name.strip())):
            continue
        try:
            if name in found:
                raise InputError(f"the planner {quoted(name)} is given twice; remove one")
            found[name] = given.get(name) or find_planner(name, folder)
            if is_real and not found[name].is_controlled:
                raise InputError(f"{quoted(name)} is not certified, so it runs in simulation only")
        except InputError as error:
            document.error(("planners", index), str(error))
    return list((found | given).values())


def _runs(
    variant: Variant, folder: Path, planners: list[PlannerSpec], seeds: list[int], is_real: bool
) -> list[Run]:
    file, room = variant.file, sites.room_settings(variant)
    sample_s = _sample_s(file)
    if file.duration_s / sample_s > MAX_SAMPLES:
        variant.error(("sample_s",), f"this makes over {MAX_SAMPLES:,} samples a run; raise it")
    if is_real:
        real_rules.check_settings(variant)
    if (file.site is None) == (file.random is None):
        variant.error(("site",), 'give either site = "FILE" or a [random] table')
        return []
    deployed = list(_deployments(variant, folder, seeds, is_real))
    return [
        Run(planner, variant.labels, seed, site, room, file.duration_s, sample_s, events, is_real)
        for planner in planners
        for seed, site, events in deployed
    ]


def _deployments(
    variant: Variant, folder: Path, seeds: list[int], is_real: bool
) -> Iterator[tuple[int, Site, tuple[TimedEvent, ...]]]:
    file, document = variant.file, variant.document
    if file.random:
        for seed in seeds:
            if (site := sites.random_site(variant, file.random, seed, folder)) is None:
                return
            yield seed, site, timed_events(document, file.event, site)
        return
    written = sites.site_file(variant, folder, wired=is_real)
    if written and (site := sites.changed_site(variant, written)):
        events = timed_events(document, file.event, site)
        if is_real and not document.errors:
            real_rules.check_strictness(variant, written.scene, site.scene, events)
        yield from ((seed, site, events) for seed in seeds)
