// The paper's plane, as a dial for each UE. A bearing is in degrees clockwise from the top.
// A cluster stays at its AoA. Yaw is counter-clockwise, so a UE's boresight is at minus its yaw.

import { copy, each, find, set, shortened, write } from "./dom.js";

const TILE = { width: 124, height: 118, centreY: 51, leastPixels: 104, mostPixels: 190 };
const RADIUS = 40;

function point(bearingDeg, radius) {
  const angle = (bearingDeg * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((value) => value.toFixed(2));
}

function wedge(fromDeg, toDeg) {
  // Two arcs, as one cannot close a full circle.
  const arcTo = (bearingDeg) => `A${RADIUS} ${RADIUS} 0 0 1 ${point(bearingDeg, RADIUS)}`;
  return `M0 0L${point(fromDeg, RADIUS)}${arcTo((fromDeg + toDeg) / 2)}${arcTo(toDeg)}Z`;
}

/** Beam q of N covers the sines within 1/N of 2q/N − 1, about the boresight. */
function beamShape(beam, { ue_antennas: antennas, ue_fov_deg: fovDeg }) {
  if (beam === null) return "";
  const edgeDeg = (side) =>
    (Math.asin(Math.max((2 * beam + side) / antennas - 1, -1)) * 180) / Math.PI;
  const [fromDeg, toDeg] = [edgeDeg(-1), edgeDeg(1)];
  // A linear array cannot tell front from back, which shows if it can see behind.
  const seesMirror = 180 - Math.abs(fromDeg + toDeg) / 2 < fovDeg / 2;
  return wedge(fromDeg, toDeg) + (seesMirror ? wedge(180 - toDeg, 180 - fromDeg) : "");
}

/** A grid with the BS in its middle. It has fewer columns when tiles would get too small. */
function layOut(svg, ues) {
  const pixels = svg.parentElement.clientWidth;
  const fitting = Math.max(Math.floor(pixels / TILE.leastPixels), 2);
  const columns = Math.min(Math.ceil(Math.sqrt(ues + 1)), fitting);
  const rows = Math.ceil((ues + 1) / columns);
  const bsTile = Math.floor((rows - 1) / 2) * columns + Math.floor((columns - 1) / 2);
  const centre = (tile) => [
    ((tile % columns) + 0.5) * TILE.width,
    Math.floor(tile / columns) * TILE.height + TILE.centreY,
  ];
  set(svg, {
    viewBox: `0 0 ${columns * TILE.width} ${rows * TILE.height}`,
    width: columns * TILE.mostPixels,
  });
  return { bs: centre(bsTile), ue: (index) => centre(index < bsTile ? index : index + 1) };
}

function drawClusters(group, clusters) {
  const strongest = Math.max(...clusters.map((cluster) => cluster.gain)) || 1;
  const largest = clusters.length > 12 ? 3.2 : 4.6;
  each(group, clusters, () => copy("#dial", "defs circle"), (dot, cluster) => {
    const [cx, cy] = point(cluster.aoa_deg, RADIUS);
    set(dot, { cx, cy, r: Math.max(largest * Math.sqrt(cluster.gain / strongest), 1.4) });
  });
}

function remark(ue, frames) {
  if (ue.status === "lost") return "✕ lost";
  if (ue.status === "waiting") return "not joined";
  if (frames && ue.yaw_deg === null) return "no yaw";
  return ue.marks["data-worst"] ? "worst" : "";
}

export function drawPlane(state, ues) {
  const centres = layOut(find("#cell"), ues.length);
  const view = wedge(-state.cell.ue_fov_deg / 2, state.cell.ue_fov_deg / 2);
  each(find("#dials"), ues, () => copy("#dial", ".dial"), (dial, ue, index) => {
    set(dial, {
      transform: `translate(${centres.ue(index)})`,
      ...ue.marks,
      "data-yaw-known": ue.yaw_deg !== null,
    });
    set(find(".turning", dial), { transform: `rotate(${-(ue.yaw_deg ?? 0)})` });
    set(find(".view", dial), { d: view });
    set(find(".beam", dial), { d: beamShape(ue.ue_beam, state.cell) });
    drawClusters(find(".clusters", dial), ue.clusters);
    write(find("title", dial), `${ue.name}, clusters: ${ue.cluster_count}`);
    write(find(".name", dial), shortened(ue.name));
    write(find(".remark", dial), remark(ue, state.frames));
  });
  const served = state.shares.filter((share) => ues[share.ue]);
  const links = served.map((share) => `M${centres.bs}L${centres.ue(share.ue)}`);
  set(find("#bs"), { transform: `translate(${centres.bs})` });
  set(find("#link"), { d: links.join("") });
}
