"""What a fit found. docs/results.md lists the keys, and each is an attribute here."""

from __future__ import annotations

import base64
import csv
import html
import weakref
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

# The command imports this module too, and should not wait for numpy.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import DTypeLike, NDArray

SHOWN = ("d", "q", "t0", "u0", "tE", "alpha", "rho")
MOST_SHOWN = 8


class Samples(dict[str, "NDArray[np.float64]"]):
    """Draws of equal weight from a posterior, by parameter. As an array it has a row for each draw."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        import numpy as np

        return np.array(list(self.values()), dtype=dtype).T


class _Record:
    def __init__(self, values: dict[str, Any]) -> None:
        self.json = values

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks for attributes before there are any.
        values = self.__dict__.get("json", {})
        if name not in values:
            raise AttributeError(f"a {type(self).__name__} has no {name!r}, only {', '.join(values)}")
        return values[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.json]


class Solution(_Record):
    """A binary lens at the maximum of one mode of the posterior."""

    d: float
    q: float
    t0: float
    u0: float
    tE: float
    alpha: float
    rho: float
    chi2: float
    share: float
    posterior: dict[str, list[float]]

    def __init__(self, values: dict[str, Any], chain: Path) -> None:
        super().__init__(values)
        self._chain = chain.read_text(encoding="utf-8") if chain.exists() else None

    @cached_property
    def samples(self) -> Samples | None:
        """None if the solution has no chains. Parameters that are fixed, or that some draws lack, are left out."""
        import numpy as np

        if self._chain is None:
            return None
        names, *rows = csv.reader(self._chain.splitlines())
        columns = dict(zip(names, np.array([[float(cell or "nan") for cell in row] for row in rows]).T))
        # At even steps of the summed weight, which keeps every draw once if the weights are equal.
        summed = np.cumsum(columns.pop("weight"))
        chosen = np.searchsorted(summed, (np.arange(len(rows)) + 0.5) / len(rows) * summed[-1])
        del columns["chi2"]
        return Samples({name: own[chosen] for name, own in columns.items() if np.ptp(own[chosen]) > 0})

    def __repr__(self) -> str:
        return f"Solution({', '.join(f'{name}={self.json[name]:.8g}' for name in (*SHOWN, 'chi2', 'share'))})"


class Result(_Record):
    """`solutions` are static binary lenses, best first. `folder` holds the report and every other file."""

    kind: str
    status: str
    event: str
    notes: list[str]
    warnings: list[str]

    def __init__(self, values: dict[str, Any], folder: Path, scratch: TemporaryDirectory[str]) -> None:
        super().__init__(values)
        self.folder = folder
        self.solutions = self._solutions(values, "chain")
        self.effects = [
            test | {"solutions": self._solutions(test, f"chain-{test['name'].replace(' ', '-')}")}
            for test in values["effects"]
        ]
        picture = folder / "light-curve.png"
        self._picture = picture.read_bytes() if picture.exists() else None
        weakref.finalize(self, scratch.cleanup)

    def _solutions(self, holder: dict[str, Any], stem: str) -> list[Solution]:
        return [Solution(own, self.folder / f"{stem}-{rank}.csv") for rank, own in enumerate(holder["solutions"], 1)]

    def _table(self) -> list[list[str]]:
        """Of the solutions, or else of the rivals. The first row is the header."""
        if self.kind != "binary_lens" or not self.solutions:
            rivals = [[own["name"], f"{own['chi2']:.1f}", f"{own['ln_odds']:.1f}"] for own in self.json["rivals"]]
            return [["family", "chi2", "ln odds"], *rivals]
        rows = [["solution", "share", "chi2", *SHOWN]]
        for rank, own in enumerate(self.solutions[:MOST_SHOWN], 1):
            values = [format(own.json[name], ".4f" if name == "t0" else ".4g") for name in SHOWN]
            rows.append([str(rank), f"{own.share:.1%}", f"{own.chi2:.1f}", *values])
        return rows

    def _sentences(self) -> list[str]:
        return [f"{self.event}: {self.json['verdict']['text']}", *self.warnings]

    def __repr__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths)) for row in rows]
        return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in [*self._sentences(), *lines])

    def _repr_html_(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        header, *rows = self._table()
        parts = [f"<p>{html.escape(text)}</p>" for text in self._sentences()]
        parts.append(f"<table>{row('th', header)}{''.join(row('td', own) for own in rows)}</table>")
        if self._picture is not None:
            source = "data:image/png;base64," + base64.b64encode(self._picture).decode()
            parts.append(f'<img alt="The light curve" style="width: 760px; max-width: 100%" src="{source}">')
        return f"<div>{''.join(parts)}</div>"
