import { headingsOf } from "../declared.js";
import { fitTable } from "../dom.js";
import { flagCell, withRejection } from "../flags.js";
import { withError } from "../format.js";
import { ELEMENTS_MEANING, methodName } from "../names.js";
import { isPrincipal, nameOf } from "../reading.js";

export default {
  id: "readings",
  title: "Readings",
  meaning: `Every reading of this visit, with an error of one standard deviation. ${ELEMENTS_MEANING}`,
  isWide: true,
  select: ({ readings, status }) => readings.filter(isPrincipal).length > 1 && { readings, rejected: status.rejected },
  draw(body, { readings, rejected }) {
    const rows = readings.filter(isPrincipal);
    const hasRivals = new Set(rows.map(nameOf)).size < rows.length;
    const cells = (row) => [
      nameOf(row) + (hasRivals ? `, ${methodName(row.method)}` : ""),
      withError(row.rho_a, row.rho_a_std),
      withError(row.phase_deg, row.phase_std),
      flagCell(withRejection(row, rejected)),
    ];
    fitTable(body, ["", ...headingsOf("readings", "rho_a", "phase_deg", "flags")], rows.map(cells));
  },
};
