// The headline figures, the table of UEs and the trends.

import { copy, count, each, find, set, write } from "./dom.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const watts = (power) => `${power && power < 0.001 ? power.toExponential(1) : power.toFixed(3)} W`;
const percent = (part, whole) => `${((100 * part) / (whole || 1)).toFixed(1)}%`;

function figure(selector, value, detail, isBad = false) {
  const [, valueElement, detailElement] = find(selector).children;
  write(valueElement, value);
  write(detailElement, detail);
  find(selector).classList.toggle("bad", isBad);
}

export function drawFigures({ ues, recent, ...state }) {
  const packets = (kind) => sum(ues.map((ue) => ue.packets[kind]));
  const having = (status) => ues.filter((ue) => ue.status === status).length;
  const [dropped, late, lost] = [packets("dropped"), state.late_frames, having("lost")];
  const planned = state.planned_frames ? ` of ${count(state.planned_frames)}` : "";
  const offered = packets("initial") + packets("arrived");
  const meanPower = sum(recent.power_w) / (recent.power_w.length || 1);
  figure("#serving", ues[state.served]?.name ?? "nobody", `frame ${count(state.frames)}${planned}`);
  figure("#power", watts(state.power_w), `recent mean ${watts(meanPower)}`);
  figure("#queued", count(packets("queued")), `${count(packets("delivered"))} delivered`);
  figure("#dropped", count(dropped), `${percent(dropped, offered)} of all`, dropped > 0);
  if (state.realtime) {
    figure("#late", count(late), `${percent(late, state.frames)} of frames`, late > 0);
  } else {
    figure("#late", "–", "none in lockstep");
  }
  figure("#lost", count(lost), `${having("present")} of ${ues.length} in the cell`, lost > 0);
}

/** Draws heights from 0 to 1 as a column for each frame, with the newest on the right. */
function drawColumns(svg, heights, windowFrames) {
  const first = windowFrames - heights.length;
  const steps = heights.map((height) => `V${(1 - height).toFixed(3)}h1`).join("");
  set(svg, { viewBox: `0 0 ${windowFrames} 1` });
  set(svg.firstElementChild, { d: `M${first} 1${steps}V1Z` });
}

export function drawTable({ served, recent, cell }, ues) {
  const firstFrame = recent.window_frames - recent.served.length;
  each(find("#rows"), ues, () => copy("#row", "tr"), (row, ue, place) => {
    const fullness = ue.packets.queued / cell.capacity_packets;
    const turns = recent.served.map((chosen, frame) =>
      chosen === place ? `M${firstFrame + frame} 0v1` : "",
    );
    set(row, { "data-status": ue.status, "data-served": place === served });
    set(find(".name", row), { title: ue.name });
    write(find(".name", row), ue.name);
    write(find(".remark", row), { lost: "✕ lost", waiting: "not joined" }[ue.status] ?? "");
    set(find(".turns", row), { viewBox: `0 0 ${recent.window_frames} 1` });
    set(find(".turns path", row), { d: turns.join("") });
    find(".bar span", row).style.width = `${100 * fullness}%`;
    find(".queue", row).classList.toggle("bad", fullness >= 1);
    write(find(".count", row), count(ue.packets.queued));
    write(find(".snr", row), ue.snr_db?.toFixed(1) ?? (ue.reported ? "no signal" : "–"));
    write(find(".delivered", row), count(ue.packets.delivered));
    write(find(".dropped", row), count(ue.packets.dropped));
    write(find(".missed", row), count(ue.missed_reports));
  });
}

export function drawTrends({ recent, cell }) {
  function trend(selector, values, leastTop, unit) {
    const top = Math.max(leastTop, ...values);
    const heights = values.map((value) => value / top);
    drawColumns(find(`${selector} svg`), heights, recent.window_frames);
    write(find(`${selector} span`), `0 to ${unit(top)}`);
  }
  write(find("#trends-title"), `The last ${recent.window_frames} frames`);
  trend("#queue-trend", recent.queue_packets, 1, count);
  trend("#power-trend", recent.power_w, cell.max_power_w, watts);
  trend("#time-trend", recent.frame_ms, cell.frame_ms, (time) => `${time.toFixed(1)} ms`);
}
