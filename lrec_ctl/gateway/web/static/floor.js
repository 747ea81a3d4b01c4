// The floor plan. It is drawn in pixels, so that marks and labels keep their size at any zoom.

import { byId, setAttributes, svg } from "./dom.js";
import { CHARGE, contourOf, darkScheme, heatRamp, pictureOf, spread } from "./heat.js";
import { Marks } from "./marks.js";
import { figure } from "./words.js";

const MARGIN_PX = 18;
const RULER_PX = 16;
const MAX_ZOOM = 8;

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
    for (const [name, level] of [
      ["half", 0.5],
      ["limit", 1],
    ]) {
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
    const tallestPx = Math.max(innerHeight - 385, 420);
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
    const [west, south, east, north] = bounds(floor.area);
    const [x, y] = this.#place([west, north]);
    const [width, height] = [east - west, north - south].map((m) => m * this.#pxPerM);
    const outline = `${this.#path(floor.area)}Z`;
    const marks = new Marks(floor, size, this.#place, this.#pxPerM);
    floor.zones.forEach((zone) => marks.addZoneLabel(zone));
    const updaters = (devices, add) => new Map(devices.map((device) => [device.id, add(device)]));
    const parts = (this.#parts = {
      heat: svg("image", { x, y, width, height, preserveAspectRatio: "none" }),
      half: svg("path", { class: "contour half" }),
      limit: svg("path", { class: "contour limit" }),
      worst: svg("circle", { class: "worst" }),
      nodes: updaters(floor.nodes, (node) => marks.addNode(node)),
      chargers: updaters(floor.chargers, (charger) => marks.addCharger(charger, this.#pick)),
      probes: updaters(floor.probes, (probe) => marks.addProbe(probe)),
    });
    const zones = floor.zones.map(({ area }) =>
      svg("path", { class: "zone", d: `${this.#path(area)}Z` }),
    );
    const indoors = [parts.heat, marks.radii, parts.half, parts.limit, ...zones];
    setAttributes(byId("plan"), size);
    byId("plan").replaceChildren(
      svg("clipPath", { id: "indoors" }, svg("path", { d: outline })),
      svg("g", { "clip-path": "url(#indoors)" }, ...indoors),
      svg("path", { class: "wall", d: outline }),
      parts.worst,
      marks.nodes,
      marks.devices,
      marks.labels,
      this.#ruler(size.height),
    );
    byId("heat-ramp").style.background = `linear-gradient(90deg, ${heatRamp()})`;
    byId("charge-ramp").style.background = `linear-gradient(90deg, ${CHARGE})`;
    if (this.#map) this.setMap(this.#map);
    if (this.#status) this.setStatus(this.#status, this.#picked);
  }

  #ruler(heightPx) {
    const mostM = 120 / this.#pxPerM;
    const decade = 10 ** Math.floor(Math.log10(mostM));
    const lengthM = decade * [5, 2, 1].find((step) => step * decade <= mostM);
    const [lengthPx, y] = [lengthM * this.#pxPerM, heightPx - 8];
    const line = svg("path", { d: `M${MARGIN_PX} ${y - 5}v5h${lengthPx}v-5` });
    const text = svg("text", { x: MARGIN_PX + lengthPx + 6, y }, `${figure(lengthM)} m`);
    return svg("g", { class: "ruler" }, line, text);
  }
}

function bounds(points) {
  const along = (axis, pick) => points.map((point) => point[axis]).reduce((a, b) => pick(a, b));
  return [along(0, Math.min), along(1, Math.min), along(0, Math.max), along(1, Math.max)];
}
