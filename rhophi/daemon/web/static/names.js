// Channels, elements and methods in words. Files and messages keep the short names.

const CHANNEL_KINDS = { e: "Dipole", h: "Coil", r: "Remote coil", v: "Potential", i: "Current" };
const SCALARS = { zs: "scalar", ts: "VLF-EM", tx: "tipper x", ty: "tipper y" };
const RATIOS = { z: ["E", "H"], t: ["E", "base E"], w: ["E", "base H"], m: ["H", "base H"] };
const METHODS = { fourier: "Fourier", mem: "maximum entropy", pll: "phase-locked loop", lissajous: "Lissajous" };

export const ELEMENTS_MEANING =
  "Scalar is E over H along the wave's own direction. Ex over Hy and the like are parts of a tensor, with x north and y east. " +
  "The tipper is the vertical magnetic field over a horizontal one, and VLF-EM is the same for one transmitter.";

export const channelName = (channel) => `${CHANNEL_KINDS[channel[0]] ?? "Channel"} ${channel}`;

export function elementName(element) {
  const [output, input] = RATIOS[element[0]] ?? [];
  return SCALARS[element] ?? (output ? `${output}${element[1]} over ${input}${element[2]}` : element);
}

export function methodName(method) {
  const local = method.replace(/-rr$/, "");
  return (METHODS[local] ?? local) + (local === method ? "" : ", remote reference");
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
