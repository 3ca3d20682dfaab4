import { COLOURS, axis, drawChart, logAxis, plain } from "../chart.js";
import { element } from "../dom.js";

const STANDS_OUT = 4; // times the median power around it, for a listed transmitter to be named
const AROUND_HZ = 2500;
const LABEL_SPACING = 0.035; // of the axis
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

function draw(body, data, view) {
  const channels = [...new Set(data.spectra.map((row) => row.channel))];
  const channel = channels.includes(chosenChannel) ? chosenChannel : (channels.find((name) => name[0] === "h") ?? channels[0]);
  const carriers = view.rows("carriers");
  const carriersHz = carriers.map((row) => row.frequency_hz);
  const isRadio = carriers.length > 0 && view.readings.every((row) => row.frequency_hz >= VLF_HZ);
  const fromHz = isRadio ? Math.min(...carriersHz) - LINEAR_MARGIN_HZ : 0;
  const rows = data.spectra.filter((row) => row.channel === channel && row.frequency_hz >= fromHz);

  const place = (hz) => (isRadio ? hz / 1000 : Math.log10(hz));
  const x = rows.map((row) => row.frequency_hz / (isRadio ? 1000 : 1));
  const annotations = [];
  if (rows.length > 1) {
    const [left, right] = [place(rows[0].frequency_hz), place(rows.at(-1).frequency_hz)];
    for (const { frequency_hz, label } of transmittersIn(rows, carriers, view.about.transmitters)) {
      const at = place(frequency_hz);
      const hasRoom = annotations.every((other) => Math.abs(other.x - at) > LABEL_SPACING * (right - left));
      if (hasRoom && at >= left && at <= right) {
        annotations.push({ x: at, y: 1, yref: "paper", yanchor: "top", text: plain(label), textangle: -90, showarrow: false, font: { size: 12 } });
      }
    }
  }
  const curve = (name, column, color, width) => ({ name, x, y: rows.map((row) => row[column]), mode: "lines", line: { color, width } });
  const traces = [curve("Fourier", "fourier_psd", COLOURS.blue, 1.5), curve("MEM", "mem_psd", COLOURS.black, 2)];
  const yaxis = logAxis(plain(rows[0]?.unit.replace("^2", "²") ?? ""), traces.flatMap((trace) => trace.y));
  if (annotations.length && yaxis.range) yaxis.range[1] += 0.3 * (yaxis.range[1] - yaxis.range[0]);
  drawChart(body, traces, { xaxis: isRadio ? axis("kHz") : logAxis("Hz", x), yaxis, annotations, showlegend: true });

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
  select: (view) => ({ spectra: view.rows("spectra") }),
  draw,
};
