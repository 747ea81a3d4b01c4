// Finds each label on the floor plan a place where it covers no other label and no mark.

const LINE_PX = 13;
const GAP_PX = 10;

const ruler = document.createElement("canvas").getContext("2d");

export class LabelSpace {
  #size;
  #taken = [];

  constructor(size) {
    this.#size = size;
    ruler.font = `600 11.5px ${getComputedStyle(document.body).fontFamily}`;
  }

  reserveMark([x, y]) {
    this.#taken.push({ left: x - 7, right: x + 7, top: y - 7, bottom: y + 7 });
  }

  reserveText([left, baseline], text) {
    const right = left + ruler.measureText(text).width;
    this.#taken.push({ left, right, top: baseline - LINE_PX, bottom: baseline });
  }

  // The middle of a free baseline below, above or beside a mark, or null.
  claim([x, y], text) {
    const half = ruler.measureText(text).width / 2;
    const [aside, upright] = [half + GAP_PX + 1, LINE_PX / 2 + GAP_PX];
    for (const [across, down] of [
      [0, upright],
      [0, -upright],
      [aside, 0],
      [-aside, 0],
    ]) {
      const [left, top] = [x + across - half, y + down - LINE_PX / 2];
      const box = { left, right: left + 2 * half, top, bottom: top + LINE_PX };
      const fits = box.left >= 0 && box.right <= this.#size.width && box.top >= 0;
      if (fits && !this.#taken.some((other) => overlap(box, other))) {
        this.#taken.push(box);
        return { x: x + across, y: box.bottom - 2.5 };
      }
    }
    return null;
  }
}

const overlap = (a, b) =>
  a.left < b.right + 3 && b.left < a.right + 3 && a.top < b.bottom && b.top < a.bottom;
