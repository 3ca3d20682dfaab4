// Every panel, in the order of the page. docs/page.md says how to add one.

import controlled from "./controlled.js";
import convergence from "./convergence.js";
import ground from "./ground.js";
import lissajous from "./lissajous.js";
import profile from "./profile.js";
import readings from "./readings.js";
import repeats from "./repeats.js";
import sounding from "./sounding.js";
import spectra from "./spectra.js";
import wires from "./wires.js";
import telluric from "./telluric.js";

export const PANELS = [
  repeats,
  ground,
  ...wires,
  sounding,
  ...telluric,
  ...controlled,
  profile,
  convergence,
  spectra,
  lissajous,
  readings,
];
