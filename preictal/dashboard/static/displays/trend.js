// The share of preictal votes over time, with the threshold, warnings and seizures.

import { label, line, surface } from "../core/dom.js";
import { instant, reading, readingText } from "../core/time.js";

const BIN_S = 10;
const LONGEST_S = 12 * 3600;
const SHORTEST_S = 600;
const MOST_NOTES = 200;
const TICKS_S = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360].map((minutes) => 60 * minutes);
const MARGIN = { left: 38, right: 20, top: 18, bottom: 20 };
const DRAW = { alarm: drawAlarm, mark: drawMark, detection: drawDetection };

export class Trend {
  #canvas;
  /** `[time, share]`, one for each bin of the last hours, however fast the scores come. */
  #points = [];
  #notes = [];

  constructor(canvas) {
    this.#canvas = canvas;
  }

  add({ history, points, events }, stream) {
    if (history) [this.#points, this.#notes] = [[], []];
    for (const [time, share] of points) this.#addPoint(instant(time), share);
    const oldest = this.#points.at(-1)?.[0] - LONGEST_S;
    this.#points.splice(
      0,
      this.#points.findIndex(([time]) => time >= oldest),
    );
    const notes = events.filter(
      (event) => event.stream === stream && !event.test && !event.ended && event.type in DRAW,
    );
    if (notes.length) this.#notes = [...this.#notes, ...notes].slice(-MOST_NOTES);
    for (const { type, id, seq } of events)
      if (type === "withdrawal")
        this.#notes = this.#notes.filter((note) => note.id !== id || note.seq > seq);
  }

  #addPoint(time, share) {
    const last = this.#points.at(-1);
    if (last && time < last[0]) this.#points = [[time, share]];
    else if (last && Math.floor(time / BIN_S) === Math.floor(last[0] / BIN_S))
      last[1] = highest(last[1], share);
    else this.#points.push([time, share]);
  }

  draw(status) {
    const page = surface(this.#canvas);
    if (!page) return;
    const present = Math.max(instant(status.time), this.#points.at(-1)?.[0] ?? -Infinity);
    const zone = reading(status.time) - instant(status.time);
    const first = this.#points.find(([time]) => time >= present - LONGEST_S)?.[0] ?? present;
    const to = Math.max(present, status.alarm ? instant(status.alarm.due_until) : present);
    const from = Math.min(first, to - SHORTEST_S);
    const [left, right, top, bottom] = [
      MARGIN.left,
      page.width - MARGIN.right,
      MARGIN.top,
      page.height - MARGIN.bottom,
    ];
    const plot = {
      ...page,
      ...{ from, to, zone, left, right, top, bottom },
      x: (time) => left + ((time - from) / (to - from)) * (right - left),
      y: (share) => bottom - share * (bottom - top),
    };
    drawAxes(plot);
    plot.pen.save();
    plot.pen.beginPath();
    plot.pen.rect(left, 0, right - left + 7, bottom + 2);
    plot.pen.clip();
    for (const note of this.#notes) DRAW[note.type](plot, note);
    drawShares(plot, this.#points);
    plot.pen.restore();
    if (status.threshold !== null) {
      const y = plot.y(status.threshold);
      line(plot.pen, plot.colour("ink"), [left, y, right, y], { width: 1.5, dash: [6, 4] });
      label(
        plot.pen,
        plot.colour("ink"),
        `threshold ${percent(status.threshold)}`,
        left + 4,
        y - 9,
        "left",
      );
    }
    const share = status.share === null ? "unknown" : percent(status.share);
    this.#canvas.setAttribute(
      "aria-label",
      `Share of preictal votes from ${readingText(from + zone)} to ${readingText(present + zone)}; last ${share}`,
    );
  }
}

const percent = (share) => `${Math.round(100 * share)}%`;
const highest = (a, b) => (a === null || b === null ? (a ?? b) : Math.max(a, b));

function drawAxes({ pen, colour, from, to, zone, left, right, bottom, x, y }) {
  for (const share of [0, 0.5, 1]) {
    line(pen, colour("line"), [left, y(share), right, y(share)]);
    label(pen, colour("faint"), percent(share), left - 5, y(share), "right");
  }
  const step = TICKS_S.find((seconds) => x(from + seconds) - left >= 60) ?? TICKS_S.at(-1);
  for (let time = Math.ceil((from + zone) / step) * step - zone; time <= to; time += step) {
    line(pen, colour("line"), [x(time), bottom, x(time), bottom + 4]);
    label(pen, colour("faint"), readingText(time + zone), x(time), bottom + 13, "center");
  }
}

function drawShares({ pen, colour, x, y }, points) {
  const hop = points.reduce(
    (least, [time], n) => (n ? Math.min(least, time - points[n - 1][0]) : least),
    Infinity,
  );
  const gap = 3 * Math.max(hop, BIN_S);
  let previous = -Infinity;
  pen.beginPath();
  for (const [time, share] of points) {
    if (share === null) {
      previous = -Infinity;
      continue;
    }
    // Time without a score stays empty: a line across it would claim to know the risk.
    if (time - previous > gap) pen.moveTo(x(time) - 1, y(share));
    pen.lineTo(x(time), y(share));
    previous = time;
  }
  Object.assign(pen, { strokeStyle: colour("signal"), lineWidth: 2, lineJoin: "round" });
  pen.stroke();
}

function drawAlarm({ pen, colour, top, bottom, x }, alarm) {
  const [raised, from, until] = [alarm.time, alarm.due_from, alarm.due_until].map((time) =>
    x(instant(time)),
  );
  pen.fillStyle = colour("alarm-ink");
  pen.fillRect(from, top - 3, until - from, 3);
  pen.globalAlpha = 0.16;
  pen.fillRect(from, top, until - from, bottom - top);
  pen.globalAlpha = 1;
  if (alarm.continues) return;
  line(pen, colour("alarm-ink"), [raised, top - 4, raised, bottom], { width: 1.5 });
  fillShape(pen, colour("alarm-ink"), [
    [raised, top - 16],
    [raised + 7, top - 4],
    [raised - 7, top - 4],
  ]);
}

function drawMark({ pen, colour, top, bottom, x }, mark) {
  const onset = x(instant(mark.onset));
  line(pen, colour("mark"), [onset, top - 4, onset, bottom], { width: 2 });
  fillShape(pen, colour("mark"), [
    [onset, top - 17],
    [onset + 7, top - 10],
    [onset, top - 3],
    [onset - 7, top - 10],
  ]);
}

function drawDetection({ pen, colour, top, bottom, x }, detection) {
  const onset = x(instant(detection.onset));
  line(pen, colour("mark"), [onset, top - 3, onset, bottom], { width: 2, dash: [2, 3] });
  pen.beginPath();
  pen.arc(onset, top - 10, 6, 0, 2 * Math.PI);
  pen.stroke();
}

function fillShape(pen, colour, corners) {
  pen.fillStyle = colour;
  pen.beginPath();
  for (const corner of corners) pen.lineTo(...corner);
  pen.fill();
}
