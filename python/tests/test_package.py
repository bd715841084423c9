"""The installed wheel, on simulated events. Run it from outside the checkout."""

import csv
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import arviz
import caustica
import corner
import microlens_submit
import numpy as np
import pandas
import pytest
from astropy import units
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import QTable
from astropy.time import Time

DATA = Path(__file__).resolve().parents[2] / "tests/data"
COMMAND = str(Path(sys.executable).with_name("caustica"))
PLANET = {"d": 1.12, "q": 0.004, "t0": 2848.07, "u0": 0.134, "tE": 61.3, "alpha": 0.766, "rho": 1e-3}


def command(*words, cwd, status=0):
    ran = subprocess.run([COMMAND, *map(str, words)], cwd=cwd, capture_output=True, text=True, check=False)
    assert ran.returncode == status, ran.stderr
    return ran.stdout


def single_lens():
    times = np.linspace(5440, 5560, 200)
    u = np.hypot(0.3, (times - 5500) / 20)
    magnitudes = 18 - 2.5 * np.log10((u**2 + 2) / (u * np.sqrt(u**2 + 4)))
    return times, magnitudes + np.random.default_rng(1).normal(0, 0.01, 200), np.full(200, 0.01)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """The paper's event, as two files."""
    folder = tmp_path_factory.mktemp("files") / "rmdc26_000001"
    folder.mkdir()
    own = caustica.Session().eval("let d = simulate(kains_model()).datasets[0]; [d.times, d.fluxes, d.flux_errors]")
    for name, start in (("ogle.dat", 0), ("moa.tbl", 1)):
        np.savetxt(folder / name, np.transpose(own)[start::2], header="HJD flux flux_err")
    return caustica.fit([folder / "ogle.dat", str(folder / "moa.tbl")], seed=1, budget=0.2)


def test_the_command_runs_a_recipe(tmp_path):
    command("run", "synthetic", cwd=tmp_path)
    assert list((tmp_path / "synthetic").glob("*.png"))
    assert command("--version", cwd=tmp_path).startswith(f"caustica {caustica.__version__} (commit ")
    command("fit", "absent.dat", cwd=tmp_path, status=1)


def test_a_season_starts_the_command_again(tmp_path):
    (tmp_path / "events").mkdir()
    np.savetxt(tmp_path / "events/a.dat", np.transpose(single_lens()))
    assert "no_crossing" in command("season", "events", cwd=tmp_path)


def test_magnifications_are_vbmicrolensings():
    lines = (DATA / "magnification.csv").read_text().splitlines()[1:]
    for row in list(csv.DictReader(lines))[::5]:
        d, q, x, y, rho, limb, expected = (float(row[key]) for key in list(row)[1:])
        own = caustica.magnification(np.array([-x]), d=d, q=q, t0=0, u0=-y, tE=1, alpha=0, rho=rho, limb=limb)
        assert own[0] == pytest.approx(expected, rel=1e-3)


def test_magnifications_are_of_any_kind():
    def point_lens(t0, u0):
        u = np.hypot(u0, (times - t0) / 20)
        return (u**2 + 2) / (u * np.sqrt(u**2 + 4))

    times, host = np.linspace(5480, 5530, 11), {"t0": 5500, "u0": 0.3, "tE": 20}
    np.testing.assert_allclose(caustica.magnification(times, **host), point_lens(5500, 0.3))
    for ratio in (0.25, {"I": 0.25, "V": 0.5}):
        both = caustica.magnification(times, **host, t0_2=5520, u0_2=0.05, flux_ratio=ratio)
        np.testing.assert_allclose(both, 0.8 * point_lens(5500, 0.3) + 0.2 * point_lens(5520, 0.05))


def test_times_keep_their_shape():
    times = np.linspace(2830, 2860, 12)
    flat = caustica.magnification(times, **PLANET)
    assert flat.dtype == np.float64 and flat.shape == (12,)
    np.testing.assert_allclose(caustica.magnification(times.reshape(3, 4).T, **PLANET), flat.reshape(3, 4).T, 2e-3)
    assert caustica.magnification(2452830, **PLANET) == pytest.approx(flat[0], rel=2e-3)
    assert caustica.magnification([], **PLANET).shape == (0,)


def test_errors_are_exceptions_with_the_cause():
    for call, cause in [
        (lambda: caustica.magnification([1.0], **PLANET | {"q": -1}), "q"),
        (lambda: caustica.magnification([np.nan], **PLANET), "time"),
        (lambda: caustica.magnification([1.0], **PLANET, te=3), "tE"),
        (lambda: caustica.Session().eval("lens(1, 0.1).topolgy"), "topology"),
        (lambda: caustica.fit("absent.dat"), "absent.dat"),
        (lambda: caustica.fit(single_lens(), sed=1), "--seed"),
        (lambda: caustica.fit(([1, 2], [1], [1])), "differ in length"),
    ]:
        with pytest.raises(caustica.Error, match=cause):
            call()


def test_a_session_keeps_its_variables_and_gives_plain_values():
    session = caustica.Session()
    assert session.eval("lens(1.22, 0.08).topology") == "resonant"
    assert session.eval("let a = [1, 2.5, INFINITY];") is None
    assert session.eval("#{ a: a, b: () }") == {"a": [1, 2.5, np.inf], "b": None}
    assert session.eval("kains_model()")["d"] == 1.22


def test_ctrl_c_stops_native_work_which_lets_other_threads_run():
    # A job in a shell's background starts with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    session = caustica.Session()
    on_a_fold = np.full(3_000_000, 2842.05)
    for work in (
        lambda: session.eval("let kept = 7; loop {}"),
        lambda: caustica.magnification(on_a_fold, **PLANET, limb=0.6),
    ):
        # The timer's thread needs the interpreter's lock to send the signal.
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            work()
            pytest.fail("the work ran to its end")
        time.sleep(0.05)
    assert session.eval("kept") == 7


def test_a_fit_finds_the_papers_model(result):
    best = result.solutions[0]
    assert result.kind == "binary_lens" and best.d == pytest.approx(1.22, abs=0.05)
    assert np.median(best.samples["tE"]) == pytest.approx(best.posterior["tE"][1], rel=0.01)
    assert pickle.loads(pickle.dumps(result)).solutions[0].tE == best.tE
    assert (result.folder / "report.html").exists()
    assert f"{best.tE:.4g}</td>" in result._repr_html_() and "image/png" in result._repr_html_()


def test_samples_go_into_pandas_corner_and_arviz(result):
    samples = result.solutions[0].samples
    assert pandas.DataFrame(samples).shape == np.asarray(samples).shape == (len(samples["q"]), len(samples))
    assert len(corner.corner(samples).axes) == len(samples) ** 2
    assert arviz.summary(samples, kind="stats").loc["d", "mean"] == pytest.approx(samples["d"].mean(), abs=1e-3)


def test_arrays_and_tables_are_events_and_names_stay_text():
    times, magnitudes, errors = single_lens()
    frame = pandas.DataFrame({"HJD": times, "mag": magnitudes, "err": errors})
    for data in ((times, magnitudes, errors), frame, dict(frame), {"<b>,": frame, "b": (times, magnitudes, errors)}):
        own = caustica.fit(data, coordinates=(270.0, -29.0))
        best = own.solutions[0]
        assert (own.kind, best.model_name) == ("single_lens", "single lens") and not hasattr(best, "d")
        assert best.tE == pytest.approx(20, rel=0.1) and f"{best.tE:.4g}</td>" in own._repr_html_()
        assert own.single_lens["tE"] == pytest.approx(20, rel=0.1)
    assert [dataset["name"] for dataset in own.datasets] == ["<b>,", "b"]
    assert {"tE", "source <b>,", "blend b"} <= set(best.samples)
    own.json["event"] = "<script>"
    assert "<script>" not in own._repr_html_()


def test_astropys_times_and_units_keep_their_meaning():
    times, magnitudes, errors = single_lens()
    moments, place = Time(2450000 + times, format="jd"), (270.0, -29.0)
    frame = pandas.DataFrame({"mag": magnitudes, "err": errors}, pandas.Index(moments.jd, name="JD"))
    labelled = caustica.fit(frame, coordinates=place)
    table = caustica.fit(QTable({"time": moments.tai, "mag": magnitudes * units.mag, "err": errors}), coordinates=place)
    plain = caustica.fit(np.transpose(single_lens()), coordinates=place)
    assert table.single_lens["t0"] == pytest.approx(labelled.single_lens["t0"], abs=2e-5)
    assert abs(table.single_lens["t0"] - plain.single_lens["t0"]) > 1e-3
    with pytest.raises(caustica.Error, match="millimagnitudes"):
        caustica.fit((times, magnitudes * units.mag, 1000 * errors * units.mmag))


def test_a_barycentric_time_gets_the_light_time_once():
    times, magnitudes, errors = single_lens()
    fluxes, place = 10 ** (8 - 0.4 * magnitudes) * units.electron / units.s, (270.0, -29.0)
    table = {"time": Time(2450000 + times, format="jd", scale="tdb"), "flux": fluxes, "flux_err": fluxes * errors}
    given = caustica.fit(table | {"fwhm": 4 + np.cos(times)}, coordinates=place, raw=True)
    labelled = caustica.fit({"BJD": 2450000 + times, "flux": fluxes.value, "err": fluxes.value * errors}, coordinates=place, raw=True)
    assert given.single_lens["t0"] == pytest.approx(labelled.single_lens["t0"], abs=2e-5)
    seeing = caustica.Session().eval(f"load_event(`{given.folder}/fitted-points.csv`).datasets[0].seeing")
    assert seeing == pytest.approx(4 + np.cos(times))
    with pytest.raises(caustica.Error, match="different units"):
        caustica.fit(table | {"flux_err": table["flux_err"].to("electron / min")})


def test_microlens_submit_validates_what_is_handed_to_it(result, tmp_path):
    times, magnitudes, errors = single_lens()
    second = 2.5 * np.log10(1 + 0.02 / np.hypot(0.02, (times - 5525) / 20))
    curves = {"rmdc26_000002": magnitudes, "rmdc26_000003": 18 + 0 * times, "rmdc26_000004": magnitudes - second}
    rows = [(name, *row) for name, own in curves.items() for row in zip(times, own, errors)]
    pandas.DataFrame(rows, columns=["name", "HJD", "mag", "err"]).to_csv(tmp_path / "all.csv", index=False)
    command("season", "all.csv", "--out", "season", "--budget", 0.05, cwd=tmp_path)
    moving = json.loads(json.dumps(result.json)) | {"event": "rmdc26_000005"}
    rates = {"piEN": 0.1, "piEE": 0.2, "dd_dt": 0.1, "dalpha_dt": 0.1, "dz_dt": 0.1, "t_ref": 5503.0}
    moving |= {"solutions": [moving["solutions"][0] | rates], "coordinates": {"ra": 270.0, "dec": -29.0}}
    (tmp_path / "moving").mkdir()
    (tmp_path / "moving/result.json").write_text(json.dumps(moving))

    project = microlens_submit.load(str(tmp_path / "project"))
    project.team_name, project.tier, project.hardware_info = "test", "experienced", {"cpu": "any"}
    project.repo_url = "https://github.com/example/example"
    project.save()
    for _ in range(2):
        command("submission", result.folder, "season", "moving", "--project", "project", cwd=tmp_path)
    project = microlens_submit.load(str(tmp_path / "project"))
    assert project.run_validation() == []
    best = {name[-1]: event.solutions["caustica-1"] for name, event in project.events.items()}
    assert [best[number].model_type for number in "12345"] == ["1S2L", "1S1L", "other", "2S1L", "1S2L"]
    assert best["1"].parameters["t0"] == pytest.approx(2450000 + result.solutions[0].t0, abs=1e-6)
    assert best["5"].higher_order_effects == ["finite-source", "parallax", "lens-orbital-motion"]
    assert best["1"].limb_darkening_coeffs == {"0": [result.solutions[0].limb], "1": [result.solutions[0].limb]}
    # From HJD in UTC to BJD in TDB, by astropy.
    star, centre = SkyCoord(270.0, -29.0, unit="deg"), EarthLocation.from_geocentric(0, 0, 0, unit="m")
    moment = Time(2455503.0, format="jd", location=centre)
    ahead = (moment.tdb + moment.light_travel_time(star)).jd - (moment + moment.light_travel_time(star, "heliocentric")).jd
    assert best["5"].t_ref == pytest.approx(2455503.0 + ahead, abs=0.5 / 86400)
