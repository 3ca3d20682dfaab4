// Each channel's level, at the top of every view.

import { byId, element, setChildren } from "./dom.js";
import { explained } from "./explain.js";
import { significant } from "./format.js";
import { channelName } from "./names.js";

const FEW_CHANNELS = 4; // on a phone, each then has room for its name beside its value
const RANGE_DB = 80;
const CLIPS_FROM = 0.999;
const LOUD_FROM = 0.7;
const OF_FULL_SCALE = `its latest peak, as a share of the converter's full scale. Aim for 3 to 30 %. The bar spans ${RANGE_DB} dB.`;
const RAW = "its latest peak, in the source's own raw units. This source states no full scale.";

/** `level` is set when the channel needs attention. */
function levelOf(peak, fullScale) {
  if (!peak) return { share: 0, text: "DEAD", level: "bad" };
  if (!fullScale) return { share: 0, text: significant(peak, 3) };
  const share = peak / fullScale;
  if (share >= CLIPS_FROM) return { share, text: "CLIPS", level: "bad" };
  return { share, text: significant(100 * share, share < 0.001 ? 1 : 2), level: share >= LOUD_FROM && "doubtful" };
}

function meter(name, fullScale) {
  const bar = element("div", { className: "bar", hidden: !fullScale }, element("div"));
  const made = element("div", { className: "level" }, element("b", {}, name), element("span"), bar);
  return explained(made, `${channelName(name)}: ${fullScale ? OF_FULL_SCALE : RAW}`);
}

export function showLevels({ status }) {
  const [peaks, fullScale] = [Object.entries(status?.peak_levels ?? {}), status?.full_scale];
  const [strip, names] = [byId("levels"), peaks.map(([name]) => name)];
  strip.hidden = !peaks.length;
  strip.classList.toggle("many", peaks.length > FEW_CHANNELS);
  // The meters stay, or a tap would often land on one that has just been replaced.
  setChildren(strip, [names, fullScale], () => [
    element("span", {}, fullScale ? "Level, %" : "Raw peaks"),
    ...names.map((name) => meter(name, fullScale)),
  ]);
  peaks.forEach(([, peak], number) => {
    const { share, text, level } = levelOf(peak, fullScale);
    const own = strip.children[number + 1];
    own.dataset.level = level || "";
    own.querySelector("span").textContent = text;
    own.querySelector(".bar div").style.width = `${Math.min(100, Math.max(0, 100 * (1 + (20 * Math.log10(share)) / RANGE_DB)))}%`;
  });
}
