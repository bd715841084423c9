#!/usr/bin/env python3
"""One chi2 by caustica beside one light curve by each of the fastest other codes, on simulated events and one thread.

    pip install numpy VBMicrolensing VBBinaryLensing
    python3 benches/peers.py target/release/caustica
"""
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from VBBinaryLensing import VBBinaryLensing
from VBMicrolensing import VBMicrolensing

Array = NDArray[np.float64]

# The second is the forerunner of the first, and has its interface.
PEERS: list[type] = [VBMicrolensing, VBBinaryLensing]

# A usual parallax, and a circular orbit with its rates per year. They hold at t0.
COORDINATES: str = "17:55:00 -29:00:00"
PARALLAX: dict[str, float] = {"piEN": 0.1, "piEE": -0.08}
ORBIT: dict[str, float] = {"dd_dt": 0.3, "dalpha_dt": 0.5, "dz_dt": 0.4}
# In Einstein radii, how far the codes' ephemerides of the Earth put a source apart. It shows on a fold.
EPHEMERIS_ERROR: float = 2e-5


@dataclass
class Model:
    d: float
    q: float
    t0: float
    u0: float
    tE: float
    alpha: float
    rho: float

    def light_curve(self, code: type, times: Array, limb: float, tolerance: float, moves: bool) -> Callable[[], Array]:
        """Ready to be timed."""
        peer = code()
        # The absolute tolerance is ten times the relative one, as RTModel sets them.
        peer.RelTol, peer.Tol, peer.a1 = tolerance, 10 * tolerance, limb
        d, q, rho, t_e = np.log([self.d, self.q, self.rho, self.tE])
        parameters, epochs = [d, q, self.u0, self.alpha, rho, t_e, self.t0], list(times)
        if not moves:
            return lambda: np.array(peer.BinaryLightCurve(parameters, epochs)[0])
        peer.SetObjectCoordinates(COORDINATES)
        rates = [rate / (365.25 * length) for rate, length in zip(ORBIT.values(), [self.d, 1, self.d])]
        return lambda: np.array(peer.BinaryLightCurveOrbital([*parameters, *PARALLAX.values(), *rates], epochs)[0])


@dataclass
class Case:
    name: str
    model: Model
    times: Array


@dataclass
class Timing:
    seconds: float
    chi2: float


def cadence(*stretches: Array) -> Array:
    return np.sort(np.concatenate(stretches))


CASES: list[Case] = [
    Case("resonant, sparse", Model(1.22, 0.08, 5503.6, 0.1, 27.2, 1.68, 3e-3),
         cadence(np.linspace(5450, 5560, 120), np.linspace(5498, 5510, 80))),
    Case("close, dense exit", Model(0.61, 0.119, 4332.4043, -0.0522, 73.78, 3.1305, 5.69e-4),
         cadence(np.linspace(4200, 4460, 700), np.linspace(4329, 4337, 240), np.linspace(4333.9, 4334.2, 60))),
    Case("planet, long baseline", Model(1.121, 3.99e-3, 2848.07, 0.1337, 61.27, 0.766, 9.57e-4),
         cadence(np.linspace(1700, 3200, 1200), np.linspace(2830, 2850, 280), np.linspace(2841.9, 2842.2, 20))),
]


def time_caustica(binary: str, model: Model, data: Path, limb: float, moves: bool) -> Timing:
    values = asdict(model) | ({**PARALLAX, **ORBIT, "coordinates": COORDINATES} if moves else {})
    fields = ", ".join(f"{key}: {json.dumps(value)}" for key, value in values.items())
    script = f"""
        let event = load_event(ARGS[0], #{{ scale: "flux" }});
        let centre = model(#{{ {fields}, limb: {limb} }});
        let fastest = 1e9;
        for round in 0..20 {{
            let clock = timestamp();
            for step in 0..50 {{ let near = centre; near.u0 += 1e-6 * step; event.chi2(near); }}
            fastest = min(fastest, clock.elapsed / 50);
        }}
        print(`${{fastest}} ${{event.chi2(centre)}}`);"""
    recipe = data.with_suffix(".rhai")
    recipe.write_text(script)
    command = [binary, "--threads", "1", "run", str(recipe), str(data)]
    return Timing(*map(float, subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()))


def time_peer(code: type, case: Case, limb: float, moves: bool) -> float:
    light_curve = case.model.light_curve(code, case.times, limb, 1e-3, moves)

    def once() -> float:
        start = time.perf_counter()
        light_curve()
        return time.perf_counter() - start

    return min(once() for _ in range(20))


def compare(binary: str, case: Case, limb: float, moves: bool, peers: list[type], folder: Path) -> list[float]:
    """Each peer's time over ours."""
    exact = case.model.light_curve(VBMicrolensing, case.times, limb, 1e-5, moves)()
    data, errors = folder / "event.dat", 1e-3 * exact
    if moves:
        shift = case.model.tE * EPHEMERIS_ERROR
        errors = np.hypot(errors, case.model.light_curve(VBMicrolensing, case.times + shift, limb, 1e-5, moves)() - exact)
    np.savetxt(data, np.c_[case.times, exact, errors], fmt="%.9f")
    own = time_caustica(binary, case.model, data, limb, moves)
    # The errors are the tolerance, so a chi2 under 1 a point means that it was kept on average.
    if own.chi2 > len(case.times):
        sys.exit(f"{case.name}: the light curves disagree, with chi2 {own.chi2:.0f}")
    ratios = [time_peer(code, case, limb, moves) / own.seconds for code in peers]
    print(f"{case.name:22}{len(case.times):5} points, limb {limb}: {own.seconds * 1e6:6.0f} us; times faster:",
          *(f"{ratio:5.0f}" for ratio in ratios))
    return ratios


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for title, moves, peers in [("Static", False, PEERS), ("With parallax and an orbit", True, PEERS[:1])]:
        print(title)
        with tempfile.TemporaryDirectory() as folder:
            rows = [compare(sys.argv[1], case, limb, moves, peers, Path(folder)) for case in CASES for limb in (0.0, 0.6)]
        for code, ratios in zip(peers, zip(*rows)):
            print(f"{code.__name__}: geometric mean {statistics.geometric_mean(ratios):.0f}, lowest {min(ratios):.0f}")


if __name__ == "__main__":
    main()
