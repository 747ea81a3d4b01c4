// One map of the floor. It is drawn in pixels, so that marks and labels keep their size at any zoom.

import { setAttributes, svg } from "./dom.js";
import { contourOf, pictureOf, spread } from "./heat.js";
import { Marks } from "./marks.js";
import { figure } from "./words.js";

export const MARGIN_PX = 18;
export const RULER_PX = 16;
// A smaller keep-out would vanish under its charger's mark.
const LEAST_KEEP_OUT_PX = 16;

export class Drawing {
  #root;
  #scale;
  #pick;
  #pxPerM;
  #place;
  #parts;

  // `scale` has the colours and the contours of what it shows.
  constructor(root, scale, pick) {
    [this.#root, this.#scale, this.#pick] = [root, scale, pick];
    this.frame = root.parentElement;
  }

  setGrid(values, { x_m, y_m }) {
    const grid = spread(values);
    setAttributes(this.#parts.heat, { href: pictureOf(grid, this.#scale) });
    for (const [path, level] of this.#parts.contours) {
      const pieces = contourOf(grid, x_m, y_m, level);
      setAttributes(path, { d: pieces.map((piece) => this.#path(piece)).join("") });
    }
  }

  setStatus(status, picked) {
    const { chargers, probes, nodes, zones, worst } = this.#parts;
    for (const zone of status.zones) zones.get(zone.name)?.(zone);
    for (const charger of status.chargers) chargers.get(charger.id)?.(charger, picked);
    for (const probe of status.probes) probes.get(probe.id)?.(probe);
    for (const node of status.nodes) nodes.get(node.id)?.(node);
    const isOnAir = status.certificate && status.chargers.some((c) => c.eirp_dbm !== null);
    const [cx, cy] = isOnAir ? this.#place(status.certificate.at) : [0, 0];
    setAttributes(worst, { cx, cy, r: isOnAir ? 14 : 0 });
  }

  draw(floor, [west, south, east, north], pxPerM) {
    this.#pxPerM = pxPerM;
    this.#place = ([x, y]) => [MARGIN_PX + (x - west) * pxPerM, MARGIN_PX + (north - y) * pxPerM];
    const [right, bottom] = this.#place([east, south]);
    const size = { width: right + MARGIN_PX, height: bottom + MARGIN_PX + RULER_PX };
    const marks = new Marks(floor, size, this.#place, pxPerM);
    const zones = new Map(floor.zones.map((zone) => [zone.name, marks.addZoneLabel(zone)]));
    const updaters = (devices, add) => new Map(devices.map((device) => [device.id, add(device)]));
    const parts = (this.#parts = {
      heat: this.#image(bounds(floor.area), { class: "heat" }),
      contours: Object.entries(this.#scale.contours).map(([name, level]) => [
        svg("path", { class: `contour ${name}` }),
        level,
      ]),
      zones,
      worst: svg("circle", { class: "worst" }),
      nodes: updaters(floor.nodes, (node) => marks.addNode(node, this.#pick)),
      chargers: updaters(floor.chargers, (charger) => marks.addCharger(charger, this.#pick)),
      probes: updaters(floor.probes, (probe) => marks.addProbe(probe, this.#pick)),
    });
    const outline = (look, area) => svg("path", { class: look, d: `${this.#path(area)}Z` });
    const onFloor = (...children) =>
      svg("g", { "clip-path": `url(#${this.#root.id}-floor)` }, ...children);
    const { picture } = floor;
    setAttributes(this.#root, size);
    this.#root.replaceChildren(
      svg("clipPath", { id: `${this.#root.id}-floor` }, outline("", floor.area)),
      onFloor(parts.heat),
      picture ? this.#image(picture.bounds, { class: "picture", href: picture.url }) : "",
      onFloor(marks.radii, ...parts.contours.map(([path]) => path)),
      onFloor(...floor.zones.map(({ area }) => outline("zone", area))),
      outline("edge", floor.area),
      ...floor.walls.map((area) => outline("wall", area)),
      ...floor.keep_outs.map((ball) => this.#keepOut(ball)),
      parts.worst,
      marks.devices,
      marks.nodes,
      marks.labels,
      this.#ruler(size.height),
    );
  }

  #path(points) {
    return `M${points.map((point) => this.#place(point).map((px) => px.toFixed(1))).join("L")}`;
  }

  #image([west, south, east, north], attributes) {
    const [x, y] = this.#place([west, north]);
    const [width, height] = [east - west, north - south].map((m) => m * this.#pxPerM);
    return svg("image", { x, y, width, height, preserveAspectRatio: "none", ...attributes });
  }

  #keepOut({ id, position, keep_out_m, radius_m }) {
    const [cx, cy] = this.#place(position);
    const r = Math.max(radius_m * this.#pxPerM, LEAST_KEEP_OUT_PX);
    const title = svg("title", {}, `The limit is not kept within ${keep_out_m} m of ${id}`);
    return svg("circle", { class: "keep-out", cx, cy, r }, title);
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

export function bounds(points) {
  const along = (axis, pick) => points.map((point) => point[axis]).reduce((a, b) => pick(a, b));
  return [along(0, Math.min), along(1, Math.min), along(0, Math.max), along(1, Math.max)];
}
