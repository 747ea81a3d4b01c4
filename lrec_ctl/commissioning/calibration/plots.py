"""Residual plots of both kinds of fit."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from lrec_ctl.commissioning.calibration.fit import Fit
from lrec_ctl.commissioning.calibration.pathloss import rms
from lrec_ctl.commissioning.calibration.table_fit import GroupFit
from lrec_profiles.printing import printable

# The colours repeat after this many.
LABELLED = 10


def draw_site(fit: Fit, name: str) -> Figure:
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    figure.suptitle(f"{printable(name)}: measured less predicted node input", parse_math=False)
    stages = {
        "Uncalibrated": fit.before_db,
        "With alpha, beta and radii": fit.law_db,
        "With link gains too": fit.after_db,
    }
    panels, points = figure.subplots(1, 3, sharex=True, sharey=True), fit.points
    chargers = np.unique(points.charger).tolist()
    for axes, (title, errors_db) in zip(panels, stages.items(), strict=True):
        axes.set(title=f"{title}: {rms(errors_db):.2f} dB rms", xlabel="distance (m)")
        axes.axhline(0, color="black", linewidth=0.8)
        for charger in chargers:
            mine = points.charger == charger
            axes.scatter(points.distance_m[mine], errors_db[mine], s=18, alpha=0.6)
    panels[0].set_ylabel("residual (dB)")
    names = [fit.calibration.charger[charger].id for charger in chargers]
    _legend(figure, panels[0], names)
    return figure


def draw_table(fits: Sequence[GroupFit], name: str) -> Figure:
    figure = Figure(figsize=(12, 4.8), layout="constrained")
    figure.suptitle(printable(name), parse_math=False)
    power, residuals = figure.subplots(1, 2, sharex=True)
    label = "received, with the beam's loss added back" if any(f.beam for f in fits) else "received"
    power.set(title="Solid: the exponent. Dotted: free space", ylabel=f"{label} (dBm)")
    residuals.set(title="Measured less fitted", ylabel="residual (dB)")
    residuals.axhline(0, color="black", linewidth=0.8)
    for index, fit in enumerate(fits):
        colour, law = f"C{index}", fit.path_loss
        distance_m, power_dbm = np.unique([fit.group.distance_m, fit.group.power_dbm], axis=1)
        power.scatter(distance_m, power_dbm, s=12, alpha=0.5, color=colour)
        residuals.scatter(distance_m, power_dbm - law.at(distance_m), s=12, alpha=0.5, color=colour)
        ends_m = distance_m[[0, -1]]
        power.plot(ends_m, law.at(ends_m), color=colour)
        power.plot(ends_m, law.at(ends_m)[0] - 20 * np.log10(ends_m / ends_m[0]), ":", color=colour)
    for axes in (power, residuals):
        axes.set(xscale="log", xlabel="distance (m)")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    _legend(figure, power, [f"{f.group.name}: exponent {f.path_loss.exponent:.2f}" for f in fits])
    return figure


def rendered(figure: Figure, path: Path) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=path.suffix[1:].lower(), dpi=120)
    return buffer.getvalue()


def _legend(figure: Figure, axes: Axes, names: list[str]) -> None:
    if len(names) <= LABELLED:
        labels = [printable(name)[:60] for name in names]
        legend = figure.legend(axes.collections, labels, loc="outside lower center", ncols=5)
        for text in legend.get_texts():
            text.set_parse_math(False)
