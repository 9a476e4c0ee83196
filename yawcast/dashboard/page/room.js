// The room from above, to scale. SVG units are metres, with x to the right and y up the page.

import { copy, each, find, set, shortened, write } from "./dom.js";

const MARGIN_PIXELS = 22;
const TEXT_PIXELS = 12;
const BASELINE_PIXELS = 4; // below the middle of a line
const LETTER_PIXELS = 7.5;
const [RING_M, RING_PIXELS] = [0.34, 12];
// With less floor for each UE than this, names would hide the room.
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

const mountNameBelow = ([, y], [, widthM]) => (y < widthM / 4 ? -31 : 31);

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
    const alongLength = position[0] / sizeM[0];
    const isAlone = accessPoints.length === 1;
    const anchor = alongLength < 0.1 ? "start" : alongLength > 0.9 ? "end" : "middle";
    set(mount, { transform: `translate(${onPage(position)}) scale(${pixelM})` });
    set(find("path", mount), { transform: `rotate(${-yawDeg})` });
    write(find(".badge", mount), isAlone ? "BS" : "AP");
    set(find(".name", mount), { y: mountNameBelow(position, sizeM) + BASELINE_PIXELS, "data-anchor": anchor });
    write(find(".name", mount), isAlone ? "" : shortened(name));
  });
}

const isMarked = (ue) => ue.live || ue.marks["data-worst"] || ue.marks["data-followed"];

function label(ue) {
  const remarks = [ue.live && "(live)", ue.marks["data-worst"] && "(worst)"];
  return [shortened(ue.name), ...remarks].filter(Boolean).join(" ");
}

/**
 * Returns for each of `named` how many pixels below the player its name goes, or above if negative.
 * The marked ones choose first. Any other is left out where it would cover a name or a player.
 */
function placeNames(named, ues, room, pixelM) {
  const box = ({ position_m: position }, below, width) => {
    const [x, y] = onPage(position);
    return { x: x / pixelM, y: y / pixelM + below, width };
  };
  const overlap = (a, b) =>
    Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < TEXT_PIXELS;
  const gap = Math.max(RING_M / pixelM, RING_PIXELS / 2) + TEXT_PIXELS / 2 + 1;
  const taken = ues.map((ue) => box(ue.view, 0, TEXT_PIXELS));
  for (const one of room.access_points.length > 1 ? room.access_points : []) {
    const width = 2 * LETTER_PIXELS * shortened(one.name).length; // It may stand to either side.
    taken.push(box(one, mountNameBelow(one.position_m, room.size_m), width));
  }
  const places = new Map();
  for (const ue of [...named].sort((a, b) => isMarked(b) - isMarked(a))) {
    const width = LETTER_PIXELS * label(ue).length;
    const isFree = (below) => !taken.some((other) => overlap(other, box(ue.view, below, width)));
    const below = [gap, -gap].find(isFree) ?? (isMarked(ue) ? gap : null);
    if (below === null) continue;
    places.set(ue, below);
    taken.push(box(ue.view, below, width));
  }
  return places;
}

function drawPlayer(player, ue, pixelM, nameBelow) {
  const { position_m: position, panels_deg: panels, panel: inUse } = ue.view;
  set(player, { transform: `translate(${onPage(position)})`, ...ue.marks });
  set(find(".ring", player), { r: Math.max(RING_M, RING_PIXELS * pixelM) });
  set(find(".nose", player), { transform: `rotate(${-ue.view.angles_deg[0]})` });
  each(find(".panels", player), panels, () => copy("#player", "defs path"), (bar, deg, index) => {
    set(bar, { transform: `rotate(${-deg})`, class: index === inUse ? "panel in-use" : "panel" });
  });
  set(find(".name", player), { transform: `scale(${pixelM})`, y: (nameBelow ?? 0) + BASELINE_PIXELS });
  write(find(".name", player), nameBelow ? label(ue) : "");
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
  const names = placeNames(hasRoom ? ues : ues.filter(isMarked), ues, state.room, pixelM);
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
    drawPlayer(player, ue, pixelM, names.get(ue));
    set(player, { "data-blocks": blockers.has(ue.index) });
  });
}
