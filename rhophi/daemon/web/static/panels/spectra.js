import { COLOURS, axis, drawChart, logAxis, plain } from "../chart.js";
import { element } from "../dom.js";

const STANDS_OUT = 4; // times the median power around it, for a listed transmitter to be named
const OWN_WIDTH_HZ = 250;
const AROUND_HZ = 2500;
const LABEL_PX = 15;
const AXIS_PX = 90;
const [CURVES_TOP, LABEL_FOOT] = [0.6, 0.68]; // of the chart's height
const LINEAR_MARGIN_HZ = 8000;
const VLF_HZ = 10000;

let chosenChannel = null;

const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

/** The site's own carriers always; others of the catalogue where this spectrum has a peak. */
function transmittersIn(rows, carriers, catalogue) {
  const near = (hz, widthHz) => rows.filter((row) => Math.abs(row.frequency_hz - hz) <= widthHz).map((row) => row.fourier_psd);
  const binHz = rows.at(-1).frequency_hz - rows.at(-2).frequency_hz;
  const heard = new Map();
  for (const { call_sign, frequency_hz } of catalogue) {
    if (carriers.some((carrier) => Math.abs(carrier.frequency_hz - frequency_hz) < OWN_WIDTH_HZ)) continue;
    const power = Math.max(...near(frequency_hz, binHz / 2));
    const isPeak = power >= 0.5 * Math.max(...near(frequency_hz, 3 * binHz));
    if (isPeak && power > STANDS_OUT * median(near(frequency_hz, AROUND_HZ))) {
      heard.set(frequency_hz, [...(heard.get(frequency_hz) ?? []), call_sign]);
    }
  }
  // A peak at a listed frequency may be something else, hence the question mark.
  const guessed = [...heard].map(([frequency_hz, names]) => ({ frequency_hz, label: `${names.join("/")}?` }));
  return [...carriers, ...guessed];
}

/** Names along the top, moved apart where they crowd, each with a line down to its place. */
function labels(transmitters, shareOfAxis, room) {
  const shown = transmitters
    .map(({ frequency_hz, label }) => ({ x: shareOfAxis(frequency_hz), text: plain(label) }))
    .filter(({ x }) => x >= 0 && x <= 1)
    .slice(0, room)
    .sort((a, b) => a.x - b.x);
  const onPaper = { xref: "paper", yref: "paper" };
  const [annotations, shapes] = [[], []];
  shown.forEach(({ x, text }, number) => {
    const leftmost = (annotations.at(-1)?.x ?? -0.5 / room) + 1 / room;
    const at = Math.min(Math.max(x, leftmost), 1 - (shown.length - number - 0.5) / room);
    const lettering = { textangle: -90, showarrow: false, xanchor: "center", yanchor: "bottom", font: { size: 12 } };
    annotations.push({ ...onPaper, ...lettering, x: at, y: LABEL_FOOT, text });
    shapes.push({ ...onPaper, type: "line", x0: at, y0: LABEL_FOOT, x1: x, y1: CURVES_TOP, line: { color: COLOURS.red, width: 1.5 } });
  });
  return { annotations, shapes };
}

/** Transmitters are easier to tell apart on a linear axis that leaves out the hum below them. */
function frequencyAxis(rows, view) {
  const frequenciesHz = [...view.rows("carriers"), ...view.readings].map((row) => row.frequency_hz);
  const lowestHz = frequenciesHz.length ? Math.min(...frequenciesHz) : 0;
  if (lowestHz < VLF_HZ) {
    const xaxis = logAxis("frequency, Hz", rows.map((row) => row.frequency_hz));
    return { xaxis, fromHz: 0, x: (hz) => hz, place: Math.log10 };
  }
  const [fromHz, x] = [lowestHz - LINEAR_MARGIN_HZ, (hz) => hz / 1000];
  return { xaxis: axis("frequency, kHz", { range: [fromHz, rows.at(-1).frequency_hz].map(x) }), fromHz, x, place: x };
}

function drawChannel(body, allRows, view) {
  const { xaxis, fromHz, x, place } = frequencyAxis(allRows, view);
  const rows = allRows.filter((row) => row.frequency_hz >= fromHz);
  const [left, right] = xaxis.range;
  const names = labels(
    transmittersIn(allRows, view.rows("carriers"), view.about.transmitters),
    (hz) => (place(hz) - left) / (right - left),
    Math.floor((body.clientWidth - AXIS_PX) / LABEL_PX),
  );
  const curve = (name, column, color, width) => ({
    name,
    x: rows.map((row) => x(row.frequency_hz)),
    y: rows.map((row) => row[column]),
    mode: "lines",
    line: { color, width },
  });
  const traces = [curve("Fourier", "fourier_psd", COLOURS.blue, 1.5), curve("maximum entropy", "mem_psd", COLOURS.black, 2)];
  const headroom = names.shapes.length ? 1 / CURVES_TOP - 1 : 0;
  const yaxis = logAxis(`power, ${plain(allRows[0].unit.replace("^2", "²"))}`, traces.flatMap((trace) => trace.y), { headroom });
  drawChart(body, traces, { xaxis, yaxis, showlegend: true, ...names });
}

function draw(body, data, view) {
  const channels = [...new Set(data.spectra.map((row) => row.channel))];
  const channel = channels.includes(chosenChannel) ? chosenChannel : (channels.find((name) => name[0] === "h") ?? channels[0]);
  const rows = data.spectra.filter((row) => row.channel === channel);
  if (rows.length > 1) drawChannel(body, rows, view);
  else drawChart(body, [], {});

  const tab = (name) => {
    const onclick = () => {
      chosenChannel = name;
      draw(body, data, view);
    };
    return element("button", { onclick, ariaPressed: String(name === channel) }, name);
  };
  body.querySelector(".tabs")?.remove();
  body.append(element("div", { className: "tabs" }, ...channels.map(tab)));
}

export default {
  id: "spectra",
  title: "Spectra",
  topics: ["spectra"],
  meaning: "Each channel's power spectral density, by two methods. A name with ? is a peak where a listed transmitter sends, which is not being measured.",
  select: (view) => view.rows("spectra").length > 0 && { spectra: view.rows("spectra") },
  draw,
};
