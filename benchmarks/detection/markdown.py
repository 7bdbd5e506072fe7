"""Text that reads well in a terminal and can be pasted into the docs."""

import math
from collections.abc import Sequence
from textwrap import fill

_WIDTH = 110


def paragraph(text: str) -> str:
    return fill(text, _WIDTH, break_on_hyphens=False)


def number(value: float, spec: str) -> str:
    if math.isnan(value):
        return "–"
    return "never" if math.isinf(value) else format(value, spec)


def table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first `labels` columns are text, and the others are numbers, aligned to the right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * (width - 1) + ("-" if index < labels else ":") for index, width in enumerate(widths)]

    def line(cells: Sequence[str]) -> str:
        padded = (
            cell.ljust(width) if index < labels else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [header, rule, *rows]))
