"""A command's JSON as Python attributes, and how a notebook shows it."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import msgspec

from preictal.errors import unknown_name
from preictal.reports.table import Table

_MOST_ROWS = 40


class Fields(dict[str, Any]):
    """A JSON object. `fields.name` is `fields["name"]`."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(str(unknown_name("field", name, self)))
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


class Described:
    """Has the fields of a JSON object as attributes."""

    def __init__(self, facts: Mapping[str, Any]) -> None:
        self._json = msgspec.json.encode(facts)
        vars(self).update(_with_attributes(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """Every field as plain JSON values."""
        return msgspec.json.decode(self._json)

    def __getattr__(self, name: str) -> Any:
        fields = [field for field in vars(self) if not field.startswith("_")]
        raise AttributeError(str(unknown_name("field", name, fields)))


def notebook_view(headline: str, tables: Iterable[Table], warnings: Iterable[str] = ()) -> str:
    """HTML with no style of its own, so that it takes the notebook's."""
    parts = [f"<p><strong>{escape(headline)}</strong></p>"]
    parts += [f"<p>Warning: {escape(warning)}</p>" for warning in warnings]
    for table in tables:
        if table.rows:
            cut = f", the first {_MOST_ROWS} of {len(table.rows)}" * (len(table.rows) > _MOST_ROWS)
            body = "".join(_row("td", row) for row in table.rows[:_MOST_ROWS])
            parts.append(
                f"<table><caption>{escape(table.title)}{cut}</caption>"
                f"<thead>{_row('th', table.header)}</thead><tbody>{body}</tbody></table>"
            )
    return "\n".join(parts)


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _with_attributes(value: Any) -> Any:
    if isinstance(value, dict):
        return Fields({key: _with_attributes(item) for key, item in value.items()})
    return list(map(_with_attributes, value)) if isinstance(value, list) else value
