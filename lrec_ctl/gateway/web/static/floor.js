// The floor's two maps, exposure and coverage: their size, their zoom and their layers.

import { byId, setText } from "./dom.js";
import { bounds, Drawing, MARGIN_PX, RULER_PX } from "./drawing.js";
import { CHARGE, COVERAGE, darkScheme, EXPOSURE } from "./heat.js";
import { figure, power } from "./words.js";

const MAX_ZOOM = 8;
const GAP_PX = 8;
// In a narrower card the maps stand one above the other.
const SIDE_BY_SIDE_PX = 640;

export class FloorPlan {
  #exposure;
  #coverage;
  #zoom = 1;
  #floor;
  #map;
  #status;
  #picked;

  constructor(pick) {
    this.#exposure = new Drawing(byId("plan"), EXPOSURE, pick);
    this.#coverage = new Drawing(byId("coverage"), COVERAGE, pick);
    byId("layers").onchange = () => this.#draw();
    byId("zoom-in").onclick = () => this.#zoomBy(2);
    byId("zoom-out").onclick = () => this.#zoomBy(0.5);
    addEventListener("resize", () => this.#draw());
    darkScheme.addEventListener("change", () => this.#draw());
  }

  setFloor(floor) {
    if (JSON.stringify(floor) === JSON.stringify(this.#floor)) return;
    this.#floor = floor;
    this.#map = this.#status = null;
    this.#draw();
  }

  setMap(map) {
    this.#map = map;
    this.#exposure.setGrid(map.exposure, map);
    const { coverage } = map;
    if (!coverage || !this.#hasCoverage) return;
    this.#coverage.setGrid(coverage.margin_db, coverage);
    const node = `a drain of ${power(coverage.drain_w)} at ${figure(coverage.z_m)} m`;
    setText(byId("coverage-title"), `Coverage for ${node}`);
  }

  setStatus(status, picked) {
    [this.#status, this.#picked] = [status, picked];
    for (const drawing of this.#drawings) drawing.setStatus(status, picked);
  }

  get #hasCoverage() {
    return this.#floor.nodes.length > 0 && byId("layers").elements.coverage.checked;
  }

  get #drawings() {
    return this.#hasCoverage ? [this.#exposure, this.#coverage] : [this.#exposure];
  }

  #zoomBy(factor) {
    const frames = this.#drawings.map((drawing) => drawing.frame);
    const middles = frames.map((frame) => [
      (frame.scrollLeft + frame.clientWidth / 2) / frame.scrollWidth,
      (frame.scrollTop + frame.clientHeight / 2) / frame.scrollHeight,
    ]);
    this.#zoom = Math.min(Math.max(this.#zoom * factor, 1), MAX_ZOOM);
    this.#draw();
    frames.forEach((frame, index) => {
      frame.scrollLeft = middles[index][0] * frame.scrollWidth - frame.clientWidth / 2;
      frame.scrollTop = middles[index][1] * frame.scrollHeight - frame.clientHeight / 2;
    });
  }

  #draw() {
    const floor = this.#floor;
    if (!floor) return;
    const maps = byId("maps");
    for (const box of byId("layers").elements) maps.classList.toggle(`no-${box.name}`, !box.checked);
    for (const part of document.querySelectorAll(".of-coverage")) part.hidden = !this.#hasCoverage;
    byId("keep-out-key").hidden = !floor.keep_outs.length;

    const devices = [...floor.chargers, ...floor.probes, ...floor.nodes];
    const extent = bounds([...floor.area, ...devices.map((device) => device.position)]);
    const [west, south, east, north] = extent;
    const [count, widthPx] = [this.#drawings.length, maps.offsetWidth - 1];
    const tallestPx = Math.max(innerHeight - 405, 420);
    const scaleIn = (acrossPx, upPx) =>
      Math.min(
        (acrossPx - 2 * MARGIN_PX) / (east - west),
        (upPx - RULER_PX - 2 * MARGIN_PX) / (north - south),
      );
    const isNarrow = widthPx < SIDE_BY_SIDE_PX;
    const beside = scaleIn((widthPx + GAP_PX) / count - GAP_PX, tallestPx);
    const stacked = scaleIn(widthPx, isNarrow ? tallestPx : tallestPx / count);
    const isStacked = isNarrow || stacked > beside;
    maps.classList.toggle("stacked", isStacked);
    for (const drawing of this.#drawings) {
      drawing.frame.style.maxHeight = this.#zoom > 1 ? `${tallestPx}px` : "";
      drawing.draw(floor, extent, this.#zoom * (isStacked ? stacked : beside));
    }

    byId("heat-ramp").style.background = `linear-gradient(90deg, ${EXPOSURE.ramp()})`;
    byId("coverage-ramp").style.background = `linear-gradient(90deg, ${COVERAGE.ramp()})`;
    byId("charge-ramp").style.background = `linear-gradient(90deg, ${CHARGE})`;
    if (this.#map) this.setMap(this.#map);
    if (this.#status) this.setStatus(this.#status, this.#picked);
  }
}
