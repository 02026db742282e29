"""Plain text in lists, sections and columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from linework.errors import visible

SHOWN = 20


def some(lines: list[str], count: int = 0) -> list[str]:
    more = max(count, len(lines)) - SHOWN
    return lines[:SHOWN] + [f"  and {more:,} more"] * (more > 0)


def sections(parts: Mapping[str, list[str]], last_line: str) -> str:
    return "\n\n".join([*("\n".join([title, *lines]) for title, lines in parts.items() if lines), last_line])


def columns(rows: Sequence[Sequence[str]], *, numbers: bool = False) -> list[str]:
    """Rows with their cells lined up, the last to the right if it holds numbers."""
    cells = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for *first, last in cells:
        padded = [*map(str.ljust, first, widths), last.rjust(widths[-1] * numbers)]
        lines.append(f"  {'  '.join(padded)}".rstrip())
    return lines


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
