// Numbers for the eye. What was not measured is a dash, never 0.

export const DASH = "–";

export function fixed(value, decimals, plus = "") {
  if (value == null) return DASH;
  const digits = Math.abs(value).toFixed(decimals);
  return (Number(digits) === 0 ? "" : value < 0 ? "−" : plus) + digits;
}

export const signed = (value, decimals) => fixed(value, decimals, "+");
export const significant = (value, digits) => (value == null ? DASH : String(Number(value.toPrecision(digits))));

/** As many as the error's first digit deserves, or its first two if it starts with 1 or 2. */
export const decimalsFor = (std) => (std > 0 ? Math.min(Math.max(-Math.floor(Math.log10(std / 3)), 0), 8) : 2);

/** Six digits at most, with an exponent where Python's format `g` writes one. */
function general(value) {
  const [digits, exponent] = value.toExponential(5).split("e").map(Number);
  const power = `e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
  return (exponent < -4 || exponent > 5 ? digits + power : significant(value, 6)).replace(/^-/, "−");
}

/** The twin of `with_error` in core/formatting.py; a test holds the two together. */
export function withError(value, std, ifExact = "") {
  if (value == null) return DASH;
  if (std == null) return `${general(Number(value.toPrecision(2)))} ± ?`;
  if (std === 0) return general(value) + ifExact;
  return `${fixed(value, decimalsFor(std))} ± ${fixed(std, decimalsFor(std))}`;
}

export const frequency = (hz) => (hz >= 1000 ? `${significant(hz / 1000, 4)} kHz` : `${significant(hz, 3)} Hz`);

export function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${(seconds / 3600).toFixed(1)} h` : `${Math.floor(seconds / 86400)} days`;
}

/** What a user typed into the field `name`. Throws an Error whose message is for her. */
export function typedNumber(name, text) {
  const plain = text.replace(",", ".").replace("−", "-");
  if (!/^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain)) throw new Error(`${name} must be one decimal number, as in -67.25`);
  return Number(plain);
}

export const yesOrNo = (answer) => (answer == null ? DASH : answer ? "yes" : "no");
