// A map as a picture and as contours, and the colour scales.

export const darkScheme = matchMedia("(prefers-color-scheme: dark)");

const LIGHT_HEAT = ["#f8fafc", "#fff1c4", "#fed07e", "#fba55c", "#ea7150", "#b93a5c"];
const DARK_HEAT = ["#111821", "#2f2350", "#69296a", "#a83c5c", "#e06a3c", "#fdc14f"];
const OVER_LIMIT = [240, 16, 42];
export const CHARGE = ["#ffffff", "#8fe0d2", "#16a398", "#075c5e"];

// Most of a floor is far below the limit, so the colour changes faster there.
const heatAt = (share) => colourAt(darkScheme.matches ? DARK_HEAT : LIGHT_HEAT, share ** 0.7);

// Greys where a node starves and greens where it lives, from 12 dB under its need to 12 dB over.
const LIGHT_COVERAGE = { starves: ["#ffffff", "#d5d9de"], lives: ["#c4ecd2", "#45ab76"] };
const DARK_COVERAGE = { starves: ["#111821", "#333c48"], lives: ["#1c4a33", "#2f9e63"] };
const COVERAGE_DB = 12;

function coverageAt(marginDb) {
  const { starves, lives } = darkScheme.matches ? DARK_COVERAGE : LIGHT_COVERAGE;
  const share = marginDb / COVERAGE_DB;
  return share < 0 ? colourAt(starves, 1 + share) : colourAt(lives, share);
}

const rampOf = (colour, from, to) =>
  Array.from({ length: 49 }, (_, step) => `rgb(${colour(from + ((to - from) * step) / 48)})`);

// Values closer than 1 / `steps` share a colour. Contours are by their class.
export const EXPOSURE = {
  colour: (share) => (share > 1 ? OVER_LIMIT : heatAt(share)),
  steps: 1000,
  ramp: () => rampOf(heatAt, 0, 1),
  contours: { half: 0.5, limit: 1 },
};
export const COVERAGE = {
  colour: coverageAt,
  steps: 10,
  ramp: () => rampOf(coverageAt, -COVERAGE_DB, COVERAGE_DB),
  contours: { lives: -0.05 },
};

// The [red, green, blue] at a share of the way along a scale.
export function colourAt(scale, share) {
  const place = Math.min(Math.max(share, 0), 1) * (scale.length - 1);
  const below = Math.min(Math.floor(place), scale.length - 2);
  const channel = (stop, at) => parseInt(scale[stop].slice(at, at + 2), 16);
  const mix = (from, to) => Math.round(from + (to - from) * (place - below));
  return [1, 3, 5].map((at) => mix(channel(below, at), channel(below + 1, at)));
}

// Gives each empty cell its highest neighbour, so that the picture reaches a slanting wall.
export function spread(grid) {
  const steps = [-1, 0, 1];
  const highestRound = (row, column) => {
    const near = steps.flatMap((up) =>
      steps.map((right) => grid[row + up]?.[column + right] ?? -Infinity),
    );
    return Math.max(...near) === -Infinity ? null : Math.max(...near);
  };
  return grid.map((cells, row) => cells.map((value, column) => value ?? highestRound(row, column)));
}

// A pixel a cell, north up.
export function pictureOf(grid, { colour, steps }) {
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [grid[0].length, grid.length];
  const palette = new Map();
  const image = new ImageData(canvas.width, canvas.height);
  [...grid]
    .reverse()
    .flat()
    .forEach((value, index) => {
      if (value === null) return;
      const step = Math.ceil(value * steps - 1e-6);
      if (!palette.has(step)) palette.set(step, [...colour(step / steps), 255]);
      image.data.set(palette.get(step), 4 * index);
    });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

// Marching squares: the pieces of the line at `level`, each a pair of [x, y] in metres.
export function contourOf(grid, xs, ys, level) {
  const pieces = [];
  for (let row = 0; row + 1 < ys.length; row++) {
    for (let column = 0; column + 1 < xs.length; column++) {
      const corners = [
        [0, 0],
        [0, 1],
        [1, 1],
        [1, 0],
      ].map(([up, right]) => ({
        x: xs[column + right],
        y: ys[row + up],
        value: grid[row + up][column + right] ?? -1e9,
      }));
      const crossings = corners.flatMap((from, index) => {
        const to = corners[(index + 1) % 4];
        if (from.value > level === to.value > level) return [];
        const along = (level - from.value) / (to.value - from.value);
        return [[from.x + along * (to.x - from.x), from.y + along * (to.y - from.y)]];
      });
      while (crossings.length) pieces.push(crossings.splice(0, 2));
    }
  }
  return pieces;
}
