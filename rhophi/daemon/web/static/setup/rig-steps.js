// The steps that describe the rig: method, converter, inputs and sensors.

import { byId, element } from "../dom.js";
import { fieldsPart } from "./form.js";
import { link, order } from "./link.js";
import { actions, choiceList, choices, findings, heading, isRunning, part, words } from "./parts.js";

const USUAL_INPUTS = 8;

export const namesUnder = (site, ...starts) => Object.keys(site.fields).filter((name) => starts.some((start) => name.startsWith(start)));

/** Each of `list` is as for `choices`. */
function askToChoose(title, list) {
  const dialog = byId("dialog");
  const closing = list.map((each) => ({ ...each, choose: () => each.choose().finally(() => dialog.close()) }));
  const cancel = element("button", { onclick: () => dialog.close() }, "Cancel");
  dialog.replaceChildren(element("form", { onsubmit: () => false }, element("h2", {}, title), choiceList(closing), cancel));
  dialog.showModal();
}

function chooseMethod(name) {
  const { site, methods } = link.state;
  const choose = () => order("method", { name });
  if (!site.holds_own_work || name === site.method) return choose();
  const detail = "Sensors and sections that it does not use become comments in the site file";
  return askToChoose("Change the method?", [{ title: `Change to ${methods[name].title}`, detail, choose }]);
}

export const method = {
  name: "Method",
  title: "What will you measure?",
  parts: ({ methods, site }) => [
    choices(
      Object.entries(methods).map(([name, { title, description }]) => ({
        title,
        detail: description,
        isChosen: name === site.method,
        choose: () => chooseMethod(name),
      })),
    ),
    words("Each choice is saved in the site file at once. Your own comments and keys in it are kept."),
  ],
};

function askForSerialDevice(devices, choose) {
  const list = Object.entries(devices).map(([serial_device, title]) => ({ title, detail: "", choose: () => choose({ serial_device }) }));
  askToChoose("What is on this port?", list);
}

export const converter = {
  name: "Card",
  title: "Which sound card or port?",
  parts({ site, tasks, serial_devices }) {
    const offer = ({ kind, name, detail, is_in_use }) => {
      const choose = (more = {}) => order("converter", { name, detail, ...more });
      return { title: name, detail, isChosen: is_in_use, choose: kind === "serial" ? () => askForSerialDevice(serial_devices, choose) : choose };
    };
    const scenes = site.converters.filter((each) => each.kind === "simulator");
    const isLooking = isRunning(tasks.look);
    const said = isLooking ? [] : [...(tasks.look.notes ?? []), ...(tasks.look.error ? [tasks.look.error] : [])];
    const isUnlisted = site.device && !isLooking && !site.converters.some((each) => each.is_in_use);
    return [
      choices(site.converters.filter((each) => each.kind !== "simulator").map(offer)),
      findings(said.map((text) => ["doubtful", text])),
      words(isUnlisted ? `The site file names ${site.device} (driver ${site.driver}), which is not in this list.` : ""),
      actions([isLooking ? "Looking…" : "Look again", () => order("look")]),
      fieldsPart(site, namesUnder(site, "source.")),
      heading(scenes.length > 0 && "Or rehearse on a simulated scene"),
      choices(scenes.map(offer)),
    ];
  },
};

export const inputs = {
  name: "Inputs",
  title: "Which sensor is on which input?",
  parts({ site, levels }) {
    const names = Object.keys(site.channels).map((name) => `channels.${name}.input`);
    const count = site.converters.find((each) => each.is_in_use)?.input_count ?? Math.max(USUAL_INPUTS, levels?.meters?.length ?? 0);
    const numbers = Array.from({ length: Math.max(count, ...names.map((name) => Number(site.fields[name].value))) }, (_, row) => String(row + 1));
    const asChoice = (name) => ({
      label: `${site.channels[name.split(".")[1]]} (${name.split(".")[1]})`,
      hint: "",
      options: [...(site.fields[name].value ? [] : [["", "By its name"]]), ...numbers.map((each) => [each, `Input ${each}`])],
    });
    return [
      words("Connect the sensors. If you are unsure of a cable, unplug it and see which waveform changes. Then set each gain by its level."),
      fieldsPart(site, names, asChoice),
      fieldsPart(site, namesUnder(site, "rig.")),
      findings(site.chain_mistake ? [["bad", site.chain_mistake]] : []),
    ];
  },
};

export const sensors = {
  name: "Sensors",
  title: "What are the sensors and amplifiers?",
  parts: ({ site }) => [
    actions(site.driver === "simulator" && ["Fill in the simulated rig's values", () => order("simulated_rig")]),
    findings([...(site.chain_mistake ? [["bad", site.chain_mistake]] : []), ...site.doubts.map((text) => ["doubtful", text])]),
    ...Object.entries(site.channels).flatMap(([name, title]) => [
      heading(`${title} (${name})`),
      part(site.chains[name], () => [element("p", { className: "chain" }, `${name}: ${site.chains[name] ?? (site.chain_mistake ? "see the message above" : "its chain is shown once the card or port is open")}.`)]),
      fieldsPart(
        site,
        namesUnder(site, `channels.${name}.`).filter((each) => !each.endsWith(".input")),
      ),
    ]),
  ],
};
