// The recording at a glance.

import { byId, label, line, setText, surface } from "../core/dom.js";
import { span } from "../core/time.js";
import { SIGNS } from "./marks.js";
import { bytesOf, get, latest } from "./server.js";

const LEFT = 66;
const SHORTEST_S = 120;
// The top and the bottom of each lane.
const SPECTRUM = [2, 94];
const SCORE = [102, 152];
const WARNINGS = [156, 170];
const EVENTS = [174, 192];
const BAD = [196, 210];
const UNWATCHED = [214, 226];
// Rising in lightness, so that it reads without its colours too.
const RAMP = [
  [0, 0, 4],
  [81, 18, 124],
  [183, 55, 121],
  [252, 137, 97],
  [252, 253, 191],
];

export class Timeline {
  /** The elapsed times at the left and the right edge. */
  view = [0, 1];
  #canvas = byId("timeline");
  #page;
  #data = null;

  constructor(page) {
    this.#page = page;
    this.#canvas.onclick = (event) => {
      const atS = this.#timeAt(event.offsetX);
      const reachS = 8 * this.#secondsPerPixel;
      const [nearest] = page.state.items
        .filter((item) => Math.abs(item.onset_s - atS) < reachS)
        .sort((a, b) => Math.abs(a.onset_s - atS) - Math.abs(b.onset_s - atS));
      if (nearest) page.marks.select(nearest);
      else page.viewer.open(atS);
      byId("eeg").focus();
    };
    this.#canvas.onmousemove = (event) => {
      const atS = this.#timeAt(event.offsetX);
      const gap = this.#data?.unwatched.find(([from, to]) => from <= atS && atS <= to);
      this.#canvas.title = page.clock.moment(atS) + (gap ? `, not watched: ${gap[2]}` : "");
    };
    byId("zoom-in").onclick = () => this.zoom(1 / 3);
    byId("zoom-out").onclick = () => this.zoom(3);
  }

  get #width() {
    return Math.max(100, this.#canvas.clientWidth - LEFT);
  }

  get #secondsPerPixel() {
    return (this.view[1] - this.view[0]) / this.#width;
  }

  #timeAt(x) {
    return this.view[0] + Math.max(0, x - LEFT) * this.#secondsPerPixel;
  }

  show(sinceS, untilS) {
    this.view = [sinceS, Math.max(untilS, sinceS + 1)];
    this.#page.showChoice();
    this.load();
  }

  /** Around the cursor, and never beyond the recording. */
  zoom(factor, middleS = this.#page.viewer.cursorS) {
    const [firstS, lastS] = this.#page.extent;
    const wanted = Math.max(SHORTEST_S, factor * (this.view[1] - this.view[0]));
    const lengthS = Math.min(wanted, lastS - firstS);
    const sinceS = Math.max(firstS, Math.min(middleS - lengthS / 2, lastS - lengthS));
    this.show(sinceS, sinceS + lengthS);
  }

  load = latest(async () => {
    const view = this.view;
    const width = Math.min(4000, Math.round(this.#width));
    const request = get("timeline", { since_s: view[0], until_s: view[1], width });
    const data = await request.catch(this.#page.fail);
    if (!data) return;
    this.#data = { ...data, view, width, image: spectrogram(data, width) };
    this.draw();
  });

  draw() {
    const sheet = surface(this.#canvas);
    const data = this.#data;
    if (!sheet || !data) return;
    const { pen, colour, width, height } = sheet;
    const { state, clock, viewer } = this.#page;
    const [sinceS, untilS] = data.view;
    const x = (atS) => LEFT + ((atS - sinceS) / (untilS - sinceS)) * (width - LEFT);
    const plot = { ...sheet, x, place: (index) => LEFT + (index * (width - LEFT)) / data.width };
    const name = (text, [top, bottom]) =>
      label(pen, colour("faint"), text, 0, (top + bottom) / 2, "left", LEFT - 4);

    name("Spectrum", SPECTRUM);
    label(pen, colour("faint"), `${data.top_hz} Hz`, LEFT - 4, SPECTRUM[0] + 6, "right");
    label(pen, colour("faint"), "0", LEFT - 4, SPECTRUM[1] - 6, "right");
    name("Score", SCORE);
    name("Warnings", WARNINGS);
    name("Seizures", EVENTS);
    name("Bad signal", BAD);
    name("Unwatched", UNWATCHED);
    for (const [atS, text] of clock.ticks(sinceS, untilS, (width - LEFT) / 64)) {
      line(pen, colour("line"), [x(atS), SPECTRUM[1], x(atS), UNWATCHED[1] + 4], { width: 0.5 });
      const middle = Math.min(x(atS), width - pen.measureText(text).width / 2);
      label(pen, colour("faint"), text, middle, height - 9, "center");
    }

    pen.save();
    pen.beginPath();
    pen.rect(LEFT, 0, width - LEFT, height);
    pen.clip();
    for (const [, bottom] of [SCORE, WARNINGS, EVENTS, BAD, UNWATCHED])
      line(pen, colour("line"), [LEFT, bottom, width, bottom]);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(data.image, LEFT, SPECTRUM[0], width - LEFT, SPECTRUM[1] - SPECTRUM[0]);
    const gaps = state.spans.slice(1).map(([fromS], index) => [state.spans[index][1], fromS]);
    for (const gap of gaps) hatch(plot, gap, SPECTRUM);
    for (const gap of [...gaps, ...data.unwatched]) hatch(plot, gap, UNWATCHED);
    drawVotes(plot, data);
    pen.fillStyle = colour("fault-ink");
    data.bad.forEach((share, index) => {
      const tall = share ? Math.max(2, share * (BAD[1] - BAD[0])) : 0;
      pen.fillRect(plot.place(index), BAD[1] - tall, 1.2, tall);
    });
    pen.fillStyle = colour("ink");
    for (const [fromS, toS] of state.detections)
      pen.fillRect(x(fromS), EVENTS[1] - 2, Math.max(2, x(toS) - x(fromS)), 2);
    pen.font = `bold 15px ${getComputedStyle(this.#canvas).fontFamily}`;
    for (const { status, onset_s: onsetS } of state.items) {
      const ink = colour({ seizure: "mark", unconfirmed: "ink", dismissed: "faint" }[status]);
      label(pen, ink, SIGNS[status], x(onsetS), EVENTS[0] + 8, "center");
    }
    const cursor = [x(viewer.cursorS), 0, x(viewer.cursorS), UNWATCHED[1]];
    line(pen, colour("panel"), [...cursor.slice(0, 3), SPECTRUM[1]], { width: 3 });
    // It leaves the lane of signs clear, as it usually stands on one.
    line(pen, colour("signal"), cursor.with(3, EVENTS[0] - 2), { width: 1.5 });
    line(pen, colour("signal"), cursor.with(1, EVENTS[1] + 2), { width: 1.5 });
    pen.restore();
    this.#describe(data);
  }

  /** The picture in words. */
  #describe({ view: [sinceS, untilS], votes, alarms, replayed, unwatched, bad }) {
    const { state, clock, viewer } = this.#page;
    const within = ([fromS, toS]) => Math.max(0, Math.min(toS, untilS) - Math.max(fromS, sinceS));
    const total = (spans) => spans.reduce((sum, each) => sum + within(each), 0);
    const count = warningsOf(votes, alarms).filter(([a, b]) => a <= untilS && b >= sinceS).length;
    const graded = bad.filter((share) => share !== null);
    const badShare = graded.reduce((sum, share) => sum + share, 0) / graded.length;
    const parts = [
      `${span(total(state.spans))} of EEG from ${clock.moment(sinceS).slice(0, -3)}`,
      (votes?.shares.some((share) => share !== null) || count > 0) &&
        `${count || "no"} warning${count === 1 ? "" : "s"}${replayed ? " in a replay" : ""}`,
      badShare >= 0.005 && `${Math.round(100 * badShare)}% bad signal`,
      total(unwatched) >= 1 && `${span(total(unwatched))} not watched`,
    ];
    setText(byId("glance-note"), parts.filter(Boolean).join(", "));
    for (const canvas of [this.#canvas, byId("eeg")]) {
      [canvas.ariaValueMin, canvas.ariaValueMax] = this.#page.extent;
      canvas.ariaValueNow = viewer.cursorS;
      canvas.ariaValueText = clock.moment(viewer.cursorS);
    }
  }
}

/** The journal's warnings, and as moments those of which only the recorder's note is left. */
function warningsOf(votes, alarms) {
  const known = votes?.warnings ?? [];
  const noted = alarms.filter((atS) => !known.some(([from, to]) => from - 1 <= atS && atS <= to));
  return [...known, ...noted.map((atS) => [atS, atS])];
}

function drawVotes({ pen, colour, width, x, place }, { votes, alarms, view }) {
  const y = (share) => SCORE[1] - share * (SCORE[1] - SCORE[0]);
  const trace = (values, ink, dash) => {
    // Zoomed in, a vote comes only every few pixels. A longer silence stays a gap.
    const reach = Math.max(1, (35 * values.length) / (view[1] - view[0]));
    let last = -Infinity;
    pen.beginPath();
    values.forEach((value, index) => {
      if (value === null) return;
      if (index - last > reach) pen.moveTo(place(index) - 1, y(value));
      pen.lineTo(place(index), y(value));
      last = index;
    });
    Object.assign(pen, { strokeStyle: colour(ink), lineWidth: 1.3 }).setLineDash(dash);
    pen.stroke();
    pen.setLineDash([]);
  };
  if (votes?.shares.some((share) => share !== null)) {
    trace(votes.thresholds, "ink", [5, 4]);
    trace(votes.shares, "signal", []);
  } else {
    label(pen, colour("faint"), "No model scored this time", (LEFT + width) / 2, y(0.5), "center");
  }
  for (const [fromS, toS] of warningsOf(votes, alarms)) {
    pen.fillStyle = colour("alarm-ink");
    pen.fillRect(x(fromS), WARNINGS[1] - 4, x(toS) - x(fromS), 4);
    label(pen, colour("alarm-ink"), "▲", x(fromS), WARNINGS[0] + 7, "center");
  }
}

function hatch({ pen, colour, width, x }, [fromS, toS], [top, bottom]) {
  const [left, right] = [Math.max(LEFT, x(fromS)), Math.min(width, x(toS))];
  if (right <= left) return;
  const tall = bottom - top;
  pen.save();
  pen.beginPath();
  pen.rect(left, top, Math.max(1, right - left), tall);
  pen.clip();
  if (right - left < 6 && tall < 20)
    line(pen, colour("faint"), [left, top, left, bottom], { width: 9 });
  for (let at = left - (left % 7) - tall; at < right; at += 7)
    line(pen, colour("faint"), [at, bottom, at + tall, top], { width: 0.7 });
  pen.restore();
}

function spectrogram({ levels, bins }, width) {
  const image = new ImageData(width, bins);
  bytesOf(levels).forEach((level, index) => {
    if (!level) return;
    const along = (level / 256) * (RAMP.length - 1);
    const [low, high] = RAMP.slice(Math.floor(along));
    const pixel = 4 * ((bins - 1 - (index % bins)) * width + Math.floor(index / bins));
    for (let part = 0; part < 3; part++)
      image.data[pixel + part] = low[part] + (along % 1) * (high[part] - low[part]);
    image.data[pixel + 3] = 255;
  });
  const canvas = new OffscreenCanvas(width, bins);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
