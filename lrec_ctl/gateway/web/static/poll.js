// What the parts that read the stored history share.

import { byId, setText } from "./dom.js";

export const POINTS = 150;

// Makes the group's buttons choose a period. Returns the one that is chosen now.
export function chooseSpan(group, onChoice) {
  for (const chosen of group.children) {
    chosen.onclick = () => {
      for (const button of group.children) button.setAttribute("aria-pressed", button === chosen);
      onChoice(Number(chosen.value));
    };
  }
  return Number(group.querySelector("[aria-pressed=true]").value);
}

// One request at a time, with its failure shown in a note.
export class Poll {
  #lastMs = -Infinity;
  #isBusy = false;

  constructor(noteId, read) {
    [this.note, this.read] = [byId(noteId), read];
  }

  async run(everyS) {
    if (this.#isBusy || performance.now() - this.#lastMs < 1000 * everyS) return;
    this.#isBusy = true;
    try {
      await this.read();
      setText(this.note, "");
    } catch (error) {
      setText(this.note, `Not up to date: ${error.message}`);
    }
    [this.#isBusy, this.#lastMs] = [false, performance.now()];
  }
}
