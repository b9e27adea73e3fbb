// Which electrode to see to, where it is on the head and the board, and each channel's grade.

import { byId, setRows, setText, showText } from "../core/dom.js";
import { span } from "../core/time.js";
import { drawHead } from "./head_map.js";

const MOST_NAMED = 4;
const QUALITY = {
  good: "good",
  muscle: "✕ muscle",
  mains: "✕ mains",
  flat: "✕ flat",
  railed: "✕ railed",
  nan: "✕ no data",
};
const ADVICE = {
  muscle: "picks up muscle. Relax the jaw and forehead, or press it down.",
  mains: "picks up mains hum. Press it down or add gel, and move chargers away.",
  flat: "is flat. Check its lead at both ends.",
  railed: "is off the skin, or its lead is loose.",
  nan: "gives no data.",
};

const usualSpelling = (name) => name.replace(/^FP(?=[\dZ])/, "Fp").replace(/^(\w\w?)Z$/, "$1z");

export function showElectrodes(status, view) {
  const rows = Object.entries(status.quality).map(([name, quality]) =>
    view.current
      ? { kind: quality === "good" ? "good" : "bad", cells: [name, QUALITY[quality] ?? quality] }
      : { cells: [name, "unknown"] },
  );
  setRows(byId("electrodes"), rows);
  const good = rows.filter((row) => row.kind === "good").length;
  setText(
    byId("electrodes-note"),
    view.current && rows.length ? `${good} of ${rows.length} channels good` : "no signal",
  );
  showHead(view.current ? status.electrodes : {}, status.pins);
  const counters = [
    status.source &&
      `Source: ${status.live ? status.source : status.source.split(/[\\/]/).findLast(Boolean)}`,
    status.lag_s >= 1 && `${span(status.lag_s)} behind`,
    status.skipped_windows && `${status.skipped_windows} windows skipped`,
    status.lost_samples && `${status.lost_samples} samples lost`,
  ];
  showText(byId("counters"), counters.filter(Boolean).join(" · "));
}

function showHead(grades, pins) {
  const all = Object.entries(grades).map(([name, grade]) => ({
    name,
    label: usualSpelling(name),
    bad: grade !== "good",
  }));
  drawHead(byId("head"), all);
  const bad = all.filter((electrode) => electrode.bad);
  byId("impedance-hint").hidden = !bad.some(({ name }) => /N\dP$/.test(pins[name]));
  const lines = bad.slice(0, MOST_NAMED).map(({ name, label }) => {
    const pin = Object.hasOwn(pins, name) ? `, on pin ${pins[name]},` : "";
    return [`${label}${pin} `, ADVICE[grades[name]] ?? grades[name]];
  });
  if (bad.length > MOST_NAMED) lines.push([`${bad.length - MOST_NAMED} more `, "are bad."]);
  const everyOne = [["Every electrode is bad. ", "Check the reference and bias leads first."]];
  const shown = bad.length > 1 && bad.length === all.length ? everyOne : lines;
  setRows(
    byId("loose"),
    shown.map((cells) => ({ cells })),
  );
}
