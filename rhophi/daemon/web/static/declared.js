// The result tables as rhophi declares them: title, description, and each column's words, unit and meaning.

import { capitalised } from "./names.js";

let tables = {};

/** From the server's /about, which arrives before any row. */
export const setDeclarations = (given) => (tables = given);
export const declarationOf = (name) => tables[name];

export function headingOf(table, name) {
  const column = tables[table]?.columns[name];
  return [column?.words || column?.label, column?.unit].filter(Boolean).join(", ");
}

export function meaningOf(table, name) {
  const column = tables[table]?.columns[name];
  return column ? `${capitalised(headingOf(table, name))}: ${column.meaning}.` : "";
}

/** As `table` takes them. */
export const headingsOf = (table, ...names) => names.map((name) => ({ text: headingOf(table, name), meaning: meaningOf(table, name) }));

/** A column with its error, as charts and the large numbers take it. */
export function quantityOf(table, value, isLogarithmic = false) {
  return { name: headingOf(table, value), meaning: meaningOf(table, value), value, std: tables[table]?.errors[value], isLogarithmic };
}
