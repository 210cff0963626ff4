"""Tables for people: plain text, HTML, Markdown and LaTeX. Users' text stays text in each."""

import html
import re
from pathlib import Path
from typing import Any

import pandas as pd

from aeossp.instances.support.files import write_text
from aeossp.instances.writers.tables import write_csv

_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {"[": "{[}", "]": "{]}", "±": r"$\pm$", "²": r"$^2$"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "*": "{*}"}


def cell_text(value: Any, column: str = "") -> str:
    """A value as people read it. The column's name says whether it is a share or a time."""
    if value is None or value != value:
        return "-"
    if not isinstance(value, float):
        return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(value))
    if column in ("gap", "gap_mean", "missed_share"):
        return f"{value:.2%}"
    if column in ("seconds", "seconds_per_period", "build_s", "solve_s"):
        return f"{value:.3f}" if value < 1 else f"{value:.1f}"
    return f"{value:.7g}"


def facts_table(facts: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({"figure": list(facts), "value": [cell_text(value, key) for key, value in facts.items()]})


def _cells(table: pd.DataFrame) -> tuple[list[list[str]], list[bool]]:
    """The header and the rows as text, and which columns hold numbers."""
    names = [str(name) for name in table.columns]
    rows = [[cell_text(value, name) for value, name in zip(row, names)] for row in table.itertuples(index=False)]
    numeric = [all(re.fullmatch(r"[-+\d.,e%± ]*", row[k]) for row in rows) for k in range(len(names))]
    return [[cell_text(name) for name in names], *rows], numeric


def as_text(table: pd.DataFrame) -> str:
    rows, numeric = _cells(table)
    widths = [max(map(len, column)) for column in zip(*rows)]
    padded = ([c.rjust(w) if right else c.ljust(w) for c, w, right in zip(row, widths, numeric)] for row in rows)
    return "\n".join("  ".join(row).rstrip() for row in padded)


def as_html(table: pd.DataFrame) -> str:
    rows, numeric = _cells(table)
    lines = []
    for k, row in enumerate(rows):
        tag, sides = "td" if k else "th", ["right" if right else "left" for right in numeric]
        lines.append("".join(f'<{tag} style="text-align:{s}">{html.escape(c)}</{tag}>' for c, s in zip(row, sides)))
    return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def as_markdown(table: pd.DataFrame) -> str:
    rows, numeric = _cells(table)
    rows = [[html.escape(re.sub(r"([\\`*_\[\]|$~])", r"\\\1", cell), quote=False) for cell in row] for row in rows]
    rows.insert(1, ["---:" if right else "---" for right in numeric])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def as_latex(table: pd.DataFrame) -> str:
    rows, numeric = _cells(table)
    head, *body = (" & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\" for row in rows)
    begin = r"\begin{tabular}{" + "".join("r" if right else "l" for right in numeric) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Write each table as NAME.csv, NAME.md and NAME.tex."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
        write_text(folder / f"{name}.md", as_markdown(table))
        write_text(folder / f"{name}.tex", as_latex(table))
