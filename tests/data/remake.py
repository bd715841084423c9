"""Remakes the tests' reference values and containers with other people's codes. All data in them are invented.

Run it from the repository's root, with astropy, pyarrow and MulensModel installed.
"""

import csv
from pathlib import Path

import astropy.units as u
import MulensModel
import numpy as np
import pyarrow
import pyarrow.parquet
from astropy.coordinates import EarthLocation, SkyCoord, get_body_barycentric
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from astropy.utils import iers

DATA = Path("tests/data")
ZERO = 2_450_000.0
BULGE = SkyCoord(270.0, -29.0, unit="deg")
CENTRE = EarthLocation.from_geocentric(0, 0, 0, unit="m")


def write(name: str, header: list[str], rows: list[list[object]]) -> None:
    with (DATA / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def times() -> None:
    """One moment as each clock has it, beside its HJD in UTC."""
    rows: list[list[object]] = []
    for date in np.linspace(2449000.3, 2460900.7, 12):
        for star in (BULGE, SkyCoord(80.9, -69.8, unit="deg"), SkyCoord(10.7, 41.3, unit="deg")):
            moment = Time(date, format="jd", scale="utc", location=CENTRE)
            to_sun, to_barycentre = (moment.light_travel_time(star, kind) for kind in ("heliocentric", "barycentric"))
            clocks = {
                "JD": moment.jd,
                "MJD_TAI": moment.tai.mjd,
                "JD(TT)": moment.tt.jd,
                "HJD_TT": (moment.tt + to_sun).jd,
                "BJD": (moment.tdb + to_barycentre).jd,
                "BJD_UTC": (moment + to_barycentre).jd,
                "BJD_TCB": (moment.tcb + to_barycentre).jd,
                "date": moment.isot,
            }
            hjd = round((moment + to_sun).jd - ZERO, 7)
            rows += [[star.ra.deg, star.dec.deg, name, value, hjd] for name, value in clocks.items()]
    write("times.csv", ["ra", "dec", "column", "written", "hjd"], rows)


def horizons() -> Path:
    """A spacecraft that trails the Earth by 70 days, in the layout of Horizons's observer table."""
    lines = [
        "Target body name: Spitzer (invented positions)     {source: none}",
        "Center body name: Earth (399)                      {source: none}",
        " Date__(UT)__HR:MN     R.A._(ICRF/J2000.0)_DEC            delta      deldot   1-way_LT",
        "*" * 86,
        "$$SOE",
    ]
    for moment in Time(np.arange(2457150.0, 2457261.0), format="jd"):
        offset = get_body_barycentric("earth", moment - 70 * u.day) - get_body_barycentric("earth", moment)
        seen = SkyCoord(offset)
        ra = seen.ra.to_string(u.hour, sep=" ", precision=2, pad=True)
        dec = seen.dec.to_string(sep=" ", precision=1, pad=True, alwayssign=True)
        date, distance = moment.strftime("%Y-%b-%d %H:%M"), offset.norm().to_value(u.au)
        lines.append(f" {date}     {ra} {dec} {distance:.14f}   0.0000000   0.000000")
    path = DATA / "horizons.txt"
    path.write_text("\n".join([*lines, "$$EOE", ""]))
    return path


def observers(ephemeris: Path) -> None:
    """The source's place from that spacecraft, by MulensModel; and a site's offset on the sky, by astropy."""
    parameters = {"t_0": ZERO + 7205, "u_0": 0.1, "t_E": 40, "pi_E_N": 0.2, "pi_E_E": -0.3, "t_0_par": ZERO + 7205}
    lens = {"s": 1.1, "q": 0.01, "alpha": 60.0}
    model = MulensModel.Model(parameters | lens, coords=BULGE, ephemerides_file=str(ephemeris))
    dates = ZERO + np.linspace(7160.3, 7250.6, 25)
    seen = model.get_magnification(dates, satellite_skycoord=model.get_satellite_coords(dates))
    write("satellite.csv", ["time", "magnification"], [[t - ZERO, a] for t, a in zip(dates, seen, strict=True)])

    site, rows = EarthLocation.from_geodetic(-70.7, -29.0), []
    ra, dec = BULGE.ra.rad, BULGE.dec.rad
    north = np.array([-np.sin(dec) * np.cos(ra), -np.sin(dec) * np.sin(ra), np.cos(dec)])
    east = np.array([-np.sin(ra), np.cos(ra), 0.0])
    for date in np.linspace(2457205.5, 2457206.4, 7):
        moment = Time(date, format="jd", location=CENTRE)
        place = site.get_gcrs_posvel(moment)[0].xyz.to_value(u.au)
        rows.append([(moment + moment.light_travel_time(BULGE, "heliocentric")).jd - ZERO, place @ north, place @ east])
    write("site.csv", ["time", "north", "east"], rows)


def containers() -> None:
    """Three points, and a fourth with no magnitude, in forms that the cases lack."""
    folder = DATA / "containers"
    folder.mkdir(exist_ok=True)
    dates = [2458000.25, 2458001.5, 2458002.75, 2458004.0]
    magnitudes = MaskedColumn([17.0, 19.5, 17.0, 0.0], mask=[0, 0, 0, 1], unit="mag", fill_value=np.nan)
    rest = {"mag": magnitudes, "mag_err": np.float32([0.01, 0.1, 0.01, 0.1]), "site": ["Tölölö"] * 4}
    table = Table({"HJD": dates, **rest})
    for form in ("binary", "binary2"):
        table.write(folder / f"{form}.vot", format="votable", tabledata_format=form, overwrite=True)
    table["site"] = ["Tololo"] * 4
    Table({"time": Time(dates, format="jd"), **dict(list(table.columns.items())[1:])}).write(
        folder / "time.fits", overwrite=True
    )
    Table({"time": Time(np.array(dates) - 2400000.5, format="mjd"), **rest}).write(folder / "mjd.ecsv", overwrite=True)
    columns = [fits.Column(name, "F14.4", array=table[name][:3]) for name in ("HJD", "mag", "mag_err")]
    fits.TableHDU.from_columns(columns).writeto(folder / "ascii.fits", overwrite=True)
    stamps = pyarrow.array(Time(dates, format="jd").datetime64)
    arrow = pyarrow.table({"time": stamps, "mag": [17.0, 19.5, 17.0, None], "mag_err": [0.01, 0.1, 0.01, 0.1]})
    for packing in ("zstd", "gzip", "lz4"):
        pyarrow.parquet.write_table(arrow, folder / f"{packing}.parquet", compression=packing, row_group_size=2)


def missions() -> None:
    """The layout of TESS's light curves, and a table whose events take turns across its row groups."""
    count = np.arange(12)
    numbers = {"SAP_FLUX": 1000 + count, "PDCSAP_FLUX": 1200 + count, "SAP_FLUX_ERR": 3 + 0 * count}
    numbers |= {"PDCSAP_FLUX_ERR": 4 + 0 * count, "SAP_BKG": 50 + count}
    table = fits.BinTableHDU.from_columns(
        [
            fits.Column("TIME", "D", "BJD - 2457000, days", array=2900 + count / 720),
            fits.Column("CADENCENO", "J", array=count),
            *(fits.Column(name, "E", "e-/s", array=values) for name, values in numbers.items()),
            fits.Column("QUALITY", "J", array=128 * (count == 5)),
        ],
        name="LIGHTCURVE",
    )
    table.header.update(TIMESYS="TDB", BJDREFI=2457000, BJDREFF=0.0, TELESCOP="TESS")
    table.writeto(DATA / "tess.fits", overwrite=True)
    rows = np.arange(120)
    columns = {"name": np.resize(['b "2"', "a", "c"], 120), "bjd": 2461450 + rows / 7, "filt": ["F146"] * 120}
    columns |= {"flux_uJy": pyarrow.array(20 + np.sin(rows), mask=rows // 3 == 9), "flux_err_uJy": 0.7 + 0 * rows}
    pyarrow.parquet.write_table(pyarrow.table(columns), DATA / "interleaved.parquet", row_group_size=50)


if __name__ == "__main__":
    iers.conf.auto_download = False
    times()
    observers(horizons())
    containers()
    missions()
