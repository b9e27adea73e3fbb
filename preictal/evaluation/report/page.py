"""An evaluation as one self-contained HTML page."""

from preictal.evaluation.report import opening, plots, tables
from preictal.evaluation.results import Evaluation, Pooled
from preictal.reports.page import render_page


def render(result: Evaluation | Pooled) -> str:
    name = "pooled" if isinstance(result, Pooled) else "patient"
    template = f"evaluation/report/templates/{name}.html"
    return render_page(template, result=result, opening=opening, plots=plots, tables=tables)
