// One UE's last seconds on one time axis: its SNR, measured and predicted, its queue and service.

import { count, each, find, set, write } from "./dom.js";

// What the BS sends for each UE at each point in time.
const [MEASURED, PREDICTED, QUEUE, DELIVERED, HANDOVERS, KINDS] = [0, 1, 2, 3, 4, 5];
const SNR_RANGE_DB = 50;
const SPAN_STEP = 100; // points
const SMOOTHED = 10; // points

/** Returns `points` with those in `bytes` added, and without the oldest if there are too many. */
export function extended(points, bytes, { ues, points: most }) {
  const [numbers, added] = [new Float32Array(bytes), []];
  for (let first = 0; first < numbers.length; first += ues * KINDS) {
    added.push(numbers.subarray(first, first + ues * KINDS));
  }
  return [...points, ...added].slice(-most);
}

const series = (points, ue, kind) => points.map((point) => point[ue * KINDS + kind]);

/** How far a UE's SNR has swung, in dB, without the fading from frame to frame. */
function swingDb(points, ue) {
  const snrsDb = series(points, ue, MEASURED).filter((snrDb) => !Number.isNaN(snrDb));
  const meansDb = [];
  for (let first = 0; first + SMOOTHED <= snrsDb.length; first += SMOOTHED) {
    const part = snrsDb.slice(first, first + SMOOTHED);
    meansDb.push(part.reduce((sum, snrDb) => sum + Math.max(snrDb, -SNR_RANGE_DB), 0) / SMOOTHED);
  }
  return meansDb.length ? Math.max(...meansDb) - Math.min(...meansDb) : 0;
}

/** A UE with a real application, or else the one that loses most video, or else the deepest fade. */
export function mostInteresting({ ues, worst, video, history }, points) {
  const live = ues.slice(0, history.ues).findIndex((ue) => ue.live);
  if (live >= 0) return live;
  if (video && worst && worst.ue < history.ues) return worst.ue;
  const swingsDb = Array.from({ length: history.ues }, (_, ue) => swingDb(points, ue));
  return swingsDb.indexOf(Math.max(...swingsDb));
}

/** Scales a lane from `low` to `high`. Returns what turns its values into a path's steps. */
function lane(selector, span, low, high) {
  set(find(`${selector} div svg`), { viewBox: `0 0 ${span} 1` });
  write(find(`${selector} .high`), count(high));
  write(find(`${selector} .low`), count(low));
  return (value) => (1 - (Math.max(value, low) - low) / (high - low)).toFixed(3);
}

/** A line that ends on the right, with a gap where a value is missing. */
function line(values, span, y) {
  const steps = values.map((value, index) => {
    if (Number.isNaN(value)) return "";
    const joins = index > 0 && !Number.isNaN(values[index - 1]);
    return joins ? `V${y(value)}h1` : `M${span - values.length + index} ${y(value)}h1`;
  });
  return steps.join("");
}

function drawSnr(measuredDb, predictedDb, span) {
  const finiteDb = [...measuredDb, ...predictedDb].filter(Number.isFinite);
  const high = finiteDb.length ? 10 * Math.floor(Math.max(...finiteDb) / 10) + 10 : 10;
  const lowest = Math.min(10 * Math.floor(Math.min(...finiteDb) / 10), high - 20);
  const y = lane("#snr-lane", span, Math.max(lowest, high - SNR_RANGE_DB), high);
  set(find("#measured"), { d: line(measuredDb, span, y) });
  set(find("#predicted"), { d: line(predictedDb, span, y) });
  find("#prediction").hidden = predictedDb.every(Number.isNaN);
  find("#no-prediction").hidden = !find("#prediction").hidden || !finiteDb.length;
}

function drawPackets(selector, packets, span) {
  const most = Math.max(1, ...packets);
  const step = 10 ** Math.floor(Math.log10(most));
  const y = lane(selector, span, 0, step * Math.ceil(most / step));
  const steps = packets.map((value) => `V${y(value)}h1`).join("");
  set(find(`${selector} path`), { d: `M${span - packets.length} 1${steps}V1Z` });
}

export function drawFollowed({ history }, ue, points) {
  const span = SPAN_STEP * Math.max(Math.ceil(points.length / SPAN_STEP), 1);
  const own = (kind) => series(points, ue.index, kind);
  write(find("#followed-name"), ue.name);
  write(find("#followed-why"), ue.status === "lost" ? "This UE is lost." : (ue.text.why_late ?? ""));
  write(find("#step"), `${count(history.step_ms)} ms`);
  drawSnr(own(MEASURED), own(PREDICTED), span);
  const moves = own(HANDOVERS).map((made, at) => (made ? `M${span - points.length + at} 0v1` : ""));
  set(find("#moves"), { d: moves.join("") });
  drawPackets("#queue-lane", own(QUEUE), span);
  drawPackets("#service-lane", own(DELIVERED), span);
  const ticks = [-1, -0.75, -0.5, -0.25].map((part) => (part * span * history.step_ms) / 1000);
  const labels = [...ticks.map((seconds) => `${count(seconds)} s`), "0"];
  each(find("#time-axis"), labels, () => document.createElement("span"), write);
}
