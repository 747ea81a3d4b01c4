// The floor plan. It is drawn in pixels, so that marks and labels keep their size at any zoom.

import { byId, setAttributes, setText, svg } from "./dom.js";
import { CHARGE, colourAt, contourOf, darkScheme, heatScale, pictureOf, spread } from "./heat.js";
import * as words from "./words.js";

const MARGIN_PX = 18;
const RULER_PX = 16;
const MAX_ZOOM = 8;
// With less floor than this to each charger, labels would hide the map.
const LABEL_ROOM_PX2 = 14_000;

export class FloorPlan {
  #pick;
  #zoom = 1;
  #floor;
  #map;
  #status;
  #picked;
  #pxPerM;
  #place;
  #parts;

  constructor(pick) {
    this.#pick = pick;
    byId("layers").onchange = () => this.#showLayers();
    byId("zoom-in").onclick = () => this.#zoomBy(2);
    byId("zoom-out").onclick = () => this.#zoomBy(0.5);
    addEventListener("resize", () => this.#draw());
    darkScheme.addEventListener("change", () => this.#draw());
    this.#showLayers();
  }

  setFloor(floor) {
    if (JSON.stringify(floor) === JSON.stringify(this.#floor)) return;
    this.#floor = floor;
    this.#map = this.#status = null;
    this.#draw();
  }

  setMap(map) {
    this.#map = map;
    const grid = spread(map.exposure);
    setAttributes(this.#parts.heat, { href: pictureOf(grid) });
    for (const [name, level] of [["half", 0.5], ["limit", 1]]) {
      const pieces = contourOf(grid, map.x_m, map.y_m, level);
      setAttributes(this.#parts[name], { d: pieces.map((piece) => this.#path(piece)).join("") });
    }
  }

  setStatus(status, picked) {
    [this.#status, this.#picked] = [status, picked];
    const { chargers, probes, nodes, worst } = this.#parts;
    for (const charger of status.chargers) chargers.get(charger.id)?.(charger, picked);
    for (const probe of status.probes) probes.get(probe.id)?.(probe);
    for (const node of status.nodes) nodes.get(node.id)?.(node);
    const isOnAir = status.certificate && status.chargers.some((c) => c.eirp_dbm !== null);
    const [cx, cy] = isOnAir ? this.#place(status.certificate.at) : [0, 0];
    setAttributes(worst, { cx, cy, r: isOnAir ? 14 : 0 });
  }

  #showLayers() {
    for (const box of byId("layers").elements) {
      byId("plan").classList.toggle(`no-${box.name}`, !box.checked);
    }
  }

  #zoomBy(factor) {
    const frame = byId("plan-frame");
    const across = (frame.scrollLeft + frame.clientWidth / 2) / frame.scrollWidth;
    const down = (frame.scrollTop + frame.clientHeight / 2) / frame.scrollHeight;
    this.#zoom = Math.min(Math.max(this.#zoom * factor, 1), MAX_ZOOM);
    this.#draw();
    frame.scrollLeft = across * frame.scrollWidth - frame.clientWidth / 2;
    frame.scrollTop = down * frame.scrollHeight - frame.clientHeight / 2;
  }

  #path(points) {
    return `M${points.map((point) => this.#place(point).map((px) => px.toFixed(1))).join("L")}`;
  }

  // Sets the scale, and returns the drawing's size.
  #fit() {
    const { area, chargers, probes, nodes } = this.#floor;
    const devices = [...chargers, ...probes, ...nodes];
    const [west, south, east, north] = bounds([...area, ...devices.map((d) => d.position)]);
    const frame = byId("plan-frame");
    const tallestPx = Math.max(innerHeight - 400, 380);
    frame.style.maxHeight = this.#zoom > 1 ? `${tallestPx}px` : "";
    const roomPx = [frame.offsetWidth - 1, tallestPx - RULER_PX].map((px) => px - 2 * MARGIN_PX);
    const scale = this.#zoom * Math.min(roomPx[0] / (east - west), roomPx[1] / (north - south));
    this.#pxPerM = scale;
    this.#place = ([x, y]) => [MARGIN_PX + (x - west) * scale, MARGIN_PX + (north - y) * scale];
    const [right, bottom] = this.#place([east, south]);
    return { width: right + MARGIN_PX, height: bottom + MARGIN_PX + RULER_PX };
  }

  #draw() {
    const floor = this.#floor;
    if (!floor) return;
    const size = this.#fit();
    const roomFor = (devices) => (size.width * size.height) / Math.max(devices.length, 1);
    const [west, south, east, north] = bounds(floor.area);
    const [x, y] = this.#place([west, north]);
    const [width, height] = [east - west, north - south].map((m) => m * this.#pxPerM);
    const outline = `${this.#path(floor.area)}Z`;
    const layers = { radii: svg("g"), nodes: svg("g"), devices: svg("g"), labels: svg("g") };
    const updaters = (devices, add) => new Map(devices.map((d) => [d.id, add(d, roomFor(devices))]));
    const parts = (this.#parts = {
      heat: svg("image", { x, y, width, height, preserveAspectRatio: "none" }),
      half: svg("path", { class: "contour half" }),
      limit: svg("path", { class: "contour limit" }),
      worst: svg("circle", { class: "worst" }),
      nodes: updaters(floor.nodes, (node, room) => this.#addNode(node, room, layers)),
      chargers: updaters(floor.chargers, (charger, room) => this.#addCharger(charger, room, layers)),
      probes: updaters(floor.probes, (probe, room) => this.#addProbe(probe, room, layers)),
    });
    const zones = floor.zones.map((zone) => this.#addZone(zone, layers));
    setAttributes(byId("plan"), size);
    byId("plan").replaceChildren(
      svg("clipPath", { id: "indoors" }, svg("path", { d: outline })),
      svg("g", { "clip-path": "url(#indoors)" }, parts.heat, parts.half, parts.limit, ...zones),
      svg("path", { class: "wall", d: outline }),
      ...Object.values(layers),
      parts.worst,
      this.#ruler(size.height),
    );
    byId("heat-ramp").style.background = `linear-gradient(90deg, ${heatScale()})`;
    byId("charge-ramp").style.background = `linear-gradient(90deg, ${CHARGE})`;
    if (this.#map) this.setMap(this.#map);
    if (this.#status) this.setStatus(this.#status, this.#picked);
  }

  #addZone({ name, area, limit }, layers) {
    const [x, y] = this.#place(area.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a)));
    const line = (text, down) =>
      svg("text", { class: "label zone-name", x: x + 6, y: y + down }, text);
    layers.labels.append(line(name, 16), line(limit.replace("m2", "m²"), 29));
    return svg("path", { class: "zone", d: `${this.#path(area)}Z` });
  }

  // This and the next two return what brings their marks up to date.
  #addNode({ position }, roomPx2, layers) {
    const [cx, cy] = this.#place(position);
    const title = svg("title");
    const r = Math.min(Math.max(Math.sqrt(roomPx2) / 12, 2), 4.5);
    const dot = layers.nodes.appendChild(svg("circle", { cx, cy, r }, title));
    return (node) => {
      const fill = `rgb(${colourAt(CHARGE, words.chargeOf(node))})`;
      setAttributes(dot, { class: node.silent ? "node silent" : "node", fill });
      setText(title, `${node.id}: ${words.percent(words.chargeOf(node))} charged`);
    };
  }

  #addCharger(placed, roomPx2, layers) {
    const [x, y] = this.#place(placed.position);
    const scale = Math.min(Math.max(Math.sqrt(roomPx2) / 120, 0.5), 1);
    const title = svg("title");
    const mark = svg("path", { class: "mark", d: "M0-10L9 6H-9Z" });
    const transform = `translate(${x} ${y}) scale(${scale})`;
    const group = layers.devices.appendChild(svg("g", { transform }, title, ...beamOf(placed), mark));
    const radius = layers.radii.appendChild(svg("circle", { cx: x, cy: y }));
    const label = svg("text", { class: "label", x, y: y + 7 + 13 * scale, "text-anchor": "middle" });
    layers.labels.append(label);
    group.onclick = () => this.#pick(placed.id);
    return (charger, picked) => {
      const [on, chosen] = [words.mayBeOn(charger) ? "on" : "", picked === placed.id ? "picked" : ""];
      setAttributes(group, { class: `charger ${on} ${chosen} ${words.chargerTone(charger)}` });
      setAttributes(radius, { class: `radius ${chosen}`, r: charger.radius_m * this.#pxPerM });
      const full = `${charger.id} · ${words.chargerLevel(charger)}`;
      const short = roomPx2 > LABEL_ROOM_PX2 / 3 ? charger.id : "";
      setText(label, chosen || roomPx2 > 1.5 * LABEL_ROOM_PX2 ? full : short);
      setText(title, `${full}: ${charger.reason}`);
    };
  }

  #addProbe({ position }, roomPx2, layers) {
    const [x, y] = this.#place(position);
    const title = svg("title");
    const mark = svg("path", { class: "mark", d: `M${x} ${y - 8}l8 8l-8 8l-8-8Z` });
    const group = layers.devices.appendChild(svg("g", {}, title, mark));
    const label = svg("text", { class: "label probe-name", x, y: y - 12, "text-anchor": "middle" });
    if (roomPx2 > LABEL_ROOM_PX2) layers.labels.append(label);
    return (probe) => {
      const predicted = words.percentUp(probe.predicted_w_m2 / probe.limit_w_m2);
      setAttributes(group, { class: `probe ${words.probeTone(probe)}` });
      setText(label, `${probe.id} · ${words.probeValue(probe)}`);
      setText(title, `${label.textContent} of its limit; predicted ${predicted}`);
    };
  }

  #ruler(heightPx) {
    const mostM = 120 / this.#pxPerM;
    const decade = 10 ** Math.floor(Math.log10(mostM));
    const lengthM = decade * [5, 2, 1].find((step) => step * decade <= mostM);
    const [lengthPx, y] = [lengthM * this.#pxPerM, heightPx - 8];
    const line = svg("path", { d: `M${MARGIN_PX} ${y - 5}v5h${lengthPx}v-5` });
    const text = svg("text", { x: MARGIN_PX + lengthPx + 6, y }, `${words.figure(lengthM)} m`);
    return svg("g", { class: "ruler" }, line, text);
  }
}

function bounds(points) {
  const along = (axis, pick) => points.map((point) => point[axis]).reduce((a, b) => pick(a, b));
  return [along(0, Math.min), along(1, Math.min), along(0, Math.max), along(1, Math.max)];
}

// A wedge of the beam's width that is longer the flatter the aim; a disc for one aimed down.
function beamOf({ aim: [east, north], beam_width_deg: widthDeg }) {
  if (widthDeg === null) return [];
  const flatness = Math.hypot(east, north);
  if (flatness < 0.1) return [svg("circle", { class: "beam", r: 18 })];
  const r = 24 + 24 * flatness;
  const half = (Math.min(widthDeg, 359) * Math.PI) / 360;
  const edge = (turn) => [Math.cos, Math.sin].map((f) => r * f(Math.atan2(-north, east) + turn));
  const d = `M0 0L${edge(-half)}A${r} ${r} 0 ${Number(widthDeg > 180)} 1 ${edge(half)}Z`;
  return [svg("path", { class: "beam", d })];
}
