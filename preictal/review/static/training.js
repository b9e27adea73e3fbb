// Training a new model, and choosing between it and the one in use.

import { byId, setText } from "../core/dom.js";
import { span } from "../core/time.js";
import { figuresOf } from "../displays/track_record.js";
import { get, post } from "./server.js";

const VERDICTS = {
  better_than_chance: "Better than chance",
  not_better_than_chance: "Not better than chance",
  too_few_seizures: "Too few seizures to tell",
};

export class Training {
  #page;
  /** The running monitor's bed, or null. It is asked for while there is a model to choose. */
  #bed = null;
  #said = "";

  constructor(page) {
    this.#page = page;
    byId("retrain").onclick = () => this.#ask("retrain", {}, "discard");
    byId("discard").onclick = () => this.#ask("discard", {}, "retrain");
    byId("use").onclick = () => {
      const { path, new: model } = page.state.jobs.retrain.result;
      const { stream } = this.#bed;
      this.#ask("use", { path, stream }, "retrain", `${stream} now runs on ${model.name}.`);
    };
  }

  async #ask(name, body, focusOn, success = "") {
    if (byId("training").ariaBusy === "true") return;
    byId("training").ariaBusy = true;
    this.#said = name === "use" ? "Handing the model to the monitor…" : "";
    this.#show();
    this.#said = await this.#page.change(post(name, body)).then(
      () => success,
      (error) => `Nothing was changed: ${error.message}`,
    );
    byId("training").ariaBusy = false;
    this.#show();
    byId(focusOn).focus();
  }

  async update() {
    this.#show();
    if (!this.#page.state.jobs.retrain?.result) return;
    this.#bed = await get("bed").catch(() => null);
    this.#show();
  }

  #show() {
    const { jobs, items } = this.#page.state;
    const { running = false, result = null, error = null } = jobs.retrain ?? {};
    const waiting = items.filter((item) => item.status === "unconfirmed").length;
    const trainable = items.some((item) => item.status === "seizure");
    const offer =
      (trainable
        ? "Train on everything recorded so far, and compare the result with the model in use. " +
          "Nothing changes until you choose."
        : "Training needs at least one confirmed seizure.") +
      (waiting ? ` First review the detections: ${waiting} to go.` : "");
    const text = running
      ? "Training. You can go on reviewing, but it uses the marks as they were when it began."
      : (result?.advice ?? (error ? `No model was made: ${error}` : offer));
    setText(byId("training-text"), this.#said || text);
    showProgress(byId("training-progress"), running ? jobs.retrain : null);
    byId("retrain").hidden = running || Boolean(result);
    byId("retrain").disabled = !trainable;
    byId("discard").hidden = !running && !result;
    byId("use").hidden = !result || !this.#bed;
    byId("comparison").hidden = !result;
    const keep = result?.in_use ? "Keep the one in use" : "Not now";
    setText(byId("discard"), running ? "Stop" : this.#bed ? keep : "Close");
    if (!result) return;
    setText(byId("use"), `Use the new model on ${this.#bed?.stream}`);
    showComparison(result, this.#bed);
  }
}

/** `report` is a job's, or null. */
export function showProgress(element, report) {
  element.hidden = !report;
  if (!report) return;
  const [bar, text] = element.children;
  if (report.share === null) bar.removeAttribute("value");
  else bar.value = report.share;
  setText(
    text,
    report.task + (report.share === null ? "…" : `: ${Math.floor(100 * report.share)}%`),
  );
}

function showComparison({ in_use: old, new: model, path, warnings }, bed) {
  const facts = (each) => [
    ["File", each.name],
    [
      "Trained on",
      `${each.seizures} seizure${each.seizures > 1 ? "s" : ""}, ${span(3600 * each.quiet_hours)} of quiet EEG`,
    ],
    ["Its own test", VERDICTS[each.verdict]],
    ...(each.trial ? figuresOf(each.trial) : []),
  ];
  const body = byId("comparison").querySelector("tbody");
  const rows = facts(model).map(([name, value], index) => [
    name,
    old ? facts(old)[index][1] : index ? "" : "None",
    value,
  ]);
  while (body.rows.length > rows.length) body.deleteRow(-1);
  rows.forEach((cells, index) => {
    const row = body.rows[index] ?? body.insertRow();
    if (!row.cells.length)
      row.append(Object.assign(document.createElement("th"), { scope: "row" }));
    cells.forEach((text, cell) => setText(row.cells[cell] ?? row.insertCell(), text));
  });
  const notes = [
    model.trial &&
      `The last three rows are from the same ${span(3600 * model.trial.hours)} of EEG, which the ` +
        "model in use never saw. The new one has trained on it, so its figures come from " +
        "training the same way on only what came before each seizure.",
    bed
      ? `The monitor is reading ${bed.source}, and would change over with no gap.`
      : `No monitor is running. To use the new model, start one with --model ${path}`,
    ...warnings.map((warning) => `Note: ${warning}`),
  ];
  setText(byId("comparison-note"), notes.filter(Boolean).join(" "));
}
