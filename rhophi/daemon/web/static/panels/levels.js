import { element } from "../dom.js";
import { significant } from "../format.js";

const RANGE_DB = 80;
const CLIPS_FROM = 0.999;
const LOUD_FROM = 0.7;

function level(name, peak, fullScale) {
  const share = fullScale && peak ? peak / fullScale : 0;
  const fill = element("div");
  fill.style.width = `${Math.min(100, Math.max(0, 100 * (1 + (20 * Math.log10(share)) / RANGE_DB)))}%`;
  const amount = fullScale ? `${significant(100 * share, 2)} %` : significant(peak, 4);
  const text = element("span", {}, !peak ? "DEAD" : share >= CLIPS_FROM ? "CLIPS" : amount);
  if (!peak || share >= LOUD_FROM) text.dataset.level = !peak || share >= CLIPS_FROM ? "bad" : "doubtful";
  const bar = fullScale ? element("div", { className: "bar" }, fill) : element("div");
  return element("div", { className: "level" }, element("b", {}, name), bar, text);
}

export default {
  id: "levels",
  title: ({ fullScale }) => (fullScale ? "Levels: peak, of full scale" : "Levels: raw peak"),
  redrawMs: 900,
  select: ({ status }) => ({ peaks: status.peak_levels, fullScale: status.full_scale }),
  draw(body, { peaks, fullScale }) {
    body.replaceChildren(...Object.entries(peaks).map(([name, peak]) => level(name, peak, fullScale)));
  },
};
