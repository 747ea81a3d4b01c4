// Joins the live feed to the parts of the page, and decides when what they show is stale.

import { DevicePanel } from "./device.js";
import { byId, setMessage, setText } from "./dom.js";
import { Feed } from "./feed.js";
import { FloorPlan } from "./floor.js";
import { History } from "./history.js";
import { showChargers, showNodes, showProbes, showZones } from "./lists.js";
import { Orders } from "./orders.js";
import { showAdvice, showTiles, showWarnings } from "./summary.js";
import { clock } from "./words.js";

// The gateway sends at least once a second.
const SILENCE_S = 3;

let floor = null;
let latest = null;
let isLocked = false;
let hasFailed = false;
let picked = null;

const plan = new FloorPlan(pick);
const past = new History();
const feed = new Feed({
  opened() {
    orders.checkToken();
    past.forgetEvents();
  },
  lost(error) {
    hasFailed = true;
    isLocked = error.status === 401;
    if (isLocked) orders.checkToken();
    showHeadline();
  },
  floor(given) {
    floor = given;
    setText(byId("site"), floor.name);
    byId("data").hidden = false;
    showAdvice(floor.warnings);
    plan.setFloor(floor);
  },
  map: (map) => plan.setMap(map),
  status(status, lateS) {
    showStatus(status); // First, so that a page that fails to draw goes stale.
    const hasChanged = status.state !== latest?.status.state;
    latest = { status, lateS, steadyMs: performance.now(), wallMs: Date.now() };
    isLocked = false;
    orders.follow(status.state, !whyStale());
    showHeadline();
    past.refresh(hasChanged);
  },
});
const orders = new Orders(feed);
const panel = new DevicePanel(
  () => pick(null),
  () => orders.askForToken(),
);

function pick(id) {
  picked = id === picked ? null : id;
  showStatus(latest.status);
}

function showStatus(status) {
  byId("simulated").hidden = !status.simulated;
  showWarnings(status, floor);
  showTiles(status, floor);
  showProbes(status.probes, pick);
  showZones(status.zones, status.sensors);
  showChargers(status.chargers, picked, pick);
  showNodes(status.nodes, pick);
  plan.setStatus(status, picked);
  panel.show(status, picked);
}

// The steady clock may pause while a phone sleeps, and the wall clock may be set back.
const silenceS = () =>
  Math.max(performance.now() - latest.steadyMs, Date.now() - latest.wallMs) / 1000 + latest.lateS;

function whyStale() {
  if (silenceS() > SILENCE_S) return "no news from the gateway";
  return latest.status.age_s > floor.lease_s ? "the control loop is stalled" : "";
}

function headline() {
  if (!latest) {
    if (isLocked)
      return { state: "unknown", label: "Locked", reason: "Enter the token to see it." };
    if (!hasFailed) return { state: "unknown", label: "Connecting", reason: "" };
    return { state: "stale", label: "No data", reason: "", alarm: "No data from the gateway." };
  }
  const { state, reason, dry_run } = latest.status;
  const why = whyStale();
  if (!why) return { state, label: dry_run ? `${state} · dry run` : state, reason };
  return {
    state: "stale",
    label: "Stale",
    reason: `last seen ${state}`,
    alarm: `STALE: ${why}. What you see is old, and chargers may be on.`,
  };
}

function showHeadline() {
  const { state, label, reason, alarm = "" } = headline();
  document.body.dataset.state = state;
  // A hidden page follows nothing, so its tab must not go on naming a state.
  const title = floor?.name ?? "lrec-ctl";
  document.title = document.hidden ? title : `${label.toUpperCase()} · ${title}`;
  setText(byId("state"), label);
  setText(byId("reason"), reason);
  setMessage(byId("stale"), alarm);
  if (!latest) return setText(byId("freshness"), "No data yet");
  const ageS = silenceS() + latest.status.age_s;
  const age = ageS < 120 ? `${Math.round(ageS)} s` : `${Math.round(ageS / 60)} min`;
  const time = clock(Date.now() / 1000 - ageS);
  const source = latest.status.simulated ? "Live, simulated" : "Live";
  setText(byId("freshness"), alarm ? `${age} old · ${time}` : `${source} · ${time}`);
}

document.addEventListener("visibilitychange", showHeadline);
setInterval(showHeadline, 250);
feed.restart();
