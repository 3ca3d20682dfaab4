// Every input's level against the good band, and its raw waveform.

import { caption, element } from "../dom.js";
import { significant } from "../format.js";
import { link } from "./link.js";
import { drawing, findings, isRunning } from "./parts.js";

const DECADES = 4;
const CLIPS_FROM = 0.999;
const HIGHEST_ON_THE_BENCH = 0.8;

const along = (share) => Math.min(100, Math.max(0, 100 * (1 + Math.log10(share) / DECADES)));

/** The colour and the words for a raw peak. */
export function judgeLevel(peak, fullScale, [low, high]) {
  if (!peak) return ["bad", "no signal"];
  if (!fullScale) return ["", `peak ${significant(peak, 4)}`];
  const share = peak / fullScale;
  const amount = `${significant(100 * share, 2)} %`;
  if (share >= CLIPS_FROM) return ["bad", "clips"];
  if (share > high) return ["doubtful", `${amount}: high`];
  return share < low ? ["doubtful", `${amount}: low`] : ["good", `${amount}: good`];
}

// A generator's level is steady, so it needs little room.
const bandOf = ({ good_levels }) => (link.isOnTheBench ? [good_levels[0], HIGHEST_ON_THE_BENCH] : good_levels);

function channelOn(number, { site, levels }) {
  const inputOf = (name) => Number(site.fields[`channels.${name}.input`].value) || (levels?.names ?? []).indexOf(name) + 1;
  return Object.keys(site.channels).find((name) => inputOf(name) === number);
}

function meter({ peak, lows, highs }, number, state) {
  const [fullScale, channel] = [state.levels.full_scale, channelOn(number, state)];
  const [level, text] = judgeLevel(peak, fullScale, bandOf(state));
  const amount = element("span", {}, channel ? text : text.split(":")[0]);
  if (channel) amount.dataset.level = level;
  const [low, high] = bandOf(state).map(along);
  const scale = drawing(
    "svg",
    { class: "scale", viewBox: "0 0 100 10", preserveAspectRatio: "none", "aria-hidden": true },
    drawing("rect", { class: "band", x: low, width: high - low, height: 10 }),
    drawing("rect", { y: 2.5, width: peak ? along(peak / fullScale) : 0, height: 5 }),
  );
  const edge = (values) => values.map((value, column) => `${column},${100 - value}`);
  const waveform = drawing(
    "svg",
    { class: "waveform", viewBox: `0 -5 ${Math.max(lows.length - 1, 1)} 110`, preserveAspectRatio: "none", role: "img", "aria-label": "Waveform" },
    drawing("polygon", { points: [...edge(highs), ...edge(lows).reverse()].join(" ") }),
  );
  const name = element("b", {}, `Input ${number}: ${channel ?? "unused"}`);
  return element("div", { className: "meter" }, name, amount, ...(fullScale ? [scale] : []), waveform);
}

export function metersOf(state) {
  const { levels, problem, site, tasks } = state;
  const title = element("h2", {}, "Levels and raw waveforms");
  if (Object.values(tasks).some(isRunning)) return [title, caption(isRunning(tasks.look) ? "Looking for cards and ports…" : "Paused for the measurement.")];
  if (problem) return [title, ...findings([["bad", problem]]).build(), caption("It is tried again every few seconds.")];
  if (!levels) return [title, caption(site.device ? "Opening the converter…" : "They appear here once a card or port is chosen.")];
  const [low, high] = bandOf(state).map((share) => Math.round(100 * share));
  const length = levels.waveform_s < 1 ? `${significant(1000 * levels.waveform_s, 2)} ms` : `${significant(levels.waveform_s, 2)} s`;
  const advice = levels.full_scale ? `Set the ${link.isOnTheBench ? "generator" : "gains"} for peaks in the green. ` : "";
  if (levels.full_scale) title.textContent = `Levels: ${low} to ${high} % of full scale is good`;
  const key = element("p", { className: "caption key" }, `${advice}The raw waveforms span ${length}, each to its own scale.`);
  return [title, ...levels.meters.map((each, row) => meter(each, row + 1, state)), key];
}
