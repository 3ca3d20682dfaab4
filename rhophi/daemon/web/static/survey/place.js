// Which view is shown. It stands in the address, so that Back and reloading work.

export const place = () => Object.fromEntries(new URLSearchParams(location.search));

/** As in `go({ view: "station", visit: 3 })`. */
export function go(to) {
  history.pushState(null, "", `?${new URLSearchParams(to)}${location.hash}`);
  dispatchEvent(new PopStateEvent("popstate"));
}
