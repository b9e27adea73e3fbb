// How the model has done since it was trained. The live page and the review page both show it.

import { byId, setText } from "../core/dom.js";
import { dateAndTime, span } from "../core/time.js";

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
