// The last word from each bed, and which sounds were silenced on this page alone.

import { judge } from "./bed_state.js";
import { now } from "./time.js";

export class Beds {
  #beds = new Map();

  /** `complete` says that these are all the beds: a restarted monitor may have others. */
  update(reports, complete) {
    const known = this.#beds;
    if (complete) this.#beds = new Map();
    for (const { status, age_s: ageS } of reports) {
      this.#beds.set(status.stream, { ...known.get(status.stream), status, heardAt: now() - ageS });
    }
  }

  /** A new fault sounds even if an earlier one was silenced. */
  rearm(stream) {
    const bed = this.#beds.get(stream);
    if (bed) bed.silencedFault = null;
  }

  /** Each bed as `{status, view, sound}`. */
  assess() {
    return [...this.#beds.values()].map((bed) => {
      const view = judge(bed.status, now() - bed.heardAt);
      if (bed.silencedFault !== faultKind(view)) bed.silencedFault = null;
      if (!view.lost) bed.silencedAlarm = null;
      let sound = null;
      if (view.unacknowledged && !bed.silencedAlarm) sound = view.awaiting[0].sound;
      else if (view.faulty && !bed.silencedFault) sound = "fault";
      return { status: bed.status, view, sound: view.mutedForS > 0 ? null : sound };
    });
  }

  /** For what cannot be acknowledged to the monitor: a fault, or anything once it is lost. */
  silence() {
    for (const { status, view } of this.assess()) {
      Object.assign(this.#beds.get(status.stream), {
        silencedFault: faultKind(view),
        silencedAlarm: view.lost,
      });
    }
  }
}

const faultKind = (view) => (view.lost ? "lost" : view.faulty ? "fault" : null);
