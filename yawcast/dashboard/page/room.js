// The room from above, to scale. SVG units are metres, with x to the right and y up the page.

import { copy, each, find, set, shortened, write } from "./dom.js";

const MARGIN_PIXELS = 22;
const TEXT_PIXELS = 12;
const RING_PIXELS = 12;
// With less floor for each UE than this, names would cover each other.
const NAMED_SQUARE_PIXELS = 8000;

const onPage = ([x, y]) => [x, -y];

/** Returns the metres that one pixel covers. */
function drawWalls(svg, [width, height]) {
  const pixelM = Math.max(
    width / (svg.parentElement.clientWidth - 3 * MARGIN_PIXELS),
    height / Math.max(0.7 * innerHeight, 300),
  );
  const margin = MARGIN_PIXELS * pixelM;
  const box = [-margin, -height - margin, width + 2 * margin, height + 2 * margin];
  set(svg, { viewBox: box.join(" "), width: box[2] / pixelM, "font-size": TEXT_PIXELS });
  set(find("#walls"), { y: -height, width, height });
  const barM = 10 ** Math.floor(Math.log10(width / 2));
  set(find("#scale"), { transform: `translate(0 ${margin / 2}) scale(${pixelM})` });
  set(find("#scale path"), { d: `M0-3v6m0-3h${barM / pixelM}m0-3v6` });
  set(find("#scale text"), { x: barM / pixelM + 5 });
  write(find("#scale text"), `${barM} m`);
  return pixelM;
}

/** The obstacles, and the access points. Of several, each is named on the side of the floor. */
function drawFixtures({ obstacles, access_points: accessPoints, size_m: sizeM }, pixelM) {
  find("#obstacle-key").hidden = !obstacles.length;
  each(find("#obstacles"), obstacles, () => copy("#fixtures", "rect"), (box, obstacle) => {
    const [[left, right], [low, high]] = [obstacle.x_m, obstacle.y_m];
    set(box, { x: left, y: -high, width: right - left, height: high - low });
    write(find("title", box), obstacle.name);
  });
  each(find("#mounts"), accessPoints, () => copy("#fixtures", "g"), (mount, accessPoint) => {
    const { position_m: position, yaw_deg: yawDeg, name } = accessPoint;
    const [alongLength, alongWidth] = [position[0] / sizeM[0], position[1] / sizeM[1]];
    const isAlone = accessPoints.length === 1;
    const anchor = alongLength < 0.1 ? "start" : alongLength > 0.9 ? "end" : "middle";
    set(mount, { transform: `translate(${onPage(position)}) scale(${pixelM})` });
    set(find("path", mount), { transform: `rotate(${-yawDeg})` });
    write(find(".badge", mount), isAlone ? "BS" : "AP");
    set(find(".name", mount), { y: alongWidth < 0.25 ? -27 : 35, "data-anchor": anchor });
    write(find(".name", mount), isAlone ? "" : shortened(name));
  });
}

function drawPlayer(player, ue, pixelM, ues, hasRoom) {
  const { position_m: position, panels_deg: panels, panel: inUse } = ue.view;
  set(player, { transform: `translate(${onPage(position)})`, ...ue.marks });
  set(find(".ring", player), { r: Math.max(0.34, RING_PIXELS * pixelM) });
  set(find(".nose", player), { transform: `rotate(${-ue.view.angles_deg[0]})` });
  each(find(".panels", player), panels, () => copy("#player", "defs path"), (bar, deg, index) => {
    set(bar, { transform: `rotate(${-deg})`, class: index === inUse ? "panel in-use" : "panel" });
  });
  const isBelow = ([x, y]) => Math.abs(x - position[0]) < 1 && y < position[1] && y > position[1] - 0.7;
  const [offsetM, y] = ues.some(({ view }) => isBelow(view.position_m)) ? [-0.34, -3] : [0.34, 12];
  set(find(".name", player), { transform: `translate(0 ${offsetM}) scale(${pixelM})`, y });
  const remarks = [ue.live && "(live)", ue.marks["data-worst"] && "(worst)"];
  const name = [shortened(ue.name), ...remarks].filter(Boolean).join(" ");
  const isMarked = ue.live || ue.marks["data-worst"] || ue.marks["data-followed"];
  write(find(".name", player), hasRoom || isMarked ? name : "");
  write(find("title", player), `${ue.name}: ${pathInWords(ue.view)}`);
}

export function pathInWords({ path_m: path }) {
  if (path.length < 2) return "–";
  return ["direct", "1 reflection"][path.length - 2] ?? `${path.length - 2} reflections`;
}

export function drawRoom(state, shownUes) {
  const ues = shownUes.filter((ue) => ue.view);
  const pixelM = drawWalls(find("#room"), state.room.size_m);
  const [lengthM, widthM] = state.room.size_m;
  const hasRoom = (lengthM * widthM) / pixelM ** 2 > NAMED_SQUARE_PIXELS * ues.length;
  const blockers = new Set(ues.map((ue) => ue.view.blocker));
  drawFixtures(state.room, pixelM);
  each(find("#paths"), ues, () => copy("#player", "defs polyline"), (line, { view, marks }) => {
    set(line, {
      points: view.path_m.map(onPage).join(" "),
      class: view.path_m.length > 2 ? "path reflected" : "path",
      "data-served": marks["data-served"],
    });
  });
  const blocked = ues.filter((ue) => state.ues[ue.view.blocker]?.view);
  each(find("#shadows"), blocked, () => copy("#player", "defs polyline"), (line, { view }) => {
    const ends = [state.ues[view.blocker].view.position_m, view.position_m];
    set(line, { points: ends.map(onPage).join(" "), class: "shadow" });
  });
  each(find("#players"), ues, () => copy("#player", ".player"), (player, ue) => {
    drawPlayer(player, ue, pixelM, ues, hasRoom);
    set(player, { "data-blocks": blockers.has(ue.index) });
  });
}
