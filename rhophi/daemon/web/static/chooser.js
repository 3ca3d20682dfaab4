// Which carrier or band, and which element, the large numbers and the charts show.

import { askNow } from "./link.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { methodName } from "./names.js";
import { nameOf } from "./reading.js";

export function setUpChooser(view, onChange) {
  const choose = (key) => {
    view.choose(key);
    onChange();
    askNow();
  };
  const step = (by) => {
    const readings = view.choices;
    if (readings.length) choose(readings.at((readings.indexOf(view.reading) + by) % readings.length).key);
  };
  byId("choice").onchange = (event) => {
    event.target.blur(); // or the next command key would search the list
    choose(event.target.value);
  };
  byId("previous").onclick = () => step(-1);
  byId("following").onclick = () => step(1);
}

export function showChooser(view) {
  const hasRivals = new Set(view.readings.map((each) => each.estimator)).size > 1;
  const options = view.choices.map((each) => [each.key, nameOf(each) + (hasRivals ? `, ${methodName(each.method)}` : "")]);
  const select = byId("choice");
  byId("chooser").classList.toggle("single", options.length < 2);
  setChildren(select, options, () => options.map(([value, text]) => element("option", { value }, text)));
  if (view.reading && select.value !== view.reading.key) select.value = view.reading.key;
  setText(byId("chosen-name"), (select.selectedOptions[0]?.text ?? "").replace(/([^,]) /g, "$1\u00a0")); // it wraps at commas
}
