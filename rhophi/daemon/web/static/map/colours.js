// The look of each station, and the legend. Shapes differ too, for sunlight and colour-blind readers.

import { isUsable } from "../flags.js";
import { fixed, significant, withError } from "../format.js";
import { verdictOfVisit } from "../survey/headline.js";

const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const BLUE_TO_RED = [[33, 70, 190], [135, 175, 240], [240, 240, 240], [245, 150, 120], [180, 4, 38]];

export const LOOKS = {
  good: { title: "Good", shape: "circle", fill: "#008a2e" },
  doubtful: { title: "Doubtful", shape: "triangle", fill: "#ffd400" },
  bad: { title: "Bad", shape: "diamond", fill: "#d00000" },
  waiting: { title: "No verdict", shape: "circle", fill: "#bbb" },
  spoilt: { title: "No usable value", shape: "plus" },
  rejected: { title: "Rejected", shape: "cross" },
  planned: { title: "Planned", shape: "square", fill: "#fff" },
};

// `least` keeps noise from looking like structure, as in `rhophi plot map`.
const AROUND_ZERO = { unit: "%", ramp: BLUE_TO_RED, middle: 0, least: 5 };
const QUANTITIES = {
  rho_a: { title: "Apparent resistivity", unit: "Ω·m", std: "rho_a_std", ramp: VIRIDIS, isLog: true, least: Math.log(1.5) },
  phase_deg: { title: "Phase", unit: "°", std: "phase_std", ramp: BLUE_TO_RED, middle: 45, least: 5 },
  in_phase_percent: { title: "In-phase", std: "in_phase_std", ...AROUND_ZERO },
  quadrature_percent: { title: "Quadrature", std: "quadrature_std", ...AROUND_ZERO },
};

const folded = (phaseDeg) => ((phaseDeg + 405) % 180) - 45;
const valueIn = (reading, name) => (name === "phase_deg" ? folded(reading[name]) : reading[name]);
const quantitiesIn = (reading) => Object.keys(QUANTITIES).filter((name) => reading?.[name] != null);

/** Pairs of a key and a title. */
export function colourChoices(stations) {
  const names = new Set(stations.flatMap(({ visit }) => quantitiesIn(visit?.reading)));
  return [...[...names].map((name) => [name, QUANTITIES[name].title]), ["verdict", "Verdict"]];
}

export function readingLines(reading) {
  const text = (name, { title, std, unit }) => `${title} ${withError(valueIn(reading, name), reading[std])}${unit === "°" ? "" : " "}${unit}`;
  return quantitiesIn(reading).map((name) => text(name, QUANTITIES[name]));
}

function blend(ramp, share) {
  const at = Math.min(Math.max(share, 0), 1) * (ramp.length - 1);
  const below = Math.min(Math.floor(at), ramp.length - 2);
  return `rgb(${ramp[below].map((part, n) => Math.round(part + (at - below) * (ramp[below + 1][n] - part)))})`;
}

function scaleOf(values, { ramp, middle, least, isLog }) {
  const [there, back] = isLog ? [Math.log, Math.exp] : [Number, Number];
  const sorted = values.map(there).sort((one, other) => one - other);
  const [low, high] = [0.02, 0.98].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
  const centre = middle ?? (low + high) / 2;
  const reach = Math.max(high - centre, centre - low, least);
  const text = (value) => (isLog ? significant(value, 2) : fixed(value, 0));
  return {
    colourOf: (value) => blend(ramp, 0.5 + (there(value) - centre) / (2 * reach)),
    gradient: `linear-gradient(to right, ${ramp.map((colour) => `rgb(${colour})`)})`,
    ticks: [-1, 0, 1].map((side) => text(back(centre + side * reach))),
  };
}

/** Gives each station its `look`, and returns the colour bar, if any. Only usable values set its range. */
export function colour(stations, name) {
  const hasValue = ({ visit }) => visit && !visit.rejected && visit.reading?.[name] != null && isUsable(visit.reading);
  const values = stations.filter(hasValue).map(({ visit }) => valueIn(visit.reading, name));
  const scale = values.length ? scaleOf(values, QUANTITIES[name]) : null;
  for (const station of stations) {
    const { visit } = station;
    if (!visit) station.look = LOOKS.planned;
    else if (visit.rejected) station.look = LOOKS.rejected;
    else if (name === "verdict") station.look = LOOKS[verdictOfVisit(visit).level] ?? LOOKS.waiting;
    else if (!hasValue(station)) station.look = LOOKS.spoilt;
    else {
      const fill = scale.colourOf(valueIn(visit.reading, name));
      station.look = visit.reading.flags ? { title: "With a caution", shape: "triangle", fill } : { shape: "circle", fill };
    }
  }
  return scale && { ...scale, title: `${QUANTITIES[name].title}, ${QUANTITIES[name].unit}` };
}
