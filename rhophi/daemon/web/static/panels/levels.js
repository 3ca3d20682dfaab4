import { element } from "../dom.js";
import { significant } from "../format.js";

const RANGE_DB = 80;
const CLIPS_FROM = 0.999;
const LOUD_FROM = 0.7;

/** `level` is set when the channel needs attention. */
export function levelOf(peak, fullScale) {
  if (!peak) return { share: 0, text: "DEAD", level: "bad" };
  if (!fullScale) return { share: 0, text: significant(peak, 4) };
  const share = peak / fullScale;
  if (share >= CLIPS_FROM) return { share, text: "CLIPS", level: "bad" };
  return { share, text: `${significant(100 * share, 2)} %`, level: share >= LOUD_FROM && "doubtful" };
}

function meter(name, peak, fullScale) {
  const { share, level, text: amount } = levelOf(peak, fullScale);
  const fill = element("div");
  fill.style.width = `${Math.min(100, Math.max(0, 100 * (1 + (20 * Math.log10(share)) / RANGE_DB)))}%`;
  const text = element("span", {}, amount);
  if (level) text.dataset.level = level;
  const bar = fullScale ? element("div", { className: "bar" }, fill) : element("div");
  return element("div", { className: "level" }, element("b", {}, name), bar, text);
}

export default {
  id: "levels",
  title: ({ fullScale }) => (fullScale ? "Levels: peak, of full scale" : "Levels: raw peak"),
  redrawMs: 900,
  select: ({ status }) => ({ peaks: status.peak_levels, fullScale: status.full_scale }),
  draw(body, { peaks, fullScale }) {
    body.replaceChildren(...Object.entries(peaks).map(([name, peak]) => meter(name, peak, fullScale)));
  },
};
