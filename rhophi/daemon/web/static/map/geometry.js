// Distances and bearings on a sphere, which is within 0.6 % and 0.2° of the ellipsoid. A place has
// `latitude_deg` and `longitude_deg`. Only their sines and cosines count, so longitude 180 is no edge.

const EARTH_RADIUS_M = 6371009;
const RADIAN = 180 / Math.PI;
const COMPASS_POINTS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

export const isPlaced = (place) => place?.latitude_deg != null;

/** Metres east and north, true in distance and bearing as seen from `origin`. */
export function offsetM(origin, place) {
  const [from, to] = [origin.latitude_deg / RADIAN, place.latitude_deg / RADIAN];
  const turn = (place.longitude_deg - origin.longitude_deg) / RADIAN;
  const east = Math.cos(to) * Math.sin(turn);
  const north = Math.cos(from) * Math.sin(to) - Math.sin(from) * Math.cos(to) * Math.cos(turn);
  const up = Math.sin(from) * Math.sin(to) + Math.cos(from) * Math.cos(to) * Math.cos(turn);
  const across = Math.hypot(east, north);
  const scale = across && (EARTH_RADIUS_M * Math.atan2(across, up)) / across;
  return [east * scale, north * scale];
}

export const lengthText = (metres) => (metres < 999.5 ? `${Math.round(metres)} m` : `${Number((metres / 1000).toPrecision(3))} km`);

export function wayText(from, to) {
  const [east, north] = offsetM(from, to);
  const bearingDeg = (Math.round(Math.atan2(east, north) * RADIAN) + 360) % 360;
  const metres = Math.hypot(east, north);
  if (metres < 0.5) return "here";
  return `${lengthText(metres)} ${COMPASS_POINTS[Math.round(bearingDeg / 45) % 8]}, ${bearingDeg}° from true north`;
}

/** The largest of 1, 2, 5, 10, 20, ... that is at most `value`. */
export function roundedDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((each) => each * power <= value) ?? 1);
}
