import { COLOURS, axis, cautionMark, drawPair, mark, plain } from "../chart.js";
import { effectOf, isUsable } from "../flags.js";
import { hasValue, isVlfEm, quantitiesOf } from "../reading.js";

const MAX_LABELS = 8;
const MAX_LABEL_LENGTH = 10;

/** The last number in a name is the station's place on the line. */
const numberIn = (name) => Number(name.match(/(\d+)\D*$/)?.[1]);

/** VLF-EM changes its sign with the direction in which the horizontal field counts as positive. */
function facing(row, azimuthDeg) {
  if (!row || !hasValue(row) || !(Math.cos(((row.azimuth_deg - azimuthDeg) * Math.PI) / 180) < 0)) return row;
  return { ...row, in_phase_percent: -row.in_phase_percent, quadrature_percent: -row.quadrature_percent };
}

function sameReading({ readings, vlf_em = [] }, reading) {
  const { frequency_hz, element, method } = reading;
  if (isVlfEm(reading)) return facing(vlf_em.find((row) => row.frequency_hz === frequency_hz), reading.azimuth_deg ?? Number.NaN);
  const same = readings.filter((row) => row.frequency_hz === frequency_hz && row.element === element);
  return same.find((row) => row.method === method) ?? same[0];
}

/** By number where the names have one each, and otherwise in the order of the visits. */
function placing(stations) {
  const numbers = stations.map(numberIn);
  if (numbers.every(Number.isFinite) && new Set(numbers).size === stations.length) {
    const ticks = stations.length <= MAX_LABELS / 2 ? { tickvals: numbers } : {};
    return { x: (row) => numberIn(row.station), xaxis: axis("station number", ticks) };
  }
  const tickvals = [...stations.keys()].filter((place) => place % Math.ceil(stations.length / MAX_LABELS) === 0);
  const ticktext = tickvals.map((place) => plain([...stations[place]].slice(0, MAX_LABEL_LENGTH).join("")));
  return { x: (row) => stations.indexOf(row.station), xaxis: axis("station", { tickvals, ticktext }) };
}

export default {
  id: "profile",
  title: ({ line, hasOthers }) => `Profile${line ? ` of ${line}` : ""}${hasOthers ? "" : ": one station so far"}`,
  meaning: "The chosen reading at each station of this line. The curve leaves out those that are rejected or not usable.",
  topics: ["profile"],
  select(view) {
    const { line, station, rejected } = view.status;
    const visits = view.rows("profile");
    const { reading } = view;
    const hasOthers = visits.some((visit) => visit.station !== station);
    return Boolean(reading) && (hasOthers || reading.estimator === "carriers") && { visits, reading, line, station, rejected, hasOthers };
  },
  draw(body, { visits, reading, station, rejected }, view) {
    const earlier = visits
      .filter((visit) => visit.id !== view.visit)
      .map((visit) => ({ ...sameReading(visit, reading), station: visit.station, rejected: visit.rejected }))
      .filter(hasValue);
    const here = hasValue(reading) ? [{ ...reading, station, rejected }] : [];
    const all = [...earlier, ...here];
    const { x, xaxis } = placing([...new Set(all.map((row) => row.station))]);
    const kept = all.filter((row) => !row.rejected);
    const usable = kept.filter(isUsable).sort((a, b) => x(a) - x(b));
    const series = [
      { rows: usable, x, style: { mode: "lines+markers", marker: { color: COLOURS.black, size: 9 } } },
      { rows: usable.filter(effectOf), x, bare: true, style: cautionMark("in doubt", COLOURS.black, "circle", 12) },
      { rows: kept.filter((row) => !isUsable(row)), x, style: mark("not usable", COLOURS.black, "diamond-open", 10) },
      { rows: all.filter((row) => row.rejected), x, style: mark("rejected", COLOURS.red, "x-thin", 12) },
      { rows: here, x, bare: true, style: mark("here", COLOURS.blue, "circle-open", 19) },
    ];
    drawPair(body, quantitiesOf(reading), series, xaxis);
  },
};
