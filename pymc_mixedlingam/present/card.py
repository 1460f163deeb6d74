"""A headline with labelled lines, shown as text or as HTML."""

import textwrap
from dataclasses import dataclass, field
from html import escape

from ..runtime.text import for_console, listed, printable

type Lines = list[tuple[str, str]]


@dataclass(frozen=True)
class Card:
    """All strings are plain text, and are escaped on the way out. `details` fold out in HTML."""

    headline: str
    settled: bool
    lines: Lines
    details: Lines = field(default_factory=list)

    @property
    def word_count(self) -> int:
        """The words of `text`, with each number and sign as one."""
        return len(self.text().split())

    def text(self) -> str:
        """Render for a terminal."""
        width = max(len(label) for label, _ in self.lines) + 2
        body = [
            textwrap.fill(
                printable(content),
                100,
                initial_indent=f"  {label:{width}}",
                subsequent_indent=" " * (width + 2),
                break_long_words=False,
                break_on_hyphens=False,
            )
            for label, content in self.lines
        ]
        return for_console("\n".join([printable(self.headline), *body]))

    def html(self) -> str:
        """Render for Jupyter, in the colours of its theme."""
        accent, folded = "#009e73" if self.settled else "#e69f00", ""
        if self.details:
            summary = '<summary style="cursor:pointer">Readings and checks</summary>'
            folded = f"<details>{summary}{_table(self.details)}</details>"
        return (
            '<div class="tex2jax_ignore mathjax_ignore" '
            f'style="border-left:4px solid {accent};padding:4px 12px;max-width:56em">'
            f'<div style="font-size:1.15em;font-weight:600">{_html(self.headline)}</div>'
            f"{_table(self.lines)}{folded}</div>"
        )


class CardText(str):
    """A card's text, which shows itself as the card does at a prompt and in Jupyter."""

    html: str

    @classmethod
    def of(cls, card: Card) -> "CardText":
        """Render a card."""
        text = cls(card.text())
        text.html = card.html()
        return text

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def _table(lines: Lines) -> str:
    cell = "text-align:left;vertical-align:top;padding:2px 12px 2px 0"
    rows = "".join(
        f'<tr style="background:none"><th style="{cell};white-space:nowrap">{_html(label)}</th>'
        f'<td style="{cell}">{_html(content)}</td></tr>'
        for label, content in lines
    )
    return f'<table style="margin:6px 0 0;table-layout:auto;border:none">{rows}</table>'


def _html(text: str) -> str:
    # MathJax pairs dollar signs only within one element.
    return escape(printable(text)).replace("$", "<span>$</span>")


def reliabilities(stated: dict[str, str]) -> str:
    """Write "the reliability is 0.8 for sleep and 0.75 for mood"."""
    return f"the reliability is {listed([f'{own} for {name}' for name, own in stated.items()])}"
