"""The two things that `lrec-ctl calibrate` does, from files to printed results."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from lrec_ctl.commissioning.calibration import store
from lrec_ctl.commissioning.calibration.fit import fit_site
from lrec_ctl.commissioning.calibration.summary import SIMULATED, summary_of, summary_text
from lrec_ctl.commissioning.calibration.sweep import sweep
from lrec_ctl.commissioning.calibration.table import read_groups
from lrec_ctl.commissioning.calibration.table_fit import ANGLES, fit_groups, groups_text
from lrec_ctl.commissioning.calibration.table_places import parse_aim
from lrec_ctl.commissioning.procedure.session import RESUME
from lrec_ctl.errors import CommandError
from lrec_ctl.memory import require_memory
from lrec_ctl.reporting.figure_file import figure_file
from lrec_ctl.site.load import load_site
from lrec_ctl.site.model import Site
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.printing import printable

# The fit holds the offset, distance and gains of every link from a charger to a node at once.
LEAST_BYTES_A_LINK = 48


@dataclass(frozen=True, slots=True)
class OutputOptions:
    plot: Path | None
    force: bool
    as_json: bool


def calibrate_site(
    site_file: Path,
    out: Path | None,
    output: OutputOptions,
    *,
    state_dir: Path,
    levels: int,
    dwell_s: float,
    yes: bool,
    verbose: bool,
) -> bool:
    """Whether every charger was measured."""
    from lrec_ctl.commissioning.procedure import live  # Slow to import, and of no use for a table.

    site = load_site(site_file, wired=True)
    if not any(d.role in ("node", "probe") and (d.port or d.topic) for d in site.devices):
        message = "no node or probe has a port or a topic, so nothing could be measured; add one"
        raise InputError(Problem(message, str(site_file)))
    chargers, nodes = len(site.scene.chargers), len(site.scene.nodes)
    require_memory(chargers * nodes * LEAST_BYTES_A_LINK, "calibrating", chargers, nodes)
    out = out or site_file.with_suffix(".calibration.toml")
    store.check_destination(out, [".toml"], "--out", output.force, site_file)
    plot = output.plot or (out.with_suffix(".png") if find_spec("matplotlib") else None)
    _check_plot(plot, output.force, site_file)
    if plot is not None and plot.resolve() == out.resolve():
        raise InputError(f"--out and --plot are both {out}; give each its own file")
    if latch := live.latch_in(state_dir):
        raise CommandError(f"the site is {printable(latch)}; {RESUME}")
    if not (yes or live.can_ask()):
        raise InputError("calibrating transmits, and there is no terminal to ask at; give --yes")
    if not (yes or live.ask(_question(site, levels, dwell_s))):
        raise CommandError("nothing was transmitted")
    procedure = partial(sweep, levels=levels, dwell_s=dwell_s)
    swept, _ = live.run_live(site, state_dir, procedure, transmit=True, verbose=verbose)
    fit = fit_site(site, swept)
    summary = summary_of(site, swept, fit)
    if not summary["readings"] and all(c.exposure_factor == 1 for c in fit.calibration.charger):
        _warn(summary["warnings"])
        raise CommandError("no node was read, so nothing was written; try `lrec-ctl doctor`")
    made_at = datetime.now(UTC).isoformat(timespec="seconds")
    text = store.calibration_text(fit.calibration.model_copy(update={"made_at": made_at}))
    if site.simulated:
        text = f"# {SIMULATED}.\n{text}"
    out = store.save(out, text.encode(), output.force)
    if plot is not None and summary["readings"]:
        from lrec_ctl.commissioning.calibration.plots import draw_site, rendered

        title = f"{site.name} (simulated)" if site.simulated else site.name
        plot = store.save(plot, rendered(draw_site(fit, title), plot), output.force)
    else:
        if plot is None:
            summary["warnings"].append("no plot without matplotlib; run `pip install matplotlib`")
        plot = None
    if output.as_json:
        print(json.dumps(summary | {"file": str(out), "plot": plot and str(plot)}))
    else:
        name = json.dumps(os.path.relpath(out, site_file.parent), ensure_ascii=False)
        print(f"{summary_text(summary)}\n\nWrote {out}" + (f" and {plot}" if plot else ""))
        print(f"To use it, put this under [site] in {site_file}:\n  calibration = {name}")
    _warn(summary["warnings"])
    return not swept.skipped


def calibrate_table(
    path: Path,
    output: OutputOptions,
    *,
    distance: str | None,
    power: str | None,
    group_by: Sequence[str],
    sensitivity_dbm: float,
    aim: str | None = None,
    beam_width_deg: float | None = None,
) -> None:
    _check_plot(output.plot, output.force, path)
    groups, notes = read_groups(
        path, distance, power, group_by, None if aim is None else parse_aim(aim)
    )
    if beam_width_deg is not None and groups[0].angle_deg is None:
        raise InputError(Problem(f"--beam-width-deg needs {ANGLES}", str(path)))
    fits, warnings = fit_groups(groups, beam_width_deg)
    if not fits:
        mend = "; to fit all rows as one, give --group-by none" if len(groups) > 1 else ""
        raise InputError(Problem(printable(warnings[0]) + mend, str(path)))
    results, warnings = [fit.as_json(sensitivity_dbm) for fit in fits], notes + warnings
    if output.plot is not None:
        from lrec_ctl.commissioning.calibration.plots import draw_table, rendered

        store.save(output.plot, rendered(draw_table(fits, path.name), output.plot), output.force)
    summary = {"version": 1, "groups": results, "warnings": warnings}
    print(json.dumps(summary) if output.as_json else groups_text(results))
    _warn(warnings)


def _check_plot(plot: Path | None, force: bool, source: Path) -> None:
    if plot is not None:
        import_module("matplotlib")  # If it is absent, say so before anything is measured.
        figure_file(plot, "calibrate", force=True)
        store.check_destination(plot, [plot.suffix.lower()], "--plot", force, source)


def _question(site: Site, levels: int, dwell_s: float) -> str:
    chargers = site.scene.chargers
    minutes = sum(min(levels, len(c.levels_dbm)) for c in chargers) * (dwell_s + 2) / 60
    return (
        f"Calibrate {site.name}? Its chargers will transmit in turn, up to the exposure limit, "
        f"for up to about {max(round(minutes), 1)} min."
    )


def _warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
