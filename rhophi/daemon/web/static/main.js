import { loadCharts } from "./chart.js";
import { setUpChooser, showChooser } from "./chooser.js";
import { setUpCommands, showCommands } from "./commands.js";
import { follow, isOpening } from "./link.js";
import { showNow } from "./now.js";
import { showPanels } from "./panel-grid.js";
import { View } from "./view.js";

const STALENESS_CHECK_MS = 500;

const view = new View();

function show() {
  if (document.hidden) return;
  showNow(view);
  showChooser(view);
  showCommands(view);
  showPanels(view);
}

setUpChooser(view, show);
setUpCommands(view);
document.addEventListener("visibilitychange", show);
setInterval(() => view.isStale && show(), STALENESS_CHECK_MS); // a request that hangs brings no news
follow(view, () => {
  show();
  if (!isOpening(view)) loadCharts(); // the numbers must not wait for five megabytes of script
});
