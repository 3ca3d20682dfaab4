// The buttons and their keys.

import { ask } from "./dialog.js";
import { byId, setText } from "./dom.js";
import { SecretNeeded, send, setSecret } from "./link.js";
import { askLayout, askRename } from "./marks.js";
import { askPosition } from "./position.js";

const BOUNCE_MS = 800; // a gloved finger often lands twice, which would skip a station
const REFUSAL_MS = 8000;
const ARROWS = { ArrowLeft: "previous", ArrowRight: "following" };

let refusalTimer;

async function order(command, fields) {
  try {
    await send(command, fields);
  } catch (error) {
    if (!(error instanceof SecretNeeded)) throw error;
    ask("Commands need the secret", [{ label: "It is in the address that rhophi logged", required: true, autocapitalize: "off" }], {
      Send: (secret) => {
        setSecret(secret);
        return send(command, fields);
      },
    });
  }
}

// Marks name the station that was on the screen, in case another has begun since.
/** @type {Record<string, (status: any, view: any) => unknown>} */
const ACTIONS = {
  start: () => order("start"),
  stop: () => order("stop"),
  next: () => order("next"),
  repeat: () => order("repeat"),
  reject: ({ station, rejected }) => order(rejected ? "accept" : "reject", { station }),
  note: ({ station }) =>
    ask(`Note on ${station}`, [{ label: "Text", required: true, maxLength: 2000 }], {
      Save: (text) => order("note", { station, text }),
    }),
  position: ({ station }) => askPosition(station, (fields) => order("position", { station, ...fields })),
  layout: ({ station, layout, site_layout }, { visit }) => askLayout({ visit, station, layout, siteLayout: site_layout }, order),
  rename: ({ station }, view) => askRename({ visit: view.visit, station, hasOtherVisits: view.hasOtherVisits }, order),
  goto: () =>
    ask("Go to", [{ label: "Station name; if empty, the next in turn", maxLength: 80 }], {
      Station: (name) => order("next", { station: name || null }),
      "New line": (name) => order("line", { station: name || null }),
    }),
};

export function setUpCommands(view) {
  for (const [id, action] of Object.entries(ACTIONS)) {
    const button = byId(id);
    button.onclick = async () => {
      button.blur();
      if (button.classList.contains("pressed")) return;
      button.classList.add("pressed");
      byId("refusal").hidden = true;
      try {
        await action(view.status, view);
      } catch (error) {
        showRefusal(`${button.firstChild.textContent}: ${error.message}`);
      }
      setTimeout(() => button.classList.remove("pressed"), byId("dialog").open ? 0 : BOUNCE_MS);
    };
  }
  byId("resumed-next").onclick = () => byId("next").click();
  document.addEventListener("keydown", (event) => {
    if (byId("dialog").open || event.ctrlKey || event.metaKey || event.altKey) return;
    if (document.querySelector("main").hidden) return; // the other views have fields to type in
    const isKeyOf = (button) => button.getAttribute("aria-keyshortcuts") === event.key.toUpperCase();
    const button = ARROWS[event.key] ? byId(ARROWS[event.key]) : [...byId("commands").children].find(isKeyOf);
    if (!button) return;
    event.preventDefault();
    if (!event.repeat || ARROWS[event.key]) button.click();
  });
}

function showRefusal(text) {
  const box = byId("refusal");
  box.textContent = text;
  box.hidden = false;
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (box.hidden = true), REFUSAL_MS);
}

export function showCommands({ status, isStale }) {
  const isLive = status && !isStale && !["finished", "waiting"].includes(status.state);
  const isPointless = { start: status?.state === "measuring", stop: status?.state === "stopped" };
  for (const id of Object.keys(ACTIONS)) byId(id).disabled = !isLive || Boolean(isPointless[id]);
  byId("resumed-next").disabled = byId("next").disabled;
  setText(byId("reject").firstChild, status?.rejected ? "Accept" : "Reject");
}
