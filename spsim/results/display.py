"""How an answer shows itself: in a few lines at a prompt, and as a short table in a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from spsim.notes import in_brief
from spsim.text import count, listed

_MAX_ROWS = 12
_MAX_COLUMNS = 20
_MAX_NOTES = 3
_MAX_LINE_LENGTH = 240
_MAX_CELL_LENGTH = 40


@dataclass(frozen=True, kw_only=True)
class Glance:
    """What to see first of an answer."""

    title: str
    finding: str = ""
    """A sentence that is shown whole."""
    figures: Mapping[str, str] = field(default_factory=dict)
    """Each as text with its unit, by its label."""
    table: pd.DataFrame | None = None
    """The table to read first, of which only the top left is shown."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Every table, by the name that reaches it."""
    notes: Sequence[str] = ()

    def text(self) -> str:
        width = max(map(len, self.figures), default=0)
        figures = [
            f"  {label:<{width}}  {_cut(figure, _MAX_LINE_LENGTH)}" for label, figure in self.figures.items()
        ]
        finding = [self.finding] if self.finding else []
        return "\n".join([self.title, *finding, *figures, *self._contents()])

    def html(self) -> str:
        rows = [
            f"<tr><th>{escape(label)}</th><td>{escape(_cut(figure, _MAX_LINE_LENGTH))}</td></tr>"
            for label, figure in self.figures.items()
        ]
        parts = [f"<p><strong>{escape(self.title)}</strong></p>"]
        if self.finding:
            parts.append(f"<p>{escape(self.finding)}</p>")
        if rows:
            parts.append(f"<table>{''.join(rows)}</table>")
        if self.table is not None and len(self.table):
            parts.append(_top_left(self.table))
        parts += [f"<p>{escape(line)}</p>" for line in self._contents()]
        # Jupyter would take whatever stands between two R$ for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'.replace(
            "$", "<span>$</span>"
        )

    def _contents(self) -> list[str]:
        lines = []
        if self.tables:
            sizes = [f"{name} ({count(len(table), 'row')})" for name, table in self.tables.items()]
            lines.append(f"Tables: {listed(sizes)}")
        gists = [f"Note: {_cut(note.gist, _MAX_LINE_LENGTH)}" for note in in_brief(self.notes)[:_MAX_NOTES]]
        lines += gists
        if len(self.notes) > len(gists):
            lines.append(f"All {len(self.notes):,} notes are in .notes")
        return lines


class Shown:
    """Gives its `repr` and its view in Jupyter to a class that says what to see first."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]  # `dataclass` would replace an inherited one.

    def _glance(self) -> Glance:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._glance().text()

    def _repr_html_(self) -> str:
        return self._glance().html()


def _top_left(table: pd.DataFrame) -> str:
    corner = table.iloc[:_MAX_ROWS, :_MAX_COLUMNS]
    html = corner.astype(object).map(_cell_text).to_html(index=False, border=0, escape=True)
    if corner.shape == table.shape:
        return html
    return f"{html}<p>Part of {count(len(table), 'row')} and {count(table.shape[1], 'column')}.</p>"


def _cell_text(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float):
        return f"{value + 0:,.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value + 0:.4g}"
    return _cut(str(value).removesuffix(" 00:00:00"), _MAX_CELL_LENGTH)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."
