// Having a file made, and saving or showing it.

import { caption, element } from "../dom.js";
import { isVlfEm } from "../reading.js";
import { action, buttonRow, labelled, remarks, setOptions } from "./controls.js";
import { post, survey } from "./data.js";
import { OrderForm } from "./order-form.js";

const MAX_TRANSMITTERS = 8; // as many as a profile can show

async function make(path, order, message) {
  message.replaceChildren(caption("Making it…"));
  const file = await post(path, order);
  message.replaceChildren(...remarks(file.notes));
  return file;
}

export async function save(path, order, message) {
  const { address, name } = await make(path, order, message);
  const link = element("a", { href: address, download: name }, name);
  message.prepend(element("p", { className: "saved" }, "Downloaded: ", link));
  link.click();
}

/** Those to begin with, for what this survey has measured. */
function usualPlots() {
  if (survey.kinds.every(isVlfEm)) return ["profile", "vlf_em"];
  const isSounding = new Set(survey.kinds.map((kind) => kind.frequency_hz)).size > MAX_TRANSMITTERS;
  return isSounding ? ["sounding", "smooth"] : ["profile", "section"];
}

/** The choice of a plot among those that `suit`, with its form, buttons and picture. */
export function plotOrder(label, suits, { drawsAtOnce = false } = {}) {
  const [plot, message, picture] = [element("select"), element("div"), element("div", { className: "picture" })];
  const form = new OrderForm(changed, labelled(label, plot));
  const order = (format) => ({ ...form.values, plot: plot.value, format });
  const drawButton = action("Draw", message, async () => {
    const asked = order("png");
    const { address } = await make("survey/plot", asked, message);
    if (JSON.stringify(asked) !== JSON.stringify(order("png"))) return; // she has chosen another since
    picture.replaceChildren(element("img", { src: address, alt: plot.selectedOptions[0].text, onload: () => picture.scrollIntoView({ block: "nearest" }) }));
  });
  const saving = ["png", "pdf"].map((format) =>
    action(`Save ${format.toUpperCase()}`, message, () => save("survey/plot", order(format), message)),
  );
  const [buttons, nothing] = [buttonRow(drawButton, ...saving), caption("This survey has no readings for such a plot.")];
  let shown = {};

  function changed() {
    message.replaceChildren();
    fill();
    invite();
  }

  function invite() {
    const text = form.lacksNumber ? "These readings alone do not fix the ground. Type what you assume, and press Draw." : "Press Draw to see it.";
    picture.replaceChildren(buttons.hidden ? "" : element("p", { className: "invitation" }, text));
  }

  function fill() {
    const { offer } = shown;
    const plots = Object.entries(offer.plots).filter(([, each]) => suits(each));
    const usual = usualPlots().find((wanted) => plots.some(([name]) => name === wanted));
    setOptions(plot, plots.map(([name, { title }]) => [name, title]), usual);
    nothing.hidden = !(form.element.hidden = buttons.hidden = !plots.length);
    if (plots.length) form.show(offer, offer.plots[plot.value].needs, offer.plots[plot.value].takes);
  }

  drawButton.classList.add("first");
  form.element.hidden = buttons.hidden = nothing.hidden = true; // until the server has said what there is
  return {
    parts: [element("div", { className: "order" }, form.element, buttons, nothing, message), picture],
    show(offer) {
      if (offer === shown.offer) return;
      const isFirst = !shown.offer;
      shown = { offer };
      fill();
      // A picture may show what has been corrected since. During a run, though, there is always news.
      if (isFirst || !survey.isRunning || !picture.querySelector("img")) invite();
      if (isFirst && drawsAtOnce && !buttons.hidden && !form.lacksNumber) drawButton.click();
    },
  };
}
