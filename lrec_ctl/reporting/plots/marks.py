"""What stands on both maps of a floor: walls, zones, keep-outs and devices."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import imread
from matplotlib.patches import Circle, Polygon

from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.keep_outs import reachable_keep_outs
from lrec_ctl.planning.outlines import outlines
from lrec_ctl.planning.report import PlanReport
from lrec_ctl.site.picture import FloorPlan

# Beyond this many chargers, their labels would hide the map.
LABELLED = 50
CHARGER, OVER, ZONE = "#14213d", "#d00000", "#7b2cbf"


def draw_site(axes: Axes, report: PlanReport, picture: FloorPlan | None) -> None:
    if picture:
        _draw_picture(axes, picture)
    _draw_walls(axes, report.scene)
    _draw_zones(axes, report.scene)
    _draw_keep_outs(axes, report.scene)
    _draw_chargers(axes, report)
    _draw_nodes(axes, report)
    if probes := report.scene.probes:
        x, y, _ = positions(probes).T
        size = 60 if len(probes) <= LABELLED else 15
        axes.scatter(x, y, size, "none", marker="s", edgecolors="#0466c8", label="probe", zorder=5)


def draw_worst_point(axes: Axes, report: PlanReport) -> None:
    if report.levels.any():
        x_m, y_m, z_m = report.certificate.at
        label = f"worst point, {z_m:.2f} m up"
        axes.scatter(x_m, y_m, 220, "none", edgecolors=OVER, linewidths=2, label=label, zorder=7)


def _draw_picture(axes: Axes, picture: FloorPlan) -> None:
    """Its ink shows through the map and its paper does not, so the colours keep their meaning."""
    grey = imread(io.BytesIO(picture.png))
    ink = np.zeros((*grey.shape, 4), dtype=np.uint8)
    ink[..., 3] = 140 * (1 - grey)
    west, south, east, north = picture.bounds
    axes.imshow(ink, extent=(west, east, south, north), zorder=2)


def _draw_walls(axes: Axes, scene: Scene) -> None:
    for outline, is_wall in outlines(scene):
        width, label = (2.0, "wall") if is_wall else (0.8, "edge with no wall")
        axes.plot(*np.array([*outline, outline[0]]).T, "k", linewidth=width, label=label, zorder=3)


def _draw_zones(axes: Axes, scene: Scene) -> None:
    for zone in scene.zones:
        axes.add_patch(Polygon(zone.area, fill=False, edgecolor=ZONE, linewidth=1.4, zorder=3))
        axes.annotate(
            f"{zone.name}, {zone.limit.label}",
            min(zone.area, key=sum),
            xytext=(3, 3),
            textcoords="offset points",
            color=ZONE,
            fontsize=8,
            parse_math=False,
        )


def _draw_keep_outs(axes: Axes, scene: Scene) -> None:
    # On a large floor the true size would vanish under the charger's own mark.
    least_m = 0.02 * float(np.ptp(scene.area, axis=0).max())
    for ball in reachable_keep_outs(scene):
        disc = Circle(ball.position[:2], max(ball.radius_m, least_m), hatch="////", zorder=3.5)
        disc.set(facecolor="#ffe3e8", edgecolor=OVER, label="keep-out in reach: limit not kept")
        axes.add_patch(disc)


def _draw_chargers(axes: Axes, report: PlanReport) -> None:
    chargers = report.scene.chargers
    places, on = positions(chargers), report.levels > 0
    size = 45 if len(chargers) <= LABELLED else 12
    for chosen, face, label in ((on, CHARGER, "charger"), (~on, "white", "charger, off")):
        if chosen.any():
            x, y = places[chosen, :2].T
            axes.scatter(x, y, size, face, marker="^", edgecolors=CHARGER, label=label, zorder=5)
    beams = on & np.array([c.antenna.beam_width_deg or c.antenna.pattern for c in chargers], bool)
    if beams.any():
        aims = np.array([c.antenna.aim for c in chargers])[beams]
        axes.quiver(*places[beams, :2].T, *aims[:, :2].T, scale=22, width=0.003, zorder=4)


def _draw_nodes(axes: Axes, report: PlanReport) -> None:
    places = positions(report.scene.nodes)[:, :2]
    starved = np.array([node.starved is not None for node in report.nodes], dtype=bool)
    size = 12 if len(places) <= 500 else 2
    if not starved.all():
        x, y = places[~starved].T
        axes.scatter(x, y, size, "#11655b", linewidths=0, label="node", zorder=6)
    if starved.any():
        x, y = places[starved].T
        axes.scatter(x, y, 3 * size, OVER, marker="x", label="starved node", zorder=6)
