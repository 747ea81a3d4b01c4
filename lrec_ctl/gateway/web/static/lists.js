// The probes, zones, chargers and nodes, a row each.

import { byId, html, setAttributes, setMeter, setRows, setText } from "./dom.js";
import * as words from "./words.js";

const NODES_LISTED = 100;

// The name is a button for the keyboard's sake. A click anywhere on the row picks it.
function meterRow(pick, ...marks) {
  const meter = html("div", { class: "meter" }, html("i"), ...marks);
  const name = html("button", { type: "button", class: "name" }, html("strong"));
  const row = html("li", {}, name, meter, html("b", { class: "value" }), html("small"));
  row.onclick = () => pick(name.textContent);
  return row;
}

function fillRow(row, tone, name, value, note) {
  row.className = `row ${tone}`;
  setText(row.querySelector("strong"), name);
  setText(row.querySelector("b"), value);
  setText(row.querySelector("small"), note);
}

export function showProbes(probes, pick) {
  const update = (row, probe) => {
    const value = words.probeValue(probe);
    fillRow(row, words.probeTone(probe), probe.id, value, words.probeInWords(probe));
    const share = value === "?" ? 0 : words.probeShare(probe);
    setMeter(row.querySelector(".meter"), share, probe.predicted_w_m2 / probe.limit_w_m2);
  };
  setRows(byId("probes"), troubledFirst(probes), () => meterRow(pick, html("u")), update);
}

export function showZones(zones, sensors) {
  byId("zones-card").hidden = !zones.length;
  const make = () => html("li", {}, html("strong"), html("small"), html("b", { class: "value" }));
  setRows(byId("zones"), zones, make, (row, zone) => {
    const own = sensors.filter(({ id }) => zone.sensors.includes(id));
    const says = ({ id, occupied, trouble }) =>
      `${id}: ${trouble ? "silent" : occupied ? "occupied" : "empty"}`;
    const note = [
      `${words.limit(zone.limit)} in force`,
      zone.lapses_in_s !== null && `lapses in ${words.duration(zone.lapses_in_s)}`,
      ...own.map(says),
    ];
    const tone = own.some((sensor) => sensor.trouble) ? "warn" : "";
    fillRow(row, tone, zone.name, words.occupancy(zone), note.filter(Boolean).join(" · "));
  });
}

const troubledFirst = (devices) => [...devices].sort((a, b) => !a.trouble - !b.trouble);

export function showChargers(chargers, picked, pick) {
  const make = () => {
    const cells = [html("strong"), html("small"), html("b", { class: "value" })];
    const button = html("button", { type: "button" }, ...cells);
    button.onclick = () => pick(button.value);
    return html("li", {}, button);
  };
  setRows(byId("chargers"), troubledFirst(chargers), make, ({ firstChild: button }, charger) => {
    const { id, reason, radius_m, reach_m } = charger;
    const reach = reach_m ? ` · reach ${reach_m.toFixed(1)} m` : "";
    const why = radius_m ? `${reason} · radius ${radius_m.toFixed(1)} m${reach}` : reason;
    fillRow(button, words.chargerTone(charger), id, words.chargerLevel(charger), why);
    setAttributes(button, { value: id, "aria-pressed": id === picked });
  });
}

export function showNodes(nodes, pick) {
  const whole = (node) => Math.round(100 * words.chargeOf(node)); // Or equals would trade places.
  const neediest = [...nodes]
    .sort((a, b) => !a.starved - !b.starved || b.silent - a.silent || whole(a) - whole(b))
    .slice(0, NODES_LISTED);
  const some = nodes.length > NODES_LISTED ? ` · ${NODES_LISTED} of ${nodes.length}` : "";
  setText(byId("nodes-note"), `Starved, silent and lowest first${some}`);
  const make = () => meterRow(pick);
  setRows(byId("nodes"), neediest, make, (row, node) => {
    const tone = node.silent || node.starved ? "warn" : "";
    fillRow(row, tone, node.id, words.percent(words.chargeOf(node)), nodeInWords(node));
    setMeter(row.querySelector(".meter"), words.chargeOf(node));
  });
}

function nodeInWords(node) {
  const { model_input_dbm: inputDbm, harvest_w, drain_w, flat_in_s, starved } = node;
  return [
    node.silent ? "silent; its charge is an estimate" : node.estimated && "estimated",
    inputDbm !== null && `gets ${words.level(inputDbm)}`,
    harvest_w !== null && `stores ${words.power(harvest_w)}, drains ${words.power(drain_w)}`,
    flat_in_s !== null && (flat_in_s ? `flat in ${words.duration(flat_in_s)}` : "flat"),
    starved && `${starved.reason}. Mend: ${starved.mend}`,
  ]
    .filter(Boolean)
    .join(" · ");
}
