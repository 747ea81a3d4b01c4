// What stands on the floor plan. Adding a device returns what brings its marks up to date.

import { setAttributes, setText, svg } from "./dom.js";
import { CHARGE, colourAt } from "./heat.js";
import { LabelSpace } from "./labels.js";
import * as words from "./words.js";

// With less of the drawing than these to each device, its label is cut to the id, or left out.
const FULL_LABEL_PX2 = 11_000;
const ANY_LABEL_PX2 = 2500;

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export class Marks {
  radii = svg("g");
  nodes = svg("g");
  devices = svg("g");
  labels = svg("g");
  #place;
  #pxPerM;
  #space;
  #nodePx;
  #devicePx2;

  constructor(floor, size, place, pxPerM) {
    [this.#place, this.#pxPerM, this.#space] = [place, pxPerM, new LabelSpace(size)];
    const [areaPx2, devices] = [size.width * size.height, [...floor.chargers, ...floor.probes]];
    this.#nodePx = clamp(Math.sqrt(areaPx2 / floor.nodes.length) / 12, 2, 4.5);
    this.#devicePx2 = areaPx2 / devices.length;
    for (const device of devices) this.#space.reserveMark(place(device.position));
    this.radii.style.strokeOpacity = clamp(3 / floor.chargers.length, 0.08, 0.22);
  }

  addZoneLabel({ name, area, limit }) {
    const [x, y] = this.#place(area.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a)));
    const [, second] = [name, words.limit(limit)].map((text, line) => {
      const start = [x + 6, y + 16 + 13 * line];
      this.#space.reserveText(start, text);
      const label = svg("text", { class: "label zone-name", x: start[0], y: start[1] }, text);
      return this.labels.appendChild(label);
    });
    return (zone) => setText(second, `${words.limit(zone.limit)}, ${words.occupancy(zone)}`);
  }

  addNode({ id, position }, pick) {
    const [cx, cy] = this.#place(position);
    const title = svg("title");
    const dot = this.nodes.appendChild(svg("circle", { cx, cy, r: this.#nodePx }, title));
    dot.onclick = () => pick(id);
    return (node) => {
      const fill = `rgb(${colourAt(CHARGE, words.chargeOf(node))})`;
      const look = `node ${node.silent ? "silent" : ""} ${node.starved ? "starved" : ""}`;
      setAttributes(dot, { class: look, fill });
      const starved = node.starved ? `; starved: ${node.starved.reason}` : "";
      setText(title, `${node.id}: ${words.percent(words.chargeOf(node))} charged${starved}`);
    };
  }

  addCharger(placed, pick) {
    const [cx, cy] = this.#place(placed.position);
    const { group, title, say } = this.#addDevice(placed, "M0-10L9 6H-9Z", "", "30.0 dBm");
    group.prepend(...beamOf(placed));
    group.onclick = () => pick(placed.id);
    const radius = this.radii.appendChild(svg("circle", { cx, cy }));
    return (charger, pickedId) => {
      const on = words.mayBeOn(charger) ? "on" : "";
      const picked = pickedId === placed.id ? "picked" : "";
      setAttributes(group, { class: `charger ${on} ${picked} ${words.chargerTone(charger)}` });
      const r = (charger.reach_m ?? charger.radius_m) * this.#pxPerM;
      setAttributes(radius, { class: `radius ${picked}`, r });
      say(charger.in_service || on ? words.chargerLevel(charger) : "out");
      setText(title, `${charger.id}: ${words.chargerLevel(charger)}; ${charger.reason}`);
    };
  }

  addProbe(placed, pick) {
    const { group, title, say } = this.#addDevice(
      placed,
      "M0-9L9 0L0 9L-9 0Z",
      "probe-name",
      "50%",
    );
    group.onclick = () => pick(placed.id);
    return (probe) => {
      const measured = words.probeValue(probe);
      const predicted = words.exposure(probe.predicted_w_m2 / probe.limit_w_m2);
      setAttributes(group, { class: `probe ${words.probeTone(probe)}` });
      say(measured);
      setText(title, `${probe.id}: ${measured} of its limit; predicted ${predicted}`);
    };
  }

  // `say` shows a value, about as long as `sample`, after the id where there is room for it.
  #addDevice({ id, position }, shape, look, sample) {
    const at = this.#place(position);
    const scale = clamp(Math.sqrt(this.#devicePx2) / 100, 0.5, 1);
    const [title, mark] = [svg("title"), svg("path", { class: "mark", d: shape })];
    const group = svg("g", { transform: `translate(${at}) scale(${scale})` }, title, mark);
    this.devices.append(group);
    const full = this.#devicePx2 > FULL_LABEL_PX2 && this.#space.claim(at, `${id} · ${sample}`);
    const spot = full || (this.#devicePx2 > ANY_LABEL_PX2 && this.#space.claim(at, id));
    const label = svg("text", { class: `label ${look}`, "text-anchor": "middle", ...spot });
    if (spot) this.labels.append(label);
    return { group, title, say: (value) => setText(label, full ? `${id} · ${value}` : id) };
  }
}

// A wedge of the beam's width that is longer the flatter the aim; a disc for one aimed down.
function beamOf({ aim: [east, north], beam_width_deg: widthDeg }) {
  if (widthDeg === null) return [];
  const flatness = Math.hypot(east, north);
  if (flatness < 0.1) return [svg("circle", { class: "beam", r: 18 })];
  const r = 28 + 14 * flatness;
  const half = (Math.min(widthDeg, 359) * Math.PI) / 360;
  const edge = (turn) => [Math.cos, Math.sin].map((f) => r * f(Math.atan2(-north, east) + turn));
  const d = `M0 0L${edge(-half)}A${r} ${r} 0 ${Number(widthDeg > 180)} 1 ${edge(half)}Z`;
  return [svg("path", { class: "beam", d })];
}
