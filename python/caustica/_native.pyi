from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

__version__: str

class Error(Exception):
    """What caustica refuses, with the cause."""

class Session:
    """Variables, functions and imports of Rhai that last from one `eval` to the next."""

    def eval(self, code: str) -> Any:
        """The value of the last statement, as `to_json` would give it; or its text, if it is no data."""

@overload
def magnification(times: float, **parameters: float | str | dict[str, float]) -> float: ...
@overload
def magnification(times: ArrayLike, **parameters: float | str | dict[str, float]) -> NDArray[np.float64]:
    """Of a model of any kind. The keywords are those of Rhai's `model`, as t0, u0, tE, rho, d, q and alpha."""

def main(words: list[str]) -> int: ...
