"""One self-contained HTML page, whose figures are also written as PDF and PNG files."""

import base64
import html
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from aeossp import __version__
from aeossp.instances.support.files import replacing, write_text
from aeossp.reports.style import STYLE
from aeossp.reports.text import as_html

_MOST_ROWS = 400
_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #e3e3e3; vertical-align: top }
th { border-bottom: 2px solid #888 }
td[style*=right] { white-space: nowrap }
figure { margin: 1.5rem 0 }
img { max-width: 100% }
figcaption, footer { color: #555; font-size: 14px }
"""


class Page:
    def __init__(self, title: str, folder: Path) -> None:
        self.title, self.folder = title, folder
        self._parts = [f"<h1>{html.escape(title)}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{html.escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{html.escape(text)}</p>")

    def table(self, table: pd.DataFrame) -> None:
        self._parts.append(f'<div class="table">{as_html(table.head(_MOST_ROWS))}</div>')
        if len(table) > _MOST_ROWS:
            self.text(f"These are the first {_MOST_ROWS} of {len(table)} rows; the CSV file has all.")

    def figure(self, name: str, caption: str, draw: Callable[..., None], *arguments: Any) -> None:
        """Add what `draw(figure, *arguments)` draws, and write it to figures/NAME.pdf and .png."""
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure, image = Figure(layout="constrained"), io.BytesIO()
            draw(figure, *arguments)
            figure.savefig(image, format="png", dpi=200)
            with replacing(self.folder / "figures" / f"{name}.pdf") as file:
                figure.savefig(file, format="pdf", dpi=300, metadata={"CreationDate": None})
        with replacing(self.folder / "figures" / f"{name}.png") as file:
            file.write(image.getvalue())
        source, caption = base64.b64encode(image.getvalue()).decode(), html.escape(caption)
        picture = (
            f'<img width="{figure.get_figwidth() * 120:.0f}" alt="{caption}" src="data:image/png;base64,{source}">'
        )
        self._parts.append(f"<figure>{picture}<figcaption>{caption} (figures/{name}.pdf)</figcaption></figure>")

    def write(self) -> None:
        head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        head += f"<title>{html.escape(self.title)}</title><style>{_CSS}</style>"
        body = "\n".join([*self._parts, f"<footer>Made by aeossp {__version__}.</footer>"])
        write_text(
            self.folder / "report.html",
            f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n',
        )
