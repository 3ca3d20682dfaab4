import { headingsOf } from "../declared.js";
import { table } from "../dom.js";
import { flagCell, withRejection } from "../flags.js";
import { withError } from "../format.js";
import { isPrincipal, nameOf } from "../reading.js";

export default {
  id: "readings",
  title: "Readings",
  isWide: true,
  select: ({ readings, status }) => readings.length > 1 && { readings, rejected: status.rejected },
  draw(body, { readings, rejected }) {
    const cells = (row) => {
      const numbers = [withError(row.rho_a, row.rho_a_std), withError(row.phase_deg, row.phase_std)];
      return [nameOf(row), flagCell(withRejection(row, rejected)), ...numbers, row.method];
    };
    const headings = headingsOf("readings", "rho_a", "phase_deg", "method");
    body.replaceChildren(table(["", "", ...headings], readings.filter(isPrincipal).map(cells)));
  },
};
