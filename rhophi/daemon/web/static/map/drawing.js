// The canvas: marks, names, scale bar and north, and moving about on it.

import { element } from "../dom.js";
import { lengthText, offsetM, roundedDown } from "./geometry.js";

const MAGENTA = "#d6008f"; // on no colour bar
const MARGIN_PX = 48;
const TAP_PX = 28;
const LEAST_SPAN_M = 40;
const MOST_NAMED = 150;
const NAME_LETTERS = 16;
const STRAY = 20; // times the distance within which nine tenths of the stations lie

const OUTLINES = {
  square: [[-0.75, -0.75], [0.75, -0.75], [0.75, 0.75], [-0.75, 0.75]],
  diamond: [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]],
  triangle: [[0, -1.3], [1.2, 0.85], [-1.2, 0.85]],
  cross: [[-0.8, -0.8], [0.8, 0.8], [0, 0], [-0.8, 0.8], [0.8, -0.8], [0, 0]],
  plus: [[-1, 0], [1, 0], [0, 0], [0, 1], [0, -1], [0, 0]],
};

export function drawMark(pen, /** @type {number[]} */ [x, y], { shape, fill = null, stroke = "#000" }, radius) {
  pen.beginPath();
  if (shape === "circle") pen.arc(x, y, radius, 0, 2 * Math.PI);
  else for (const [right, down] of OUTLINES[shape]) pen.lineTo(x + right * radius, y + down * radius);
  pen.closePath();
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: Math.min(radius / (fill ? 6 : 3), 3), lineJoin: "round" });
  if (fill) pen.fill();
  pen.stroke();
}

export const HERE = { title: "You", shape: "circle", fill: MAGENTA, stroke: "#fff" };

function write(pen, text, x, y) {
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 4, fillStyle: "#000" });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function drawLine(pen, points, colour) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 3 });
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
}

const quantile = (values, share) => values.sort((one, other) => one - other)[Math.floor(share * (values.length - 1))];

export class Drawing {
  canvas = element("canvas", { id: "map-canvas", role: "img", ariaLabel: "Map of the stations, north up" });
  #stations = [];
  #shown = {};
  #origin = null; // a place
  #offsetsM = [];
  #frame = null; // `centreM` and `pxPerM`, once she has moved the map
  #isDue = false;

  constructor(onTap) {
    let drag = null;
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      drag = { id: event.pointerId, x: event.clientX, y: event.clientY, frame: this.#currentFrame(), hasMoved: false };
    };
    this.canvas.onpointermove = (event) => {
      if (drag?.id !== event.pointerId) return;
      const [right, down] = [event.clientX - drag.x, event.clientY - drag.y];
      drag.hasMoved ||= Math.hypot(right, down) > TAP_PX / 3;
      const { centreM: [east, north], pxPerM } = drag.frame;
      if (drag.hasMoved) this.#moveTo({ centreM: [east - right / pxPerM, north + down / pxPerM], pxPerM });
    };
    this.canvas.onpointerup = (event) => {
      if (drag && !drag.hasMoved) onTap(this.#stationAt(event.offsetX, event.offsetY));
      drag = null;
    };
    this.canvas.onpointercancel = () => (drag = null);
    this.canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8);
    };
    new ResizeObserver(() => this.#drawSoon()).observe(this.canvas);
  }

  /** Each has `name`, `place` and `look`. `here` is a place, and `target` and `chosen` are among the stations. */
  show(stations, shown) {
    if (stations !== this.#stations || !stations.length) {
      const middle = [...stations].sort((one, other) => one.place.latitude_deg - other.place.latitude_deg)[stations.length >> 1];
      if (!this.#frame || !this.#origin) this.#origin = middle?.place ?? shown.here;
      this.#offsetsM = stations.map(({ place }) => offsetM(this.#origin, place));
    }
    [this.#stations, this.#shown] = [stations, shown];
    this.#drawSoon();
  }

  zoom(factor) {
    const { centreM, pxPerM } = this.#currentFrame();
    this.#moveTo({ centreM, pxPerM: Math.min(Math.max(pxPerM * factor, 1e-5), 50) });
  }

  showAll() {
    this.#moveTo(null);
  }

  centreOn(place) {
    this.#moveTo({ ...this.#currentFrame(), centreM: offsetM(this.#origin, place) });
  }

  #moveTo(frame) {
    this.#frame = frame;
    this.#drawSoon();
  }

  /** Unless she has moved it: all, but for a mistyped position far away, or our own place at home. */
  #currentFrame() {
    if (this.#frame) return this.#frame;
    const usualM = Math.max(quantile(this.#offsetsM.map((each) => Math.hypot(...each)), 0.9) ?? 0, 10 * LEAST_SPAN_M);
    const hereM = this.#shown.here ? [offsetM(this.#origin, this.#shown.here)] : [];
    const near = [[0, 0], ...this.#offsetsM, ...hereM].filter((each) => Math.hypot(...each) <= STRAY * usualM);
    const ends = [0, 1].map((axis) => [0, 1].map((share) => quantile(near.map((each) => each[axis]), share)));
    const roomPx = [this.canvas.clientWidth, this.canvas.clientHeight].map((size) => Math.max(size - 2 * MARGIN_PX, 1));
    return {
      centreM: ends.map(([low, high]) => (low + high) / 2),
      pxPerM: Math.min(...ends.map(([low, high], axis) => roomPx[axis] / Math.max(high - low, LEAST_SPAN_M))),
    };
  }

  #toPixels({ centreM, pxPerM }) {
    const [x, y] = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
    return (/** @type {number[]} */ [east, north]) => [x + (east - centreM[0]) * pxPerM, y - (north - centreM[1]) * pxPerM];
  }

  #stationAt(x, y) {
    const apartPx = this.#offsetsM.map(this.#toPixels(this.#currentFrame())).map((at) => Math.hypot(at[0] - x, at[1] - y));
    return this.#stations[apartPx.indexOf(Math.min(...apartPx, TAP_PX))];
  }

  #drawSoon() {
    if (!this.#isDue) requestAnimationFrame(() => this.#draw());
    this.#isDue = true;
  }

  #draw() {
    this.#isDue = false;
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    if (!this.#origin) return;
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "700 15px system-ui, sans-serif";
    const frame = this.#currentFrame();
    const toPixels = this.#toPixels(frame);
    const pixelsOf = (place) => toPixels(offsetM(this.#origin, place));
    const marks = this.#stations
      .map((station, number) => ({ station, at: toPixels(this.#offsetsM[number]) }))
      .filter(({ at: [x, y] }) => x > 0 && x < width && y > 0 && y < height);
    const stepsPx = marks.slice(1).map(({ at }, before) => Math.hypot(at[0] - marks[before].at[0], at[1] - marks[before].at[1]));
    const radius = Math.min(Math.max(0.55 * (quantile(stepsPx, 0.5) ?? Infinity), 4), 11);
    const { here, target, chosen } = this.#shown;

    if (here && target) drawLine(pen, [pixelsOf(here), pixelsOf(target.planned)], MAGENTA);
    for (const { station, at } of marks) if (!station.visit) drawMark(pen, at, station.look, radius);
    for (const { station, at } of marks) if (station.visit) drawMark(pen, at, station.look, radius);
    if (target) drawMark(pen, pixelsOf(target.planned), { shape: "circle", stroke: MAGENTA }, radius + 7);
    if (chosen && chosen !== target) drawMark(pen, pixelsOf(chosen.place), { shape: "circle" }, radius + 7);
    if (here) drawMark(pen, pixelsOf(here), HERE, 9);
    const foremost = marks.filter(({ station }) => station === target || station === chosen);
    this.#writeNames(pen, foremost, marks, radius);

    const barM = roundedDown(Math.min(width / 2.5, 200) / frame.pxPerM);
    const [end, bottom] = [12 + barM * frame.pxPerM, height - 10];
    drawLine(pen, [[12, bottom - 8], [12, bottom], [end, bottom], [end, bottom - 8]], "#000");
    write(pen, lengthText(barM), 20, bottom - 8);
    drawLine(pen, [[20, 62], [20, 28], [13, 40], [20, 28], [27, 40]], "#000");
    write(pen, "N", 14, 21);
  }

  /** A name is left out where it would cover another, or a station. */
  #writeNames(pen, foremost, marks, radius) {
    const taken = marks.map(({ at: [x, y] }) => [x - radius, y - radius, x + radius, y + radius]);
    const isFree = (box) => !taken.some((it) => it[0] < box[2] && box[0] < it[2] && it[1] < box[3] && box[1] < it[3]);
    const others = marks.length > MOST_NAMED ? [] : marks.filter((mark) => !foremost.includes(mark));
    for (const mark of [...foremost, ...others]) {
      const [{ name }, [x, y]] = [mark.station, mark.at];
      const text = name.length > NAME_LETTERS ? `…${name.slice(1 - NAME_LETTERS)}` : name;
      const [width, gap] = [pen.measureText(text).width + 6, radius + (foremost.includes(mark) ? 10 : 3)];
      const corners = [[x + gap, y - 8], [x - width / 2, y - gap - 17], [x - gap - width, y - 8], [x - width / 2, y + gap]];
      const boxes = corners.map(([left, top]) => [left, top, left + width, top + 17]);
      const inside = boxes.filter(([left, , right]) => left >= 0 && right <= this.canvas.clientWidth);
      const box = inside.find(isFree) ?? (foremost.includes(mark) && inside[0]);
      if (!box) continue;
      taken.push(box);
      write(pen, text, box[0] + 3, box[3] - 3);
    }
  }
}
