// The steps that listen: calibration, scan and check; and the start.

import { byId, caption, element, table } from "../dom.js";
import { fixed, frequency, significant } from "../format.js";
import { fieldsPart, labelled } from "./form.js";
import { link, order, start } from "./link.js";
import { judgeLevel } from "./meters.js";
import { actions, choiceList, choices, findings, heading, isRunning, measuring, part, sentence, words } from "./parts.js";
import { namesUnder } from "./rig-steps.js";
import { rose } from "./rose.js";

// What is typed here is no key of the site file.
const typed = { place: null, survey: null, card: null, scan: null, check: null };

function ownField(key, label, hint, usual) {
  return part([label, hint, usual], () => {
    const made = element("input", { id: key, value: typed[key] ?? usual, autocomplete: "off", autocapitalize: "off", maxLength: 100 });
    made.oninput = () => (typed[key] = made.value);
    return [element("div", { className: "fields" }, labelled(label, made, hint, true))];
  });
}

/** A slow converter, or a weak signal, needs longer than usual. */
function listeningTime(key) {
  const { content, build } = ownField(key, "Listen for, s", "if empty, the usual few seconds; a slow converter needs longer", "");
  return part(content, () => [element("details", { open: Boolean(typed[key]) }, element("summary", {}, "Listen longer"), ...build())]);
}

const listen = (action, key, fields = {}) => order(action, { seconds: typed[key] ?? "", ...fields });

const remark = (text) => element("p", { className: "chain" }, `${sentence(text)}.`);
const remarks = (texts) => part(texts, () => texts.map(remark));
const span = (row) => `${frequency(row.min_hz)} to ${frequency(row.max_hz)}`;

const matchInWords = (row) =>
  `${row.channel} against ${row.against}: gain ${fixed(row.gain, 4)}, delay ${fixed(row.delay_samples, 3)} samples, and a further ${fixed(row.phase_deg, 2)}° of phase; measured from ${span(row)}`;

function calibrationInUse({ site, has_doubted_calibration }) {
  if (has_doubted_calibration) return ["doubtful", "The new calibration is not in use, because of the warning."];
  if (!site.calibration_file) return ["waiting", "The card is not calibrated."];
  return site.chain_mistake ? ["bad", site.chain_mistake] : ["good", `The card is calibrated, by ${site.calibration_file}. Connect the sensors again.`];
}

export const calibration = {
  name: "Calibrate",
  title: "Calibrate the card",
  isOnTheBench: true,
  parts(state) {
    const { site, tasks } = state;
    const isBusy = isRunning(tasks.card) || isRunning(tasks.crosstalk);
    const bench =
      site.driver === "simulator"
        ? "The simulator has put a noise generator on all inputs, in place of the sensors."
        : "Unplug the sensors and their amplifiers. Feed one signal, such as noise, to all inputs through a splitter, and leave the card's knobs as you will use them.";
    return [
      words(`Many cards delay one input by a sample, which turns the phase by up to 90°. ${bench}`),
      ...measuring(tasks.card, !isBusy && ["Calibrate", () => listen("card", "card"), true]),
      remarks((tasks.card?.rows ?? []).map(matchInWords)),
      findings(isBusy ? [] : [calibrationInUse(state)]),
      actions(
        !isBusy && state.has_doubted_calibration && ["Use it all the same", () => order("use_calibration")],
        !isBusy && site.calibration_file && ["Stop using the calibration", () => order("drop_calibration")],
      ),
      listeningTime("card"),
      heading("Crosstalk, if one input will be much stronger than another"),
      ...measuring(tasks.crosstalk, !isBusy && ["Measure crosstalk", () => listen("crosstalk", "card")]),
      remarks((tasks.crosstalk?.rows ?? []).map((row) => `${row.from} leaks into ${row.to} by at most ${fixed(row.largest_db, 1)} dB, from ${span(row)}`)),
    ];
  },
};

function transmittersOf({ site, tasks }) {
  const chosenHz = site.carriers.map((each) => each.frequency_hz);
  const heard = tasks.scan?.rows ?? [];
  const unheard = site.carriers.filter((each) => !heard.some((row) => row.frequency_hz === each.frequency_hz));
  return [...heard, ...unheard].map((row) => ({ ...row, isChosen: chosenHz.includes(row.frequency_hz) }));
}

/** By the state at the time of the press, since another may have just been answered. */
function toggle(hz) {
  const chosenHz = link.state.site.carriers.map((each) => each.frequency_hz);
  return order("carriers", { frequencies_hz: chosenHz.includes(hz) ? chosenHz.filter((each) => each !== hz) : [...chosenHz, hz] });
}

function sky(state, layout) {
  const transmitters = transmittersOf(state);
  const { dipoles_deg } = state.site;
  const offer = (row) => ({
    title: `${row.isChosen ? "✓ " : ""}${row.label}`,
    detail: [
      frequency(row.frequency_hz),
      row.snr_db == null ? (state.tasks.scan?.rows ? "not heard" : "in the site file") : `${fixed(row.snr_db, 0)} dB above the noise`,
      ...(row.bearing_deg == null ? [] : [`bearing ${fixed(row.bearing_deg, 0)}°`, `${significant(row.distance_km, 3)} km`]),
    ].join(", "),
    isChosen: row.isChosen,
    choose: () => toggle(row.frequency_hz),
  });
  const notes = state.tasks.scan?.notes ?? [];
  return part([transmitters, dipoles_deg, notes, layout.content], () => {
    const placed = transmitters.filter((row) => row.bearing_deg != null);
    const list = [...(transmitters.length > 0 ? [choiceList(transmitters.map(offer))] : []), ...layout.build(), ...notes.map(remark)];
    if (placed.length === 0) return list;
    const key = caption(`From true north. Green is chosen${dipoles_deg.length > 0 ? ", and yellow is your dipole" : ""}.`);
    return [element("div", { className: "sky" }, element("div", {}, rose(placed, dipoles_deg), key), element("div", {}, ...list))];
  });
}

/** One pair, or one coil, is laid for one transmitter, and the site file must say which way. */
function layingOut(state) {
  const { channels, fields } = state.site;
  const strongest = transmittersOf(state)
    .filter((row) => row.isChosen && row.bearing_deg != null)
    .sort((first, second) => second.snr_db - first.snr_db)[0];
  if (!strongest || "hx" in channels || !("hy" in channels)) return actions();
  const alongDeg = Math.round(strongest.bearing_deg - Number(fields["station.declination_deg"].value));
  const turns = Object.entries({ ex: 0, hy: 90 }).filter(([name]) => name in channels);
  const wanted = turns.map(([name, turnDeg]) => [name, (alongDeg + turnDeg + 360) % 360, turnDeg]);
  const isLaid = wanted.every(([name, degrees, usual]) => Number(fields[`channels.${name}.azimuth_deg`].value || usual) === degrees);
  const keys = Object.fromEntries(wanted.map(([name, degrees]) => [`channels.${name}.azimuth_deg`, String(degrees)]));
  const text = `I lay out for ${strongest.label}: ${wanted.map(([name, degrees]) => `${name} to ${degrees}°`).join(", ")}`;
  return actions(!isLaid && [text, () => order("type", { typed: keys })]);
}

function scanParts(state) {
  const { site, tasks } = state;
  const lacksBearings = tasks.scan?.rows?.length > 0 && !("bearing_deg" in tasks.scan.rows[0]);
  const choice = site.carriers.length > 0 ? "Tap a transmitter to choose it or leave it out." : "None is chosen, so each station chooses its own. Scan, and tap those that you want.";
  return [
    ownField("place", "Roughly where you are", "in degrees, as in 67.7N 27.0E, or in UTM; it only gives the bearings", site.place ?? ""),
    ...measuring(tasks.scan, ["Scan", () => listen("scan", "scan", { place: typed.place ?? site.place ?? "" }), true]),
    findings(lacksBearings ? [["doubtful", "For the bearings, type where you are and scan again."]] : []),
    words(`${choice} Two are safer than one.`),
    sky(state, layingOut(state)),
    listeningTime("scan"),
  ];
}

export const signal = {
  name: "Signal",
  title: "What will you listen to?",
  parts: (state) => [
    ...(state.site.signal === "transmitters" ? scanParts(state) : []),
    fieldsPart(state.site, namesUnder(state.site, "natural.", "remote.", "carriers.", "wires.")),
  ],
};

/** After a semicolon, a note says what could not be checked. */
function checked(task) {
  if (!task?.rows) return [];
  return [...task.faults.map((text) => ["bad", text]), ...task.notes.map((text) => [text.includes(";") ? "doubtful" : "good", text])];
}

export const check = {
  name: "Check",
  title: "Check the rig",
  parts: ({ tasks, site, good_levels }) => [
    words("Lay the sensors out on any station, and stand clear. The check names a dead, clipped, swapped or reversed channel."),
    ...measuring(tasks.check, ["Check", () => listen("check", "check"), true]),
    findings(checked(tasks.check)),
    part(tasks.check?.rows, () => {
      const cells = (row) => {
        const [level, text] = judgeLevel(row.peak, site.full_scale, good_levels);
        return [row.channel, String(row.input), { text, level }, row.fault ? { text: row.fault.replaceAll("_", " "), level: "bad" } : "none"];
      };
      return tasks.check?.rows ? [table(["Channel", "Input", "Peak level", "Fault"], tasks.check.rows.map(cells))] : [];
    }),
    listeningTime("check"),
  ],
};

function readiness({ site, tasks, problem, start_error }) {
  const lacks = [
    site.uncalibrated.length > 0 && `${site.uncalibrated.join(" and ")}: no values under Sensors, so the readings will be flagged.`,
    !site.calibration_file && "The card is not calibrated.",
    ...site.doubts,
  ];
  const faults = [start_error && `The run did not start, or has failed: ${start_error}`, !site.device && "No card or port is chosen.", !start_error && problem, site.chain_mistake];
  return [
    ...faults.filter(Boolean).map((text) => ["bad", text]),
    ...lacks.filter(Boolean).map((text) => ["doubtful", text]),
    ...checked(tasks.check).map(([level, text]) => [level, `The check: ${text}.`]),
  ];
}

// Simulated readings stay out of a real survey.
const usualSurvey = ({ last_survey, site }) => last_survey ?? (site.driver === "simulator" ? "rehearsal" : "survey");

export const begin = () => start(typed.survey ?? usualSurvey(link.state));

export const starting = {
  name: "Start",
  title: "Start the survey",
  parts(state) {
    const { site, out } = state;
    const name = typed.survey ?? usualSurvey(state);
    const choose = (each) => () => {
      typed.survey = each;
      byId("survey").value = each;
      link.onNews();
    };
    return [
      findings(readiness(state)),
      out ? words(`The survey is saved in ${out}.`) : ownField("survey", "Survey folder", "a new name, or a survey to go on with; it lies beside the site file", usualSurvey(state)),
      choices(out ? [] : site.surveys.map((each) => ({ title: each, detail: "Go on with this survey", isChosen: each === name, choose: choose(each) }))),
      fieldsPart(site, namesUnder(site, "station.")),
      words("Start measures at once, so lay the station out first. A survey that has this station already goes on where it ended."),
      part(site.text, () => [element("details", {}, element("summary", {}, "The site file"), element("pre", {}, site.text))]),
    ];
  },
};
