// What to say and sound for a bed. Pure: a status and its age go in, words come out.

import { minuteOf, secondOf, span } from "./time.js";

/** A status is due each second. */
export const SILENCE_S = 2.5;

/** The most pressing first. */
export const TONES = ["seizure", "alarm", "fault", "unknown", "idle", "low", "ended"];
/** The tones of a danger to the person. Each has a sound of the same name. */
export const DANGERS = ["seizure", "alarm"];

const PERSON_FIRST = "Check the person first";

const VERDICTS = {
  better_than_chance: "Better than chance",
  not_better_than_chance: "Not better than chance",
  too_few_seizures: "Unproven: too few seizures to tell",
};

export const CONNECTING = {
  name: "connecting",
  tone: "unknown",
  headline: "Connecting",
  lead: "Waiting for the monitor.",
};
export const LOCKED = {
  name: "locked",
  tone: "fault",
  headline: "Not connected",
  lead: "This page cannot warn you until it has the token.",
};
export const LOST = {
  name: "lost",
  tone: "fault",
  headline: "Monitor lost",
  lead: "This page cannot warn you. Reconnecting…",
  detail: "Check the monitor and the network.",
};

export const dueSpan = (alarm) =>
  `between ${minuteOf(alarm.due_from)} and ${minuteOf(alarm.due_until)}`;
export const proven = (model) => model?.verdict === "better_than_chance";

export function verdictOf(model) {
  if (!model) return "None";
  if (model.lapsed?.length) return "Not tested with these settings";
  const doubt = proven(model) && !model.time_of_day_ruled_out ? ", time of day not ruled out" : "";
  return `${VERDICTS[model.verdict] ?? model.verdict}${doubt}`;
}

const stopped = (text) => (text ? `${text}${/[.!?]$/.test(text) ? "" : "."}` : "");
// Only a plain word gets a capital: an address such as cyton:/dev/ttyUSB0 must stay as it is.
const sentence = (text) =>
  stopped(text).replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());

export function judge(status, ageS) {
  const finished = status.ended && !status.live;
  const current = !status.ended && ageS <= SILENCE_S;
  const mutedForS =
    status.muted && !finished ? Math.max(status.muted_for_s - ageS, current ? 1 : 0) : 0;
  const base = condition(status, current);
  const standing = Boolean(status.alarm) && !finished;
  const warned = standing || (current && status.risk === "high");
  const detected = Boolean(status.detection) && !finished;
  const danger = detected ? seizure(status, current) : warned && warning(status, current);
  const awaiting = [
    detected && !status.detection_acknowledged && { ...status.detection, sound: "seizure" },
    standing && !status.acknowledged && { ...status.alarm, sound: "alarm" },
  ].filter(Boolean);
  return {
    ...(danger ? { ...danger, trouble: obstacle(base) } : base),
    current,
    mutedForS,
    faulty: base.tone === "fault",
    lost: base.name === "lost" || base.name === "stopped",
    awaiting,
    unacknowledged: awaiting.length > 0,
    risk: current ? status.risk : "unknown",
    health: current ? status.health : finished ? "ended" : "no contact",
    tags: [
      !status.live && "Replay, not live",
      status.model?.simulated && "Simulated model",
      current && status.recording && "Saving EEG",
      mutedForS > 0 && "Muted",
    ].filter(Boolean),
  };
}

/** The bed's state, leaving warnings and detections aside. */
function condition(status, current) {
  const { cause, model, risk, time } = status;
  if (status.ended && !status.live) {
    const warned =
      status.alarm && `A warning stood at its end: seizure predicted ${dueSpan(status.alarm)}.`;
    const seen =
      status.detection && `A seizure was detected at ${secondOf(status.detection.onset)}.`;
    const detail = [status.health === "fault" && sentence(cause), seen, warned]
      .filter(Boolean)
      .join(" ");
    return {
      name: "ended",
      tone: "ended",
      headline: "Recording ended",
      lead: "Nothing is being monitored.",
      detail,
    };
  }
  if (status.ended) {
    const detail = `It was stopped at ${secondOf(time)}. This page reconnects when it starts again.`;
    return {
      name: "stopped",
      tone: "fault",
      headline: "Monitor stopped",
      lead: "No warning can be given.",
      detail,
    };
  }
  if (!current) return { ...LOST, detail: `Last heard at ${secondOf(time)}. ${LOST.detail}` };
  if (status.health === "fault") {
    const lead =
      risk === "unknown" ? "Not predicting. No warning can be given." : "Prediction goes on.";
    return {
      name: "fault",
      tone: "fault",
      headline: cause?.includes(PERSON_FIRST) ? "Check the person" : "Monitor fault",
      lead,
      detail: sentence(cause),
    };
  }
  if (!model) {
    const lead = "No model is loaded, so no warning will be given.";
    const detail = status.detecting && "Watching for a seizure as it happens. One can be missed.";
    return { name: "no-model", tone: "idle", headline: "Not predicting", lead, detail };
  }
  if (risk === "low" && proven(model)) {
    const lead = "No warning now. A seizure can still come without one.";
    return { name: "low", tone: "low", headline: "Low risk", lead };
  }
  if (risk === "low") {
    return {
      name: "no-warning",
      tone: "idle",
      headline: "No warning",
      lead: "A seizure can still come without one.",
      detail: "Do not rely on this: the model has not been shown to beat chance.",
    };
  }
  return {
    name: "unknown",
    tone: "unknown",
    headline: "Risk unknown",
    lead: "No warning can be given now.",
    detail: sentence(cause),
  };
}

function seizure({ detection, detection_acknowledged: acknowledged, alarm }, current) {
  const began = `It seems to have begun at ${secondOf(detection.onset)}`;
  const course = detection.ended ? ` and was seen for ${span(detection.duration_s)}` : "";
  const answer = acknowledged ? "Acknowledged." : "Not acknowledged.";
  const warned = alarm ? ` A warning stands until ${minuteOf(alarm.due_until)}.` : "";
  return {
    name: "detection",
    tone: "seizure",
    headline: "Seizure detected",
    lead: "Check the person.",
    detail: `${current ? answer : "Last known state."} ${began}${course}. Movement can look the same.${warned}`,
  };
}

function warning({ alarm, acknowledged }, current) {
  if (!alarm)
    return {
      name: "high",
      tone: "alarm",
      headline: "High risk",
      lead: "The votes are above the threshold.",
    };
  const answer = acknowledged ? "Acknowledged; the warning still stands." : "Not acknowledged.";
  return {
    name: "alarm",
    tone: "alarm",
    headline: "Seizure warning",
    lead: `Predicted ${dueSpan(alarm)}`,
    detail: `${current ? answer : "Last known state."} ${alarm.continues ? "Extended" : "Raised"} at ${minuteOf(alarm.time)}. A seizure may come sooner, or not at all.`,
  };
}

/** What is wrong besides. It is shown under a warning or a detection, never in its place. */
function obstacle({ name, tone, headline, lead, detail }) {
  if (name === "fault") return `Monitor fault. ${detail}`;
  return tone === "fault" ? `${headline}. ${lead}` : null;
}

export const muteText = (view) =>
  view.mutedForS > 0 ? `Muted: no sound for ${span(view.mutedForS)} more.` : null;
