// How the model has done since it was trained. The live page and the review page both show it.

import { byId, setText } from "../core/dom.js";
import { dateAndTime, now, span } from "../core/time.js";

const EVERY_S = 60;
const SOON_S = 2;

/** Each figure's name and value. */
export function figuresOf(record) {
  const { n_false_warnings: count, false_warnings_per_day: rate, time_in_warning: share } = record;
  const perDay = rate === null || !count ? "" : ` (${rate.toFixed(rate < 10 ? 1 : 0)} a day)`;
  return [
    ["Seizures warned of", `${record.n_predicted} of ${record.n_seizures}`],
    ["False warnings", `${count}${perDay}`],
    ["Time in warning", `${Math.round(100 * (share ?? 0))}%`],
  ];
}

export function showTrackRecord({ model, record, replayed, unconfirmed, error }) {
  const list = byId("record-figures");
  list.hidden = !record;
  (record ? figuresOf(record) : []).forEach((texts, index) => {
    const figure = list.children[index] ?? list.appendChild(document.createElement("div"));
    ["dt", "dd"].forEach((tag, part) =>
      setText(
        figure.children[part] ?? figure.appendChild(document.createElement(tag)),
        texts[part],
      ),
    );
  });
  const since = record && dateAndTime(record.since).slice(0, -3);
  const watched = record ? `${model}, ${span(3600 * record.hours)} watched since ${since}` : "";
  setText(byId("record-note"), watched);
  const none = model
    ? `The journal shows no time that ${model} has watched since it was trained.`
    : "It begins when a monitor runs with a model.";
  const sentences = [
    error ? `It cannot be worked out: ${error}` : (record?.summary ?? none),
    record && replayed && "This is from a replay, not from live use.",
    record?.undecided && "A warning still stands, and is not yet counted as false.",
    record &&
      unconfirmed > 0 &&
      `Only confirmed seizures count. Detections still to review: ${unconfirmed}.`,
  ];
  setText(byId("record-text"), sentences.filter(Boolean).join(" "));
}

/** The live page's panel, and its link to the review page. */
export class LiveRecord {
  #connection;
  #shown = null;
  #dueAt = 0;
  #asking = false;

  constructor(connection) {
    this.#connection = connection;
  }

  add({ events }) {
    // Not at once: the recorder has yet to write a mark down.
    if (events.length) this.#dueAt = Math.min(this.#dueAt, now() + SOON_S);
  }

  /** `status` is the open bed's, if there is one. */
  async show(status) {
    byId("review").hidden = !status;
    byId("record").hidden = !status?.model;
    if (!status) return;
    const query = new URLSearchParams({ bed: status.stream });
    if (byId("review").search !== `?${query}`) byId("review").href = `review?${query}`;
    if (status.stream !== this.#shown) {
      [this.#shown, this.#dueAt] = [status.stream, 0];
      byId("record-figures").hidden = true;
      for (const id of ["record-note", "record-text"]) setText(byId(id), "");
    }
    if (byId("record").hidden || this.#asking || now() < this.#dueAt) return;
    [this.#asking, this.#dueAt] = [true, now() + EVERY_S];
    const answer = await this.#connection.get(`internal/review/record?${query}`);
    this.#asking = false;
    if (status.stream === this.#shown) showTrackRecord(answer);
  }
}
