"""A study in words and table cells, for the terminal and the report alike."""

import math
import textwrap

from preictal.reports.table import Table
from preictal.studies.predictions import METRICS, Metrics
from preictal.studies.run import Study


def title(study: Study) -> str:
    paper = f" ({study.paper})" if study.paper else ""
    return f"{study.method}{paper} on {study.data}"


def cohort_line(study: Study) -> str:
    counts = ", ".join(f"{count} {name}" for name, count in study.classes.items())
    positive = f" Positive class: {list(study.classes)[1]}." if len(study.classes) == 2 else ""
    return (
        f"Recordings at {study.rate_hz:g} Hz: {counts}.{positive} "
        f"Always naming the largest class scores {study.chance:.1%}."
    )


def sides(study: Study) -> dict[str, list[Metrics]]:
    both = {"Paper's protocol": study.paper_protocol, f"Split by {study.split}": study.held_out}
    return {heading: scores for heading, scores in both.items() if scores}


def verdict(study: Study) -> str:
    held = "" if study.accuracy is None else f"{study.accuracy:.1%} split by {study.split}, and "
    labels = "With shuffled labels, accuracy" if study.shuffled_labels else "Accuracy"
    return f"{labels} is {held}{study.accuracy_paper_protocol:.1%} under the paper's protocol."


def main_table(study: Study) -> Table:
    own = [scores[0] for scores in sides(study).values()]
    rows = [[label, *(cell(scores, metric) for scores in own)] for metric, label in METRICS.items()]
    rows.append(["Cases scored", *(f"{scores.cases:,}" for scores in own)])
    return Table("Scores", ["", *sides(study)], rows)


def variants_table(heading: str, variants: list[Metrics]) -> Table:
    rows = []
    for scores in variants:
        cells = (cell(scores, metric).replace(" ", "\N{NO-BREAK SPACE}") for metric in METRICS)
        rows.append([scores.name, str(len(scores.accuracies)), *cells])
    return Table(f"{heading}: all variants", ["", "Seeds", *METRICS.values()], rows)


def explanations(study: Study) -> list[str]:
    lines = [f"Paper's protocol: {study.protocol}"]
    if study.held_out:
        lines.append(
            f"Split by {study.split}: cross-validation that keeps each {study.split} on one "
            "side, with one verdict per recording."
        )
    if study.seeds > 1:
        lines.append(f"Figures are the mean ± standard deviation over {study.seeds} seeds.")
    if study.published:
        lines.append(f"Published: {study.published}.")
    return [*lines, *study.notes]


def cell(scores: Metrics, metric: str) -> str:
    spread = getattr(scores, metric)
    if math.isnan(spread.mean):
        return "undefined"
    if metric in ("mcc", "auc"):
        return f"{spread.mean:.2f}" + ("" if spread.sd is None else f" ± {spread.sd:.2f}")
    return f"{spread.mean:.1%}" + ("" if spread.sd is None else f" ± {100 * spread.sd:.1f}")


def as_text(study: Study, width: int = 96) -> str:
    blocks = [f"{title(study)}\n{textwrap.fill(cohort_line(study), width)}"]
    blocks.append(_columns(main_table(study)))
    for heading, variants in sides(study).items():
        if len(variants) > 1:
            rows = [[f"  {scores.name}", cell(scores, "accuracy")] for scores in variants]
            blocks.append(_columns(Table(heading, [heading, "Accuracy"], rows)))
    notes = (textwrap.fill(line, width, subsequent_indent="  ") for line in explanations(study))
    return "\n\n".join([*blocks, "\n".join(notes)])


def _columns(table: Table) -> str:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
