// The header, the large state display and the overview's tiles.

import { byId, setRows, setText, showText } from "../core/dom.js";
import { DANGERS, LOST, TONES, muteText, proven, verdictOf } from "../core/bed_state.js";
import { dateAndTime, secondOf, stopwatch } from "../core/time.js";

const HEALTH = {
  ok: "Working",
  degraded: "Degraded",
  fault: "Fault",
  ended: "Ended",
  "no contact": "No contact",
};
const RISKS = { low: "Low", high: "High", unknown: "Unknown" };
const MOST_NAMES = 3;

const nameOf = (bed) => bed.status.stream;
const tagRows = (tags) => tags.map((tag) => ({ cells: [tag] }));

function namesOf(beds) {
  const more = beds.length > MOST_NAMES ? ` and ${beds.length - MOST_NAMES} more` : "";
  return beds.slice(0, MOST_NAMES).map(nameOf).join(", ") + more;
}

function probabilityText(probability, model) {
  if (probability === null || probability === undefined) return "Unknown";
  const percent = Math.round(100 * probability);
  const text = percent < 1 ? "Under 1%" : percent > 99 ? "Over 99%" : `${percent}%`;
  return proven(model) ? text : `${text} (unproven)`;
}

function countdown({ first_vote_in_s: voteS, risk_known_in_s: riskS }) {
  const parts = [
    voteS !== null && `First vote in ${stopwatch(Math.ceil(voteS))}.`,
    riskS !== null && `Warnings can begin in ${stopwatch(Math.ceil(riskS))}.`,
  ];
  return parts.filter(Boolean).join(" ");
}

function detectingText(detecting, current) {
  if (detecting === null || detecting === undefined) return "Off";
  return detecting && current ? "Watching" : "Not watching now";
}

function announce(root, view, trouble) {
  Object.assign(root.dataset, {
    state: view.name,
    tone: view.tone,
    urgent: Boolean(view.unacknowledged || view.lost),
  });
  const icon = root.querySelector("use");
  if (icon.getAttribute("href") !== `#icon-${view.tone}`)
    icon.setAttribute("href", `#icon-${view.tone}`);
  setText(root.querySelector(".headline"), view.headline);
  setText(root.querySelector(".lead"), view.lead);
  showText(root.querySelector(".trouble"), trouble);
}

/** `status` is absent on the overview and before the first contact. */
export function showState(view, status, title) {
  announce(byId("state"), view, [view.trouble, muteText(view)].filter(Boolean).join(" "));
  showText(byId("detail"), view.detail);
  showText(byId("countdown"), view.current ? countdown(status) : null);
  setText(byId("name"), title);
  setText(document.querySelector("title"), `${view.headline} · ${title}`);
  setRows(byId("tags"), tagRows(view.tags ?? []));
  showText(byId("clock"), status && secondOf(status.time));
  showText(
    byId("clock-label"),
    status && (view.lost ? "Last heard" : status.live ? "" : "Recording's clock"),
  );
  byId("facts").hidden = !status;
  if (!status) return;
  byId("clock").title = dateAndTime(status.time);
  const silent = view.risk === "low" && !proven(status.model);
  setText(byId("risk"), silent ? "No warning" : (RISKS[view.risk] ?? view.risk));
  // The risk is of a seizure to come. "Low" must not stand beside one that is happening.
  byId("risk").parentElement.hidden = view.tone === "seizure";
  byId("probability").parentElement.hidden = !status.model || view.tone === "seizure";
  setText(byId("detecting"), detectingText(status.detecting, view.current));
  setText(byId("probability"), probabilityText(view.current ? status.probability : null, status.model));
  // A bad channel comes and goes often. It has a line kept for it, so that the buttons stay still.
  const degraded = view.health === "degraded";
  // The channels are listed below, so naming the electrode is enough here.
  const cause = status.cause?.replace(/bad channels: [^;]*; (?=check )/, "");
  const why = degraded && view.name !== "unknown" ? `: ${cause}` : "";
  setText(byId("health"), `${HEALTH[view.health] ?? view.health}${why}`);
  byId("health").dataset.degraded = degraded;
  const { model } = status;
  setText(byId("verdict"), `${verdictOf(model)}${model?.simulated ? " (on simulated EEG)" : ""}`);
  byId("verdict").dataset.doubtful = Boolean(model) && !proven(model);
}

/** One view for several beds: the most pressing state, and who is in it. */
export function summarise(beds) {
  const tone = TONES.find((candidate) => beds.some((bed) => bed.view.tone === candidate));
  const worst = beds.filter((bed) => bed.view.tone === tone);
  const { view } = worst.find((bed) => bed.view.lost) ?? worst[0];
  const everywhere = beds.every((bed) => bed.view.name === view.name) && !DANGERS.includes(tone);
  // One button acknowledges them all, so a warning must not be hidden behind a detection.
  const warned = beds.filter((bed) => bed.view.tone === "alarm" && tone !== "alarm");
  const besides = [
    warned.length && `Seizure warning at ${namesOf(warned)}.`,
    DANGERS.includes(tone) && troubleAt(beds.filter((bed) => bed.view.faulty)),
  ];
  return {
    name: view.name,
    tone,
    headline: view.headline,
    lead: everywhere && view.name !== "fault" ? view.lead : `At ${namesOf(worst)}`,
    trouble: besides.filter(Boolean).join(" "),
    unacknowledged: worst.some((bed) => bed.view.unacknowledged),
    lost: view.lost,
  };
}

function troubleAt(faulty) {
  if (!faulty.length) return null;
  return faulty.some((bed) => bed.view.lost)
    ? `${LOST.headline}. ${LOST.lead}`
    : `Monitor fault at ${namesOf(faulty)}.`;
}

/** On one bed's page: a detection, warning or fault at the others. */
export function showOthers(others, own) {
  const notice = byId("other-beds");
  const view = others.length ? summarise(others) : null;
  notice.hidden = !(DANGERS.includes(view?.tone) || (view?.tone === "fault" && !own.lost));
  if (notice.hidden) return;
  const where = namesOf(others.filter((bed) => bed.view.tone === view.tone));
  notice.dataset.tone = view.tone;
  setText(notice.firstChild, `${view.headline} at ${where}`);
}

/** Repeats the state at the top of the window once it has been scrolled away. */
export function pinState() {
  const [others, state, pinned] = ["other-beds", "state", "pinned"].map(byId);
  const elsewhere =
    !others.hidden && TONES.indexOf(others.dataset.tone) < TONES.indexOf(state.dataset.tone);
  const source = elsewhere ? others : byId("headline");
  pinned.dataset.tone = (elsewhere ? others : state).dataset.tone;
  showText(pinned, source.getBoundingClientRect().top < 0 ? source.textContent : null);
}

export function showOverview(beds) {
  const list = byId("overview");
  list.hidden = !beds.length;
  while (list.children.length > beds.length) list.lastElementChild.remove();
  // Beds keep their places, so that none moves from under a finger.
  const ordered = [...beds].sort((a, b) =>
    nameOf(a).localeCompare(nameOf(b), undefined, { numeric: true }),
  );
  ordered.forEach(({ status, view }, index) => {
    const item =
      list.children[index] ??
      list.appendChild(byId("tile").content.firstElementChild.cloneNode(true));
    const tile = item.firstElementChild;
    tile.setAttribute("href", `#${new URLSearchParams({ bed: status.stream })}`);
    setText(tile.querySelector(".bed"), status.stream);
    announce(
      tile,
      view.name === "fault" ? { ...view, lead: `${view.lead} ${view.detail}` } : view,
      view.trouble,
    );
    const tags = [
      view.health === "degraded" && "Degraded",
      ["detection", "alarm"].includes(view.name) && !view.unacknowledged && "Acknowledged",
      status.model && `Model: ${verdictOf(status.model).toLowerCase()}`,
    ];
    setRows(tile.querySelector(".tags"), tagRows([...tags.filter(Boolean), ...view.tags]));
  });
}
