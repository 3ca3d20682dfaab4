// The part that is always in sight: station, verdict, the two numbers and the state of the rig.

import { byId, element, setChildren, setText } from "./dom.js";
import { DASH, decimalsFor, duration, fixed, signed } from "./format.js";
import { isPrincipal, nameOf, quantitiesOf } from "./reading.js";
import { judge, verdictOf } from "./verdict.js";

const STOP_REASONS = { target: "target reached", time_limit: "time is up" };
const LONG_NAME = 16;
const LONG_NUMBER = 6;
const MAX_OTHERS_NAMED = 3;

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
  setText(byId("state"), isStale ? "no connection" : `${state}, ${duration(status.measured_s)}`);
  setChildren(byId("problems"), status.problems, (problems) => problems.map((each) => element("li", {}, each)));

  const [first, second] = quantitiesOf(view.reading);
  showNumber(byId("first"), first, view.reading);
  showNumber(byId("second"), second, view.reading);
  byId("numbers").classList.toggle("struck", verdict.level === "bad" && view.reading?.re != null);
  setText(byId("others"), otherTrouble(view));
  setChildren(byId("facts"), facts(status), (pairs) =>
    pairs.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]),
  );
}

function showNumber(box, quantity, reading) {
  const [value, std, truth] = [reading?.[quantity.value], reading?.[quantity.std], reading?.truth?.[quantity.value]];
  const decimals = decimalsFor(std);
  const text = value == null ? DASH : fixed(value, decimals);
  setText(box.querySelector(".name"), quantity.name);
  setText(box.querySelector(".value"), text);
  box.querySelector(".value").classList.toggle("long", text.length > LONG_NUMBER);
  setText(box.querySelector(".error"), value == null ? "" : `± ${fixed(std, decimals)}`);
  setText(box.querySelector(".truth"), truth == null ? "" : `true ${fixed(truth, decimals)}`);
}

/** "Good" speaks of one reading; she must not walk off while another is spoilt. */
function otherTrouble(view) {
  if (view.status.rejected) return "";
  const troubled = view.readings
    .filter((each) => each !== view.reading && isPrincipal(each))
    .map((each) => ({ name: nameOf(each), ...judge(view, each) }))
    .filter((each) => each.level !== "good");
  const faulty = troubled.filter((each) => each.level !== "waiting");
  const sentences = faulty.slice(0, MAX_OTHERS_NAMED).map((each) => `${each.name}: ${each.title.toLowerCase()}.`);
  if (faulty.length > MAX_OTHERS_NAMED) sentences.push(`And ${faulty.length - MAX_OTHERS_NAMED} more.`);
  const waiting = troubled.length - faulty.length;
  if (waiting && judge(view, view.reading).level !== "waiting") sentences.push(`Still settling: ${waiting} more.`);
  return sentences.join(" ");
}

function facts(status) {
  const height = status.elevation_m == null ? "" : `, ${fixed(status.elevation_m, 0)} m`;
  const place = `${fixed(status.latitude_deg, 5)}, ${fixed(status.longitude_deg, 5)}${height}`;
  const losses = [
    status.gap_count ? `${status.gap_count}, ${fixed(status.gap_s, 1)} s in all` : "none",
    status.unprocessed_s && `${fixed(status.unprocessed_s, 1)} s not processed`,
    status.unrecorded_s && `${fixed(status.unrecorded_s, 1)} s not recorded`,
  ];
  return [
    ["Position", status.latitude_deg == null ? "none" : `${place} (${status.position_source})`],
    ["Note", status.note],
    ["Disk", status.disk_left_s == null ? "not recording raw samples" : `room for ${duration(status.disk_left_s)}`],
    ["Gaps", losses.filter(Boolean).join("; ")],
    ["Clock", status.clock_error_ppm == null ? "" : `${signed(status.clock_error_ppm, 1)} ppm`],
  ].filter(([, text]) => text);
}
