// Elapsed seconds as the recording's own clock shows them, also across a change of the clocks.

const DAY_S = 86_400;
const STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200];
const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

export class Clock {
  #steps;
  #dated;

  constructor({ clock, dated }) {
    this.#steps = clock;
    this.#dated = dated;
  }

  #offset(atS) {
    return (this.#steps.findLast(([fromS]) => fromS <= atS) ?? this.#steps[0])[1];
  }

  #date(atS) {
    return new Date(Math.round((atS + this.#offset(atS)) * 1000));
  }

  /** As a datetime-local field takes it. `elapsed` is the inverse. */
  field(atS) {
    return this.#date(atS).toISOString().slice(0, 19);
  }

  elapsed(field) {
    const reading = Date.parse(`${field}Z`) / 1000;
    return reading - this.#offset(reading - this.#steps[0][1]);
  }

  second(atS) {
    return this.field(atS).slice(11);
  }

  day(atS) {
    return this.#dated ? DAY.format(this.#date(atS)) : `Day ${Math.floor(atS / DAY_S) + 1}`;
  }

  moment(atS) {
    return `${this.day(atS)} ${this.second(atS)}`;
  }

  /** Round times of day, at most `most` of them, each with its label. */
  ticks(sinceS, untilS, most) {
    const least = (untilS - sinceS) / Math.max(1, most);
    const step = STEPS_S.find((each) => each >= least) ?? DAY_S * Math.ceil(least / DAY_S);
    const offset = this.#offset(sinceS);
    const ticks = [];
    for (let at = Math.ceil((sinceS + offset) / step) * step - offset; at <= untilS; at += step) {
      const time = this.second(at).slice(0, step < 60 ? 8 : 5);
      ticks.push([at, step >= DAY_S || time === "00:00" ? this.day(at) : time]);
    }
    return ticks;
  }
}
