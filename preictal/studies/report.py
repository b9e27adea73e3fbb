"""A study as one HTML file."""

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from preictal.detectors.classifiers.selection import PCA, Standardiser
from preictal.evaluation.report.html import element, figure, page, table
from preictal.studies import wording
from preictal.studies.method import Method
from preictal.studies.outcome import METRICS, Scores
from preictal.studies.run import Study

_MAX_POINTS = 1500
_MARKERS = "o^sDvP"


def study_report(study: Study, method: Method) -> str:
    header, *rows = wording.main_table(study)
    # Folder names are text, even with a dollar sign in them.
    with rc_context({"text.parse_math": False}):
        confusion = figure(_confusion(study), "Cases by true and predicted class, over all seeds.")
        components = figure(
            _components(method),
            "Feature rows on their first two principal components, coloured by folder. "
            "The plot uses all recordings, and no classifier uses the plot.",
        )
    parts = [
        element("p", _verdict(study), "verdict"),
        element("p", wording.cohort_line(study)),
        table(header, rows),
        f"<ul>{''.join(element('li', line) for line in wording.explanations(study))}</ul>",
        element("h2", "Confusion matrices"),
        confusion,
        element("h2", "The features"),
        components,
    ]
    for heading, variants in wording.sides(study).items():
        if len(variants) > 1:
            cells = [
                [s.name, len(s.accuracies), *(_unbroken(s, metric) for metric in METRICS)]
                for s in variants
            ]
            parts.append(element("h2", f"{heading}: all variants"))
            parts.append(table(["", "Seeds", *METRICS.values()], cells))
    return page(wording.title(study), "\n".join(parts))


def _unbroken(scores: Scores, metric: str) -> str:
    return wording.cell(scores, metric).replace(" ", "\N{NO-BREAK SPACE}")


def _verdict(study: Study) -> str:
    held = "" if study.accuracy is None else f"{study.accuracy:.1%} split by {study.split}, and "
    labels = "With shuffled labels, accuracy" if study.shuffled_labels else "Accuracy"
    return f"{labels} is {held}{study.accuracy_paper_protocol:.1%} under the paper's protocol."


def _confusion(study: Study) -> Figure:
    sides, names = wording.sides(study), list(study.classes)
    plot = Figure((4.6 * len(sides), 3.8), layout="constrained")
    for index, (heading, (own, *_)) in enumerate(sides.items(), 1):
        axes, counts = plot.add_subplot(1, len(sides), index), np.array(own.confusion)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), count in np.ndenumerate(counts):
            colour = "white" if shares[row, column] > 0.55 else "black"
            axes.text(column, row, f"{count:,}", ha="center", va="center", color=colour)
        axes.set_xticks(range(len(names)), names)
        axes.set_yticks(range(len(names)), names)
        axes.set(xlabel="Predicted", ylabel="True")
        axes.set_title(f"{heading}\n{own.name}", fontsize=10)
    return plot


def _components(method: Method) -> Figure:
    drawn = np.random.default_rng(0).permutation(len(method.table.X))[:_MAX_POINTS]
    rows = Standardiser().fit_transform(method.table.X[drawn])
    points = PCA(n_components=2, whiten=False).fit_transform(rows)
    points = np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
    shares = points.var(axis=0) / (rows.var(axis=0).sum() or 1)
    labels = method.cohort.labels[method.table.owners[drawn]]
    plot = Figure((7, 4.6), layout="constrained")
    axes = plot.add_subplot()
    for label, name in enumerate(method.cohort.classes):
        marker, size = _MARKERS[label % len(_MARKERS)], 28 if len(rows) < 300 else 10
        x, y = points[labels == label].T
        axes.scatter(x, y, s=size, marker=marker, alpha=0.65, linewidths=0, label=name)
    axes.set_xlabel(f"Component 1 ({shares[0]:.0%} of the variance)")
    axes.set_ylabel(f"Component 2 ({shares[1]:.0%})")
    axes.spines[["top", "right"]].set_visible(False)
    plot.legend(loc="outside right upper", frameon=False)
    return plot
