"""Puts labels beside their points, clear of each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lrec_ctl.arrays import Floats

# Sides in order of preference, and distances from the point. All sizes are typographic points.
SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
GAPS = (7, 18, 32, 48)
MARKER_RADIUS = 6


def label_points(axes: Axes, places: Floats, texts: Sequence[str]) -> None:
    """Call it last: it measures the finished figure. A label set further off gets a line."""
    axes.figure.canvas.figure.draw_without_rendering()
    per_point = axes.figure.dpi / 72
    centres = axes.transData.transform(places) / per_point
    frame = np.array(axes.bbox.extents) / per_point
    taken = [np.r_[centre - MARKER_RADIUS, centre + MARKER_RADIUS] for centre in centres]
    taken += [np.array(text.get_window_extent().extents) / per_point for text in axes.texts]
    sides, gaps = np.array(SIDES * len(GAPS)), np.repeat(GAPS, len(SIDES))[:, None]
    for place, centre, text in zip(places, centres, texts, strict=True):
        label = axes.annotate(text, place, (0, 0), textcoords="offset points", parse_math=False)
        label.set(fontsize=7, in_layout=False, zorder=6)
        size = np.array(label.get_window_extent().size) / per_point
        corners = centre + sides * gaps + (sides - 1) * size / 2
        spots = np.hstack([corners, corners + size])
        hidden = sum(_overlap(spots, box) for box in taken) + size.prod() - _overlap(spots, frame)
        best = int(hidden.round().argmin())
        label.xyann = tuple(corners[best] - centre)
        taken.append(spots[best] + (-1, -1, 1, 1))
        if gaps[best, 0] > GAPS[0]:
            line = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0}
            end = sides[best] * gaps[best]
            axes.annotate("", place, end, textcoords="offset points", arrowprops=line)


def _overlap(spots: Floats, box: Floats) -> Floats:
    """The area that each spot shares with a box. Both are left, bottom, right, top."""
    sizes = np.minimum(spots[:, 2:], box[2:]) - np.maximum(spots[:, :2], box[:2])
    return np.asarray(np.maximum(sizes, 0).prod(axis=1))
