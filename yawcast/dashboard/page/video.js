// Video frames with deadlines: two headline figures, and a table with a row for each UE.

import { copy, count, each, figure, find, set, write } from "./dom.js";

// A UE with no finished video frame is undecided: its `satisfied` is null.
const isUnsatisfied = (ue) => ue.video.satisfied === false;

function drawRow(row, { video, text }) {
  write(find(".on-time", row), text.on_time);
  write(find(".late", row), count(video.video_frames.late));
  write(find(".cause", row), text.main_cause);
  write(find(".freeze", row), text.longest_freeze);
  write(find(".mean", row), text.mean_latency);
  write(find(".p99", row), text.p99_latency);
}

export function drawVideo(state, ues) {
  const { video, text } = state;
  const watched = state.ues.filter((ue) => ue.video);
  const decided = watched.filter((ue) => ue.video.satisfied !== null);
  const undecided = watched.length - decided.length;
  const standing = [
    decided.length && `${video.satisfied_ues} of ${decided.length} UEs satisfied`,
    undecided && `${undecided} undecided`,
  ];
  figure("#on-time", text.on_time, standing.filter(Boolean).join(", "), watched.some(isUnsatisfied));
  const worst = state.ues[state.worst?.ue];
  if (worst) figure("#worst", worst.name, `${worst.text.on_time} on time`, isUnsatisfied(worst));
  else figure("#worst", "–", "no late video");
  write(find("#warmup"), state.warmup_s ? `The first ${state.warmup_s} s are left out.` : "");
  drawRow(find("#video tfoot tr"), state);
  each(find("#video-rows"), ues.filter((ue) => ue.video), () => copy("#video-row", "tr"), (row, ue) => {
    set(row, ue.marks);
    write(find(".name", row), ue.name);
    find(".on-time", row).classList.toggle("bad", isUnsatisfied(ue));
    drawRow(row, ue);
  });
}
