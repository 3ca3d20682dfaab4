// What the map shows: one mark for each station, measured or planned.

import { isUsable } from "../flags.js";
import { isPlaced } from "./geometry.js";

/** A station's result is that of its last visit that is usable, or else not rejected, or else any. */
function resultsOf(visits) {
  const rank = (visit) => (visit.rejected ? 0 : visit.reading && isUsable(visit.reading) ? 2 : 1);
  const results = new Map();
  for (const visit of visits) {
    if (!results.has(visit.station) || rank(visit) >= rank(results.get(visit.station))) results.set(visit.station, visit);
  }
  return results;
}

/** Each has `name` and `place`, and `visit` or `planned` or both. Planned ones come first, in their order. */
export function stationsOf(visits, plan) {
  const results = resultsOf(visits);
  const planned = plan.map((each) => {
    const visit = results.get(each.visited_as);
    results.delete(each.visited_as);
    return { name: visit?.station ?? each.station, place: isPlaced(visit) ? visit : each, visit, planned: each };
  });
  return [...planned, ...[...results.values()].map((visit) => ({ name: visit.station, place: visit, visit }))];
}

export const isAwaited = ({ visit, planned }) => Boolean(planned) && (!visit || Boolean(visit.rejected));

/** The first that is still to do after the planned station that was visited last, so a skipped one waits. */
export function nextPlanned(stations) {
  const numbers = stations.map((each) => (each.planned && each.visit?.id) || 0);
  const last = Math.max(numbers.indexOf(Math.max(...numbers)), 0);
  return stations.slice(last).find(isAwaited) ?? stations.find(isAwaited);
}
