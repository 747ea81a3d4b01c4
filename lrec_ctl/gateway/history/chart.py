"""Step charts over time, as inline SVG."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from lrec_ctl.gateway.history.period import Period
from lrec_ctl.reporting.html_page import Html, tag

WIDTH, HEIGHT = 960, 200
LEFT, RIGHT, TOP, BOTTOM = 56, 940, 28, 176
BLUE, GREY, INK, RED, AMBER = "#0b5cad", "#6e7781", "#16202c", "#c1121f", "#f2cc7b"
TIME_STEPS_S = (1, 5, 10, 30, 60, 300, 600, 1800, 3600, 10800, 21600, 43200, 86400)


@dataclass(frozen=True, slots=True)
class Line:
    """Equal buckets over the period. None leaves a hole."""

    label: str
    values: Sequence[float | None]
    colour: str
    dashes: str = "none"


def chart(
    title: str,
    period: Period,
    lines: Sequence[Line],
    shaded: Iterable[tuple[float, float]],
    trips: Iterable[tuple[float, float]] = (),
) -> Html:
    """`shaded` are times without data, and `trips` are points. Nothing is ever cut off."""
    trips = list(trips)
    values = [v for line in lines for v in line.values if v is not None] + [v for _, v in trips]
    top = max(values, default=0.0) * 1.05 or 1.0

    def x(unix_s: float) -> float:
        share = (unix_s - period.start_s) / (period.end_s - period.start_s)
        return round(LEFT + share * (RIGHT - LEFT), 1)

    bands = sorted({(round(x(start_s)), round(x(end_s))) for start_s, end_s in shaded})
    parts = [
        tag("rect", x=a, y=TOP, width=max(b - a, 1), height=BOTTOM - TOP, fill=AMBER, opacity=0.6)
        for a, b in bands
    ]
    for value in value_ticks(top):
        y = _y(value, top)
        parts.append(tag("path", d=f"M{LEFT} {y}H{RIGHT}", stroke="#dfe3e8"))
        parts.append(tag("text", f"{value:.3g}", x=LEFT - 6, y=y + 4, text_anchor="end"))
    for unix_s, label in _time_ticks(period):
        parts.append(tag("path", d=f"M{x(unix_s)} {BOTTOM}v4", stroke=GREY))
        parts.append(tag("text", label, x=x(unix_s), y=BOTTOM + 17, text_anchor="middle"))
    parts += [_stroke(line, _steps(line.values, top)) for line in reversed(lines)]
    parts += [tag("circle", cx=x(at_s), cy=_y(v, top), r=4, fill=RED) for at_s, v in trips]
    for index, line in enumerate(lines):
        parts.append(_stroke(line, f"M{LEFT + 170 * index} 10h24"))
        parts.append(tag("text", line.label, x=LEFT + 170 * index + 30, y=14))
    svg = tag("svg", *parts, viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", aria_label=title)
    return tag("div", tag("h3", title), svg, class_="wide")


def _y(value: float, top: float) -> float:
    return round(BOTTOM - value / top * (BOTTOM - TOP), 1)


def _stroke(line: Line, path: str) -> Html:
    return tag(
        "path",
        d=path,
        fill="none",
        stroke=line.colour,
        stroke_width=1.6,
        stroke_dasharray=line.dashes,
    )


def _steps(values: Sequence[float | None], top: float) -> str:
    width, moves, last_y = (RIGHT - LEFT) / len(values), [], None
    for index, value in enumerate(values):
        y = None if value is None else _y(value, top)
        if y is not None:
            if y == last_y:
                moves.pop()
            else:
                moves.append(f"M{LEFT + index * width:.1f} {y}" if last_y is None else f"V{y}")
            moves.append(f"H{LEFT + (index + 1) * width:.1f}")
        last_y = y
    return "".join(moves)


def value_ticks(top: float) -> list[float]:
    top = min(max(top, 1e-30), 1e300)
    decade = 10.0 ** math.floor(math.log10(top / 5))
    step = next(decade * factor for factor in (1, 2, 5, 10, 20) if decade * factor >= top / 5)
    return [index * step for index in range(int(top / step) + 1)]


def _time_ticks(period: Period) -> Iterator[tuple[float, str]]:
    least_s = (period.end_s - period.start_s) / 8
    step_s = next((s for s in TIME_STEPS_S if s >= least_s), math.ceil(least_s / 86400) * 86400)
    shape = "%H:%M:%S" if step_s < 60 else "%H:%M" if step_s < 10800 else "%d %b %H:%M"
    zone = datetime.fromtimestamp(period.start_s).astimezone().utcoffset()
    at_s = period.start_s + -(period.start_s + (zone.total_seconds() if zone else 0)) % step_s
    while at_s <= period.end_s:
        # Noon names the day, whatever summer time does.
        moment = datetime.fromtimestamp(round(at_s) + (43200 if step_s >= 86400 else 0))
        yield at_s, moment.strftime("%Y-%m-%d" if step_s >= 86400 else shape)
        at_s += step_s
