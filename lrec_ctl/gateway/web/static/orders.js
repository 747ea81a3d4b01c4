// Stop and resume, and the token that they need.

import { hasToken, request, setToken, takeTokenFromAddress } from "./client.js";
import { byId, setMessage, setText } from "./dom.js";
import { clock } from "./words.js";

const LATCHED = ["stopped", "tripped"];
const OTHER_WAYS = "run “lrec-ctl stop” on the gateway, or cut the chargers' power.";

export class Orders {
  #feed;
  #isLocked = false;
  #obstacle = "";
  #stopIsOwed = false;
  #state = null;

  constructor(feed) {
    this.#feed = feed;
    byId("stop").onclick = () => this.#stop();
    byId("resume").onclick = () => this.#resume();
    byId("forget").onclick = () => this.#use("");
    byId("unlock").onsubmit = (event) => {
      event.preventDefault();
      this.#use(byId("token").value);
      byId("token").value = "";
      if (this.#stopIsOwed) this.#stop();
    };
    addEventListener("hashchange", () => {
      takeTokenFromAddress();
      feed.restart();
    });
    takeTokenFromAddress();
    this.#setLocked(!hasToken());
    byId("stop").disabled = false;
    byId("no-script").remove();
  }

  // Finds a wrong token, or a proxy in the way, now and not when somebody presses Stop.
  async checkToken() {
    if (!hasToken()) return this.#setLocked(true);
    try {
      await request("api/token", { method: "POST" });
      this.#obstacle = "";
      this.#setLocked(false);
    } catch (error) {
      // With no status there is no gateway at all, which the stale bar tells.
      this.#obstacle = error.status && error.status !== 401 ? error.message : "";
      this.#setLocked(error.status === 401 || (this.#isLocked && !this.#obstacle));
    }
  }

  // A failed stop stays on show until the site is seen to latch.
  follow(state, isFresh) {
    const isLatched = LATCHED.includes(state);
    if (this.#stopIsOwed ? isLatched && isFresh : state !== this.#state) this.#settle();
    this.#state = state;
    if (!isLatched && document.activeElement === byId("resume")) byId("stop").focus();
    byId("resume").hidden = !isLatched;
  }

  #use(token) {
    setToken(token);
    this.checkToken();
    this.#feed.restart();
  }

  async #stop() {
    this.#tell("Stopping…", "mild");
    this.#feed.close(); // Frees a connection, in case other windows hold all the rest.
    try {
      // A proxy's login page also comes with status 200, so only the state is proof.
      const answer = await request("api/stop", { method: "POST" });
      const { state } = await answer.json().catch(() => ({}));
      if (!LATCHED.includes(state)) throw new Error("the answer does not say “stopped”");
      this.#settle();
    } catch (error) {
      this.#stopIsOwed = true;
      if (error.status === 401) {
        this.#tell(`NOT STOPPED: this page needs the token. Enter it below, ${OTHER_WAYS}`);
        this.askForToken();
      } else {
        const time = clock(Date.now() / 1000);
        this.#tell(`STOP FAILED at ${time}: ${error.message}. Chargers may be on: ${OTHER_WAYS}`);
      }
    }
    this.#feed.restart();
  }

  async #resume() {
    this.#settle();
    try {
      await request("api/resume", { method: "POST" });
    } catch (error) {
      const why = error.status === 401 ? "this page needs the token" : error.message;
      const verdict = error.status < 500 ? "Not resumed" : "Resume not confirmed";
      this.#tell(`${verdict}: ${why.replace(/^resume refused: /, "")}.`, "mild");
      if (error.status === 401) this.askForToken();
    }
  }

  askForToken() {
    this.#setLocked(true);
    byId("token").focus();
  }

  #settle() {
    this.#stopIsOwed = false;
    this.#tell("");
    this.#setLocked(this.#isLocked);
  }

  #tell(text, tone = "") {
    byId("outcome").className = `alarm ${tone}`;
    setMessage(byId("outcome"), text);
  }

  #setLocked(isLocked) {
    this.#isLocked = isLocked;
    const why = hasToken() ? "The gateway refuses this page's token" : "This page has no token";
    setText(byId("unlock-why"), `${why}, so it cannot stop the chargers.`);
    setText(byId("unlock-button"), this.#stopIsOwed ? "Unlock and stop" : "Unlock");
    const hint = this.#obstacle ? "will not work" : "all chargers";
    setText(byId("stop-hint"), isLocked ? "locked: needs the token" : hint);
    byId("stop").classList.toggle("locked", isLocked || Boolean(this.#obstacle));
    const alarm = `This page CANNOT STOP the chargers: ${this.#obstacle}. To stop, ${OTHER_WAYS}`;
    setMessage(byId("cannot-stop"), this.#obstacle ? alarm : "");
    byId("unlock").hidden = !isLocked;
    byId("forget").hidden = !hasToken();
  }
}
