// The views beside Now, in the order of their tabs. A view is `{ id, title, build(section), show(survey, live) }`.
// `show` is called with every piece of news while the view is chosen, so it redraws only what has changed; `survey`
// is in data.js, and `live` is the View of view.js. It may add `hasCharts` (plotly is loaded), `keepsCommands` (the
// run's buttons stay) or `under` (it has no tab, and lights that view's). Its routes go in web/survey/routes.py.

import map from "../map/view.js";
import downloads from "./downloads.js";
import profile from "./profile.js";
import reprocess from "./reprocess.js";
import section from "./section.js";
import station from "./station.js";
import stations from "./stations.js";

export const VIEWS = [
  stations,
  station,
  reprocess,
  profile,
  map,
  section,
  downloads,
];
