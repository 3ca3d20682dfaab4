import { followVerdict, setUpAlerts } from "./alerts.js";
import { keepAwake } from "./awake.js";
import { loadCharts } from "./chart.js";
import { setUpChooser, showChooser } from "./chooser.js";
import { setUpCommands, showCommands } from "./commands.js";
import { showLevels } from "./levels.js";
import { follow, isOpening } from "./link.js";
import { showNow } from "./now.js";
import { showPanels } from "./panel-grid.js";
import { setUpViews, showViews } from "./survey/navigation.js";
import { View } from "./view.js";

const STALENESS_CHECK_MS = 500;

const view = new View();

function show() {
  if (document.hidden) return;
  showViews(view);
  showNow(view);
  showLevels(view);
  showChooser(view);
  showCommands(view);
  showPanels(view);
  followVerdict(view);
  keepAwake(view);
}

setUpAlerts();
setUpChooser(view, show);
setUpCommands(view);
setUpViews(show);
document.addEventListener("visibilitychange", show);
setInterval(() => view.isStale && show(), STALENESS_CHECK_MS); // a request that hangs brings no news
follow(view, () => {
  show();
  if (!isOpening(view)) loadCharts(); // the numbers must not wait for five megabytes of script
});
