"""`caustica fit`, run as a process of its own so that it can be stopped at any moment."""

import csv
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ._native import Error
from ._result import Result

# A usable model, no need of a binary lens, and a poor fit.
VERDICTS = (0, 3, 4)
INTERRUPTED = 130


def _is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def _is_table(value: Any) -> bool:
    """Whether it has named columns, or is three arrays or an array of three columns."""
    is_triple = isinstance(value, (tuple, list)) and len(value) == 3 and all(hasattr(own, "__len__") for own in value)
    return hasattr(value, "keys") or is_triple or getattr(value, "shape", ())[1:] == (3,)


def _described(name: object, column: Any) -> tuple[str, list[object]]:
    """A column's heading and cells. Whatever astropy knows of its time scale or unit goes into the heading."""
    if hasattr(column, "jd1"):
        # These scales are the barycentre's, as in TESS's BTJD, so the light's travel is in them already.
        if column.scale in ("tdb", "tcb") and "hjd" not in str(name).lower():
            return "BJD [TDB]", list(column.tdb.jd)
        return f"{name} [JD UTC]", list(column.utc.jd)
    unit = getattr(column, "unit", None)
    return f"{name} [{unit}]" if unit else str(name), list(getattr(column, "value", column))


def _write(table: Any, path: Path, dataset: str | None = None) -> Path:
    if not _is_table(table):
        raise TypeError("give files, a folder, (times, values, errors), a table, or a dict of those by dataset")
    if hasattr(table, "reset_index") and table.index.name is not None and table.index.name not in table:
        table = table.reset_index()
    if hasattr(table, "keys"):
        keys = list(table.keys())
        given = [table[key] for key in keys]
    else:
        keys, given = ["time", "value", "error"], list(getattr(table, "T", table))
    described = [_described(key, column) for key, column in zip(keys, given)]
    names, columns = [name for name, _ in described], [cells for _, cells in described]
    if len({len(column) for column in columns}) != 1:
        raise Error(f"the columns {names} differ in length: {[len(column) for column in columns]}")
    if dataset is not None:
        names, columns = [*names, "dataset"], [*columns, [dataset] * len(columns[0])]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([names, *([str(cell) for cell in row] for row in zip(*columns))])
    return path


def _files(data: Any, folder: Path) -> list[Path]:
    if _is_path(data):
        return [Path(data)]
    if isinstance(data, (list, tuple)) and all(map(_is_path, data)):
        return [Path(own) for own in data]
    folder.mkdir()
    if isinstance(data, Mapping) and data and all(_is_dataset(own) for own in data.values()):
        return [_write(own, folder / f"{place}.csv", str(name)) for place, (name, own) in enumerate(data.items())]
    return [_write(data, folder / "event.csv")]


def _is_dataset(value: Any) -> bool:
    """A pandas Series has keys too, and a list may hold three labels, but each is one column."""
    return _is_table(value) and getattr(value, "ndim", 2) == 2 and not (isinstance(value, list) and _is_path(value[0]))


def _words(name: str, value: object) -> Iterator[str]:
    flag = "--" + name.replace("_", "-")
    if value is True:
        yield flag
    elif isinstance(value, Mapping):
        yield from (f"{flag}={key}={own}" for key, own in value.items())
    elif isinstance(value, (list, tuple)):
        yield f"{flag}={','.join(map(str, value))}"
    elif value is not None and value is not False:
        yield f"{flag}={value}"


def fit(data: Any, *, out: str | os.PathLike[str] | None = None, **flags: object) -> Result:
    """Says what kind of event it is, and fits it.

    `data` is a file, a folder, or a list of them; or (times, values, errors); or a table with named columns, such as a
    dict or a DataFrame; or a dict of those by the name of the dataset. The keywords are the flags of `caustica fit`,
    as in seed=1, t_in=5500.4, raw=True and observer={"Spitzer": "horizons.txt"}. The report is written to `out`, or
    else to a temporary folder that lasts as long as the result does.
    """
    scratch = tempfile.TemporaryDirectory(prefix="caustica-")
    try:
        folder = Path(scratch.name, "fit") if out is None else Path(out).absolute()
        files = [str(own.absolute()) for own in _files(data, Path(scratch.name, "event"))]
        words = [word for name, value in flags.items() for word in _words(name, value)]
        command = [sys.executable, "-m", "caustica", "fit", *files, "--json", f"--out={folder}", *words]
        ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", check=False)
        if ran.returncode == INTERRUPTED:
            raise KeyboardInterrupt
        if ran.returncode not in VERDICTS:
            cause = ran.stderr.partition("error: ")[2].partition("\n\nUsage:")[0].strip()
            cause = cause.replace(f"{Path(scratch.name, 'event')}{os.sep}", "the data as ")
            raise Error(cause or f"the fit ended with status {ran.returncode}: {ran.stderr.strip()}")
        return Result(json.loads(ran.stdout), folder, scratch)
    except BaseException:
        scratch.cleanup()
        raise
