"""Planners side by side, as inline SVG. Axes fit those that went through the controller."""

from collections.abc import Sequence

from lrec_ctl.experiments.comparison import Estimate, RunGroup
from lrec_ctl.gateway.history.chart import RED, value_ticks
from lrec_ctl.reporting.html_page import Html, tag

WIDTH, ROW = 960, 22
LABELS_END, BARS_END = 250, 760
LEFT, RIGHT, TOP, BOTTOM = 60, 700, 10, 190
MAX_POINTS, MAX_LABEL_CHARS = 240, 32
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")


def bars(title: str, groups: Sequence[RunGroup], name: str, limit: float | None) -> Html:
    """Means with their intervals. A bar that leaves the scale ends in a point."""
    found = [group.estimate(name) for group in groups]
    top = _top(groups, [[estimate] for estimate in found], limit)

    def x(value: float) -> float:
        return round(LABELS_END + min(max(value / top, 0), 1) * (BARS_END - LABELS_END), 1)

    height = ROW * len(groups)
    parts = []
    for index, (group, estimate) in enumerate(zip(groups, found, strict=True)):
        y = ROW * index + ROW // 2
        parts.append(tag("text", _label(group), x=LABELS_END - 8, y=y + 4, text_anchor="end"))
        if estimate is None:
            continue
        point = "l10 7l-10 7" if estimate.mean > top else "v14"
        bar = f"M{LABELS_END} {y - 7}H{x(estimate.mean)}{point}H{LABELS_END}z"
        parts.append(tag("path", d=bar, fill=_colour(index)))
        if estimate.margin and estimate.mean <= top:
            low, high = x(estimate.mean - estimate.margin), x(estimate.mean + estimate.margin)
            whisker = f"M{low} {y - 4}v8m0 -4H{high}m0 -4v8"
            parts.append(tag("path", d=whisker, stroke="#000", fill="none"))
        beyond = " (off the scale)" if estimate.mean > top else ""
        parts.append(tag("text", f"{estimate}{beyond}", x=BARS_END + 18, y=y + 4))
    parts.append(tag("path", d=f"M{LABELS_END} 0v{height}", stroke="#6e7781"))
    if limit is not None:
        parts.append(tag("path", d=f"M{x(limit)} 0v{height}", stroke=RED, stroke_dasharray="4 3"))
    return _figure(title, parts, height)


def lines(title: str, groups: Sequence[RunGroup], name: str, limit: float | None) -> Html:
    """Means over time, each in the band of its interval."""
    first = groups[0].series[0]
    picked = sorted({*range(0, len(first), -(-len(first) // MAX_POINTS)), len(first) - 1})
    found = [[group.estimate(name, sample) for sample in picked] for group in groups]
    top, end_s = _top(groups, found, limit), float(first[-1]["time_s"])
    xs = [LEFT + float(first[sample]["time_s"]) / end_s * (RIGHT - LEFT) for sample in picked]

    def y(value: float) -> float:
        return round(BOTTOM - max(value, 0) / top * (BOTTOM - TOP), 1)

    def trace(estimates: list[Estimate | None], margins: int) -> list[str]:
        points = ((x, e) for x, e in zip(xs, estimates, strict=True) if e)
        return [f"{x:.1f},{y(e.mean + margins * (e.margin or 0))}" for x, e in points]

    parts = _time_axis(end_s)
    for value in value_ticks(top):
        parts.append(tag("path", d=f"M{LEFT} {y(value)}H{RIGHT}", stroke="#dfe3e8"))
        parts.append(tag("text", f"{value:g}", x=LEFT - 6, y=y(value) + 4, text_anchor="end"))
    if limit is not None:
        parts.append(
            tag("path", d=f"M{LEFT} {y(limit)}H{RIGHT}", stroke=RED, stroke_dasharray="4 3")
        )
    for index, (group, estimates) in enumerate(zip(groups, found, strict=True)):
        colour, row_y = _colour(index), TOP + 8 + 30 * index
        band = " ".join(trace(estimates, 1) + trace(estimates, -1)[::-1])
        mean = " ".join(trace(estimates, 0))
        parts += [
            tag("polygon", points=band, fill=colour, opacity=0.15),
            tag("polyline", points=mean, stroke=colour, fill="none", stroke_width=1.8),
            tag("path", d=f"M{RIGHT + 14} {row_y}h18", stroke=colour, stroke_width=3),
            tag("text", _label(group), x=RIGHT + 38, y=row_y + 4),
        ]
        if (most := max((e.mean for e in estimates if e), default=0)) > top:
            beyond = f"off the scale, up to {most:.4g}"
            parts.append(tag("text", beyond, x=RIGHT + 38, y=row_y + 17, fill="#57606a"))
    return _figure(title, parts, max(BOTTOM + 24, TOP + 30 * len(groups)))


def _time_axis(end_s: float) -> list[Html]:
    unit, unit_s = ("h", 3600) if end_s >= 3 * 3600 else ("min", 60) if end_s > 300 else ("s", 1)
    return [
        tag("text", f"{tick:g} {unit}", x=round(x, 1), y=BOTTOM + 17, text_anchor="middle")
        for tick in value_ticks(end_s / unit_s)
        for x in [LEFT + tick * unit_s / end_s * (RIGHT - LEFT)]
    ]


def _top(
    groups: Sequence[RunGroup], found: list[list[Estimate | None]], limit: float | None
) -> float:
    highest = [max((e.mean + (e.margin or 0) for e in row if e), default=0.0) for row in found]
    fitted = [h for h, g in zip(highest, groups, strict=True) if g.run.planner.is_controlled]
    top = max([limit or 0.0, *fitted])
    # The others are shown whole where that costs little.
    return 1.05 * max([top, *(h for h in highest if h <= 2 * top or not top)]) or 1.0


def _label(group: RunGroup) -> str:
    text = group.planner
    return text if len(text) <= MAX_LABEL_CHARS else f"…{text[1 - MAX_LABEL_CHARS :]}"


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _figure(title: str, parts: list[Html], height: int) -> Html:
    svg = tag("svg", *parts, viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label=title)
    return tag("div", tag("h3", title), svg, class_="wide")
