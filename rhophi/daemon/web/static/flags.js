// What a row's flags do to it, as core/flags.py declares.

const LEVELS = { spoils: "bad", cautions: "doubtful", waits: "waiting" };

let meanings = {};

/** From the server's /about, which arrives before any row. */
export const setMeanings = (given) => (meanings = given);

export const flagsOf = (row) => (row.flags ?? "").split(" ").filter(Boolean);
export const titleOf = (flag) => meanings[flag]?.title ?? flag;

export function meaningOfFlags(row) {
  const sentence = (flag) => [`${titleOf(flag)}.`, meanings[flag]?.cause, meanings[flag]?.remedy].filter(Boolean).join(" ");
  return flagsOf(row).map(sentence).join("\n");
}

/** "spoils", "cautions", "waits" or null. The twin of `effect_of` in core/flags.py; a test holds the two together. */
export function effectOf(row) {
  const flags = flagsOf(row);
  const grave = flags.filter((flag) => meanings[flag]?.effect !== "cautions");
  if (flags.includes("settling") && grave.every((flag) => flag === "settling" || flag === "no_signal")) return "waits";
  return grave.length ? "spoils" : flags.length ? "cautions" : null;
}

export const isUsable = (row) => [null, "cautions"].includes(effectOf(row));
export const levelOfFlags = (row) => LEVELS[effectOf(row)] ?? "";
export const withRejection = (row, isRejected) => (isRejected ? { ...row, flags: `rejected ${row.flags}` } : row);

/** A table's cell with the title of the row's gravest flag. */
export function flagCell(row) {
  const effect = effectOf(row);
  const flag = effect === "waits" ? "settling" : flagsOf(row)[0];
  return { text: effect ? titleOf(flag) : "", level: levelOfFlags(row), meaning: meaningOfFlags(row), isWords: true };
}
