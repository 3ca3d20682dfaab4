// Our own place: from the daemon's GPS, or else from the browser once she has asked for that.

const LIFETIME_MS = 30000; // she walks 40 m in that time

let fix = null;
let watch = null;
let trouble = "";

export const mayAskBrowser = () => isSecureContext && "geolocation" in navigator && watch === null;

export function askBrowser() {
  trouble = "Waiting for this device to find its place.";
  const onError = (error) => {
    const isDenied = error.code === error.PERMISSION_DENIED;
    trouble = isDenied ? "The browser does not let this page know its place." : "This device cannot find its place.";
    if (!isDenied) return;
    navigator.geolocation.clearWatch(watch);
    watch = null;
  };
  watch = navigator.geolocation.watchPosition((found) => (fix = found), onError, { enableHighAccuracy: true });
}

/** `place` is null if it is unknown, and `remark` says where it is from, or why there is none. */
export function ownPlace({ status, isStale }) {
  if (status?.gps_position && !isStale && status.state !== "finished") {
    return { place: status.gps_position, remark: "Your place is from the instrument's GPS." };
  }
  if (fix) {
    const { latitude, longitude, accuracy } = fix.coords;
    // A browser is silent both at rest and without a fix.
    const ageMs = Date.now() - fix.timestamp;
    const age = ageMs > LIFETIME_MS ? `, and ${Math.ceil(ageMs / 60000)} min old` : "";
    const remark = `Your place is from this device, good to ${Math.ceil(accuracy)} m${age}.`;
    return { place: { latitude_deg: latitude, longitude_deg: longitude }, remark };
  }
  const limit = isSecureContext ? "" : ", and a browser tells it only to a page on the same computer";
  return { place: null, remark: trouble || `Your place is unknown: there is no GPS fix${limit}.` };
}
