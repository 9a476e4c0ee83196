// Follows the BS's stream of states, and says what the run is doing.

import { drawCell } from "./cell.js";
import { count, each, find, set, write } from "./dom.js";
import { drawFigures, drawTable, drawTrends } from "./numbers.js";

const MOST_UES_DRAWN = 200;
const SILENCE_MS = 5000;
const RETRY_MS = 1000;

let state = null;
let connected = true;
let drawIsDue = false;

function listing(ues) {
  const rest = ues.length > 8 ? ` and ${ues.length - 8} more` : "";
  return ues.slice(0, 8).map((ue) => ue.name).join(", ") + rest;
}

/** The status, its label, and a sentence if it needs one. */
function describe() {
  if (state?.status === "ended") {
    const how = state.frames && state.frames === state.planned_frames ? "finished" : "stopped";
    return ["ended", "■ Ended", `The run ${how} after ${count(state.frames)} frames.`];
  }
  if (!connected) {
    const stale = state ? " The numbers below are the last that it sent." : "";
    const reason = "The BS has stopped, is out of reach or has too many viewers.";
    return ["disconnected", "✕ Connection lost", `${reason}${stale} Trying again.`];
  }
  if (state.status === "waiting") {
    const missing = state.ues.filter((ue) => ue.status === "waiting");
    const awaited = missing.length ? `${listing(missing)} to join` : "the emulator";
    return ["waiting", "○ Waiting", `The run has not begun. The BS is waiting for ${awaited}.`];
  }
  if (state.status === "stalled") {
    return ["stalled", "▲ Stalled", "No frames: the BS is waiting for a plan or a peer."];
  }
  return ["running", "● Running", ""];
}

function draw() {
  drawIsDue = false;
  const [status, label, notice] = describe();
  set(document.body, { "data-status": status });
  write(find("#status"), label);
  write(find("#notice"), notice);
  find("#notice").hidden = !notice;
  if (!state) return;
  find("main").hidden = false;
  const clock = state.realtime ? `real time, ${state.cell.frame_ms} ms frames` : "lockstep";
  write(find("#run"), `${state.scheduler} · seed ${state.seed} · ${clock}`);
  const ues = state.ues.slice(0, MOST_UES_DRAWN);
  const leftOut = [
    ues.length < state.ues.length && `The first ${ues.length} UEs are shown.`,
    ues.some((ue) => ue.clusters.length < ue.cluster_count) &&
      "Of many clusters, the strongest in each direction is shown.",
  ];
  write(find("#left-out"), leftOut.filter(Boolean).join(" "));
  each(find("#warnings"), state.warnings, () => document.createElement("li"), write);
  drawFigures(state);
  drawCell(state, ues);
  drawTable(state, ues);
  drawTrends(state);
}

/** A slow or hidden window skips states, and does not fall behind. */
function drawSoon() {
  if (!drawIsDue) requestAnimationFrame(draw);
  drawIsDue = true;
}

function follow() {
  const events = new EventSource("events");
  let silence = setTimeout(startOver, SILENCE_MS);
  function startOver() {
    clearTimeout(silence);
    events.close();
    connected = false;
    drawSoon();
    setTimeout(follow, RETRY_MS);
  }
  events.onerror = startOver;
  events.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = setTimeout(startOver, SILENCE_MS);
    [state, connected] = [JSON.parse(data), true];
    drawSoon();
  };
}

addEventListener("resize", () => state && drawSoon());
follow();
