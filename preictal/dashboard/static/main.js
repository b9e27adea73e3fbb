// Joins the connection to the displays.

import { Actions } from "./actions.js";
import { Beds } from "./core/beds.js";
import { manageTheme, remember, remembered, stayAwake } from "./core/browser.js";
import { byId, setText, showText } from "./core/dom.js";
import { Eeg } from "./displays/eeg.js";
import { CONNECTING, DANGERS, LOCKED, LOST, SILENCE_S } from "./core/bed_state.js";
import { Connection } from "./core/connection.js";
import { ForecastStrip } from "./displays/forecast.js";
import { Panels } from "./displays/panels.js";
import { SeizureTimer } from "./displays/seizure_timer.js";
import { Speaker } from "./displays/sound.js";
import { pinState, showOthers, showOverview, showState, summarise } from "./displays/state.js";
import { now, secondOf } from "./core/time.js";
import { LiveRecord } from "./displays/track_record.js";
import { Trend } from "./displays/trend.js";

const TEST_SOUND_S = 4;
const TEST_NOTICE_S = 15;

const beds = new Beds();
const eeg = new Eeg(byId("eeg"), redraw);
const trend = new Trend(byId("trend"));
const panels = new Panels();
const forecast = new ForecastStrip();
const speaker = new Speaker();
const connection = new Connection(receive, remembered("token"));
const actions = new Actions(connection);
const timer = new SeizureTimer(actions);
const record = new LiveRecord(connection);
const openedAt = now();
const undrawn = { eeg: true, trend: true };

let open = null;
let loadedStream = null;
let test = null;
let silencedWithoutBeds = false;

function receive(frame) {
  beds.update(frame.beds, frame.history);
  if (frame.history) {
    if (frame.stream !== loadedStream) eeg.clear();
    loadedStream = frame.stream;
    undrawn.eeg = true;
  } else {
    for (const event of frame.events) {
      if (event.type === "fault" && event.health === "fault") beds.rearm(event.stream);
      if (event.type === "alarm" && event.test) test = { event, at: now() };
    }
  }
  panels.add(frame, frame.stream);
  forecast.add(frame, frame.stream);
  trend.add(frame, frame.stream);
  timer.add(frame);
  record.add(frame);
  for (const trace of frame.traces) eeg.add(trace);
  undrawn.eeg ||= frame.traces.length > 0;
  undrawn.trend ||=
    frame.points.length > 0 || frame.beds.some(({ status }) => status.stream === frame.stream);
  // The charts and lists wait for the next tick; the state does not.
  if (frame.beds.length || frame.events.length) showNow();
}

function showNow() {
  const all = beds.assess();
  const wanted = new URLSearchParams(location.hash.slice(1)).get("bed");
  open = all.length === 1 ? all[0] : (all.find((bed) => bed.status.stream === wanted) ?? null);
  const waiting = connection.locked ? LOCKED : now() - openedAt < SILENCE_S ? CONNECTING : LOST;
  timer.show(open);
  const view = timer.overrule(open?.view) ?? (all.length ? summarise(all) : waiting);
  showState(
    view,
    open?.status,
    open?.status.stream ?? (all.length ? `${all.length} beds` : "preictal"),
  );
  showOthers(open ? all.filter((bed) => bed !== open) : [], view);
  actions.show(open, open ? [open] : all);
  byId("all-beds").hidden = !open || all.length < 2;
  byId("panels").hidden = !open || open.status.stream !== loadedStream;
  byId("sign-in").hidden = !connection.locked;
  byId("wrong-token").hidden = !remembered("token");
  byId("may-sleep").hidden = !all.some(({ status }) => status.keeps_awake === false);
  showSound(all, view);
  return all;
}

function showSound(all, view) {
  const testAgeS = test ? now() - test.at : Infinity;
  const testText =
    test &&
    `Test alarm from ${test.event.stream} at ${secondOf(test.event.time)}. This is only a test.`;
  showText(byId("test-alarm"), testAgeS < TEST_NOTICE_S ? testText : null);
  const sounds = all.map((bed) => bed.sound);
  if (view === LOST && !silencedWithoutBeds) sounds.push("fault");
  const stranded = all.some((bed) => DANGERS.includes(bed.sound) && bed.view.lost);
  byId("silence").hidden = !stranded && !sounds.includes("fault");
  setText(byId("silence"), stranded ? "Silence this page" : "Silence fault sound");
  const testedBed = all.find((bed) => bed.status.stream === test?.event.stream);
  if (testAgeS < TEST_SOUND_S && !testedBed?.view.mutedForS) sounds.push("alarm");
  speaker.play([...DANGERS, "fault"].find((sound) => sounds.includes(sound)) ?? null);
  // A browser that allows sound still needs a moment to start it.
  byId("sound-blocked").hidden = !speaker.blocked || now() - openedAt < 0.5;
}

function tick() {
  const all = showNow();
  connection.maintain(open ? { stream: open.status.stream, eeg: !document.hidden } : {});
  if (document.hidden) return;
  pinState();
  record.show(open?.status);
  showOverview(open ? [] : all);
  if (byId("panels").hidden) return;
  panels.show(open);
  forecast.show(open);
  if (undrawn.trend) trend.draw(open.status);
  if (undrawn.eeg) eeg.draw(open.status.quality);
  undrawn.eeg = undrawn.trend = false;
  eeg.caption();
}

function redraw() {
  undrawn.eeg = undrawn.trend = true;
  tick();
}

byId("pinned").onclick = () => scrollTo(0, 0);
byId("silence").onclick = () => {
  beds.silence();
  silencedWithoutBeds = true;
  showNow();
};
byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  const token = event.target.elements.token.value;
  remember("token", token);
  connection.useToken(token);
  event.target.reset();
};
for (const change of ["hashchange", "resize", "visibilitychange"]) addEventListener(change, redraw);
new Worker(new URL("ticker.js", import.meta.url)).onmessage = tick;
// The worker's script may never come, as when pages hold all the browser's connections. Without a
// clock the page would not notice a lost monitor.
setInterval(tick, 400);
manageTheme(redraw);
stayAwake();
