// A page of EEG with a cursor.

import { remember, remembered } from "../core/browser.js";
import { byId, label, line, setText, surface } from "../core/dom.js";
import { NAMES, SIGNS } from "./marks.js";
import { bytesOf, get, latest } from "./server.js";

const HEAD = 22;
const FOOT = 20;
const MONTAGES = { bipolar: "bipolar chains", average: "an average" };

export class Viewer {
  cursorS = 0;
  #startS = 0;
  #canvas = byId("eeg");
  #page;
  #shown = null;

  constructor(page) {
    this.#page = page;
    for (const id of ["gain", "length", "montage", "band"]) {
      const select = byId(id);
      const kept = remembered(`review-${id}`);
      if ([...select.options].some(({ value }) => value === kept)) select.value = kept;
      select.onchange = () => {
        remember(`review-${id}`, select.value);
        this.open(this.cursorS, (this.cursorS - this.#startS) / this.#shown?.lengthS || 0);
      };
    }
    this.#canvas.onclick = ({ offsetX }) => {
      const share = (offsetX - this.#left) / (this.#canvas.clientWidth - this.#left);
      if (share >= 0) this.#moveCursor(this.#shown.startS + share * this.#shown.lengthS);
    };
    byId("page-back").onclick = () => this.turn(-1);
    byId("page-on").onclick = () => this.turn(1);
    byId("go").onsubmit = (event) => {
      event.preventDefault();
      this.open(page.clock.elapsed(event.target.elements.time.value));
      this.#canvas.focus();
    };
  }

  get #lengthS() {
    return Number(byId("length").value);
  }

  get #left() {
    return this.#canvas.clientWidth < 500 ? 54 : 76;
  }

  /** Puts the cursor there, with `share` of the page before it. */
  open(atS, share = 0.3) {
    this.#startS = atS - share * this.#lengthS;
    this.#moveCursor(atS);
    this.#load();
  }

  /** Paging skips the time that has no EEG. */
  turn(pages) {
    const { spans } = this.#page.state;
    const [lengthS, share] = [this.#lengthS, (this.cursorS - this.#startS) / this.#lengthS];
    let startS = this.#startS + pages * lengthS;
    if (!spans.some(([fromS, toS]) => fromS < startS + lengthS && toS > startS)) {
      startS =
        pages > 0
          ? spans.find(([fromS]) => fromS > startS)?.[0]
          : spans.findLast(([, toS]) => toS <= startS)?.[1] - lengthS;
    }
    if (Number.isFinite(startS)) this.open(startS + share * lengthS, share);
  }

  /** The page follows when the cursor reaches its edge. */
  nudge(seconds) {
    const share = (this.cursorS + seconds - this.#startS) / this.#lengthS;
    this.open(this.cursorS + seconds, Math.min(0.95, Math.max(0.05, share)));
  }

  /** The next or the previous choice of a setting. */
  step(id, by) {
    const select = byId(id);
    select.selectedIndex = Math.min(select.length - 1, Math.max(0, select.selectedIndex + by));
    select.onchange();
  }

  #moveCursor(atS) {
    this.cursorS = Math.round(atS * 1000) / 1000;
    byId("go").elements.time.value = this.#page.clock.field(atS);
    this.#page.followCursor();
    if (this.#shown?.startS === this.#startS) this.draw();
  }

  #load = latest(async () => {
    const [startS, lengthS, montage] = [this.#startS, this.#lengthS, byId("montage").value];
    const [low, high] = byId("band").value.split(" ");
    const query = {
      start_s: startS,
      length_s: lengthS,
      montage,
      highpass_hz: low,
      lowpass_hz: high,
    };
    const pieces = await get("eeg", query).catch(this.#page.fail);
    if (!pieces) return;
    for (const piece of pieces) piece.data = new Float32Array(bytesOf(piece.data).buffer);
    const length = (piece) => piece.data.length / piece.channels.length / piece.rate_hz;
    const main = pieces.toSorted((a, b) => length(b) - length(a))[0];
    if (main) this.#canvas.style.setProperty("--channels", main.channels.length);
    this.#shown = { startS, lengthS, pieces, main };
    const made = !main || main.montage === montage;
    const note = made ? "negative up" : `these channels cannot give ${MONTAGES[montage]}`;
    setText(byId("eeg-note"), note);
    this.draw();
    this.#canvas.dataset.start = startS;
  });

  draw() {
    const sheet = surface(this.#canvas);
    if (!sheet || !this.#shown) return;
    const { pen, colour, width, height } = sheet;
    const { startS, lengthS, pieces, main } = this.#shown;
    const [left, bottom] = [this.#left, height - FOOT];
    const x = (atS) => left + ((atS - startS) / lengthS) * (width - left);
    const { clock } = this.#page;

    for (const [atS] of clock.ticks(startS, startS + lengthS, 60))
      line(pen, colour("line"), [x(atS), HEAD, x(atS), bottom], { width: 0.6 });
    for (const [atS] of clock.ticks(startS, startS + lengthS, (width - left) / 70))
      if (x(atS) < width - 26)
        label(pen, colour("faint"), clock.second(atS), x(atS), height - 8, "center");
    const rows = main?.channels ?? [];
    const rowHeight = (bottom - HEAD) / rows.length;
    rows.forEach((name, row) => {
      const [middle, grade] = [HEAD + (row + 0.5) * rowHeight, main.quality[row]];
      const ink = colour(grade === "good" ? "faint" : "fault-ink");
      label(pen, ink, name, 0, middle - (grade === "good" ? 0 : 6), "left", left - 6);
      if (grade !== "good") label(pen, ink, `✕ ${grade}`, 0, middle + 6, "left", left - 6);
    });

    pen.save();
    pen.beginPath();
    pen.rect(left, 0, width - left, bottom);
    pen.clip();
    this.#drawItems({ ...sheet, x, left, bottom });
    if (!main)
      label(
        pen,
        colour("faint"),
        "No EEG was recorded here",
        (left + width) / 2,
        height / 2,
        "center",
      );
    pen.beginPath();
    pen.rect(left, HEAD, width - left, bottom);
    pen.clip();
    const perUv = rowHeight / Number(byId("gain").value);
    Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 0.9, lineJoin: "bevel" });
    for (const { channels, data, rate_hz: rateHz, start_s: fromS } of pieces) {
      const count = data.length / channels.length;
      channels.forEach((name, channel) => {
        const row = rows[channel] === name ? channel : rows.indexOf(name);
        if (row < 0) return;
        const middle = HEAD + (row + 0.5) * rowHeight;
        let drawing = false;
        pen.beginPath();
        data.subarray(channel * count, (channel + 1) * count).forEach((uv, index) => {
          // A wild channel is clipped, so that it hides only its neighbours.
          const y = middle + Math.max(-1.5 * rowHeight, Math.min(1.5 * rowHeight, uv * perUv));
          if (!Number.isNaN(uv)) pen[drawing ? "lineTo" : "moveTo"](x(fromS + index / rateHz), y);
          drawing = !Number.isNaN(uv);
        });
        pen.stroke();
      });
    }
    line(pen, colour("signal"), [x(this.cursorS), HEAD, x(this.cursorS), bottom], {
      width: 2,
      dash: [6, 4],
    });
    pen.restore();
  }

  #drawItems({ pen, colour, width, x, left, bottom }) {
    for (const item of this.#page.marks.drawn) {
      const [from, to] = [x(item.onset_s), x(item.onset_s + item.duration_s)];
      if (to < left || from > width) continue;
      const ink = colour(item.status === "seizure" ? "mark" : "faint");
      const [first, last] = [Math.max(left, from), Math.min(width, to)];
      Object.assign(pen, { fillStyle: ink, globalAlpha: 0.1 }).fillRect(
        first,
        HEAD,
        last - first,
        bottom,
      );
      Object.assign(pen, { globalAlpha: 1 }).fillRect(
        first,
        HEAD - 4,
        Math.max(3, last - first),
        4,
      );
      line(pen, ink, [from, HEAD, from, bottom]);
      label(pen, ink, `${SIGNS[item.status]} ${NAMES[item.status]}`, first + 2, 9, "left");
    }
  }
}
