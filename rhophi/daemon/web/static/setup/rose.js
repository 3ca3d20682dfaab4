// The transmitters' bearings on a compass rose, north up.

import { drawing } from "./parts.js";

const RADIUS = 100;
const LABEL_RADIUS = 132;
const LINE_HEIGHT = 14;
const LABEL_WIDTH = 46;

const pointAt = (degrees, radius) => [radius * Math.sin((degrees * Math.PI) / 180), -radius * Math.cos((degrees * Math.PI) / 180)];

function ray(degrees, from, to, className = "") {
  const [[x1, y1], [x2, y2]] = [pointAt(degrees, from), pointAt(degrees, to)];
  return drawing("line", { x1, y1, x2, y2, class: className });
}

/** Where a label would cover another, it moves in along its own ray. */
function labels(transmitters) {
  const taken = [];
  return transmitters.map(({ label, bearing_deg }) => {
    const isFree = ([x, y]) => taken.every(([ownX, ownY]) => Math.abs(x - ownX) > LABEL_WIDTH || Math.abs(y - ownY) > LINE_HEIGHT);
    const places = Array.from({ length: 24 }, (_, number) => pointAt(bearing_deg, LABEL_RADIUS - 5 * number));
    const [x, y] = places.find(isFree) ?? places[0];
    taken.push([x, y]);
    return drawing("text", { x, y }, label);
  });
}

/** Each transmitter has `label`, `bearing_deg` and `isChosen`. */
export function rose(transmitters, dipolesDeg) {
  const ticks = Array.from({ length: 36 }, (_, number) => ray(10 * number, RADIUS - (number % 3 ? 4 : 9), RADIUS));
  const points = [..."NESW"].map((letter, number) => {
    const [x, y] = pointAt(90 * number, RADIUS + 12);
    return drawing("text", { x, y, class: "point" }, letter);
  });
  return drawing(
    "svg",
    { id: "rose", viewBox: "-165 -145 330 290", role: "img", "aria-label": "Bearings of the transmitters" },
    drawing("circle", { r: RADIUS }),
    ...ticks,
    ...dipolesDeg.map((degrees) => ray(degrees, -0.55 * RADIUS, 0.55 * RADIUS, "dipole")),
    ...transmitters.map((each) => ray(each.bearing_deg, 0, RADIUS, each.isChosen ? "chosen" : "bearing")),
    ...points,
    ...labels(transmitters),
  );
}
