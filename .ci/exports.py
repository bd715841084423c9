#!/usr/bin/env python3
"""A report's files for other codes, against those codes: exports.py BINARY

Each model is fitted to its own simulated light curve, as seen from the Earth and from a spacecraft. pyLIMA,
MulensModel and VBMicrolensing then get only what the report's folder holds. It fails if the chi2 of any of them is
more than 2 from the one that is claimed.
"""

import contextlib
import csv
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import MulensModel  # type: ignore[import-untyped]
import numpy as np
import VBMicrolensing  # type: ignore[import-untyped]
from numpy.typing import NDArray
from pyLIMA import event, telescopes  # type: ignore[import-untyped]
from pyLIMA.magnification import magnification_VBB  # type: ignore[import-untyped]
from pyLIMA.models import generate_model  # type: ignore[import-untyped]

Floats = NDArray[np.float64]
Entry = dict[str, Any]

TOLERANCE = 2.0
EPHEMERIS = Path(__file__).resolve().parent.parent / "tests/data/horizons.txt"
PATH = "t0: 7205, u0: 0.06, tE: 25, piEN: 0.15, piEE: -0.1"
LENS = "d: 1.1, q: 0.05, alpha: 1.0, rho: 0.02, limb: 0.5"
MODELS = {
    "a point source": PATH,
    "a darkened source": f"{PATH}, rho: 0.1, limb: 0.5",
    "two sources": f"{PATH}, t0_2: 7215, u0_2: 0.03, flux_ratio: 0.3",
    "a binary lens": f"{PATH}, {LENS}",
    "a linear orbit": f"{PATH}, {LENS}, dd_dt: 0.5, dalpha_dt: 1.0",
    "a circular orbit": f"{PATH}, {LENS}, dd_dt: 0.5, dalpha_dt: 1.0, dz_dt: 0.7",
    "a triple lens": f"{PATH}, {LENS}, d2: 0.8, q2: 0.01, psi: 2.0",
}
SCRIPT = """
let place = "17:55:00 -29:30:00";
let truth = model(#{ PARAMETERS, coordinates: place });
let times = linspace(7170, 7240, 150);
let flat = |name| dataset(#{ name: name, times: times, fluxes: times.map(|t| 100), errors: times.map(|t| 0.5) });
let blank = event("simulated", [flat.call("ground"), flat.call("space")]).with_observer("space", EPHEMERIS);
blank.coordinates = place;
let seen = blank;
for (data, place) in blank.datasets {
    let fluxes = blank.magnifications(truth)[place].map(|a| 100 * a + 30);
    seen = seen.with_dataset(dataset(#{ name: data.name, times: times, fluxes: fluxes, errors: fluxes.map(|f| 0.005 * f) }));
}
report(#{ solutions: seen.fit(truth, #{ chains: 0 }) }).write("out");
"""


def by_pylima(entry: Entry, folder: Path, name: str, times: Floats) -> Floats:
    where, curve = entry["observers"][name], np.c_[times + 2450000, np.ones((len(times), 2))]
    track: object = np.loadtxt(folder / where["ephemeris"]) if where else []
    positions: dict[str, object] = {"astrometry": [], "photometry": track}
    telescope = telescopes.Telescope(
        name,
        lightcurve=curve,
        lightcurve_names=["time", "flux", "err_flux"],
        lightcurve_units=["JD", "W/m^2", "W/m^2"],
        location="Space" if where else "Earth",
        spacecraft_positions=positions,
    )
    # pyLIMA 1.9.8 hands a binary's coefficient to VBMicrolensing as a tolerance, so the library is told directly.
    telescope.ld_a1 = 1e-3 if entry["model"] == "FSBL" else entry["limbs"][name]
    magnification_VBB.VBM.a1 = entry["limbs"][name]
    whole = event.Event(**entry["coordinates"])
    whole.telescopes.append(telescope)
    model = generate_model.create_model(entry["model"], whole, **entry["options"])
    values = entry["parameters"] | {"q_flux_I": entry.get("flux_ratios", {}).get(name)}
    parameters = model.compute_pyLIMA_parameters([values.get(key) for key in model.model_dictionnary])
    return np.array(model.model_magnification(telescope, parameters))


def by_mulensmodel(entry: Entry, folder: Path, name: str, times: Floats) -> Floats:
    where, given = entry["observers"][name], entry["parameters"]
    vectors = str(folder / where["vectors"]) if where else None
    model = MulensModel.Model(given, coords=entry["coords"], ephemerides_file=vectors)
    if "rho" in given:
        model.set_magnification_methods([0, "VBM" if "s" in given else "finite_source_LD_WittMao94", 1e7])
        model.set_limb_coeff_u("I", entry["limbs"][name])
    ratio = entry.get("flux_ratios", {}).get(name)
    return np.array(model.get_magnification(times + 2450000, bandpass="I" if "rho" in given else None, source_flux_ratio=ratio))


def by_vbmicrolensing(entry: Entry, folder: Path, name: str, times: Floats) -> Floats:
    where, lens = entry["observers"][name], VBMicrolensing.VBMicrolensing()
    (folder / "place").write_text(entry["coordinates"])
    lens.SetObjectCoordinates(str(folder / "place"), str(folder))
    lens.t0_par_fixed, lens.t0_par, lens.satellite = 1, entry["t0_par"], where["satellite"] if where else 0
    lens.a1, lens.Tol, lens.RelTol = entry["limbs"][name], 1e-3, 1e-4
    lens.SetMethod(lens.Method.Multipoly)
    return np.array(getattr(lens, entry["function"])(entry["parameters"], list(times))[0])


PEERS = {"pylima": by_pylima, "mulensmodel": by_mulensmodel, "vbmicrolensing": by_vbmicrolensing}


def chi2(peer: str, entry: Entry, folder: Path) -> float:
    rows, total = list(csv.DictReader((folder / "fitted-points.csv").read_text().splitlines())), 0.0
    for name in entry["observers"]:
        own = [[float(row[key]) for key in ("HJD-2450000", "flux", "flux_err")] for row in rows if row["dataset"] == name]
        times, fluxes, errors = np.array(own).T
        with contextlib.redirect_stdout(io.StringIO()):
            design = np.c_[PEERS[peer](entry, folder, name, times), np.ones(len(times))] / errors[:, None]
        total += float(np.linalg.lstsq(design, fluxes / errors, rcond=None)[1][0])
    return total


def main() -> int:
    binary, failures = Path(sys.argv[1]).resolve(), 0
    for title, parameters in MODELS.items():
        with tempfile.TemporaryDirectory() as scratch:
            script = SCRIPT.replace("PARAMETERS", parameters).replace("EPHEMERIS", json.dumps(str(EPHEMERIS)))
            subprocess.run([binary, "-e", script], cwd=scratch, check=True, stdout=subprocess.DEVNULL)
            # Only VBMicrolensing has a third mass.
            for peer in ["vbmicrolensing"] if "d2" in parameters else PEERS:
                entry = json.loads(Path(scratch, "out", f"{peer}.json").read_text())[0]
                # pyLIMA has all of these models, and the others may say that they lack one.
                if entry["is_exact"] or peer == "pylima":
                    found = chi2(peer, entry, Path(scratch, "out"))
                    failures += not abs(found - entry["chi2"]) < TOLERANCE
                    print(f"{title:18} {peer:15} chi2 {found:8.2f}, claimed {entry['chi2']:.2f}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
