// Times are shown as the recording's clock reads them, whatever the browser's time zone.

export const minuteOf = (iso) => iso.slice(11, 16);
export const secondOf = (iso) => iso.slice(11, 19);
export const dateAndTime = (iso) => `${iso.slice(0, 10)} ${secondOf(iso)}`;

/** What the clock's face shows, as seconds. `readingText` is its inverse, to the minute. */
export const reading = (iso) => Date.parse(`${iso.slice(0, 19)}Z`) / 1000;
export const readingText = (seconds) => minuteOf(new Date(seconds * 1000).toISOString());

/** The moment itself, as seconds. Unlike a reading, it runs on evenly when the clocks change. */
export const instant = (iso) =>
  /[+-]\d\d:\d\d$/.test(iso) ? Math.floor(Date.parse(iso) / 1000) : reading(iso);

/** Seconds on a clock that is never set. */
export const now = () => performance.now() / 1000;

export const stopwatch = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export function span(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
