// The survey again from its raw data, with its own site file or an edited one.

import { caption, element, setText } from "../dom.js";
import { askNow } from "../link.js";
import { action, buttonRow, labelled, sentence, setOptions } from "./controls.js";
import { asUpload, isOutdated, post, survey } from "./data.js";

const group = element("select", { onchange: showSite });
const text = element("textarea", { spellcheck: false, autocapitalize: "off", wrap: "off" });
const siteFile = element("input", { type: "file", onchange: takeSiteFile });
const moreFiles = element("input", { type: "file", multiple: true });
const partial = element("input", { type: "checkbox" });
const [message, kept, hindrance] = [element("div"), caption(""), element("p", { className: "remark" })];

let sites = [];
let askedFor = null;

const chosenSite = () => sites.find((site) => site.runs[0] === Number(group.value));
const visitsOf = (site) => survey.visits.filter((visit) => site.runs.includes(visit.run_id));

const textOf = async (file) => (await post("survey/text", await asUpload(file))).text;
const refuse = (error) => message.replaceChildren(element("p", { className: "mistake" }, sentence(error.message)));

function takeSiteFile() {
  for (const file of siteFile.files) textOf(file).then((content) => (text.value = content), refuse);
}

function showSite() {
  const site = chosenSite();
  text.value = site?.text ?? "";
  siteFile.value = moreFiles.value = "";
  setText(kept, site?.files.length ? `The survey already has ${site.files.join(", ")}.` : "");
}

async function read() {
  try {
    ({ sites } = await post("survey/sites"));
    const named = (own) => `${own[0].station} to ${own.at(-1).station} (${own.length})`;
    setOptions(group, []);
    const preferred = sites.find((site) => visitsOf(site).some(isOutdated))?.runs[0];
    setOptions(group, sites.map((site) => [site.runs[0], named(visitsOf(site))]), preferred);
    group.parentElement.hidden = sites.length < 2;
    showSite();
  } catch (error) {
    refuse(error);
  }
}

const start = action("Reprocess", message, async () => {
  const files = await Promise.all([...moreFiles.files].map(async (file) => [file.name, await textOf(file)]));
  await post("survey/reprocess", { run: Number(group.value), text: text.value, attachments: Object.fromEntries(files), partial: partial.checked });
  document.getElementById("views").scrollTo(0, 0);
  askNow();
});

export default {
  id: "reprocess",
  under: "stations",
  build(section) {
    start.classList.add("first");
    const files = [labelled("Take another site file", siteFile), labelled("Add calibration or coil files that it names", moreFiles)];
    section.append(
      element("h2", {}, "Reprocess"),
      caption("Makes the results again from the raw data, with each visit's layout and the site file below, which you may edit. The earlier results are kept."),
      hindrance,
      element("div", { className: "fields" }, Object.assign(labelled("These visits share a site file", group), { hidden: true })),
      buttonRow(start),
      message,
      labelled("Site file", text),
      element("div", { className: "fields wide" }, ...files),
      kept,
      element("label", { className: "tick" }, partial, "Also visits of which only a part was recorded"),
    );
  },
  show({ visits, revision, isRunning, isKept, mayMark }) {
    const subject = [revision, ...new Set(visits.map((visit) => visit.run_id))].join();
    if (askedFor !== subject) read();
    askedFor = subject;
    const waits = isRunning ? "Reprocessing must wait until the run has ended. You can end it under Stations." : "";
    setText(hindrance, isKept ? waits : "This run keeps no raw data, so it cannot be reprocessed. Run it with --out.");
    start.disabled = isRunning || !isKept || !mayMark || !sites.length;
  },
};
