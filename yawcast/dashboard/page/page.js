// Follows the BS's states, says what the run is doing, and takes the viewer's clicks.

import { count, each, find, set, write } from "./dom.js";
import { drawFollowed, extended, mostInteresting } from "./follow.js";
import { drawAccessPoints, drawFigures, drawTable, drawTrends } from "./numbers.js";
import { drawPlane } from "./plane.js";
import { drawRoom } from "./room.js";
import { drawVideo } from "./video.js";

const SILENCE_MS = 5000;
const RETRY_MS = 1000;

let live = null; // the latest state, and the points of every UE's last seconds
let paused = null; // what `live` was when the viewer paused
let followed = { name: null, isSettled: false };
let connected = true;
let drawIsDue = false;

function listing(ues) {
  const rest = ues.length > 8 ? ` and ${ues.length - 8} more` : "";
  return ues.slice(0, 8).map((ue) => ue.name).join(", ") + rest;
}

/** The status, its label, and a sentence if it needs one. */
function describe(state) {
  if (state?.error) {
    return ["failed", "✕ Failed", `The run failed after ${count(state.frames)} frames. ${state.error}`];
  }
  if (state?.status === "ended") {
    const how = state.frames && state.frames === state.planned_frames ? "finished" : "was stopped";
    return ["ended", "■ Ended", `The run ${how} after ${count(state.frames)} frames.`];
  }
  if (!connected) {
    const stale = state ? " The numbers below are the last that it sent." : "";
    const reason = "The BS has stopped, is out of reach or has too many viewers.";
    return ["disconnected", "✕ Connection lost", `${reason}${stale} Trying again.`];
  }
  if (!state) return ["connecting", "Connecting", ""];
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

function drawHeader(state) {
  const clock = state.realtime ? "real time" : state.paced ? "paced" : "lockstep";
  const slots = state.cell.slots > 1 ? ` of ${state.cell.slots} slots` : "";
  const frames = `${state.cell.frame_ms} ms frames${slots}`;
  write(find("#scenario"), state.scenario ?? "");
  write(find("#run"), `${state.scheduler} · seed ${state.seed} · ${clock} · ${frames}`);
  write(find("title"), [state.scenario, "Yawcast"].filter(Boolean).join(" · "));
  write(find("#answer"), state.worst?.text ?? "");
  each(find("#warnings"), state.warnings, () => document.createElement("li"), write);
  each(find("#notes"), state.notes, () => document.createElement("li"), write);
}

/** Returns the UEs to draw, each with its index and with `marks` for its row or its shape. */
function shownUes(state) {
  const served = new Set(state.shares.map((share) => share.ue));
  return state.ues.slice(0, state.history.ues).map((ue, index) => ({
    ...ue,
    index,
    marks: {
      "data-ue": ue.name,
      "data-status": ue.status,
      "data-served": served.has(index),
      "data-worst": state.worst?.ue === index,
      "data-followed": followed.name === ue.name,
    },
  }));
}

/** Until the viewer picks a UE, the page does. It keeps to one once it has a whole time axis. */
function chooseFollowed({ state, points }) {
  const names = state.ues.slice(0, state.history.ues).map((ue) => ue.name);
  if (followed.isSettled && names.includes(followed.name)) return;
  const name = names[mostInteresting(state, points)];
  followed = { name, isSettled: points.length === state.history.points };
}

function draw() {
  drawIsDue = false;
  const [status, label, notice] = describe(live?.state);
  set(document.body, { "data-status": status, "data-paused": paused !== null });
  write(find("#status"), paused ? `${label} · page paused` : label);
  write(find("#notice"), notice);
  write(find("#pause"), paused ? "Resume" : "Pause");
  find("#notice").hidden = !notice;
  if (!live) return;
  const { state, points } = paused ?? live;
  find("main").hidden = false;
  set(document.body, {
    "data-world": state.room ? "room" : "plane",
    "data-video": state.video !== null,
    "data-several": state.room?.access_points.length > 1,
    "data-link": state.cell.link,
  });
  chooseFollowed({ state, points });
  const ues = shownUes(state);
  const worstFirst = [...ues].sort((a, b) => b.marks["data-worst"] - a.marks["data-worst"]);
  const leftOut = [
    ues.length < state.ues.length && `The first ${ues.length} UEs are shown.`,
    ues.some((ue) => ue.clusters.length < ue.cluster_count) &&
      "Of many clusters, the strongest in each direction is shown.",
  ];
  write(find("#left-out"), leftOut.filter(Boolean).join(" "));
  drawHeader(state);
  drawFigures(state);
  (state.room ? drawRoom : drawPlane)(state, ues);
  drawFollowed(state, ues.find((ue) => ue.name === followed.name), points);
  if (state.video) drawVideo(state, worstFirst);
  drawTable(state, worstFirst);
  if (state.room) drawAccessPoints(state);
  drawTrends(state);
}

/** A slow or hidden window skips states, and does not fall behind. */
function drawSoon() {
  if (!drawIsDue) requestAnimationFrame(draw);
  drawIsDue = true;
}

/** The BS sends pairs: the points that are new to this connection, as bytes, and then a state. */
function connect() {
  const socket = new WebSocket(new URL("socket", location).href.replace(/^http/, "ws"));
  let silence = setTimeout(startOver, SILENCE_MS);
  let [points, newPoints] = [[], null];
  function startOver() {
    clearTimeout(silence);
    socket.onclose = socket.onmessage = null;
    socket.close();
    connected = false;
    drawSoon();
    setTimeout(connect, RETRY_MS);
  }
  socket.binaryType = "arraybuffer";
  socket.onclose = startOver;
  socket.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = setTimeout(startOver, SILENCE_MS);
    if (data instanceof ArrayBuffer) {
      newPoints = data;
      return;
    }
    const state = JSON.parse(data);
    points = extended(points, newPoints, state.history);
    [live, connected] = [{ state, points }, true];
    drawSoon();
  };
}

function follow({ target }) {
  const name = target.closest("[data-ue]")?.dataset.ue;
  if (!name) return;
  followed = { name, isSettled: true };
  drawSoon();
}

function followAndShow(event) {
  if (!event.target.closest("[data-ue]")) return;
  if (event.detail === 0) follow(event); // by the keyboard
  find("#follow").scrollIntoView({ block: "nearest" });
}

// Rows and players move, so a UE is picked as the button goes down, and not when it comes up.
addEventListener("mousedown", follow);
addEventListener("click", followAndShow);
addEventListener("resize", drawSoon);
find("#pause").addEventListener("click", () => {
  paused = paused ? null : live;
  drawSoon();
});
connect();
