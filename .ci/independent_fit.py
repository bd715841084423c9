#!/usr/bin/env python3
"""`event.fit` against SciPy and VBMicrolensing on OGLE-2003-BLG-235: independent_fit.py BINARY FOLDER

Both start from the parameters of Bond et al. (2004). SciPy has the four fluxes as parameters of its own, and its errors
come from the Jacobian. The fit is made twice: with all free, and with rho and OGLE's blend fixed. It fails if
a value differs by a fifth of its error, or an error by a tenth.
"""

import json
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import VBMicrolensing  # type: ignore[import-untyped]
from numpy.typing import NDArray
from scipy.optimize import least_squares  # type: ignore[import-untyped]

Floats = NDArray[np.float64]

# Their angle is 223.8 degrees, with the source running the other way.
BOND = {"d": 1.120, "q": 0.0039, "u0": 0.133, "alpha": np.radians(43.8), "rho": 0.00096, "tE": 61.5, "t0": 2848.06}
STEPS = {"d": 2e-5, "q": 1e-6, "u0": 1e-5, "alpha": 1e-5, "rho": 2e-6, "tE": 1e-3, "t0": 1e-4}
FILES = {"OGLE": "OB03235_OGLE.tbl.txt", "MOA": "OB03235_MOA.tbl.txt"}


@dataclass
class Dataset:
    name: str
    time: Floats
    flux: Floats
    error: Floats


@dataclass
class Estimate:
    value: float
    error: float


def read(folder: Path, name: str) -> Dataset:
    time, value, error = np.loadtxt(folder / FILES[name], comments=["\\", "|"], usecols=(0, 1, 2)).T
    if name == "OGLE":
        value = 10 ** (-0.4 * (value - 22))
        error = value * error * 0.4 * np.log(10)
    return Dataset(name, time - 2450000, value, error)


def by_scipy(data: list[Dataset], fixed: dict[str, float]) -> dict[str, Estimate]:
    lens = VBMicrolensing.VBMicrolensing()
    lens.Tol = lens.RelTol = 1e-5
    start = BOND | {"OGLE source": 9.0, "OGLE blend": 3.0, "MOA source": 620.0, "MOA blend": -615.0}
    names = [name for name in start if name not in fixed]
    steps = np.array([STEPS.get(name, 1e-3) for name in names])

    @cache
    def magnifications(given: tuple[float, ...]) -> list[Floats]:
        return [np.array(lens.BinaryLightCurve(list(given), list(own.time))[0]) for own in data]

    def residuals(x: Floats) -> Floats:
        p = fixed | dict(zip(names, x, strict=True))
        given = (np.log(p["d"]), np.log(p["q"]), p["u0"], p["alpha"], np.log(p["rho"]), np.log(p["tE"]), p["t0"])
        pairs = zip(data, magnifications(given), strict=True)
        return np.concatenate([(p[f"{d.name} source"] * a + p[f"{d.name} blend"] - d.flux) / d.error for d, a in pairs])

    def jacobian(x: Floats) -> Floats:
        return np.array([(residuals(x + step) - residuals(x - step)) / (2 * step.sum()) for step in np.diag(steps)]).T

    # The printed digits miss the exit by more than it lasts, so t0 is scanned first.
    shifted = [np.array([start[name] + shift * (name == "t0") for name in names]) for shift in np.arange(-0.3, 0.3, 0.01)]
    first = min(shifted, key=lambda x: float(np.sum(residuals(x) ** 2)))
    found = least_squares(residuals, first, jacobian, x_scale="jac", ftol=1e-7, max_nfev=60)
    errors = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    estimates = {name: Estimate(value, error) for name, value, error in zip(names, found.x, errors, strict=True)}
    return estimates | {"chi2": Estimate(2 * found.cost, 1.0)}


def by_caustica(binary: str, folder: Path, options: str) -> dict[str, Estimate]:
    start = ", ".join(f"{name}: {value}" for name, value in BOND.items())
    code = f"""
        let event = load_event({json.dumps([str(folder / file) for file in FILES.values()])});
        let best = event.fit(model(#{{ {start} }}), #{{ prior: flat_prior(), chains: 0, {options} }}).best("ml");
        print([best.values, best.errors, best.fluxes(), best.chi2].to_json())"""
    printed = subprocess.run([binary, "-e", code], stdout=subprocess.PIPE, check=True).stdout
    values, errors, fluxes, chi2 = json.loads(printed)
    found = {name: Estimate(values[name], errors[name]) for name in BOND} | {"chi2": Estimate(chi2, 1.0)}
    for name, row in zip(FILES, fluxes, strict=True):
        found |= {f"{name} {part}": Estimate(row[part], row[f"{part}_error"]) for part in ("source", "blend")}
    return found


def main() -> None:
    binary, folder = sys.argv[1], Path(sys.argv[2])
    data, failures = [read(folder, name) for name in FILES], 0
    held = 'fix: ["rho"], fluxes: #{ "Warsaw University I": #{ blend: 2.5 } }'
    for options, fixed in [("", {}), (held, {"rho": BOND["rho"], "OGLE blend": 2.5})]:
        ours = by_caustica(binary, folder, options)
        print(f"{options or 'all free'}: caustica, and then SciPy")
        for name, theirs in by_scipy(data, fixed).items():
            own = ours[name]
            agrees = abs(own.value - theirs.value) < 0.2 * theirs.error and abs(own.error / theirs.error - 1) < 0.1
            failures += not agrees
            both = "".join(f"{it.value:16.8g} +- {it.error:<9.3g}" for it in (own, theirs))
            print(f"  {name:22}{both}{'' if agrees else 'DIFFERS'}")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
