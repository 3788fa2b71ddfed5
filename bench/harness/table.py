"""Markdown tables, padded so that they read as well on a terminal."""

from collections.abc import Sequence


def figure(value: float | None, form: str) -> str:
    return "failed" if value is None else format(value, form)


def render_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1
) -> str:
    """The first columns are aligned to the left, and those that hold figures to the right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = [":".rjust(width, "-") for width in widths]
    rule[:text_columns] = ["-" * width for width in widths[:text_columns]]

    def line(cells: Sequence[str]) -> str:
        padded = (
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(cells, widths))
        )
        return "| " + " | ".join(padded) + " |"

    return "\n".join(map(line, [header, rule, *rows]))
