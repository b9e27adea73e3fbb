// The last seconds of EEG, in a fixed ring of samples.

import { remember, remembered } from "../core/browser.js";
import { byId, label, line, setText, surface } from "../core/dom.js";
import { SILENCE_S } from "../core/bed_state.js";
import { now } from "../core/time.js";

const SPAN_S = 10;
const MOST_CHANNELS = 64;
const LABEL_WIDTH = 72;
const FOOT = 20;

export class Eeg {
  #canvas;
  #ring = null;
  #image = null;
  #heardAt = -Infinity;

  /** The gain changes only by hand, so that a flat channel looks flat and a large one large. */
  constructor(canvas, onGain) {
    this.#canvas = canvas;
    const gain = byId("gain");
    if ([...gain.options].some(({ value }) => value === remembered("gain")))
      gain.value = remembered("gain");
    gain.onchange = () => {
      remember("gain", gain.value);
      onGain();
    };
  }

  clear() {
    this.#ring = null;
  }

  add({ channels, rate_hz: rateHz, end_s: endS, data }) {
    const bytes = Uint8Array.from(atob(data), (character) => character.charCodeAt(0));
    const values = new Float32Array(bytes.buffer, 0, Math.floor(bytes.length / 4));
    const count = Math.floor(values.length / channels.length);
    if (!count) return;
    const layout = JSON.stringify([channels, rateHz]);
    if (this.#ring?.layout !== layout) this.#start(layout, channels, rateHz);
    const ring = this.#ring;
    const gapS = endS - count / rateHz - ring.endS;
    if (Math.abs(gapS) > 1.5 / rateHz) ring.seams.push(ring.written);
    ring.rows.forEach((row, channel) => {
      for (let n = Math.max(0, count - ring.size); n < count; n++) {
        row[(ring.written + n) % ring.size] = values[channel * count + n];
      }
    });
    ring.written += count;
    ring.endS = endS;
    ring.seams = ring.seams.filter((seam) => seam > ring.written - ring.size);
    this.#heardAt = now();
  }

  #start(layout, channels, rateHz) {
    const size = Math.ceil(SPAN_S * rateHz);
    const rows = channels.slice(0, MOST_CHANNELS).map(() => new Float32Array(size).fill(NaN));
    this.#ring = { layout, channels, size, rows, written: 0, endS: NaN, seams: [] };
    this.#canvas.style.setProperty("--channels", rows.length);
  }

  /** Says whether the picture is still moving. */
  caption() {
    const ring = this.#ring;
    const stale = now() - this.#heardAt > SILENCE_S;
    this.#canvas.classList.toggle("stale", stale);
    const notes = !ring
      ? ["no signal"]
      : stale
        ? ["frozen: no new signal"]
        : [
            `the last ${SPAN_S} s, negative up`,
            ring.seams.length && "dashed lines mark jumps in time",
            ring.channels.length > MOST_CHANNELS &&
              `first ${MOST_CHANNELS} of ${ring.channels.length} channels`,
          ];
    setText(byId("eeg-note"), notes.filter(Boolean).join("; "));
  }

  draw(quality) {
    const page = surface(this.#canvas);
    const ring = this.#ring;
    if (!page || !ring || page.width <= LABEL_WIDTH + 1) return;
    const { pen, colour, width, height } = page;
    const plotWidth = width - LABEL_WIDTH;
    const rowHeight = (height - FOOT) / ring.rows.length;
    const image = this.#blankImage(plotWidth, height - FOOT);
    const scaleUv = Number(byId("gain").value);
    ring.rows.forEach((row, channel) => {
      const name = ring.channels[channel];
      const bad = Object.hasOwn(quality, name) && quality[name] !== "good";
      const middle = (channel + 0.5) * rowHeight;
      const text = `${bad ? "✕ " : ""}${name.length > 12 ? `${name.slice(0, 11)}…` : name}`;
      label(pen, colour(bad ? "fault-ink" : "faint"), text, 0, middle, "left", LABEL_WIDTH - 6);
      // Negative is up, as EEG is read. A wild channel is clipped so that it hides no other.
      const y = (uv) => devicePixelRatio * (middle + rowHeight * clip(uv / scaleUv, -1, 1));
      paintRow(image, row, ring.written, y, colour(bad ? "fault-ink" : "signal"));
    });
    pen.putImageData(image, Math.round(LABEL_WIDTH * devicePixelRatio), 0);
    for (let second = 0; second < SPAN_S; second++) {
      const x = LABEL_WIDTH + (second / SPAN_S) * plotWidth;
      line(pen, colour("line"), [x, 0, x, height - FOOT], { width: 0.5 });
      if (second % 2) continue;
      label(pen, colour("faint"), `−${SPAN_S - second} s`, x, height - 8, "center");
    }
    for (const seam of ring.seams) {
      const x = width - ((ring.written - seam) / ring.size) * plotWidth;
      line(pen, colour("ink"), [x, 0, x, height - FOOT], { dash: [4, 4] });
    }
  }

  #blankImage(...sizes) {
    const [width, height] = sizes.map((size) => Math.ceil(size * devicePixelRatio));
    if (this.#image?.width === width && this.#image.height === height) this.#image.data.fill(0);
    else this.#image = new ImageData(width, height);
    return this.#image;
  }
}

const clip = (value, least, most) => Math.max(least, Math.min(most, value));

/**
 * One bar per pixel column, from its lowest sample to its highest, so that no spike is lost.
 * Pixels are set directly: without a GPU, as on a bedside box, canvas shapes cost more.
 */
function paintRow({ data, width, height }, row, written, y, hexColour) {
  const [red, green, blue] = hexColour.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  const halfLine = 0.4 * devicePixelRatio;
  for (let column = 0; column < width; column++) {
    const first = Math.floor((column * (row.length - 1)) / width);
    const last = Math.max(first + 1, Math.floor(((column + 1) * (row.length - 1)) / width));
    let low = Infinity;
    let high = -Infinity;
    for (let n = first; n <= last; n++) {
      const value = row[(written + n) % row.length];
      if (value < low) low = value;
      if (value > high) high = value;
    }
    if (low > high) continue;
    const top = clip(y(low) - halfLine, 0, height);
    const bottom = clip(y(high) + halfLine, 0, height);
    for (let pixel = Math.floor(top); pixel < bottom; pixel++) {
      const at = 4 * (pixel * width + column);
      data[at] = red;
      data[at + 1] = green;
      data[at + 2] = blue;
      data[at + 3] += 255 * (Math.min(bottom, pixel + 1) - Math.max(top, pixel));
    }
  }
}
