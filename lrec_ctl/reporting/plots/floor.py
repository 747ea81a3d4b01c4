"""A plan drawn on its floor."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import positions
from lrec_ctl.planning.report import PlanReport
from lrec_ctl.reporting.plots.labels import label_points
from lrec_profiles.errors import InputError

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "eps", "webp")
# Beyond this many chargers, their labels would hide the map.
LABELLED = 50
CHARGER, OVER, ZONE = "#14213d", "#d00000", "#7b2cbf"


def check_destination(path: Path) -> None:
    """Refuse a file that cannot be written, before any time is spent on the plan."""
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"--plot {path}: end the name in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"--plot {path}: there is no folder {path.parent}; make it first")
    if path.is_dir():
        raise InputError(f"--plot {path}: this is a folder; name a file")


def save_floor(report: PlanReport, name: str, path: Path) -> None:
    with warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which says as much as the warning would.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw_floor(report, name).savefig(path, dpi=140)


def draw_floor(report: PlanReport, name: str) -> Figure:
    scene = report.scene
    extent = np.vstack([scene.area, positions((*scene.chargers, *scene.nodes))[:, :2]])
    low, high = extent.min(axis=0), extent.max(axis=0)
    width_m, depth_m = high - low
    height = float(np.clip(8.5 * depth_m / width_m, 2, 9)) + 1.8
    figure = Figure(figsize=(10, height), layout="compressed")
    axes = figure.add_subplot(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    floor = Polygon(scene.area, fill=False, edgecolor="black", linewidth=1.2, zorder=3)
    axes.add_patch(floor)
    _draw_exposure(figure, axes, report)
    _draw_zones(axes, report)
    _draw_chargers(axes, report, floor)
    _draw_others(axes, report)
    margin_m = 0.04 * max(width_m, depth_m)
    axes.set_xlim(low[0] - margin_m, high[0] + margin_m)
    axes.set_ylim(low[1] - margin_m, high[1] + margin_m)
    energy = f"{report.useful_energy_j:.3g} J in {report.horizon_s:g} s"
    figure.suptitle(
        f"{name}: {energy} by planner {report.planner}\n{report.verdict()}",
        color="black" if report.safe else OVER,
        parse_math=False,
    )
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    if 0 < len(scene.chargers) <= LABELLED:
        texts = [
            f"{charger}\n{'off' if eirp_dbm is None else f'{eirp_dbm:g} dBm'}"
            for charger, eirp_dbm, _ in report.settings()
        ]
        label_points(axes, positions(scene.chargers)[:, :2], texts)
    return figure


def _draw_exposure(figure: Figure, axes: Axes, report: PlanReport) -> None:
    field, budget = Field(report.scene), report.scene.budget
    cells = 300 if len(report.levels) <= 2 * LABELLED else 120
    grid = field.exposure_map(field.powers_w(report.levels), cells)
    percent = np.ma.masked_invalid(100 * grid.exposure)
    # Only the light part of the scale, so that labels and contours show on it.
    shades = ListedColormap(colormaps["YlOrBr"](np.linspace(0, 0.65))).with_extremes(over="#ff9ebb")
    mesh = axes.pcolormesh(
        grid.x_m, grid.y_m, percent, cmap=shades, vmin=0, vmax=100, rasterized=True
    )
    label = "exposure, worst over height (% of the limit)"
    bar = figure.colorbar(mesh, ax=axes, label=label, extend="neither" if report.safe else "max")
    # A safe plan has no contour at the limit, so one at half of it shows where the field is strong.
    contours = ((50, "dotted", "half the limit"), (100 * budget, "dashed", "budget"))
    for level, style, name in (*contours, (100, "solid", "limit")):
        bar.ax.axhline(level, color=OVER, linestyle=style)
        axes.plot([], [], color=OVER, linestyle=style, label=name)
        if (percent > level).any() and (percent < level).any():
            axes.contour(
                grid.x_m, grid.y_m, percent, [level], colors=OVER, linestyles=style, linewidths=1
            )


def _draw_zones(axes: Axes, report: PlanReport) -> None:
    for zone in report.scene.zones:
        outline = Polygon(zone.area, fill=False, edgecolor=ZONE, linewidth=1.4, zorder=3)
        axes.add_patch(outline)
        axes.annotate(
            f"{zone.name}, {zone.limit.label}",
            min(zone.area, key=sum),
            xytext=(3, 3),
            textcoords="offset points",
            color=ZONE,
            fontsize=8,
            parse_math=False,
        )


def _draw_chargers(axes: Axes, report: PlanReport, floor: Polygon) -> None:
    chargers = report.scene.chargers
    few = len(chargers) <= LABELLED
    faint = {"color": "#1d70a2", "linewidth": 0.6, "alpha": 0.35 if few else 0.08}
    for charger, (_, eirp_dbm, radius_m) in zip(chargers, report.settings(), strict=True):
        x, y, _ = charger.position
        if eirp_dbm is not None:
            circle = Circle((x, y), radius_m, fill=False)
            circle.update(faint)
            axes.add_patch(circle).set_clip_path(floor)
    axes.plot([], [], color=faint["color"], linewidth=0.6, label="radius along the aim")
    places, on = positions(chargers), report.levels > 0
    for chosen, face, label in ((on, CHARGER, "charger"), (~on, "white", "charger, off")):
        if chosen.any():
            x, y = places[chosen, :2].T
            size = 45 if few else 12
            axes.scatter(x, y, size, face, marker="^", edgecolors=CHARGER, label=label, zorder=5)
    beams = on & np.array([c.antenna.beam_width_deg or c.antenna.pattern for c in chargers], bool)
    if beams.any():
        aims = np.array([c.antenna.aim for c in chargers])[beams]
        axes.quiver(*places[beams, :2].T, *aims[:, :2].T, scale=22, width=0.002, zorder=4)


def _draw_others(axes: Axes, report: PlanReport) -> None:
    scene = report.scene
    if scene.nodes:
        x, y, _ = positions(scene.nodes).T
        size = 10 if len(x) <= 500 else 2
        axes.scatter(x, y, size, "#2a9d8f", linewidths=0, label="node", zorder=4)
    if scene.probes:
        x, y, _ = positions(scene.probes).T
        axes.scatter(x, y, 90, "none", marker="s", edgecolors="#0466c8", label="probe", zorder=5)
    if report.levels.any():
        x_m, y_m, z_m = report.certificate.at
        label = f"worst point, {z_m:.2f} m up"
        axes.scatter(x_m, y_m, 220, "none", edgecolors=OVER, linewidths=2, label=label, zorder=7)
