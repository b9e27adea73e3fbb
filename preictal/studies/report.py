"""A study as one HTML file."""

import numpy as np
from matplotlib.figure import Figure

from preictal.detectors.classifiers.transformers import PCA, Standardiser
from preictal.reports.page import render_page
from preictal.studies import text
from preictal.studies.method import Method
from preictal.studies.run import Study

_MAX_POINTS = 1500
_MARKERS = "o^sDvP"


def study_report(study: Study, method: Method) -> str:
    plots = {"plot_confusion": _confusion, "plot_components": _components}
    return render_page("studies/report.html", study=study, method=method, text=text, **plots)


def _confusion(study: Study) -> Figure:
    sides, names = text.sides(study), list(study.classes)
    plot = Figure((4.6 * len(sides), 3.8))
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
    plot = Figure((7, 4.6))
    axes = plot.add_subplot()
    for label, name in enumerate(method.cohort.classes):
        marker, size = _MARKERS[label % len(_MARKERS)], 28 if len(rows) < 300 else 10
        x, y = points[labels == label].T
        axes.scatter(x, y, s=size, marker=marker, alpha=0.65, linewidths=0, label=name)
    axes.set_xlabel(f"Component 1 ({shares[0]:.0%} of the variance)")
    axes.set_ylabel(f"Component 2 ({shares[1]:.0%})")
    plot.legend(loc="outside right upper")
    return plot
