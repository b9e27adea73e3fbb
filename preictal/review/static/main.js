// Joins the review page's parts, and keeps them in step with what is on disk.

import { manageTheme, remember, remembered } from "../core/browser.js";
import { byId, setRows, setText, showText } from "../core/dom.js";
import { span } from "../core/time.js";
import { showTrackRecord } from "../displays/track_record.js";
import { Clock } from "./clock.js";
import { Marks } from "./marks.js";
import { get, latest, useToken } from "./server.js";
import { Timeline } from "./timeline.js";
import { Training, showProgress } from "./training.js";
import { Viewer } from "./viewer.js";

const BUSY_POLL_MS = 500;
const IDLE_POLL_MS = 3000;
const MARGIN_S = 5;

let changes = 0;
let nextPoll;

/** What the parts share. */
const page = {
  state: null,
  clock: null,

  get extent() {
    return [page.state.spans[0][0], page.state.spans.at(-1)[1]];
  },

  /** Takes the state that a request answers with. */
  async change(request) {
    changes++;
    try {
      show(await request);
    } finally {
      changes++;
      schedule();
    }
  },

  fail(error) {
    const locked = error.status === 401;
    byId("sign-in").hidden = !locked;
    byId("wrong-token").hidden = !remembered("token");
    byId("opening").hidden = true;
    showText(byId("trouble"), locked ? null : `Cannot show this: ${error.message}`);
  },

  /** The overview goes along when the cursor leaves it. */
  followCursor() {
    const atS = page.viewer.cursorS;
    const holds = ([fromS, toS]) => fromS - MARGIN_S <= atS && atS <= toS + MARGIN_S;
    if (holds(page.timeline.view) || !holds(page.extent)) return page.timeline.draw();
    const night = byId("night").value !== "zoomed" && choices().findLast(({ view }) => holds(view));
    if (night) page.timeline.show(...night.view);
    else page.timeline.zoom(1);
  },

  showChoice() {
    const all = choices();
    const chosen = all.findLastIndex(({ view }) => String(view) === String(page.timeline.view));
    const options = all.map(({ name }, index) => new Option(name, index));
    if (chosen < 0) options.push(new Option("Zoomed in", "zoomed"));
    byId("night").replaceChildren(...options);
    byId("night").value = chosen < 0 ? "zoomed" : chosen;
  },
};
page.timeline = new Timeline(page);
page.viewer = new Viewer(page);
page.marks = new Marks(page);
const training = new Training(page);

function choices() {
  const { nights } = page.state;
  const each = nights.map(([day, ...view]) => ({ name: `Night of ${day}`, view }));
  return [{ name: "Whole recording", view: page.extent }, ...(each.length > 1 ? each : [])];
}

function show(state) {
  const before = page.state;
  const changed = (part) => JSON.stringify(part(state)) !== JSON.stringify(before && part(before));
  Object.assign(page, { state, clock: new Clock(state) });
  for (const id of ["trouble", "opening", "sign-in"]) byId(id).hidden = true;
  byId("panels").hidden = false;
  byId("live").hidden = !(state.live ?? !byId("live").hidden);
  byId("newer").hidden = !state.behind;
  setText(byId("name"), `Review: ${state.name}`);
  setRows(byId("tags"), state.simulated ? [{ cells: ["Simulated EEG"] }] : []);
  showWork(state);
  page.marks.update();
  training.update();
  if (changed(({ start, spans }) => [start, spans])) {
    openOn(state.from_recorder ? choices().at(-1) : choices()[0]);
  } else if (changed(({ tiles, jobs }) => [tiles, jobs.votes?.running])) {
    page.timeline.load();
  }
  if (changed(({ items }) => items)) redraw();
  loadRecord();
}

function showWork({ jobs, warnings }) {
  const work = [jobs.overview, jobs.votes].filter(Boolean);
  showProgress(byId("working"), work.find((job) => job.running) ?? null);
  const failures = work.filter((job) => job.error).map((job) => `Cannot show this: ${job.error}`);
  showText(byId("trouble"), failures.join(" "));
  const [summary, list] = byId("notes").children;
  byId("notes").hidden = !warnings.length;
  setText(summary, `Notes on this recording (${warnings.length})`);
  setRows(
    list,
    warnings.map((text) => ({ cells: [text] })),
  );
}

/** Begins at the first thing that awaits review. */
function openOn({ view }) {
  page.timeline.show(...view);
  const within = page.state.items.filter(({ onset_s: atS }) => view[0] <= atS && atS <= view[1]);
  const first = within.find((item) => item.status === "unconfirmed") ?? within[0];
  if (first) page.marks.select(first);
  else page.viewer.open(view[0], 0);
}

const loadRecord = latest(async () => {
  const answer = await get("record").catch((error) => ({ error: error.message }));
  const waiting = page.state.items.filter((item) => item.status === "unconfirmed").length;
  showTrackRecord({ ...answer, unconfirmed: waiting });
  const outcome = ({ excluded, warned_s: warnedS }) =>
    excluded
      ? `not counted (${excluded})`
      : warnedS === null
        ? "✕ no warning in time"
        : `▲ warned ${span(warnedS)} before`;
  const row = (each) => ({ cells: [`${page.clock.moment(each.onset_s)}: ${outcome(each)}`] });
  setRows(byId("record-seizures"), (answer.record?.seizures ?? []).map(row).reverse());
});

async function poll(query = {}) {
  const began = changes;
  try {
    if (document.hidden && page.state) return;
    const state = await get("state", page.state ? query : { fresh: true });
    // An answer that set out before an edit would put the old marks back on the page.
    if (began === changes) show(state);
  } catch (error) {
    page.fail(error);
  } finally {
    schedule();
  }
}

function schedule() {
  const busy = Object.values(page.state?.jobs ?? {}).some((job) => job.running);
  clearTimeout(nextPoll);
  nextPoll = setTimeout(poll, busy ? BUSY_POLL_MS : IDLE_POLL_MS);
}

function redraw() {
  if (!page.state) return;
  page.timeline.draw();
  page.viewer.draw();
}

function actionFor({ key, shiftKey, ctrlKey, metaKey, altKey, target }) {
  const { viewer, timeline } = page;
  const press = (id) => () => byId(id).checkVisibility() && byId(id).click();
  if (ctrlKey || metaKey || altKey) return key === "z" && !altKey ? press("undo") : null;
  const onTimeline = target.id === "timeline";
  const move = (by) => () => {
    if (shiftKey) viewer.nudge(by);
    else if (onTimeline)
      viewer.open(viewer.cursorS + (by * (timeline.view[1] - timeline.view[0])) / 50);
    else viewer.turn(by);
  };
  const zoom = (by) => () => (onTimeline ? timeline.zoom(3 ** by) : viewer.step("length", by));
  const onEeg = {
    ArrowUp: () => viewer.step("gain", 1),
    ArrowDown: () => viewer.step("gain", -1),
    PageUp: move(-1),
    PageDown: move(1),
    Home: () => viewer.open(timeline.view[0], 0),
    End: () => viewer.open(timeline.view[1], 1),
  };
  const buttons = { n: "next", p: "previous", c: "confirm", d: "dismiss", b: "begin", e: "end" };
  Object.assign(buttons, { m: "add", z: "undo", delete: "withdraw" });
  if (key.toLowerCase() in buttons) return press(buttons[key.toLowerCase()]);
  const anywhere = {
    ArrowLeft: move(-1),
    ArrowRight: move(1),
    "+": zoom(-1),
    "=": zoom(-1),
    "-": zoom(1),
  };
  return anywhere[key] ?? (target.tagName === "CANVAS" ? onEeg[key] : null);
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape") return byId("eeg").focus();
  const action = page.state && !event.target.matches("input, select") && actionFor(event);
  if (!action) return;
  event.preventDefault();
  // A key that is held down turns pages, but makes only one mark.
  if (!event.repeat || !/^([cdmz]|delete)$/i.test(event.key)) action();
});
addEventListener("resize", () => page.state && (redraw(), page.timeline.load()));
byId("night").onchange = ({ target }) =>
  target.value in choices() && openOn(choices()[target.value]);
byId("newer").onclick = () => (byId("timeline").focus(), poll({ fresh: true }));
byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  remember("token", event.target.elements.token.value);
  useToken(event.target.elements.token.value);
  event.target.reset();
  poll();
};
manageTheme(redraw);
poll();
