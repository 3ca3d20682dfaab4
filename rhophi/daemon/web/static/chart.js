// Charts, by plotly. They take no touches, so a gloved swipe scrolls the page.

import { caption, element } from "./dom.js";
import { explained } from "./explain.js";
import { effectOf, isUsable } from "./flags.js";

export const COLOURS = { black: "#000", blue: "#0033cc", red: "#b00000", green: "#005a1e", yellow: "#ffd400" };

const RETRY_MS = 10000;
const LEAST_TO_SCALE_BY = 3; // usable values

let state = "absent";

export const chartsState = () => (state === "ready" || state === "failed" ? state : "loading");

export function loadCharts() {
  if (state !== "absent") return;
  state = "loading";
  const script = element("script", { src: "plotly.min.js", onload: () => (state = "ready") });
  script.onerror = () => {
    script.remove();
    state = "failed";
    setTimeout(() => (state = "absent"), RETRY_MS);
  };
  document.head.append(script);
}

/** Plotly reads tags in every label, so users' words must pass through here. */
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** @returns {Record<string, any>} */
export function axis(title, more = {}) {
  const frame = { showline: true, mirror: true, linewidth: 2, linecolor: "#000", gridcolor: "#bbb", zeroline: false };
  return { title: { text: title, standoff: 6, font: { size: 14 } }, automargin: true, exponentformat: "none", ...frame, ...more };
}

/** A logarithmic axis over `values`, labelled in plain numbers. `headroom` is a share of its length. */
export function logAxis(title, values, { headroom = 0, ...more } = /** @type {Record<string, any>} */ ({})) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  if (!logs.length) return axis(title, more);
  const [least, most] = [logs.reduce((a, b) => Math.min(a, b)), logs.reduce((a, b) => Math.max(a, b))];
  const room = Math.max(0.08 * (most - least), (0.5 - most + least) / 2);
  const range = [least - room, most + room + headroom * (most - least + 2 * room)];
  const span = range[1] - range[0];
  const steps = span < 0.6 ? [1, 1.5, 2, 3, 5, 7] : span < 1.4 ? [1, 2, 5] : span < 2.6 ? [1, 3] : [1];
  const tickvals = [];
  for (let power = Math.floor(range[0]); power <= range[1]; power += Math.ceil(span / 6)) {
    tickvals.push(...steps.map((step) => Number(`${step}e${power}`)));
  }
  const label = (value) => (value < 1e-3 || value > 1e5 ? value.toExponential() : String(value));
  return axis(title, { type: "log", range, tickvals, ticktext: tickvals.map(label), ...more });
}

/** `{x, xaxis}` for rows with a frequency. Either way, deeper is to the right. */
export function depthAxis(rows, isByPeriod) {
  const x = (row) => (isByPeriod ? 1 / row.frequency_hz : row.frequency_hz);
  const xaxis = logAxis(`${isByPeriod ? "period, s" : "frequency, Hz"}; deeper to the right`, rows.map(x));
  if (!isByPeriod) xaxis.range?.reverse();
  return { x, xaxis };
}

/** @returns {Record<string, any>} */
export const mark = (name, color, symbol, size) => ({ name, marker: { color, symbol, size, line: { color, width: 2.5 } } });

/** `{rows, style}` for the sound rows, the cautioned and the others. The first that has any bears the name. */
export function markedByFlags(rows, name, color, symbol, size) {
  const [sound, cautioned] = [null, "cautions"].map((effect) => rows.filter((row) => effectOf(row) === effect));
  const doubt = sound.length || !name ? "in doubt" : `${name}, in doubt`;
  const hollow = mark(rows.some(isUsable) || !name ? "not usable" : `${name}, not usable`, color, `${symbol}-open`, size + 2);
  return [
    { rows: sound, style: mark(name, color, symbol, size) },
    { rows: cautioned, style: cautionMark(doubt, color, symbol, size + 4) },
    { rows: rows.filter((row) => !isUsable(row)), style: { ...hollow, legendrank: 2000 } },
  ];
}

export const cautionMark = (name, color, symbol, size) => ({
  name,
  marker: { color: COLOURS.yellow, symbol, size, line: { color, width: 2 } },
});

export function drawChart(body, traces, layout, meaning = "") {
  const isEmpty = traces.every((trace) => trace.x?.length === 0);
  if (state !== "ready" || isEmpty) {
    const excuse = state === "failed" ? "The charts did not load. Is plotly installed?" : "Loading the charts…";
    clearCharts(body);
    body.append(element("div", { className: "chart blank" }, caption(isEmpty ? "The first points come as the readings settle." : excuse)));
    return;
  }
  let chart = body.querySelector(".js-plotly-plot");
  if (!chart) {
    chart = element("div", { className: "chart" });
    body.replaceChildren(chart);
  }
  explained(chart, meaning);
  const common = {
    font: { family: "system-ui, sans-serif", size: 14, color: "#000", weight: 600 },
    margin: { l: 44, r: 12, t: 8, b: 40 },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "transparent", font: { size: 12 } },
  };
  window.Plotly.react(chart, traces, { ...common, ...layout }, { staticPlot: true, responsive: true });
}

export function clearCharts(body) {
  for (const chart of body.querySelectorAll(".js-plotly-plot")) window.Plotly.purge(chart);
  body.replaceChildren();
}

/** Rows that are rejected or not usable may widen it by its own length, or by a decade, or by the values' size. */
function valueAxis(series, name, isLogarithmic) {
  const rows = [...new Set(series.flatMap((each) => each.rows))].filter((row) => row[name] != null);
  const place = (row) => (isLogarithmic ? Math.log10(row[name]) : row[name]);
  const ends = (some) => [Math.min, Math.max].map((pick) => some.map(place).reduce((a, b) => pick(a, b)));
  const usable = rows.filter((row) => isUsable(row) && !row.rejected);
  let [shown, more] = [rows, {}];
  if (usable.length >= LEAST_TO_SCALE_BY && usable.length < rows.length) {
    const [least, most] = ends(usable);
    const reach = Math.max(most - least, isLogarithmic ? 1 : Math.min(Math.abs(least), Math.abs(most)));
    shown = rows.filter((row) => place(row) >= least - reach && place(row) <= most + reach);
    const [low, high] = ends(shown);
    const room = 0.1 * (high - low || reach);
    more = room ? { range: [low - room, high + room] } : {};
  }
  const yaxis = isLogarithmic ? logAxis("", shown.map((row) => row[name])) : axis("", { nticks: 5, ...more });
  return { yaxis, offScale: rows.length - shown.length };
}

/**
 * Two quantities, one above the other. Each series has `rows`, `x(row)` and a plotly `style`;
 * `bare` leaves its error bars off.
 */
export function drawPair(body, quantities, series, xaxis, { logarithmic = true, ...layout } = {}) {
  const [traces, annotations] = [[], []];
  quantities.forEach((quantity, number) => {
    for (const { rows, x, style, bare } of series.filter((each) => each.rows.length)) {
      const color = style.marker?.line?.color ?? style.marker?.color ?? COLOURS.black;
      const errors = { array: rows.map((row) => row[quantity.std]), color, thickness: 2, width: 0 };
      traces.push({
        x: rows.map(x),
        y: rows.map((row) => row[quantity.value]),
        error_y: bare ? { visible: false } : errors,
        yaxis: number ? "y2" : "y",
        mode: "markers",
        cliponaxis: false,
        showlegend: Boolean(style.name) && !traces.some((each) => each.name === style.name),
        ...structuredClone(style),
      });
    }
    const domain = number ? [0, 0.39] : [0.52, 0.91];
    const { yaxis, offScale } = valueAxis(series, quantity.value, logarithmic && quantity.isLogarithmic);
    layout[number ? "yaxis2" : "yaxis"] = { ...yaxis, domain };
    // Above the frame, since words are too long to stand beside it.
    const corner = { xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom" };
    annotations.push({ ...corner, text: plain(quantity.name), showarrow: false });
    const note = { x: 0.01, y: domain[0], text: `${offScale} off the scale`, font: { size: 12 }, showarrow: false };
    if (offScale) annotations.push({ ...corner, ...note });
  });
  const showlegend = traces.some((trace) => trace.showlegend);
  const meaning = quantities.map((quantity) => quantity.meaning).join("\n");
  drawChart(body, traces, { xaxis: { ...xaxis, anchor: "y2", mirror: "all" }, showlegend, annotations, ...layout }, meaning);
}
