"""A table of text, which a page and the terminal can both show."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(value: float | None, spec: str) -> str:
    return "-" if value is None else format(value, spec)
