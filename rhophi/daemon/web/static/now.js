// The part that is always in sight: station, verdict, the two numbers and the state of the rig.

import { byId, element, setChildren, setText } from "./dom.js";
import { DASH, decimalsFor, duration, fixed, signed } from "./format.js";
import { levelOf } from "./panels/levels.js";
import { nameOf, quantitiesOf } from "./reading.js";
import { otherVerdicts, verdictOf } from "./verdict.js";
import { wiresHeadline } from "./wires.js";

const STOP_REASONS = { target: "target reached", time_limit: "time is up" };
const LONG_NAME = 16;
const ERROR_SIZE = 0.42; // of the value's letters
const MAX_OTHERS_NAMED = 2;

export function showNow(view) {
  const { status, isStale } = view;
  const hasEnded = status?.state === "finished";
  document.body.classList.toggle("stale", isStale);
  byId("stale").hidden = !isStale;
  if (isStale) {
    const reason = hasEnded ? "the run has ended" : `nothing from the instrument for ${duration(view.silentS)}`;
    setText(byId("stale"), `STALE: ${reason}`);
  }
  const verdict = verdictOf(view);
  byId("verdict").dataset.level = verdict.level;
  setText(byId("verdict-title"), verdict.title);
  setText(byId("remedy"), verdict.remedy);
  if (!status) return;

  document.title = `${isStale ? "STALE" : status.station} · rhophi`;
  setText(byId("station"), status.station);
  byId("station").classList.toggle("long", status.station.length > LONG_NAME);
  const state = STOP_REASONS[status.stop_reason] ?? status.state;
  setText(byId("state"), isStale && !hasEnded ? "no connection" : `${state}, ${duration(status.measured_s)}`);
  setChildren(byId("problems"), status.problems, (problems) => problems.map((each) => element("li", {}, each)));

  const wires = wiresHeadline(view);
  const [first, second] = wires?.quantities ?? quantitiesOf(view.reading);
  showNumber(byId("first"), first, wires?.row ?? view.reading);
  showNumber(byId("second"), second, wires?.row ?? view.reading);
  const hasNumber = (wires ? wires.row.rho_abs : view.reading?.re) != null;
  byId("numbers").classList.toggle("struck", verdict.level === "bad" && hasNumber);
  byId("chooser").hidden = Boolean(wires);
  setText(byId("others"), otherTrouble(view));
  setChildren(byId("facts"), facts(status), (pairs) =>
    pairs.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]),
  );
}

function showNumber(box, quantity, reading) {
  const [value, std, truth] = [reading?.[quantity.value], reading?.[quantity.std], reading?.truth?.[quantity.value]];
  const decimals = decimalsFor(std);
  const text = value == null ? DASH : fixed(value, decimals);
  const error = value == null ? "" : `± ${fixed(std, decimals)}`;
  setText(box.querySelector(".name"), quantity.name);
  setText(box.querySelector(".value"), text);
  setText(box.querySelector(".error"), error);
  box.style.setProperty("--letters", text.length + ERROR_SIZE * error.length); // so that both fit on one line
  setText(box.querySelector(".truth"), truth == null ? "" : `true ${fixed(truth, decimals)}`);
}

/** "Good" speaks of one reading; she must not walk off while another is spoilt. */
function otherTrouble(view) {
  const faulty = otherVerdicts(view).filter(({ level }) => level === "bad" || level === "doubtful");
  const titles = view.status.rejected ? [] : [...new Set(faulty.map((each) => each.title))];
  const line = (title) => {
    const names = faulty.filter((each) => each.title === title).map((each) => nameOf(each.reading));
    return `${title}: ${names.length > MAX_OTHERS_NAMED ? `${names.length} other readings` : names.join(", ")}`;
  };
  return titles.map(line).join("\n");
}

function facts(status) {
  const height = status.elevation_m == null ? "" : `, ${fixed(status.elevation_m, 0)} m`;
  const place = `${fixed(status.latitude_deg, 5)}, ${fixed(status.longitude_deg, 5)}${height}`;
  const losses = [
    status.gap_count ? `${status.gap_count}, ${fixed(status.gap_s, 1)} s in all` : "none",
    status.unprocessed_s && `${fixed(status.unprocessed_s, 1)} s not processed`,
    status.unrecorded_s && `${fixed(status.unrecorded_s, 1)} s not recorded`,
  ];
  const levels = Object.entries(status.peak_levels).map(([name, peak]) => ({ name, ...levelOf(peak, status.full_scale) }));
  return [
    ["Levels", levels.flatMap(({ name, text, level }) => (level ? [`${name} ${text}`] : [])).join(", ")],
    ["Position", status.latitude_deg == null ? "none" : `${place} (${status.position_source})`],
    ["Note", status.note],
    ["Disk", status.disk_left_s == null ? "not recording raw samples" : `room for ${duration(status.disk_left_s)}`],
    ["Gaps", losses.filter(Boolean).join("; ")],
    ["Clock", status.clock_error_ppm == null ? "" : `${signed(status.clock_error_ppm, 1)} ppm`],
  ].filter(([, text]) => text);
}
