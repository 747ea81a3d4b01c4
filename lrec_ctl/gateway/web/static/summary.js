// The warnings, and the four figures at the top.

import { byId, html, setMeter, setRows, setText } from "./dom.js";
import * as words from "./words.js";

const { exposure, figure, percent, sum } = words;

export function showWarnings(status, floor) {
  const warnings = status.warnings.map((text) => ({ text, tone: "" }));
  const on = status.chargers.filter(words.mayBeOn);
  // One that is off says little: its probe may only have had nothing to answer yet.
  const unanswered = on.map(({ id }) => id).filter((id) => status.unwatched.includes(id));
  const unwatched = [...new Set([...floor.unwatched, ...unanswered])].map((id) => ({ id }));
  if (unwatched.length && status.probes.length) {
    const text = `Unwatched by any probe, so safety rests on the model: ${words.names(unwatched)}.`;
    warnings.push({ text, tone: "" });
  }
  if (status.trip) warnings.unshift({ text: tripInWords(status.trip), tone: "" });
  if (on.length && ["stopped", "tripped"].includes(status.state)) {
    const text = `Not confirmed off, and may still be emitting: ${words.names(on)}.`;
    warnings.unshift({ text, tone: "bad" });
  }
  setRows(
    byId("warnings"),
    warnings,
    () => html("li"),
    (row, { text, tone }) => {
      row.className = tone;
      setText(row, text);
    },
  );
}

export function showAdvice(lines) {
  const advice = byId("advice");
  advice.hidden = !lines.length;
  setText(advice.firstChild, `Warnings about the site file: ${lines.length}`);
  setRows(advice.lastChild, lines, () => html("li"), setText);
}

function tripInWords(trip) {
  const on = Object.entries(trip.eirp_dbm)
    .filter(([, dbm]) => dbm !== null)
    .sort(([, a], [, b]) => b - a)
    .map(([id, dbm]) => ({ id: `${id} at ${words.level(dbm)}` }));
  return `On at the trip: ${words.names(on, 4) || "no charger"}. Find the cause, then resume.`;
}

export function showTiles(status, floor) {
  showTile("exposure", exposureTile(status, floor));
  showTile("probe", probeTile(status.probes));
  showTile("chargers", chargerTile(status.chargers));
  showTile("nodes", nodeTile(status.nodes));
}

function showTile(name, { value, unit = "", note, share, mark, tone = "" }) {
  const tile = byId(`tile-${name}`);
  tile.className = `card ${tone}`;
  setText(tile.querySelector("b"), value);
  setText(tile.querySelector("span"), unit);
  setText(tile.querySelector("small"), note);
  setMeter(tile.querySelector(".meter"), share, mark);
}

function exposureTile({ exposure_bound: bound, budget, probes }, floor) {
  if (bound === null) {
    const note = "No certificate covers what may be on the air";
    return { value: "Unknown", note, share: 1, mark: budget, tone: "warn" };
  }
  // The bound rests on the model, and a probe outranks that.
  const above = probes.filter((probe) => words.probeShare(probe) > Math.max(bound, budget));
  let note = `By the model · budget ${exposure(budget)} · limit: ${words.limit(floor.limit)}`;
  if (above.length) note = `By the model; more is measured at ${words.names(above)}`;
  if (bound > 1) note = "The limit may be exceeded";
  const balls = floor.keep_outs.map(({ id, keep_out_m }) => ({ id: `${keep_out_m} m of ${id}` }));
  if (balls.length) note += `. NOT kept within ${words.names(balls, 3)}, where people can reach`;
  return {
    value: `${bound >= 0.01 ? "≤ " : ""}${exposure(bound)}`,
    unit: balls.length ? "of the limit, outside keep-outs" : "of the limit",
    note,
    share: bound,
    mark: budget,
    tone: bound > 1 ? "bad" : above.length || balls.length ? "warn" : "",
  };
}

function probeTile(probes) {
  if (!probes.length) return { value: "None", note: "Nothing checks the model", tone: "warn" };
  const unwell = probes.filter((probe) => probe.trouble);
  const [highest] = probes
    .filter((probe) => words.probeValue(probe) !== "?")
    .sort((a, b) => words.probeShare(b) - words.probeShare(a));
  const trouble = unwell.length ? `Unwell: ${words.names(unwell)}` : "";
  if (!highest) return { value: "Unknown", note: trouble, tone: "warn" };
  const verb = highest.mean_w_m2 === null ? "reads" : "averages";
  return {
    value: words.probeValue(highest),
    unit: "of its limit",
    note: trouble || `${highest.id} ${verb} ${words.density(highest.mean_w_m2 ?? highest.w_m2)} W/m²`,
    share: words.probeShare(highest),
    tone: words.probeTone(highest) || (trouble && "warn"),
  };
}

function chargerTile(chargers) {
  const on = chargers.filter(words.mayBeOn);
  const troubled = chargers.filter((charger) => charger.trouble);
  const watts = sum(on.map((charger) => 10 ** (charger.may_emit_dbm / 10 - 3)));
  const out = chargers.filter((charger) => !charger.in_service);
  let usual = on.length ? `${figure(watts)} W EIRP in all` : "All are off";
  if (out.length) usual += ` · out of service: ${words.names(out, 3)}`;
  return {
    value: String(on.length),
    unit: `of ${chargers.length} ${on.every((charger) => charger.in_touch) ? "on" : "may be on"}`,
    note: troubled.length ? `In trouble: ${words.names(troubled)}` : usual,
    share: on.length / Math.max(chargers.length, 1),
    tone: troubled.length ? "warn" : "",
  };
}

function nodeTile(nodes) {
  if (!nodes.length) return { value: "None", note: "Nothing to charge" };
  const share = sum(nodes.map((node) => node.energy_j)) / sum(nodes.map((node) => node.capacity_j));
  const lowest = nodes.reduce((least, node) => Math.min(least, words.chargeOf(node)), 1);
  const silent = nodes.filter((node) => node.silent).length;
  const starved = nodes.filter((node) => node.starved).length;
  const troubled = `${silent} silent · ${starved} starved`;
  const note = `${nodes.length} in all · lowest ${percent(lowest)} · ${troubled}`;
  return { value: percent(share), unit: "charged", note, share };
}
