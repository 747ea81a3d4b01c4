// The picked device: its own history and, for a charger, taking it out of service.

import { drawCharts } from "./chart.js";
import { getJson, request } from "./client.js";
import { byId, setMessage, setText } from "./dom.js";
import { chooseSpan, POINTS, Poll } from "./poll.js";
import * as words from "./words.js";

export class DevicePanel {
  #id = null;
  #spanS;
  #series = null;
  #device = null;
  #poll = new Poll("device-note", () => this.#read());
  #onLocked;

  // `onLocked` hears that an order needs the token.
  constructor(close, onLocked) {
    this.#onLocked = onLocked;
    this.#spanS = chooseSpan(byId("device-spans"), (spanS) => {
      this.#spanS = spanS;
      this.#poll.run(0);
    });
    byId("device-close").onclick = close;
    // Two buttons, so that a second press never undoes the first.
    byId("take-out").onclick = () => this.#order("take-out", "NOT TAKEN OUT");
    byId("put-back").onclick = () => this.#order("put-back", "Not put back");
    addEventListener("keydown", ({ key }) => key === "Escape" && this.#id !== null && close());
    addEventListener("resize", () => this.#draw());
  }

  show(status, id) {
    const find = (devices) => devices.find((device) => device.id === id);
    const [charger, probe, node] = [status.chargers, status.probes, status.nodes].map(find);
    this.#device = charger ?? probe ?? node;
    byId("device").hidden = !this.#device;
    const isNew = id !== this.#id;
    this.#id = this.#device ? id : null;
    if (!this.#device) return;
    setText(byId("device-title"), `${charger ? "Charger" : probe ? "Probe" : "Node"} ${id}`);
    setText(byId("device-now"), nowInWords(charger, probe, node));
    byId("service").hidden = !charger;
    byId("take-out").disabled = !charger?.in_service;
    byId("put-back").disabled = Boolean(charger?.in_service);
    if (isNew) {
      this.#series = null;
      byId("device-charts").replaceChildren();
      setMessage(byId("device-outcome"), "");
      byId("device").focus({ preventScroll: true });
    }
    this.#poll.run(isNew ? 0 : Math.max(5, this.#spanS / POINTS));
  }

  async #read() {
    const [device, span_s] = [this.#id, this.#spanS];
    if (device === null) return;
    const query = new URLSearchParams({ device, span_s, points: POINTS });
    const series = await getJson(`api/history/device?${query}`);
    if (device !== this.#id || span_s !== this.#spanS) return this.#read();
    this.#series = series;
    this.#draw();
  }

  #draw() {
    if (!this.#series || !this.#device) return;
    drawCharts(byId("device-charts"), chartsOf(this.#series, this.#device), this.#series);
  }

  async #order(action, failure) {
    const charger = this.#id;
    setMessage(byId("device-outcome"), "");
    try {
      const path = `api/${action}?${new URLSearchParams({ charger })}`;
      // A proxy's login page also comes with status 200, so only the status is proof.
      const status = await (await request(path, { method: "POST" })).json().catch(() => ({}));
      const after = status.chargers?.find(({ id }) => id === charger);
      if (after?.in_service !== (action === "put-back")) throw new Error("it is not confirmed");
    } catch (error) {
      const why = error.status === 401 ? "this page needs the token" : error.message;
      setMessage(byId("device-outcome"), `${failure}: ${charger}: ${why}.`);
      if (error.status === 401) this.#onLocked();
    }
  }
}

function nowInWords(charger, probe, node) {
  if (probe) return words.probeInWords(probe);
  if (node) return `${words.percent(words.chargeOf(node))} of ${words.figure(node.capacity_j)} J`;
  const doubt = !charger.in_service && words.mayBeOn(charger) ? "NOT CONFIRMED OFF · " : "";
  return `${doubt}${words.chargerLevel(charger)} · ${charger.reason}`;
}

function chartsOf(series, device) {
  const line = (name, look, values = series.unix_s.map(() => null)) => ({ name, look, values });
  const hasAny = (values) => values?.some((value) => value !== null);
  const scaled = (values, scale) => values.map((value) => (value === null ? null : scale(value)));
  if (series.role === "charger") {
    const lines = [line("EIRP, as told", "ink", series.eirp_w)];
    return [{ title: "Level", unit: "W", lines, least: 0.01 }];
  }
  if (series.role === "probe") {
    const certified = (value, at) => (series.uncertified[at] ? null : value);
    const lines = [
      line("highest reading", "blue", series.measured_w_m2),
      ...(hasAny(series.mean_w_m2) ? [line("highest mean", "teal", series.mean_w_m2)] : []),
      line("predicted", "ink dashed", series.predicted_w_m2?.map(certified)),
      line("limit in force", "red dashed", series.limit_w_m2),
    ];
    return [{ title: "Readings", unit: "W/m²", lines, least: 1e-6 }];
  }
  const microwatts = (dbm) => 10 ** (dbm / 10 + 3);
  const power = [
    line("input, as reported", "blue", scaled(series.input_dbm, microwatts)),
    line("stored, by the model", "teal", scaled(series.harvest_w, (watts) => 1e6 * watts)),
  ].filter(({ values }, order) => order || hasAny(values));
  const energy = [line("stored", "teal", series.energy_j)];
  return [
    { title: "Energy", unit: "J", lines: energy, least: device.capacity_j },
    { title: "Input", unit: "µW", lines: power, least: 1 },
  ];
}
