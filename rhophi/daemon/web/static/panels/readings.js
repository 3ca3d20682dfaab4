import { headingsOf } from "../declared.js";
import { table } from "../dom.js";
import { withError } from "../format.js";
import { isPrincipal, nameOf } from "../reading.js";
import { judge } from "../verdict.js";

export default {
  id: "readings",
  title: "Readings",
  isWide: true,
  select: ({ readings, status }) => readings.length > 1 && { readings, state: status.state, rejected: status.rejected },
  draw(body, { readings }, view) {
    const cells = (row) => {
      const { title, level } = judge(view, row);
      const numbers = [withError(row.rho_a, row.rho_a_std), withError(row.phase_deg, row.phase_std)];
      return [nameOf(row), { text: title, level }, ...numbers, row.method];
    };
    const headings = headingsOf("readings", "rho_a", "phase_deg", "method");
    body.replaceChildren(table(["", "", ...headings], readings.filter(isPrincipal).map(cells)));
  },
};
