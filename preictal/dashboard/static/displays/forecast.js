// The strip of the coming hours, from the diary. It makes no sound and has no say in the state.

import { proven } from "../core/bed_state.js";
import { byId, setRows, setText } from "../core/dom.js";
import { instant, minuteOf, reading } from "../core/time.js";

const HOUR_S = 3600;
/** A forecast is renewed each hour, so an older one has lost its maker. */
const STALE_S = 2 * HOUR_S;

const percent = (share) => `${(100 * share).toPrecision(2)}%`;

export class ForecastStrip {
  #forecast = null;

  add({ history, events }, stream) {
    const newest = events.findLast((event) => event.type === "forecast" && event.stream === stream);
    this.#forecast = newest ?? (history ? null : this.#forecast);
  }

  show({ status, view }) {
    const forecast = this.#forecast;
    const ageS = forecast && instant(status.time) - instant(forecast.time);
    byId("forecast-panel").hidden = !forecast || Math.abs(ageS) > STALE_S;
    if (!forecast) return;
    // A recording's clock may have no offset, and is then read as the diary's is.
    const at = /[+-]\d\d:\d\d$/.test(status.time) ? instant : reading;
    const hours = forecast.hours.filter((hour) => at(hour.time) + HOUR_S > at(status.time));
    const [first] = hours;
    setText(
      byId("forecast-note"),
      first
        ? `from the diary, not the EEG. This hour: ${first.level}, ${percent(first.probability)}`
        : "from the diary",
    );
    setText(byId("forecast-verdict"), forecast.summary);
    byId("forecast-key").hidden = !first;
    const strip = byId("forecast");
    strip.hidden = !first;
    strip.classList.toggle("stale", !view.current);
    strip.classList.toggle("unproven", !proven(forecast));
    setRows(
      strip,
      hours.map((hour) => ({ kind: hour.level, cells: ["", hour.time.slice(11, 13)] })),
    );
    const top = Math.max(3 * forecast.base_rate, ...hours.map((hour) => hour.probability));
    hours.forEach(({ time, level, probability }, index) => {
      const item = strip.children[index];
      item.style.setProperty("--height", probability / top);
      item.title = item.ariaLabel = `${minuteOf(time)}: ${level}, ${percent(probability)}`;
    });
  }
}
