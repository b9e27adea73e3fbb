// The voters and the event log.

import { byId, setRows, setText, showText } from "../core/dom.js";
import { dueSpan, verdictOf } from "../core/bed_state.js";
import { dateAndTime, secondOf, span } from "../core/time.js";
import { showElectrodes } from "./electrodes.js";
import { showNights } from "./nights.js";

const MOST_EVENTS = 200;

const ENTRIES = {
  detection: (event) =>
    event.ended
      ? ["Detection over", `Seen for ${span(event.duration_s)} from ${secondOf(event.onset)}.`]
      : ["○ Seizure detected", `It seems to have begun at ${secondOf(event.onset)}.`],
  alarm: (event) =>
    event.test
      ? ["Test alarm", "Only a test, not a warning."]
      : [
          "▲ Warning",
          `Seizure predicted ${dueSpan(event)}. Model: ${verdictOf(event.model).toLowerCase()}.`,
        ],
  clear: () => ["Warning over", "Its time span has passed."],
  fault: (event) => [event.health === "degraded" ? "Degraded" : "✕ Fault", event.cause],
  recovered: (event) => ["Recovered", `No longer: ${event.cause}`],
  switch: ({ model, previous }) => [
    "Model changed",
    `To ${model.name}${previous ? `, from ${previous}` : ""}. ${verdictOf(model)}.`,
  ],
  ack: (event) => ["Acknowledged", event.of === "detection" ? "The detection." : ""],
  mute: (event) =>
    event.duration_s ? ["Muted", `For ${span(event.duration_s)}.`] : ["Unmuted", ""],
  mark: (event) => {
    const origin = event.origin === "recording" ? "labelled in the recording" : "marked by hand";
    const lasted = event.duration_s ? ` and lasted ${span(event.duration_s)}` : "";
    return ["◆ Seizure", `Began at ${secondOf(event.onset)}${lasted}, ${origin}. ${event.note}`];
  },
  withdrawal: (event) => ["Mark withdrawn", `No seizure at ${secondOf(event.onset)}.`],
};

export class Panels {
  #score = null;
  #entries = [];

  add({ history, events, score, nights }, stream) {
    if (nights || history) showNights(nights ?? []);
    if (history) [this.#score, this.#entries] = [null, []];
    this.#score = score ?? this.#score;
    // A chain of alarms is one warning, with one beginning and one end.
    const shown = events.filter(
      (event) =>
        event.stream === stream && event.type in ENTRIES && !event.continues && !event.continued,
    );
    if (!history && !shown.length) return;
    const entries = shown.map((event) => ({
      kind: event.test ? "test" : event.type,
      cells: [dateAndTime(event.time), ...ENTRIES[event.type](event)],
    }));
    this.#entries = [...entries.reverse(), ...this.#entries].slice(0, MOST_EVENTS);
    setRows(byId("log"), this.#entries);
  }

  show({ status, view }) {
    byId("trend-panel").hidden = byId("voters-panel").hidden = !status.model;
    this.#showVoters(status, view);
    showElectrodes(status, view);
  }

  #showVoters({ model }, view) {
    // An old vote is not shown as if it were the present one.
    const score = view.health === "ok" || view.risk !== "unknown" ? this.#score : null;
    const rows = Object.entries(score?.voters ?? {}).map(([name, preictal]) => {
      const share = score.channel_shares[name];
      const channels =
        share === undefined ? "" : `${Math.round(100 * share)}% of channels say preictal`;
      return {
        kind: preictal ? "preictal" : "",
        cells: [name, preictal ? "▲ preictal" : "not preictal", channels],
      };
    });
    setRows(byId("voters"), rows);
    setText(byId("voters-note"), rows.length ? `at ${secondOf(score.time)}` : "no vote now");
    showText(byId("model"), model && `${model.name}: ${model.summary}`);
  }
}
