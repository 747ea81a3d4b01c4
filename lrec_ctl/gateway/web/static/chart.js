// A line chart over time. A gap in the data stays a gap.

import { html, setRows, svg } from "./dom.js";
import { clock, figure } from "./words.js";

const [LEFT_PX, TOP_PX, BOTTOM_PX, HEIGHT_PX] = [36, 10, 128, 150];

export function drawCharts(parent, charts, series) {
  // All frames first, since each one's width depends on how many there are.
  setRows(
    parent,
    charts,
    () => html("figure"),
    () => {},
  );
  charts.forEach((chart, at) => drawChart(parent.children[at], chart, series));
}

// Each line has a `name`, `values`, and a `look` made of class names. The first is the main one.
// The scale ends between `least` and `most`. A peak above it is cut, and named in the caption.
function drawChart(frame, chart, { unix_s: unixS, uncertified }) {
  const { title, unit, lines, least, most = Infinity } = chart;
  const right = frame.clientWidth - 2;
  const known = (values) => values.filter((value) => value !== null);
  const peak = Math.max(least, ...lines.flatMap((line) => known(line.values)));
  const top = roundUp(Math.min(peak, most));
  const x = (index) => LEFT_PX + ((right - LEFT_PX) * index) / Math.max(unixS.length - 1, 1);
  const y = (value) => BOTTOM_PX - (BOTTOM_PX - TOP_PX) * Math.min(value / top, 1);

  const rules = [0, top / 2, top].flatMap((value) => [
    svg("line", { class: "rule", x1: LEFT_PX, x2: right, y1: y(value), y2: y(value) }),
    svg("text", { x: LEFT_PX - 6, y: y(value) + 4, "text-anchor": "end" }, figure(value)),
  ]);
  const isDays = unixS.at(-1) - unixS[0] > 2 * 86400;
  const format = isDays ? { month: "short", day: "numeric" } : { timeStyle: "short" };
  const times = ["start", "middle", "end"].map((anchor, step) => {
    const index = Math.round((step * (unixS.length - 1)) / 2);
    const place = { x: x(index), y: HEIGHT_PX - 6, "text-anchor": anchor };
    return svg("text", place, clock(unixS[index], format));
  });
  const paths = lines.flatMap(({ values, look }, order) =>
    runsOf(values).flatMap((run) => {
      const d = `M${run.map((index) => [x(index), y(values[index])]).join("L")}h0`;
      const line = svg("path", { class: `series ${look}`, d });
      const closed = `${d}V${BOTTOM_PX}H${x(run[0])}Z`;
      return order ? [line] : [svg("path", { class: `series area ${look}`, d: closed }), line];
    }),
  );

  const bands = runsOf(uncertified.map((is) => is || null)).map((run) => {
    const [from, to] = [x(run[0] - 0.5), x(run.at(-1) + 0.5)];
    return svg("path", {
      class: "uncertified",
      d: `M${from} ${TOP_PX}H${to}V${BOTTOM_PX}H${from}Z`,
    });
  });

  const main = known(lines[0].values);
  const [last, highest] = [main.at(-1), Math.max(...main)];
  const summary = main.length ? `last ${figure(last)}, highest ${figure(highest)}` : "no data";
  const spoken = { role: "img", "aria-label": `${title}, ${unit}: ${summary}` };
  const keys = lines.map(({ name, look }) =>
    html("li", {}, svg("svg", {}, svg("path", { class: `series ${look}`, d: "M1 8H19" })), name),
  );
  const drawing = [svg("title", {}, summary), ...bands, ...rules, ...times, ...paths];
  const middle = { x: (LEFT_PX + right) / 2, y: y(top / 2) - 8, "text-anchor": "middle" };
  if (!main.length) drawing.push(svg("text", middle, "Nothing stored for this period"));
  const cut = peak > most ? `; peak ${figure(peak)}, off the scale` : "";
  frame.replaceChildren(
    html("figcaption", {}, `${title} `, html("small", {}, unit + cut)),
    svg("svg", { class: "chart", ...spoken }, ...drawing),
    html("ul", { class: "keys", "aria-hidden": true }, ...keys),
  );
}

function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 1.5, 2, 3, 4, 6, 8, 10].find((step) => step * decade >= value * 0.9999);
}

// The indices of each unbroken stretch.
function runsOf(values) {
  const runs = [];
  values.forEach((value, index) => {
    if (value === null) return;
    if (index === 0 || values[index - 1] === null) runs.push([]);
    runs.at(-1).push(index);
  });
  return runs;
}
