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

MOST_SHOWN = 8


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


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
    """A model of any kind at the maximum of one mode of the posterior. It has the parameters of its parts."""

    model_name: str
    t0: float
    u0: float
    tE: float
    rho: float
    t_ref: float
    chi2: float
    share: float
    posterior: dict[str, list[float]]

    def __init__(self, values: dict[str, Any], folder: Path) -> None:
        super().__init__(values)
        self._chain = (folder / values["chain"]).read_text(encoding="utf-8") if values["chain"] else None

    def _shown(self) -> list[str]:
        """Its parameters but for the limb darkening, and the time at which those of a moving model hold."""
        names = [name for name in self.json["ml"] if name in self.json["errors"] and not name.startswith("limb")]
        return names + ["t_ref"] * (" with " in self.model_name)

    @cached_property
    def samples(self) -> Samples | None:
        """The parameters and each dataset's fluxes, but for any that are fixed or that some draws lack. None without chains."""
        import numpy as np

        if self._chain is None:
            return None
        names, *rows = csv.reader(self._chain.splitlines(keepends=True))
        columns = dict(zip(names, np.array([[float(cell or "nan") for cell in row] for row in rows]).T))
        # At even steps of the summed weight, which keeps every draw once if the weights are equal.
        summed = np.cumsum(columns.pop("weight"))
        chosen = np.searchsorted(summed, (np.arange(len(rows)) + 0.5) / len(rows) * summed[-1])
        del columns["chi2"]
        return Samples({name: own[chosen] for name, own in columns.items() if np.ptp(own[chosen]) > 0})

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={self.json[name]:.8g}" for name in (*self._shown(), "chi2", "share"))
        return _printable(f"Solution({values})")


class Result(_Record):
    """`solutions` are of the kind that explains the event, best first. `folder` holds the report and every other file."""

    kind: str
    status: str
    event: str
    notes: list[str]
    warnings: list[str]

    def __init__(self, values: dict[str, Any], folder: Path, scratch: TemporaryDirectory[str]) -> None:
        super().__init__(values)
        self.folder = folder
        self.solutions = self._solutions(values)
        self.effects = [test | {"solutions": self._solutions(test)} for test in values["effects"]]
        picture = folder / "light-curve.png"
        self._picture = picture.read_bytes() if picture.exists() else None
        weakref.finalize(self, scratch.cleanup)

    def _solutions(self, holder: dict[str, Any]) -> list[Solution]:
        return [Solution(values, self.folder) for values in holder["solutions"]]

    def _table(self) -> list[list[str]]:
        """Of the solutions, or else of the rivals. The first row is the header."""
        if not self.solutions:
            rivals = [[own["name"], f"{own['chi2']:.1f}", f"{own['ln_odds']:.1f}"] for own in self.json["rivals"]]
            return [["family", "chi2", "ln odds"], *rivals]
        listed = self.solutions[:MOST_SHOWN]
        names = list(dict.fromkeys(name for solution in listed for name in solution._shown()))
        rows = [["solution", "share", "chi2", *names]]
        for rank, solution in enumerate(listed, 1):
            cells = {
                name: format(solution.json[name], ".4f" if name.startswith(("t0", "t_ref")) else ".4g")
                for name in solution._shown()
            }
            values = [cells.get(name, "") for name in names]
            rows.append([str(rank), f"{solution.share:.1%}", f"{solution.chi2:.1f}", *values])
        return rows

    def _sentences(self) -> list[str]:
        return [f"{self.event}: {self.json['verdict']['text']}", *self.warnings]

    def __repr__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths)) for row in rows]
        return "\n".join(map(_printable, [*self._sentences(), *lines]))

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
