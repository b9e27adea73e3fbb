// The buttons: acknowledge, mute and mark.

import { byId, setText } from "./core/dom.js";
import { secondOf } from "./core/time.js";

const OUTCOME_MS = 8000;

export class Actions {
  #connection;
  #bed = null;
  #unacknowledged = [];
  #marking = null;
  #timer;

  constructor(connection) {
    this.#connection = connection;
    const form = byId("mark-dialog").firstElementChild;
    byId("ack").onclick = () => this.#acknowledge();
    byId("mute").onclick = () => this.#mute();
    byId("mark").onclick = () => {
      this.#marking = this.#bed.status;
      form.reset();
      const { detection, elapsed_s: elapsedS } = this.#marking;
      if (detection) form.elements.ago.value = ((elapsedS - detection.onset_s) / 60).toFixed(2);
      byId("mark-dialog").showModal();
    };
    byId("mark-cancel").onclick = () => byId("mark-dialog").close();
    form.onsubmit = (event) => {
      event.preventDefault();
      byId("mark-dialog").close();
      this.#mark(60 * form.elements.ago.valueAsNumber, form.elements.note.value);
    };
  }

  /** `bed` is the one that is open, if any. Acknowledging covers only the beds in `shown`. */
  show(bed, shown) {
    this.#bed = bed;
    const beds = shown.filter(({ view }) => view.unacknowledged && view.current);
    this.#unacknowledged = beds.flatMap(({ view }) => view.awaiting);
    const count = beds.length;
    const what = this.#unacknowledged.some(({ sound }) => sound === "seizure") ? "beds" : "warnings";
    byId("ack").disabled = !count;
    setText(byId("ack"), count > 1 ? `Acknowledge ${count} ${what}` : "Acknowledge");
    byId("muting").hidden = byId("mark").hidden = !bed;
    if (!bed) return;
    for (const id of ["mute", "mute-for"]) byId(id).disabled = !bed.view.current;
    // A late status must not cost a mark. One that does not get through says so.
    byId("mark").disabled = bed.status.ended;
    byId("mute-for").hidden = bed.view.mutedForS > 0;
    setText(byId("mute"), bed.view.mutedForS > 0 ? "Unmute" : "Mute for");
  }

  send(action, body, failure, success = "") {
    return this.#report(failure, this.#connection.post(action, body), () => success);
  }

  #acknowledge() {
    // By id, so that a warning which nobody has seen yet is not acknowledged.
    const requests = this.#unacknowledged.map(({ stream, id }) =>
      this.#connection.post("ack", { stream, id }),
    );
    this.#report("Not acknowledged", Promise.all(requests), () => "");
  }

  #mute() {
    const { status, view } = this.#bed;
    const durationS = view.mutedForS > 0 ? 0 : Number(byId("mute-for").value);
    const request = this.#connection.post("mute", { stream: status.stream, duration_s: durationS });
    this.#report(durationS ? "Not muted" : "Still muted", request, () => "");
  }

  #mark(agoS, note) {
    // The onset counts from the first press, however long the note took to write.
    const { stream, elapsed_s: openedS } = this.#marking;
    const waitedS =
      this.#bed?.status.stream === stream ? Math.max(0, this.#bed.status.elapsed_s - openedS) : 0;
    const request = this.#connection.post("mark", { stream, ago_s: agoS + waitedS, note });
    this.#report("Not marked", request, ([mark]) => `Seizure marked at ${secondOf(mark.onset)}.`);
    scrollTo(0, 0); // To the timer.
  }

  async #report(failure, request, success) {
    const outcome = byId("outcome");
    const [failed, text] = await request.then(
      (events) => [false, success(events)],
      (error) => [true, `${failure}: ${error.message}`],
    );
    clearTimeout(this.#timer);
    outcome.dataset.failed = failed;
    setText(outcome, text);
    if (!failed) this.#timer = setTimeout(() => setText(outcome, ""), OUTCOME_MS);
  }
}
