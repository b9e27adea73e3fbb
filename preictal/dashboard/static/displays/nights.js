// For each night, when nobody watched and why.

import { byId, setRows, setText } from "../core/dom.js";
import { minuteOf, secondOf, span } from "../core/time.js";

const MOST_GAPS = 100;

/** `nights` come oldest first. Their items are reused, so that an opened one stays open. */
export function showNights(nights) {
  const list = byId("nights");
  byId("nights-panel").hidden = !nights.length;
  while (list.children.length > nights.length) list.lastChild.remove();
  [...nights].reverse().forEach((night, index) => {
    const template = byId("night").content.firstElementChild;
    showNight(list.children[index] ?? list.appendChild(template.cloneNode(true)), night);
  });
}

function showNight(item, night) {
  const [title, words, bar] = item.querySelector("summary").children;
  const total = span(night.watched_s + night.unwatched_s);
  const hours = `${minuteOf(night.since)} to ${minuteOf(night.until)}`;
  const ending = night.stopped ? ", then stopped" : "";
  setText(title, night.night);
  setText(words, `Watched for ${span(night.watched_s)} of ${total}, ${hours}${ending}`);

  const longest = [...night.unwatched].sort((a, b) => b.duration_s - a.duration_s);
  const shown = new Set(longest.slice(0, MOST_GAPS));
  const gaps = night.unwatched.filter((gap) => shown.has(gap));
  bar.replaceChildren(...gaps.map((gap) => mark(gap, night)));
  const rows = gaps.map((gap) => ({
    kind: "fault",
    cells: [`${secondOf(gap.since)} to ${secondOf(gap.until)}`, span(gap.duration_s), gap.cause],
  }));
  const more = longest.length - gaps.length;
  if (more) rows.push({ cells: ["", `${more} more`, "All are shorter. See preictal log --nights."] });
  setRows(item.querySelector("ol"), rows);
}

function mark(gap, night) {
  const start = Date.parse(night.since);
  const percent = (iso) => (100 * (Date.parse(iso) - start)) / (Date.parse(night.until) - start);
  const element = document.createElement("i");
  element.style.left = `${percent(gap.since)}%`;
  element.style.right = `${100 - percent(gap.until)}%`;
  return element;
}
