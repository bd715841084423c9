//! What each service does its own way, as data. docs/photometry.md has the same table in words.

use std::path::Path;

use super::names;
use super::table::Line;

/// What gives a service's files away.
enum Mark {
    /// All of these columns.
    Columns(&'static str),
    /// A line above the table that starts so, after any sign of a comment.
    Remark(&'static str),
    /// In the file's name.
    Name(&'static str),
}

pub(super) struct Service {
    pub name: &'static str,
    /// Any one is enough.
    marks: &'static [Mark],
    /// Each column that is read, with a name that says what it holds; "G: flux" is of one band alone. With none, the
    /// columns speak for themselves.
    pub columns: &'static [(&'static str, &'static str)],
    /// The first columns of files that have no header.
    pub unnamed: &'static [&'static str],
    /// The datasets' name. Without one it is the file's.
    pub telescope: &'static str,
    pub bands: &'static [(&'static str, &'static str)],
    /// Whether it measures a flux that falls as the star brightens.
    pub is_inverted: bool,
    /// Whether what it calls geocentric dates are heliocentric ones.
    pub mislabels_dates: bool,
    /// Whether its column "time" counts from the date that its mission chose.
    pub has_mission_dates: bool,
    /// Of a magnitude, where it gives none.
    pub assumed_error: Option<fn(f64) -> f64>,
}

const PLAIN: Service = Service {
    name: "",
    marks: &[],
    columns: &[],
    unnamed: &[],
    telescope: "",
    bands: &[],
    is_inverted: false,
    mislabels_dates: false,
    has_mission_dates: false,
    assumed_error: None,
};

const ZTF_BANDS: &[(&str, &str)] = &[
    ("zg", "g"),
    ("zr", "r"),
    ("zi", "i"),
    ("1", "g"),
    ("2", "r"),
    ("3", "i"),
    ("ZTF_g", "g"),
    ("ZTF_r", "r"),
    ("ZTF_i", "i"),
];

#[rustfmt::skip]
static SERVICES: [Service; 16] = [
    Service {
        name: "KMTNet",
        marks: &[Mark::Columns("\\Delta_flux"), Mark::Name(".pysis"), Mark::Name(".diapl")],
        is_inverted: true,
        ..PLAIN
    },
    Service {
        name: "MOA's alerts",
        marks: &[Mark::Name("phot-gb"), Mark::Remark("RUN B")],
        unnamed: &["JD", "flux", "flux_err"],
        ..PLAIN
    },
    Service {
        name: "the NASA Exoplanet Archive",
        marks: &[Mark::Remark("STAR_ID")],
        mislabels_dates: true,
        ..PLAIN
    },
    Service {
        name: "ZTF's light curves at IRSA",
        marks: &[Mark::Columns("filtercode mag"), Mark::Columns("catflags mag")],
        columns: &[
            ("hjd", "HJD"), ("mjd", "MJD"), ("mag", "mag"), ("magerr", "mag_err"), ("filtercode", "band"),
            ("catflags", "flag"), ("oid", "oid"), ("ra", "ra"), ("dec", "dec"),
        ],
        telescope: "ZTF",
        bands: ZTF_BANDS,
        ..PLAIN
    },
    Service {
        name: "ZTF's alerts",
        marks: &[Mark::Columns("magpsf sigmapsf")],
        columns: &[
            ("jd", "JD"), ("mjd", "MJD"), ("magpsf", "mag"), ("sigmapsf", "mag_err"), ("fid", "band"), ("tag", "flag"),
            ("isdiffpos", "isdiffpos"), ("objectId", "event"), ("ra", "ra"), ("dec", "dec"),
            ("field", "reference_image"), ("rcid", "reference_image"),
        ],
        telescope: "ZTF",
        bands: ZTF_BANDS,
        ..PLAIN
    },
    Service {
        name: "ZTF's forced photometry",
        marks: &[Mark::Columns("forcediffimflux zpdiff")],
        columns: &[
            ("jd", "JD"), ("forcediffimflux", "flux"), ("forcediffimfluxunc", "flux_err"), ("filter", "band"),
            ("zpdiff", "zpdiff"), ("infobitssci", "flag"),
            ("field", "reference_image"), ("ccdid", "reference_image"), ("qid", "reference_image"),
        ],
        telescope: "ZTF",
        bands: ZTF_BANDS,
        ..PLAIN
    },
    Service {
        name: "Gaia's epoch photometry",
        marks: &[
            Mark::Columns("time transit_id"), Mark::Columns("time flux_over_error"),
            Mark::Columns("time rejected_by_photometry"),
        ],
        columns: &[
            ("time", "BJD_TCB-2455197.5"), ("flux", "flux"), ("flux_error", "flux_err"), ("band", "band"),
            ("rejected_by_photometry", "flag"), ("source_id", "event"),
        ],
        telescope: "Gaia",
        ..PLAIN
    },
    Service {
        name: "Gaia's epoch photometry",
        marks: &[Mark::Columns("g_transit_time"), Mark::Columns("bp_obs_time"), Mark::Columns("rp_obs_time"), Mark::Columns("TimeG")],
        columns: &[
            ("g_transit_time", "G: BJD_TCB-2455197.5"), ("g_transit_flux", "G: flux"), ("g_transit_flux_error", "G: flux_err"),
            ("bp_obs_time", "BP: BJD_TCB-2455197.5"), ("bp_flux", "BP: flux"), ("bp_flux_error", "BP: flux_err"),
            ("rp_obs_time", "RP: BJD_TCB-2455197.5"), ("rp_flux", "RP: flux"), ("rp_flux_error", "RP: flux_err"),
            ("TimeG", "G: BJD_TCB-2455197.5"), ("FG", "G: flux"), ("e_FG", "G: flux_err"),
            ("TimeBP", "BP: BJD_TCB-2455197.5"), ("FBP", "BP: flux"), ("e_FBP", "BP: flux_err"),
            ("TimeRP", "RP: BJD_TCB-2455197.5"), ("FRP", "RP: flux"), ("e_FRP", "RP: flux_err"),
            ("rejected_by_photometry", "flag"), ("Source", "event"),
        ],
        telescope: "Gaia",
        ..PLAIN
    },
    Service {
        name: "Gaia Science Alerts",
        marks: &[Mark::Columns("averagemag")],
        columns: &[("JD", "G: JD_TCB"), ("averagemag", "G: mag")],
        telescope: "Gaia",
        // Photon noise over a floor. A fit rescales it.
        assumed_error: Some(|magnitude| 0.003_f64.hypot(0.01 * 10_f64.powf(0.2 * (magnitude - 16.0)))),
        ..PLAIN
    },
    Service {
        name: "ATLAS's forced photometry",
        marks: &[Mark::Columns("uJy duJy")],
        columns: &[
            ("MJD", "MJD"), ("uJy", "flux"), ("duJy", "flux_err"), ("F", "band"), ("err", "flag"), ("RA", "ra"), ("Dec", "dec"),
        ],
        telescope: "ATLAS",
        ..PLAIN
    },
    Service { name: "ASAS-SN's Sky Patrol", marks: &[Mark::Columns("Camera FWHM Limit")], telescope: "ASAS-SN", ..PLAIN },
    Service {
        name: "Rubin",
        marks: &[Mark::Columns("midpointMjdTai psfFlux"), Mark::Columns("expMidptMJD psfFlux")],
        columns: &[
            ("midpointMjdTai", "MJD_TAI"), ("expMidptMJD", "MJD_TAI"), ("psfFlux", "flux"), ("psfFluxErr", "flux_err"),
            ("band", "band"), ("psfFlux_flag", "flag"), ("diaObjectId", "event"), ("objectId", "event"),
            ("ra", "ra"), ("dec", "dec"), ("coord_ra", "ra"), ("coord_dec", "dec"),
        ],
        telescope: "Rubin",
        ..PLAIN
    },
    Service {
        name: "sncosmo",
        marks: &[Mark::Columns("flux zp zpsys")],
        columns: &[
            ("time", "time"), ("mjd", "MJD"), ("jd", "JD"), ("flux", "flux"), ("fluxerr", "flux_err"), ("band", "band"),
            ("filter", "band"), ("zp", "zpdiff"),
        ],
        ..PLAIN
    },
    Service {
        name: "Pan-STARRS's detections",
        marks: &[Mark::Columns("obsTime psfFlux")],
        columns: &[("obsTime", "MJD_TAI"), ("psfFlux", "flux"), ("psfFluxErr", "flux_err"), ("filterID", "band"), ("filter", "band")],
        telescope: "Pan-STARRS",
        bands: &[("1", "g"), ("2", "r"), ("3", "i"), ("4", "z"), ("5", "y")],
        ..PLAIN
    },
    Service {
        name: "TESS or Kepler",
        marks: &[
            Mark::Columns("time cadenceno"), Mark::Columns("time timecorr"), Mark::Columns("time sap_flux"),
            Mark::Columns("time pdcsap_flux"), Mark::Columns("time centroid_col"),
        ],
        columns: &[
            ("time", "time"), ("flux", "flux"), ("flux_err", "flux_err"), ("pdcsap_flux", "pdcsap_flux"),
            ("pdcsap_flux_err", "pdcsap_flux_err"), ("quality", "flag"), ("sap_quality", "flag"),
        ],
        has_mission_dates: true,
        ..PLAIN
    },
    Service {
        name: "the Roman data challenge",
        marks: &[Mark::Columns("bjd filt obs_x"), Mark::Columns("bjd filt saturation_flag"), Mark::Columns("bjd filt flux_uJy")],
        telescope: "Roman",
        ..PLAIN
    },
];

/// Whatever its case and its spaces. Brokers put a prefix such as "i:" before a survey's own names.
fn is_column(name: &str, wanted: &str) -> bool {
    let letters = |own: &str| own.replace([' ', '_', '-', '.', '#'], "").to_lowercase();
    names::label(name).rsplit(':').next().is_some_and(|own| letters(own) == letters(wanted))
}

impl Service {
    pub fn with_columns(names: &[String]) -> Option<&'static Self> {
        let has_all = |mark: &Mark| matches!(mark, Mark::Columns(all) if all.split(' ').all(|own| names.iter().any(|name| is_column(name, own))));
        SERVICES.iter().find(|service| service.marks.iter().any(has_all))
    }

    pub fn of(names: &[String], preamble: &[Line], path: &Path) -> Option<&'static Self> {
        let file = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_shown = |mark: &Mark| match mark {
            Mark::Columns(_) => false,
            Mark::Remark(start) => {
                preamble.iter().any(|line| line.text.trim_start_matches(['#', '\\', ' ']).starts_with(start))
            }
            Mark::Name(part) => file.contains(part),
        };
        Self::with_columns(names)
            .or_else(|| SERVICES.iter().find(|service| service.marks.iter().any(is_shown)))
    }

    pub fn meaning(&self, column: &str) -> Option<&'static str> {
        self.columns.iter().find(|(own, _)| is_column(column, own)).map(|(_, meaning)| *meaning)
    }

    pub fn band<'a>(&self, code: &'a str) -> &'a str {
        self.bands.iter().find(|(own, _)| *own == code.trim_end_matches(".0")).map_or(code, |(_, band)| band)
    }
}
