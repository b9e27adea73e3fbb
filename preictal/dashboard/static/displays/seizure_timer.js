// How long a marked seizure has gone on. It follows the marks, so every page shows the same.

import { byId, setText, showText } from "../core/dom.js";
import { now, secondOf, stopwatch } from "../core/time.js";

/** A mark made later than this after its onset is a memory, and starts no timer. */
const FRESH_S = 300;
const CALM = ["low", "idle"];
const EMERGENCY_S = 300;
const LONGEST_S = 3600;
const SHOWN_AFTER_END_S = 120;

export class SeizureTimer {
  #mark = null;
  /** The `seq` of the mark that was hidden on this page, and of one whose end was taken back. */
  #hidden = null;
  #resumed = null;
  #status = null;
  #heardAt = 0;
  #lastedS = 0;

  /** `actions.send` makes a request, and shows why if it fails. */
  constructor(actions) {
    const about = () => ({ stream: this.#mark.stream, id: this.#mark.id });
    byId("timer-end").onclick = () => {
      if (!this.#running) return void (this.#resumed = this.#mark.seq);
      // The monitor's own clock is more exact, but it takes a later end only if that is stated.
      const later = this.#mark.duration_s ? { duration_s: this.#lastedS } : {};
      actions.send("mark", { ...about(), ...later }, "The end was not saved");
    };
    byId("timer-undo").onclick = async () => {
      await actions.send("withdraw", about(), "Still marked", "The mark was withdrawn.");
      byId("mark").focus();
    };
    byId("timer-hide").onclick = () => {
      this.#hidden = this.#mark.seq;
      byId("mark").focus();
    };
  }

  get #running() {
    return !this.#mark.duration_s || this.#resumed === this.#mark.seq;
  }

  add({ history, events, stream }) {
    if (history) this.#mark = null;
    for (const event of events.filter((each) => each.stream === stream)) {
      const known = event.id === this.#mark?.id;
      if (event.type === "withdrawal" && known) this.#mark = null;
      if (event.type !== "mark" || event.origin !== "user") continue;
      const fresh = !event.duration_s && event.elapsed_s - event.onset_s <= FRESH_S;
      if (known || fresh) this.#mark = event;
    }
  }

  show(bed) {
    const mark = bed && this.#mark?.stream === bed.status.stream ? this.#mark : null;
    byId("timer").hidden = !mark || !this.#showMark(mark, bed);
  }

  /** The bed's view, but never a calm one while a seizure is being timed. */
  overrule(view) {
    if (byId("timer").hidden || !this.#running || !CALM.includes(view.tone)) return view;
    const words = { headline: "Seizure marked", lead: "Stay with the person.", detail: null };
    return { ...view, ...words, name: "marked", tone: "seizure" };
  }

  /** Returns whether it is still worth showing. */
  #showMark(mark, { status }) {
    if (status !== this.#status) [this.#status, this.#heardAt] = [status, now()];
    // A seizure goes on while the monitor is lost, so the count does too.
    const aheadS = status.live ? now() - this.#heardAt : 0;
    const since = (time) => (Date.parse(status.time) - Date.parse(time)) / 1000 + aheadS;
    const running = this.#running;
    const lastedS = (this.#lastedS = Math.max(mark.duration_s, running ? since(mark.onset) : 0));
    const began = secondOf(mark.onset);
    setText(byId("timer-title"), running ? `Seizure since ${began}` : `The seizure at ${began} lasted`);
    setText(byId("timer-count"), stopwatch(lastedS));
    const help = "Over 5 minutes. Follow the person's emergency plan, or call an ambulance.";
    showText(byId("timer-help"), running && lastedS >= EMERGENCY_S ? help : null);
    setText(byId("timer-end"), running ? "It has ended" : "It is still going on");
    byId("timer-end").classList.toggle("primary", running);
    const over = running ? lastedS > LONGEST_S : since(mark.time) > SHOWN_AFTER_END_S;
    return !over && this.#hidden !== mark.seq;
  }
}
