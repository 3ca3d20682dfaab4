// The part that is always in sight: station, verdict, the two numbers and the state of the rig.

import { byId, element, setChildren, setText } from "./dom.js";
import { explained } from "./explain.js";
import { isTelluric } from "./first-screen.js";
import { effectOf, flagsOf, meaningOfFlags, titleOf, withRejection } from "./flags.js";
import { DASH, decimalsFor, duration, fixed, signed } from "./format.js";
import { layoutInWords } from "./marks.js";
import { quantitiesOf } from "./reading.js";
import { verdictOf } from "./verdict.js";
import { wireNumbers } from "./wires.js";

const STOP_REASONS = { target: "target reached", time_limit: "time is up" };
const LONG_NAME = 16;
const LONG_HEADLINE = 18;
const FATES = { spoils: "This value is spoilt", cautions: "This value is in doubt, but handed over" };
const FACTS = {
  Position: "Latitude and longitude in degrees, north and east positive, then the height and where they came from.",
  Note: "What you have noted on this visit.",
  Disk: "How long raw samples can still be recorded. With them, a station can be processed again.",
  Gaps: "Stretches of this run in which samples were lost. No reading spans one.",
  Clock: "How fast the converter's clock runs against the transmitters'. Up to 100 is usual, and is allowed for.",
};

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
  setText(byId("verdict-title"), verdict.headline);
  byId("verdict-title").classList.toggle("long", verdict.headline.length > LONG_HEADLINE);
  setText(byId("remedy"), verdict.advice);
  setChildren(byId("findings"), sentences(verdict, status?.problems ?? []), (pairs) =>
    pairs.map(([className, text]) => element("p", { className }, text)),
  );
  if (!status) return;

  document.title = `${isStale ? "STALE" : status.station} · rhophi`;
  setText(byId("station"), status.station);
  byId("station").classList.toggle("long", status.station.length > LONG_NAME);
  const state = status.waiting_cannot_help ? "waiting cannot help" : (STOP_REASONS[status.stop_reason] ?? status.state);
  setText(byId("state"), isStale && !hasEnded ? "no connection" : `${state}, ${duration(status.measured_s)}`);
  byId("resumed").hidden = !status.resumed || hasEnded;
  setText(byId("resumed-text"), status.resumed ?? "");
  const unsaid = status.problems.filter((each) => !verdict.advice.includes(each));
  setChildren(byId("problems"), unsaid, (problems) => problems.map((each) => element("li", {}, each)));
  const layout = layoutInWords(status.layout, status.site_layout);
  setText(byId("own-layout"), layout && `This visit only: ${layout}. The next station goes back to the site file's layout.`);

  const wires = wireNumbers(view);
  const [first, second] = wires?.quantities ?? quantitiesOf(view.reading);
  const row = wires?.row ?? view.reading;
  showNumber(byId("first"), first, row);
  showNumber(byId("second"), second, row);
  markNumbers(row && withRejection(row, status.rejected), Boolean(verdict.isLapse), row?.[first.value] != null);
  byId("numbers").hidden = isTelluric(view);
  byId("chooser").hidden = !view.reading;
  setChildren(byId("facts"), facts(status), (pairs) =>
    pairs.flatMap(([name, text]) => [explained(element("dt", {}, name), FACTS[name]), element("dd", {}, text)]),
  );
}

function showNumber(box, quantity, reading) {
  const [value, std, truth] = [reading?.[quantity.value], reading?.[quantity.std], reading?.truth?.[quantity.value]];
  const decimals = decimalsFor(std);
  const text = value == null ? DASH : fixed(value, decimals);
  const error = value == null ? "" : `± ${fixed(std, decimals)}`;
  setText(box.querySelector(".name"), quantity.name);
  explained(box, `${quantity.meaning} The ± is one standard deviation.${truth == null ? "" : " True is the simulated ground's own value."}`);
  setText(box.querySelector(".value"), text);
  setText(box.querySelector(".error"), error);
  box.style.setProperty("--letters", text.length); // so that it fits
  setText(box.querySelector(".truth"), truth == null ? "" : `true ${fixed(truth, decimals)}`);
}

/** The verdict speaks of the station, and this of the row that is shown large. */
function markNumbers(row, isLapse, hasNumber) {
  const effect = row ? effectOf(row) : null;
  byId("numbers").classList.toggle("struck", hasNumber && (isLapse || effect === "spoils"));
  byId("numbers").classList.toggle("cautioned", hasNumber && effect === "cautions");
  const fate = hasNumber && FATES[effect];
  setText(byId("own-flags"), fate ? `${fate}: ${flagsOf(row).map(titleOf).join(", ")}` : "");
  explained(byId("own-flags"), fate && meaningOfFlags(row));
}

/** The advice and the problems stand above the numbers, and are not said twice. */
function sentences({ advice, wrong = "", good, awaited, remarks }, problems) {
  const said = [advice, ...problems.map((each) => each.replace(/\.?$/, "."))];
  const parts = { good, awaited, wrong: said.reduce((rest, each) => rest.replace(each, ""), wrong).trim(), remarks };
  return Object.entries(parts).filter(([, text]) => text);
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
    ["Clock", status.clock_error_ppm == null ? "" : `${signed(status.clock_error_ppm, 1)} parts per million`],
  ].filter(([, text]) => text);
}
