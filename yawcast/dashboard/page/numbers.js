// The headline figures, the tables of UEs and access points, and the trends.

import { copy, count, each, figure, find, set, write } from "./dom.js";
import { pathInWords } from "./room.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);

function serving({ shares, ues }) {
  if (shares.length > 1) return `${shares.length} UEs`;
  return ues[shares[0]?.ue]?.name ?? "nobody";
}

export function drawFigures(state) {
  const { ues, text } = state;
  const packets = (kind) => sum(ues.map((ue) => ue.packets[kind]));
  const having = (status) => ues.filter((ue) => ue.status === status).length;
  const [dropped, late, lost] = [packets("dropped"), state.late_frames, having("lost")];
  const planned = state.planned_frames ? ` of ${count(state.planned_frames)}` : "";
  figure("#serving", serving(state), `frame ${count(state.frames)}${planned}`);
  figure("#power", text.power, `mean ${text.mean_power}`);
  figure("#queued", count(packets("queued")), `${count(packets("delivered"))} delivered`);
  const scope = state.warmup_s ? ", with the warm-up" : " of all";
  figure("#dropped", count(dropped), text.dropped_share + scope, dropped > 0);
  if (state.realtime) {
    figure("#late", count(late), `${text.late_share} of frames`, late > 0);
  } else if (state.paced) {
    figure("#late", "–", `paced: ${text.speed}`);
  } else {
    figure("#late", "–", "none in lockstep");
  }
  figure("#block-errors", text.block_errors, "of those sent");
  figure("#lost", count(lost), `${having("present")} of ${ues.length} in the cell`, lost > 0);
}

/** Draws heights from 0 to 1 as a column for each frame, with the newest on the right. */
function drawColumns(svg, heights, windowFrames) {
  const first = windowFrames - heights.length;
  const steps = heights.map((height) => `V${(1 - height).toFixed(3)}h1`).join("");
  set(svg, { viewBox: `0 0 ${windowFrames} 1` });
  set(svg.firstElementChild, { d: `M${first} 1${steps}V1Z` });
}

/** For each UE, a stroke for each recent frame that served it, as high as its share of the slots. */
function turnsByUe({ recent, cell }, ues) {
  const firstFrame = recent.window_frames - recent.slots.length;
  const turns = ues.map(() => []);
  recent.slots.forEach((shares, frame) => {
    for (const [ue, slots] of shares) {
      turns[ue]?.push(`M${firstFrame + frame} 1v${(-slots / cell.slots).toFixed(2)}`);
    }
  });
  return turns;
}

function drawPath(row, { view }, ues) {
  const blocker = ues[view?.blocker]?.name;
  write(find(".route", row), view ? pathInWords(view) : "–");
  write(find(".blocker", row), blocker ?? "");
}

export function drawTable(state, ues) {
  const { recent, cell } = state;
  const turns = turnsByUe(state, ues);
  each(find("#rows"), ues, () => copy("#row", "tr"), (row, ue) => {
    const fullness = ue.packets.queued / cell.capacity_packets;
    set(row, ue.marks);
    write(find(".name", row), ue.name);
    const remarks = { lost: "✕ lost", waiting: "not joined", present: ue.live ? "live" : "" };
    write(find(".remark", row), remarks[ue.status]);
    set(find(".turns", row), { viewBox: `0 0 ${recent.window_frames} 1` });
    set(find(".turns path", row), { d: turns[ue.index].join("") });
    find(".bar span", row).style.width = `${100 * fullness}%`;
    find(".queue", row).classList.toggle("bad", fullness >= 1);
    write(find(".count", row), count(ue.packets.queued));
    write(find(".snr", row), ue.text.snr);
    write(find(".delivered", row), count(ue.packets.delivered));
    write(find(".dropped", row), count(ue.packets.dropped));
    write(find(".missed", row), count(ue.missed_reports));
    write(find(".attached", row), state.room?.access_points[ue.access_point]?.name ?? "–");
    write(find(".handovers", row), count(ue.handovers));
    if (state.room) drawPath(row, ue, state.ues);
  });
}

export function drawAccessPoints({ room, ues, handovers }) {
  write(find("#handovers"), count(handovers));
  const make = () => copy("#load-row", "tr");
  each(find("#load-rows"), room.access_points, make, (row, accessPoint, index) => {
    const attached = ues.filter((ue) => ue.access_point === index).map((ue) => ue.name);
    write(find("th", row), accessPoint.name);
    write(find(".channel", row), String(accessPoint.channel));
    find(".bar span", row).style.width = `${100 * accessPoint.recent_airtime}%`;
    write(find(".count", row), accessPoint.text.recent_airtime);
    write(find(".airtime", row), accessPoint.text.airtime);
    write(find(".members", row), attached.join(", ") || "none");
  });
}

export function drawTrends({ recent, cell, room, text }) {
  function trend(selector, values, top, topText) {
    const heights = values.map((value) => value / top);
    drawColumns(find(`${selector} svg`), heights, recent.window_frames);
    write(find(`${selector} span`), `0 to ${topText}`);
  }
  const mostQueued = Math.max(1, ...recent.queue_packets);
  const mostPowerW = cell.max_power_w * (room?.access_points.length ?? 1);
  const longestMs = Math.max(cell.frame_ms, ...recent.frame_ms);
  write(find("#trends-title"), `The cell's last ${recent.window_frames} frames`);
  trend("#queue-trend", recent.queue_packets, mostQueued, count(mostQueued));
  trend("#power-trend", recent.power_w, mostPowerW, text.max_power);
  trend("#time-trend", recent.frame_ms, longestMs, text.longest_frame);
}
