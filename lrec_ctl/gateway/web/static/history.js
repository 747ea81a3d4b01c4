// The charts and the events, from the gateway's stored history.

import { drawChart } from "./chart.js";
import { getJson } from "./client.js";
import { byId, html, setRows, setText } from "./dom.js";
import { clock } from "./words.js";

const POINTS = 150;
const EVENTS_EVERY_S = 2;
const EVENTS_READ = 1000;
const EVENTS_LISTED = 100;
const ROUTINE = ["power", "plan"];

export class History {
  #spanS = Number(byId("spans").querySelector("[aria-pressed=true]").value);
  #series = null;
  #events = [];
  #chartPoll = new Poll("history-note", () => this.#readSeries());
  #eventPoll = new Poll("events-note", () => this.#readEvents());

  constructor() {
    for (const button of byId("spans").children) button.onclick = () => this.#choose(button);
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

  #choose(chosen) {
    for (const button of byId("spans").children)
      button.setAttribute("aria-pressed", button === chosen);
    this.#spanS = Number(chosen.value);
    this.#chartPoll.run(0);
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
    const charts = chartsOf(this.#series);
    // All frames first, since each one's width depends on how many there are.
    setRows(
      byId("charts"),
      charts,
      () => html("figure"),
      () => {},
    );
    charts.forEach((chart, at) => drawChart(byId("charts").children[at], chart, this.#series));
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

// One request at a time, with its failure shown in a note.
class Poll {
  #lastMs = -Infinity;
  #isBusy = false;

  constructor(noteId, read) {
    [this.note, this.read] = [byId(noteId), read];
  }

  async run(everyS) {
    if (this.#isBusy || performance.now() - this.#lastMs < 1000 * everyS) return;
    this.#isBusy = true;
    try {
      await this.read();
      setText(this.note, "");
    } catch (error) {
      setText(this.note, `Not up to date: ${error.message}`);
    }
    [this.#isBusy, this.#lastMs] = [false, performance.now()];
  }
}

function chartsOf(series) {
  const line = (name, look, values) => ({ name, look, values });
  const inPercent = (shares) => shares.map((share) => (share === null ? null : 100 * share));
  const highestProbe = (column) =>
    series.unix_s.map((_, at) => {
      const known = series.probes.filter((probe) => probe[column][at] !== null);
      const shares = known.map((probe) => probe[column][at] / probe.limit_w_m2[at]);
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
  const share = (title, unit, ...lines) => ({ title, unit, lines, least: 100 });
  return [
    share(
      "Exposure from chargers",
      "% of the limit",
      line("the model's bound", "orange", inPercent(series.exposure_bound)),
      limit,
    ),
    share(
      "Highest probe",
      "% of its limit",
      line("measured", "blue", highestProbe("measured_w_m2")),
      line("predicted", "ink dashed", certified(highestProbe("predicted_w_m2"))),
      limit,
    ),
    { title: "Power", unit: "W", lines: [power], least: 0.1 },
    share(
      "Node charge",
      "%",
      line("all nodes", "teal", inPercent(series.node_charge)),
      line("lowest", "ink dashed", inPercent(series.lowest_node_charge)),
    ),
  ];
}
