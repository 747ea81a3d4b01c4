// The charts and the events, from the gateway's stored history.

import { drawCharts } from "./chart.js";
import { getJson } from "./client.js";
import { byId, html, setRows, setText } from "./dom.js";
import { chooseSpan, POINTS, Poll } from "./poll.js";
import { clock } from "./words.js";

const EVENTS_EVERY_S = 2;
const EVENTS_READ = 1000;
const EVENTS_LISTED = 100;
const ROUTINE = ["power", "plan"];

export class History {
  #spanS;
  #series = null;
  #events = [];
  #chartPoll = new Poll("history-note", () => this.#readSeries());
  #eventPoll = new Poll("events-note", () => this.#readEvents());

  constructor() {
    this.#spanS = chooseSpan(byId("spans"), (spanS) => {
      this.#spanS = spanS;
      this.#chartPoll.run(0);
    });
    byId("routine").onchange = () => this.#showEvents();
    addEventListener("resize", () => this.#showCharts());
  }

  // Called at each live update, so a page that is hidden or cut off asks for nothing.
  refresh(atOnce) {
    this.#chartPoll.run(Math.max(5, this.#spanS / POINTS));
    this.#eventPoll.run(atOnce ? 0 : EVENTS_EVERY_S);
  }

  // After a break, the gateway may have begun a new history with new ids.
  forgetEvents() {
    this.#events = [];
  }

  async #readSeries() {
    const spanS = this.#spanS;
    this.#series = await getJson(`api/history?span_s=${spanS}&points=${POINTS}`);
    if (spanS === this.#spanS) this.#showCharts();
    else await this.#readSeries();
  }

  async #readEvents() {
    const known = this.#events;
    const newer = await getJson(`api/events?limit=${EVENTS_READ}&after_id=${known[0]?.id ?? 0}`);
    // Counted apart, so that routine changes never push a trip out of the list.
    const counts = [0, 0];
    this.#events = [...newer, ...known].filter(
      (event) => ++counts[Number(isRoutine(event))] <= EVENTS_LISTED,
    );
    this.#showEvents();
  }

  #showCharts() {
    if (!this.#series) return;
    byId("uncertified").hidden = !this.#series.uncertified.includes(true);
    drawCharts(byId("charts"), chartsOf(this.#series), this.#series);
  }

  #showEvents() {
    const shown = this.#events.filter((event) => byId("routine").checked || !isRoutine(event));
    const make = () => html("li", {}, html("time"), html("span", { class: "text" }));
    setRows(byId("events"), shown, make, (row, { unix_s, severity, text }) => {
      row.className = `row ${{ error: "bad", warning: "warn" }[severity] ?? ""}`;
      setText(
        row.firstChild,
        `${clock(unix_s, { month: "short", day: "numeric" })} ${clock(unix_s)}`,
      );
      setText(row.lastChild, text);
    });
  }
}

const isRoutine = (event) => event.severity === "info" && ROUTINE.includes(event.kind);

function chartsOf(series) {
  const line = (name, look, values) => ({ name, look, values });
  const inPercent = (shares) => shares.map((share) => (share === null ? null : 100 * share));
  // Where a limit applies to a mean, that stands for the reading.
  const judged = (probe, at) => probe.mean_w_m2[at] ?? probe.measured_w_m2[at];
  const predicted = (probe, at) => probe.predicted_w_m2[at];
  const highestProbe = (value) =>
    series.unix_s.map((_, at) => {
      const known = series.probes.filter((probe) => value(probe, at) !== null);
      const shares = known.map((probe) => value(probe, at) / probe.limit_w_m2[at]);
      return known.length ? 100 * Math.max(...shares) : null;
    });
  // Without a certificate these assume the worst, as at every start, and would dwarf the rest.
  const certified = (values) => values.map((value, at) => (series.uncertified[at] ? null : value));
  const power = line("total EIRP", "ink", certified(series.eirp_w));
  const limit = line(
    "limit",
    "red dashed",
    series.unix_s.map(() => 100),
  );
  // The moment after an entry can be many times a zone's limit, and would flatten the rest.
  const share = (title, unit, ...lines) => ({ title, unit, lines, least: 100, most: 200 });
  const occupied = series.unix_s.map((_, at) => {
    const known = series.zones.map((zone) => zone.occupied[at]).filter((is) => is !== null);
    return known.length ? known.filter(Boolean).length : null;
  });
  const zones = [line("counted as occupied", "violet", occupied)];
  const least = series.zones.length;
  return [
    share(
      "Exposure from chargers",
      "% of the limit",
      line("the model's bound", "orange", inPercent(series.exposure_bound)),
      limit,
    ),
    share(
      "Highest probe",
      "% of the limit in force",
      line("measured", "blue", highestProbe(judged)),
      line("predicted", "ink dashed", certified(highestProbe(predicted))),
      limit,
    ),
    { title: "Power", unit: "W", lines: [power], least: 0.1 },
    share(
      "Node charge",
      "%",
      line("all nodes", "teal", inPercent(series.node_charge)),
      line("lowest", "ink dashed", inPercent(series.lowest_node_charge)),
    ),
    ...(least ? [{ title: "Occupancy", unit: "zones", lines: zones, least }] : []),
  ];
}
