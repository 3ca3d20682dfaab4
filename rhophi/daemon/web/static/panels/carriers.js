import { table } from "../dom.js";
import { fixed, significant } from "../format.js";

export default {
  id: "carriers",
  title: "Transmitters",
  topics: ["carriers"],
  select: (view) => view.rows("carriers").length > 0 && { rows: view.rows("carriers") },
  draw(body, { rows }) {
    const cells = (row) => [
      row.label,
      significant(row.frequency_hz / 1000, 5),
      fixed(row.snr_db, 0),
      row.locked ? "yes" : { text: "no", level: "doubtful" },
      fixed(row.bearing_deg, 0),
    ];
    body.replaceChildren(table(["", "kHz", "S/N dB", "lock", "bearing°"], rows.map(cells)));
  },
};
