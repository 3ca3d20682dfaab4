// The ground under a line, as `rhophi plot` draws it.

import { offerOf } from "./order-form.js";
import { plotOrder } from "./ordering.js";

const order = plotOrder("Kind of section", (plot) => plot.is_section, { drawsAtOnce: true });

export default {
  id: "section",
  title: "Section",
  build: (section) => section.append(...order.parts),
  show(survey) {
    const offer = offerOf(survey);
    if (offer) order.show(offer);
  },
};
