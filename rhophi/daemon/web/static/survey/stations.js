import { element, setChildren } from "../dom.js";

const list = element("ul");

export default {
  id: "stations",
  title: "Stations",
  build: (section) => section.append(list),
  show({ visits }) {
    const lines = visits.map(({ station, verdict }) => `${station}: ${verdict?.headline ?? "No verdict"}`);
    setChildren(list, lines, () => lines.map((line) => element("li", {}, line)));
  },
};
