// What is known of the daemon now, and which reading the user has chosen. Panels read this and nothing else.

import { asVlfEm, hasValue, isPrincipal, isVlfEm } from "./reading.js";

const STALE_AFTER_S = 3;
const NO_ROWS = [];

export class View {
  about = { transmitters: [] };
  status = null;
  survey = null; // its stamp, and whether it `is_running`
  visit = 0;
  starvedS = 0;
  #parts = new Map(); // by stamp
  #tables = new Map(); // by topic; an array is replaced only when its rows change
  #vlfEm = { rows: NO_ROWS, readings: NO_ROWS };
  #history = { key: "", points: NO_ROWS };
  #heardMs = [Date.now(), performance.now()];
  #answeredMs = 0;
  #key = sessionStorage.getItem("choice") ?? "";

  get stamps() {
    return [...this.#parts.keys()];
  }

  /** The state's age is counted from the asking, so an answer that was held up is not taken for fresh. */
  take(state, askedMs) {
    this.status = state.status;
    this.survey = state.survey;
    this.#answeredMs = performance.now();
    this.visit = state.visit;
    this.starvedS = state.starved_s;
    this.#heardMs = askedMs.map((ms) => ms - 1000 * state.silent_s);
    if (JSON.stringify(state.history) !== JSON.stringify(this.#history)) this.#history = state.history;

    const parts = state.parts.map((part) => this.#parts.get(part.stamp) ?? part);
    this.#parts = new Map(parts.map((part) => [part.stamp, part]));
    const tables = new Map();
    for (const topic of new Set(parts.map((part) => part.topic))) {
      const own = parts.filter((part) => part.topic === topic);
      const stamps = own.map((part) => part.stamp).join();
      const known = this.#tables.get(topic);
      tables.set(topic, known?.stamps === stamps ? known : { stamps, rows: own.flatMap((part) => part.rows) });
    }
    this.#tables = tables;
    // The page's own choice stays too, so that the large number does not hop between transmitters.
    if (this.reading && hasValue(this.reading) && !this.#key) this.#key = this.reading.key;
  }

  /** By both clocks: one stands still while a phone sleeps, and the other can be set back. */
  get silentS() {
    return Math.max(Date.now() - this.#heardMs[0], performance.now() - this.#heardMs[1]) / 1000;
  }

  /** The server itself has stopped answering. */
  get isLost() {
    return performance.now() - this.#answeredMs > 1000 * STALE_AFTER_S;
  }

  get isStale() {
    return this.silentS > STALE_AFTER_S;
  }

  get topics() {
    return [...this.#tables.keys()];
  }

  /** A topic's rows for this visit, from all estimators. */
  rows(topic) {
    return this.#tables.get(topic)?.rows ?? NO_ROWS;
  }

  /** Whether this station was measured before. */
  get hasOtherVisits() {
    return this.rows("profile").some(({ id, station }) => station === this.status.station && id !== this.visit);
  }

  get readings() {
    return this.rows("impedance");
  }

  /** What the large numbers can show: the principal readings, VLF-EM, then the rest. */
  get choices() {
    const rows = this.rows("vlf_em");
    if (rows !== this.#vlfEm.rows) this.#vlfEm = { rows, readings: rows.map(asVlfEm) };
    return [...this.readings.filter(isPrincipal), ...this.#vlfEm.readings, ...this.readings.filter((each) => !isPrincipal(each))];
  }

  get reading() {
    const { choices } = this;
    const leading = choices.filter(choices.some(isPrincipal) ? isPrincipal : isVlfEm);
    return choices.find((each) => each.key === this.#key) ?? leading.find(hasValue) ?? leading[0] ?? choices[0];
  }

  /** The chosen reading's values so far in this visit. */
  get history() {
    return this.#history.key === this.reading?.key ? this.#history.points : NO_ROWS;
  }

  choose(key) {
    this.#key = key;
    sessionStorage.setItem("choice", key);
  }
}
