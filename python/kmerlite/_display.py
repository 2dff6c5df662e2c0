"""The top left corner of a table, as text and as HTML."""

from collections.abc import Sequence

ROWS = 10
COLUMNS = 12
# Room for the longest k-mer.
LETTERS = 63


def as_text(names: Sequence[str], columns: Sequence[Sequence[object]], size: str) -> str:
    """Aligned columns, with numbers to the right."""
    aligned = []
    for is_text, cells in _corner(names, columns):
        width = max(map(len, cells))
        aligned.append([cell.ljust(width) if is_text else cell.rjust(width) for cell in cells])
    lines = ["  ".join(row).rstrip() for row in zip(*aligned, strict=True)]
    return "\n".join([*lines, f"({size})"])


def as_html(names: Sequence[str], columns: Sequence[Sequence[object]], size: str) -> str:
    """A table for a notebook."""
    # Imported late, since the `kmerlite` command would wait for it at every start.
    from html import escape

    def line(tag: str, row: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

    header, *rows = zip(*(cells for _, cells in _corner(names, columns)), strict=True)
    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table><p>{size}</p>"


def _corner(names: Sequence[str], columns: Sequence[Sequence[object]]) -> list[tuple[bool, list[str]]]:
    """For each column that is shown, whether it is text, and its name and cells."""
    shown = [
        (any(isinstance(value, str) for value in column), [_cell(value) for value in (name, *column)])
        for name, column in zip(names[:COLUMNS], columns, strict=False)
    ]
    if len(names) > COLUMNS:
        shown.append((True, ["…"] * (len(columns[0]) + 1)))
    return shown


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3e}" if 0 < abs(value) < 0.001 else f"{value:.4f}"
    text = str(value)
    text = text if len(text) <= LETTERS else text[: LETTERS - 1] + "…"
    return text if text.isprintable() else repr(text)[1:-1]
