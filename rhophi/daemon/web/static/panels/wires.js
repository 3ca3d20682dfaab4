import { axis, COLOURS, drawChart, drawPair, logAxis, markedByFlags } from "../chart.js";
import { headingsOf, quantityOf } from "../declared.js";
import { caption, fitTable } from "../dom.js";
import { flagCell, isUsable, withRejection } from "../flags.js";
import { frequency, withError } from "../format.js";
import { WIRES_TOPIC } from "../wires.js";

const LABEL_SPACING = 0.25; // of the curve's length

function select(view) {
  const rows = view.rows(WIRES_TOPIC);
  return rows.length > 0 && { rows, rejected: view.status.rejected };
}

const points = (rows) => ({ x: rows.map((row) => row.normalised_re), y: rows.map((row) => row.normalised_im) });
const distance = (a, b) => Math.hypot(a.normalised_re - b.normalised_re, a.normalised_im - b.normalised_im);

function spacedOut(rows) {
  const chosen = [];
  const least = rows.length && LABEL_SPACING * distance(rows[0], rows.at(-1));
  for (const row of rows) if (chosen.every((each) => distance(each, row) > least)) chosen.push(row);
  return chosen;
}

const spectrum = {
  id: "wire-spectrum",
  title: "Spectrum",
  meaning: "The complex resistivity at each harmonic of the current. It includes the wires' inductive coupling.",
  select,
  draw(body, { rows, rejected }) {
    const drawn = rows.filter((row) => row.rho_abs != null).map((row) => withRejection(row, rejected));
    const x = (row) => row.frequency_hz;
    const series = markedByFlags(drawn, "", COLOURS.blue, "circle", 6).map((each) => ({ ...each, x }));
    const quantities = ["rho_abs", "phase_mrad"].map((name) => quantityOf(WIRES_TOPIC, name));
    drawPair(body, quantities, series, logAxis("frequency, Hz", drawn.map(x)));
  },
};

const plane = {
  id: "wires",
  title: "Voltage over current, normalised",
  meaning: "Each harmonic in the complex plane, divided by the real part at the lowest sound frequency.",
  topics: [WIRES_TOPIC],
  select,
  draw(body, { rows, rejected }) {
    const drawn = rows.filter((row) => row.normalised_re != null).map((row) => withRejection(row, rejected));
    const trace = ({ rows: own, style }) => {
      const bars = () => ({ array: own.map((row) => row.normalised_std), color: COLOURS.blue, thickness: 2, width: 0 });
      return { ...points(own), mode: "markers", error_x: bars(), error_y: bars(), showlegend: Boolean(style.name), ...style };
    };
    const leader = { ax: 0, ay: -32, arrowhead: 0, arrowwidth: 1, font: { size: 12 } };
    const label = (row) => ({ x: row.normalised_re, y: row.normalised_im, text: frequency(row.frequency_hz), ...leader });
    const traces = [
      { ...points(drawn.filter(isUsable)), mode: "lines", showlegend: false, line: { color: COLOURS.blue, width: 1.5 } },
      ...markedByFlags(drawn, "", COLOURS.blue, "circle", 6).map(trace),
    ];
    const yaxis = axis("imaginary part; lag is up", { autorange: "reversed", scaleanchor: "x" });
    const showlegend = drawn.some((row) => row.flags);
    drawChart(body, traces, { xaxis: axis("real part"), yaxis, showlegend, annotations: spacedOut(drawn).map(label) });
  },
};

const values = {
  id: "wire-values",
  title: "Complex resistivity",
  meaning: "Each harmonic of the current, with an error of one standard deviation.",
  isWide: true,
  select,
  draw(body, { rows, rejected }) {
    const cells = (row) => {
      const effect = row.pfe_std === 0 ? "reference" : withError(row.pfe_percent, row.pfe_std);
      const numbers = [withError(row.phase_mrad, row.phase_std_mrad), withError(row.rho_abs, row.rho_abs_std), effect];
      return [frequency(row.frequency_hz), ...numbers, flagCell(withRejection(row, rejected))];
    };
    fitTable(body, ["", ...headingsOf(WIRES_TOPIC, "phase_mrad", "rho_abs", "pfe_percent", "flags")], rows.map(cells));
    body.append(caption("A negative phase is a lagging voltage. All three include inductive coupling."));
  },
};

export default [spectrum, plane, values];
