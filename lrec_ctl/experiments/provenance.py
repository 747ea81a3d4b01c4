"""What a result rests on, as digests: it is reused only while all of that is unchanged."""

import hashlib
import platform
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import lrec_drivers
import lrec_profiles
import lrec_sim
from lrec_ctl.experiments.model import Run

LIBRARIES = ("lrec-ctl", "numpy", "highspy", "shapely")


@cache
def versions() -> dict[str, str]:
    """`source` tells apart two checkouts of one version."""
    source = hashlib.sha256()
    others = (Path(package.__path__[0]) for package in (lrec_drivers, lrec_profiles, lrec_sim))
    for folder in (Path(__file__).parents[1], *others):
        for path in sorted(folder.rglob("*.py")):
            source.update(path.read_bytes())
    python = ".".join(platform.python_version_tuple()[:2])
    found = {name: version(name) for name in LIBRARIES}
    return found | {"python": python, "source": source.hexdigest()[:16]}


def run_key(run: Run) -> str:
    """Of the site as loaded, so that its tables and profiles count and its comments do not."""
    site = replace(run.site, path=None, warnings=(), name="", mqtt=None, http=None)
    inputs = replace(run, site=site, variant={}, planner=replace(run.planner, pickled=None))
    return hashlib.sha256(repr((inputs, versions())).encode()).hexdigest()[:24]
