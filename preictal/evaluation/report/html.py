"""The frame of a self-contained report: no script, and nothing fetched."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; margin-bottom: .5rem; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dae1; }
img { max-width: 100%; height: auto; }
figure { margin: 1rem 0; }
figcaption, footer, .note { color: #55606e; font-size: .9rem; }
footer { margin-top: 3rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .3rem .9rem .3rem 0;
         border-bottom: 1px solid #e4e8ed; }
th { font-size: .85rem; color: #55606e; vertical-align: bottom; }
summary { cursor: pointer; margin: .5rem 0; }
.verdict { font-size: 1.2rem; padding: .9rem 1.1rem; background: #fdf4e3;
           border-left: .4rem solid #b26a00; }
.verdict.positive { background: #e9f2fb; border-color: #1765ab; }
"""


def page(title: str, body: str) -> str:
    """A whole document under the heading `title`. The title is text; `body` is HTML."""
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(title)}</h1>
{body}
<footer>Made by preictal, a research tool and not a medical device.</footer>
</body>
</html>
"""


def figure(matplotlib_figure: Any, alt: str) -> str:
    """The figure as an embedded PNG, with the text `alt` as its description and caption."""
    stream = io.BytesIO()
    matplotlib_figure.savefig(stream, format="png", dpi=144, metadata={"Software": None})
    width = round(matplotlib_figure.get_figwidth() * 96)
    source = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    return (
        f'<figure><img src="{source}" width="{width}" alt="{escape(alt)}">'
        f"<figcaption>{escape(alt)}</figcaption></figure>"
    )


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Every cell is text."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    lines = "\n".join([line("th", header), *(line("td", row) for row in rows)])
    return f'<div class="scroll"><table>{lines}</table></div>'


def element(tag: str, text: str, css_class: str = "") -> str:
    """One element that holds only text."""
    attribute = f' class="{escape(css_class)}"' if css_class else ""
    return f"<{tag}{attribute}>{escape(text)}</{tag}>"
