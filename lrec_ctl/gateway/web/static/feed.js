// Follows api/live. It uses fetch, as an EventSource cannot send the token.

import { request } from "./client.js";

const RETRY_MS = 1000;
const GIVE_UP_MS = 10_000;

export class Feed {
  #on;
  #link = null;
  #timer = 0;

  // `on` has `floor`, `map` and `status`, each given (data, seconds late), and `opened` and `lost`.
  constructor(on) {
    this.#on = on;
    // A browser opens only six connections to a host, and a stop must never wait for one.
    document.addEventListener("visibilitychange", () => this.restart());
  }

  close() {
    clearTimeout(this.#timer);
    this.#link?.abort();
    this.#link = null;
  }

  async restart() {
    this.close();
    if (document.hidden) return;
    const link = (this.#link = new AbortController());
    let failure = new Error("the gateway ended the connection");
    try {
      await this.#follow(link);
    } catch (error) {
      failure = error;
    }
    if (this.#link !== link) return;
    this.close();
    this.#on.lost(failure);
    this.#timer = setTimeout(() => this.restart(), RETRY_MS);
  }

  async #follow(link) {
    this.#expectMore(link);
    const response = await request("api/live?floor=true", { signal: link.signal });
    this.#on.opened();
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unread = "";
    let quickestS = Infinity;
    for (let part; !(part = await reader.read()).done;) {
      const events = (unread + part.value).split("\n\n");
      unread = events.pop();
      for (const event of events) {
        const [, name, sentS, data] = event.match(/^event: (\w+)\nid: (\S+)\ndata: (.*)$/s);
        // A slow link delivers old news. The small step forgives two clocks for drifting apart.
        const transitS = performance.now() / 1000 - sentS;
        quickestS = Math.min(quickestS + 0.001, transitS);
        const lateS = transitS - quickestS;
        this.#on[name](JSON.parse(data), lateS);
        if (1000 * lateS < GIVE_UP_MS) this.#expectMore(link);
      }
    }
  }

  #expectMore(link) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => link.abort(), GIVE_UP_MS);
  }
}
