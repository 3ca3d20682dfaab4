// Having a file made, and saving or showing it.

import { caption, element } from "../dom.js";
import { action, buttonRow, labelled, remarks, setOptions } from "./controls.js";
import { post, survey } from "./data.js";
import { OrderForm } from "./order-form.js";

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

/** The choice of a plot among those that `suit`, with its form, buttons and picture. */
export function plotOrder(label, suits) {
  const [plot, message, picture] = [element("select"), element("div"), element("div", { className: "picture" })];
  const form = new OrderForm(changed, labelled(label, plot));
  const order = (format) => ({ ...form.values, plot: plot.value, format });
  const drawButton = action("Draw", message, async () => {
    picture.replaceChildren();
    const asked = order("png");
    const { address } = await make("survey/plot", asked, message);
    if (JSON.stringify(asked) !== JSON.stringify(order("png"))) return; // she has chosen another since
    picture.replaceChildren(element("img", { src: address, alt: plot.selectedOptions[0].text }));
  });
  const saving = ["png", "pdf"].map((format) =>
    action(`Save ${format.toUpperCase()}`, message, () => save("survey/plot", order(format), message)),
  );
  const [buttons, nothing] = [buttonRow(drawButton, ...saving), caption("This survey has no readings for such a plot.")];
  let shown = {};

  function changed() {
    for (const part of [picture, message]) part.replaceChildren();
    fill();
  }

  function fill() {
    const { offer } = shown;
    const plots = Object.entries(offer.plots).filter(([, each]) => suits(each));
    const isSounding = new Set(survey.kinds.map((kind) => kind.frequency_hz)).size > 8;
    setOptions(plot, plots.map(([name, { title }]) => [name, title]), isSounding ? plots.map(([name]) => name).find((name) => /^(sounding|pseudosection)$/.test(name)) : null);
    nothing.hidden = !(form.element.hidden = buttons.hidden = !plots.length);
    if (plots.length) form.show(offer, offer.plots[plot.value].needs, offer.plots[plot.value].takes);
  }

  drawButton.classList.add("first");
  return {
    parts: [element("div", { className: "order" }, form.element, buttons, nothing, message), picture],
    show(offer) {
      if (offer === shown.offer) return;
      if (!survey.isRunning && shown.offer) picture.replaceChildren(); // it may show what has been corrected since
      shown = { offer };
      fill();
    },
  };
}
