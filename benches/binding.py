"""What `caustica.magnification` costs beside the same work in a script, for 1,000 points: python binding.py"""

import statistics
import time

import caustica
import numpy as np

PLANET = {"d": 1.12, "q": 0.004, "t0": 2848.07, "u0": 0.134, "tE": 61.3, "alpha": 0.766, "rho": 1e-3}
CALLS = 200
ROUNDS = 30


def seconds(times: np.typing.NDArray[np.float64]) -> float:
    start = time.perf_counter()
    for _ in range(CALLS):
        caustica.magnification(times, **PLANET)
    return (time.perf_counter() - start) / CALLS


def main() -> None:
    """All that is not native work is the call itself, and two copies of the times."""
    for label, span in (("through the caustic", (2830, 2860)), ("the whole event", (2700, 3000))):
        times, session = np.linspace(*span, 1000), caustica.Session()
        fields = ", ".join(f"{name}: {value}" for name, value in PLANET.items())
        session.eval(f"let times = linspace({span[0]}, {span[1]}, 1000);")
        loop = f"let t = timestamp(); for k in 0..{CALLS} {{ model(#{{ {fields} }}).magnification(times); }} t.elapsed"
        rounds = [(seconds(times), seconds(times[:0]), session.eval(loop) / CALLS) for _ in range(ROUNDS)]
        whole = statistics.median(own for own, _, _ in rounds)
        over_native = statistics.median(own / (own - empty) for own, empty, _ in rounds)
        over_script = statistics.median(own / script for own, _, script in rounds)
        print(f"{label}: {1e6 * whole:.0f} us; {over_native:.2f} times its work, {over_script:.2f} times a script's")


if __name__ == "__main__":
    main()
