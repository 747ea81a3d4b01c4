"""A plan drawn on its floor: the exposure, and beside it where a node would live."""

import textwrap

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import positions
from lrec_ctl.planning.budgets.coverage import coverage_map
from lrec_ctl.planning.budgets.nodes import worst_first
from lrec_ctl.planning.report import PlanReport
from lrec_ctl.planning.wording import power_text
from lrec_ctl.reporting.plots import marks
from lrec_ctl.reporting.plots.labels import label_points
from lrec_ctl.reporting.plots.marks import LABELLED, OVER
from lrec_ctl.site.picture import FloorPlan

LIVES = "#1b6e46"
MARGINS_DB = (-12, -6, -3, 0, 3, 6, 12)
# Greys where a node starves, and greens where it lives.
MARGIN_COLOURS = ("#f6f6f6", "#e6e6e6", "#d4d4d4", "#b7e4c7", "#86d1a4", "#5cbb87")
# A floor this many times wider than deep gets its two maps one above the other.
WIDE = 1.9


def draw_floor(
    report: PlanReport, name: str, picture: FloorPlan | None = None, like: str | None = None
) -> Figure:
    """`like` is the id of the node whose kind the coverage is for."""
    scene = report.scene
    extent = np.vstack([scene.area, positions((*scene.chargers, *scene.nodes))[:, :2]])
    low, high = extent.min(axis=0), extent.max(axis=0)
    figure, panels = _panels(high[0] - low[0], high[1] - low[1], 2 if scene.nodes else 1)
    margin_m = 0.04 * max(high - low)
    _draw_exposure(figure, panels[0], report)
    if scene.nodes:
        _draw_coverage(figure, panels[1], report, like)
    for axes in panels:
        marks.draw_site(axes, report, picture)
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.set_xlim(low[0] - margin_m, high[0] + margin_m)
        axes.set_ylim(low[1] - margin_m, high[1] + margin_m)
    marks.draw_worst_point(panels[0], report)
    energy = f"{report.useful_energy_j:.3g} J in {report.horizon_s:g} s"
    verdict = textwrap.fill(report.verdict(), int(10 * figure.get_figwidth()))
    figure.suptitle(
        f"{name}: {energy} by planner {report.planner}\n{verdict}",
        color="black" if report.all_safe else OVER,
        parse_math=False,
    )
    keys = {a.get_label(): a for axes in panels for a in axes.get_legend_handles_labels()[0]}
    columns = int(figure.get_figwidth() / 2)
    figure.legend(
        handles=list(keys.values()), loc="outside lower center", ncols=columns, frameon=False
    )
    _label(panels, report)
    return figure


def _panels(width_m: float, depth_m: float, count: int) -> tuple[Figure, list[Axes]]:
    is_stacked = count == 1 or width_m > WIDE * depth_m
    rows, columns, panel_in = (count, 1, 8.5) if is_stacked else (1, count, 6.3)
    height_in = rows * (float(np.clip(panel_in * depth_m / width_m, 2, 9)) + 0.7) + 1.5
    figure = Figure(figsize=(columns * (panel_in + 1.5), height_in), layout="compressed")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _label(panels: list[Axes], report: PlanReport) -> None:
    scene = report.scene
    if 0 < len(scene.chargers) <= LABELLED:
        texts = [
            f"{charger}\n{'off' if eirp_dbm is None else f'{eirp_dbm:g} dBm'}"
            for charger, eirp_dbm, _ in report.settings()
        ]
        label_points(panels[0], positions(scene.chargers)[:, :2], texts)
    if names := [node.id for node in worst_first(report.nodes)][: LABELLED // 2]:
        by_id = {node.id: node for node in scene.nodes}
        label_points(panels[1], positions(by_id[name] for name in names)[:, :2], names)


def _draw_exposure(figure: Figure, axes: Axes, report: PlanReport) -> None:
    field, budget = Field(report.scene), report.scene.budget
    cells = 240 if len(report.levels) <= LABELLED // 4 else 120
    grid = field.exposure_map(field.powers_w(report.levels), cells)
    percent = np.ma.masked_invalid(100 * grid.exposure)
    # Only the light part of the scale, so that labels and contours show on it.
    shades = ListedColormap(colormaps["YlOrBr"](np.linspace(0, 0.65))).with_extremes(over="#ff9ebb")
    mesh = axes.pcolormesh(
        grid.x_m, grid.y_m, percent, cmap=shades, vmin=0, vmax=100, rasterized=True
    )
    axes.set_title("Exposure, by the model" + ", with the zones occupied" * bool(report.empty))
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


def _draw_coverage(figure: Figure, axes: Axes, report: PlanReport, like: str | None) -> None:
    cells = 40_000 if len(report.levels) <= 2 * LABELLED else 10_000
    grid = coverage_map(report.scene, report.levels, like=like, cells=cells)
    margin_db = np.ma.masked_invalid(grid.margin_db)
    shades = ListedColormap(MARGIN_COLOURS).with_extremes(under="white", over="#3fa06d")
    steps = BoundaryNorm(MARGINS_DB, len(MARGIN_COLOURS))
    mesh = axes.pcolormesh(grid.x_m, grid.y_m, margin_db, cmap=shades, norm=steps, rasterized=True)
    starved = len(worst_first(report.nodes))
    axes.set_title(
        f"Coverage for a drain of {power_text(grid.drain_w)} at {grid.z_m:g} m: "
        f"{starved} of {len(report.nodes)} nodes starve"
    )
    bar = figure.colorbar(mesh, ax=axes, label="input above what it needs (dB)", extend="both")
    bar.ax.axhline(0, color=LIVES)
    axes.plot([], [], color=LIVES, linewidth=1, label="a node lives within")
    if (margin_db > 0).any() and (margin_db < 0).any():
        axes.contour(grid.x_m, grid.y_m, margin_db, [0], colors=LIVES, linewidths=1)
