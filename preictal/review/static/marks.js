// Stepping through the detections and marks, and changing them.

import { byId, setRows, setText } from "../core/dom.js";
import { post } from "./server.js";

export const SIGNS = { unconfirmed: "?", seizure: "◆", dismissed: "✕" };
export const NAMES = { unconfirmed: "To review", seizure: "Seizure", dismissed: "Dismissed" };
const SAME_SEIZURE_S = 120;

const markOf = (item, kind = item.status) => ({
  kind,
  onset_s: item.onset_s,
  duration_s: item.duration_s,
  note: item.note.slice(0, 1000),
});
/** What is on disk for an item. A detection that nobody has judged has no mark. */
const marksOf = (item) => (item.status === "unconfirmed" ? [] : [markOf(item)]);

export class Marks {
  #page;
  #fields = byId("editor").elements;
  #selected = null;
  /** Where the selected item has been moved to, until that is saved. */
  #onsetS = 0;
  #history = [];
  #queue = Promise.resolve();

  constructor(page) {
    this.#page = page;
    // One after another, so that a quick second key acts on the result of the first.
    const queued = (action) => () =>
      void (this.#queue = this.#queue.then(action).catch(reportError));
    const ofSelected = (action) => queued(() => this.#selected && action(this.#selected));
    const confirm = ofSelected((item) => this.#save(item, "seizure"));
    byId("editor").onsubmit = (event) => (event.preventDefault(), confirm());
    byId("dismiss").onclick = ofSelected((item) => this.#save(item, "dismissed"));
    byId("begin").onclick = ofSelected((item) => this.#move(item, true));
    byId("end").onclick = ofSelected((item) => this.#move(item, false));
    byId("withdraw").onclick = ofSelected((item) => this.#edit([], marksOf(item), "Withdrawn"));
    byId("add").onclick = queued(() => this.#add());
    byId("undo").onclick = queued(() => this.#undo());
    byId("next").onclick = queued(() => this.#step(1));
    byId("previous").onclick = queued(() => this.#step(-1));
    byId("items").onclick = ({ target }) => {
      const item = this.#items[[...byId("items").children].indexOf(target.closest("li"))];
      if (item) this.select(item);
    };
  }

  get #items() {
    return this.#page.state.items;
  }

  /** The items, with the selected one where it has been moved to. */
  get drawn() {
    return this.#items.map((item) => (item === this.#selected ? this.#draft(item) : item));
  }

  select(item) {
    this.#take(item);
    this.#page.viewer.open(item.onset_s);
    this.#say("");
    this.show();
    this.#scrollToSelected();
  }

  #scrollToSelected() {
    const list = byId("items");
    const row = list.children[this.#items.indexOf(this.#selected)];
    if (row) list.scrollTop = row.offsetTop - list.clientHeight / 3;
  }

  /** After a new state. What is being typed stays, unless its item has changed. */
  update() {
    const was = JSON.stringify(this.#selected);
    const same = this.#items.find((item) => JSON.stringify(item) === was);
    if (same) this.#selected = same;
    else this.#take(this.#selected && this.#near(this.#selected.onset_s));
    this.show();
  }

  show() {
    const { clock } = this.#page;
    const count = (status) => this.#items.filter((item) => item.status === status).length;
    const [read, all] = this.#page.state.tiles;
    const tally = `${count("seizure")} marked, ${count("unconfirmed")} to review`;
    setText(byId("marks-note"), tally + (read < all ? " so far" : ""));
    const row = ({ status, onset_s: onsetS, duration_s: durationS, note }) => ({
      kind: status,
      cells: [
        SIGNS[status],
        clock.moment(onsetS),
        [NAMES[status], durationS && `${Math.round(durationS)} s`, note].filter(Boolean).join(", "),
      ],
    });
    setRows(byId("items"), this.#items.map(row));
    this.#items.forEach((item, index) => {
      byId("items").children[index].ariaCurrent = item === this.#selected;
    });
    byId("undo").disabled = !this.#history.length;
    byId("next").disabled = byId("previous").disabled = !this.#items.length;
    const item = this.#selected;
    byId("editor").hidden = !item;
    if (!item) return;
    const moment = clock.moment(this.#onsetS);
    setText(byId("item-title"), `${SIGNS[item.status]} ${NAMES[item.status]}: ${moment}`);
    const details = [
      item.status === "unconfirmed" && "Detected. It counts only once you confirm it.",
      item.status === "seizure" && !item.detected && "The detector saw nothing here.",
      item.source && `Kept in ${item.source}.`,
      this.#onsetS !== item.onset_s && "Confirm it to keep the new time.",
    ];
    setText(byId("item-detail"), details.filter(Boolean).join(" "));
    setText(byId("confirm"), item.status === "seizure" ? "Save changes" : "Confirm seizure");
    byId("dismiss").hidden = item.status === "dismissed" || !item.detected;
    byId("begin").hidden = byId("end").hidden = item.status === "dismissed";
    byId("withdraw").hidden = item.status === "unconfirmed";
  }

  #take(item) {
    this.#selected = item ?? null;
    if (!item) return;
    this.#onsetS = item.onset_s;
    this.#fields.duration.value = Math.round(10 * item.duration_s) / 10 || "";
    this.#fields.note.value = item.note;
  }

  #draft(item) {
    const typedS = Math.max(0, this.#fields.duration.valueAsNumber || 0);
    const durationS = Math.abs(typedS - item.duration_s) < 0.051 ? item.duration_s : typedS;
    return { ...item, onset_s: this.#onsetS, duration_s: durationS, note: this.#fields.note.value };
  }

  #near(atS) {
    const apart = (item) => Math.max(item.onset_s - atS, atS - item.onset_s - item.duration_s, 0);
    const near = this.#items.filter((item) => apart(item) <= SAME_SEIZURE_S);
    return near.sort((a, b) => apart(a) - apart(b))[0];
  }

  /** From the selected item, or from the cursor once that has left it. */
  #step(by) {
    const { cursorS } = this.#page.viewer;
    const fromS = this.#near(cursorS) === this.#selected ? this.#selected.onset_s : cursorS;
    const others = this.#items.filter((item) => item !== this.#selected || item.onset_s !== fromS);
    const item =
      by > 0
        ? others.find((each) => each.onset_s >= fromS)
        : others.findLast((each) => each.onset_s <= fromS);
    if (item) this.select(item);
    this.#say(item ? "" : `There is nothing ${by > 0 ? "later" : "earlier"}.`);
  }

  #save(item, kind) {
    // A dismissal belongs on its detection, wherever the draft was moved.
    const draft =
      kind === "seizure" ? this.#draft(item) : { ...item, note: this.#fields.note.value };
    const mark = markOf(draft, kind);
    if (JSON.stringify([mark]) === JSON.stringify(marksOf(item))) return;
    const done = kind === "dismissed" ? "Dismissed" : item.status === kind ? "Saved" : "Confirmed";
    return this.#edit([mark], marksOf(item), done);
  }

  #move(item, isOnset) {
    const { cursorS } = this.#page.viewer;
    const { onset_s: onsetS, duration_s: durationS } = this.#draft(item);
    let lengthS = cursorS - onsetS;
    if (isOnset) {
      // The end stays where it is, unless the whole seizure is moved away from it.
      const stays = durationS > lengthS && -lengthS < 5 * SAME_SEIZURE_S;
      lengthS = durationS && (stays ? durationS - lengthS : durationS);
      this.#onsetS = cursorS;
    } else if (lengthS <= 0) {
      return this.#say("Not changed: the cursor is before the onset.", true);
    }
    this.#fields.duration.value = Math.round(10 * lengthS) / 10 || "";
    if (item.status === "seizure") return this.#save(item, "seizure");
    this.show();
    this.#page.viewer.draw();
  }

  #add() {
    const { cursorS } = this.#page.viewer;
    return this.#edit(
      [{ kind: "seizure", onset_s: cursorS, duration_s: 0, note: "" }],
      [],
      "Marked",
    );
  }

  async #undo() {
    const last = this.#history.pop();
    if (!last) return;
    const saved = await this.#send(last.remove, last.add, "Undone");
    // What another page has changed since cannot be undone, but a lost request can be tried again.
    if (saved === undefined) this.#history.push(last);
    this.show();
  }

  async #edit(add, remove, done) {
    if (await this.#send(add, remove, done)) this.#history.push({ add, remove });
    this.show();
  }

  /** True if it was saved, false if it was refused, and undefined if nobody answered. */
  async #send(add, remove, done) {
    const page = this.#page;
    const atS = (add[0] ?? remove[0])?.onset_s;
    if (atS === undefined) return false;
    const hadFocus = byId("marks").contains(document.activeElement);
    try {
      await page.change(post("edit", { start: page.state.start, add, remove }));
    } catch (error) {
      this.#say(`Not saved: ${error.message}`, true);
      return error.status && false;
    }
    const item = this.#near(atS);
    this.#take(item);
    if (done === "Undone" && item) this.select(item);
    const joined = add.length && item && Math.abs(item.onset_s - atS) > 0.01;
    const where = page.clock.second(joined ? item.onset_s : atS);
    this.#say(joined ? `${done}, as part of the seizure at ${where}.` : `${done} at ${where}.`);
    this.show();
    this.#scrollToSelected();
    page.viewer.draw();
    // The button that was pressed may have gone.
    if (hadFocus && !document.activeElement.checkVisibility()) byId("items").focus();
    return true;
  }

  #say(text, failed = false) {
    byId("outcome").dataset.failed = failed;
    setText(byId("outcome"), text);
  }
}
