"""A report as one self-contained HTML page: no script, and nothing fetched."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

BLUE, ORANGE, GREY, INK = "#1765ab", "#c25a00", "#8a939e", "#1c2430"
_PLOT_STYLE: Any = {
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a label from a file may hold dollar signs
}


def render_page(template: str, **values: Any) -> str:
    """Fill in a template, named by its path within the package. Every value is escaped.

    A template extends `reports/templates/frame.html` and takes its figures and tables from
    `reports/templates/parts.html`. Let it call the functions that draw, so that the figures get
    the reports' style. They make a bare `Figure`: pyplot would bring a window and global state.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("preictal", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"png": _png_address, "as": format}
    with plot_style():
        return environment.get_template(template).render(values)


@contextmanager
def plot_style() -> Iterator[None]:
    with matplotlib.rc_context(_PLOT_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _png_address(figure: Figure) -> str:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=144, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
