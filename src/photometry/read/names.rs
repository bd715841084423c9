//! What a column's name says of its content.

use crate::photometry::{Condition, Scale};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Time,
    Value(Option<Scale>),
    Error(Option<Scale>),
    Dataset,
    Band,
}

/// A column that is no part of a measurement, but bears on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Aside {
    Flag {
        marks_bad: bool,
    },
    Event,
    /// A number for a star, of which one star may have several.
    Star,
    RightAscension,
    Declination,
    /// Along x, y or z.
    Observer(usize),
    /// Whether the difference flux behind a magnitude is positive.
    Sign,
    /// The magnitude of a unit of the row's flux.
    ZeroPoint,
    /// One of the columns that tell which image a difference was taken from.
    Reference,
    Condition(Condition),
}

/// In lower case, without punctuation.
const ASIDES: [(Aside, &str); 12] = [
    (Aside::Flag { marks_bad: true }, "islimit isupperlimit upperlimit upperlim ul nondetection lmag lflux"),
    (Aside::Flag { marks_bad: false }, "good isgood valid isvalid use usable detected isdetected detection"),
    (
        Aside::Event,
        "name event eventname eventid object objectname objectid objid sourceid target targetname star starid starname id masterid diaobjectid asassnid ztfid",
    ),
    (Aside::Star, "oid"),
    (Aside::RightAscension, "ra radeg raj2000"),
    (Aside::Declination, "dec decdeg decj2000 dej2000"),
    (Aside::Observer(0), "obsx observerx"),
    (Aside::Observer(1), "obsy observery"),
    (Aside::Observer(2), "obsz observerz"),
    (Aside::Sign, "isdiffpos unforcedmagstatus"),
    (Aside::ZeroPoint, "zpdiff"),
    (Aside::Reference, "referenceframe"),
];

/// A name is that of a condition if it has one of its words, and beside it only those of the second list.
const CONDITIONS: [(Condition, &str); 3] = [
    (Condition::Seeing, "fwhm seeing sciinpseeing psfmajorfwhm"),
    (Condition::Sky, "sky background bkg backgr skybg"),
    (Condition::Airmass, "airmass secz"),
];
const CONDITION_QUALIFIERS: &str =
    "psf sap level median mean value brightness flux counts adu pix px pixels  arcsec";

/// A name with any of these is that of a flag on bad rows.
const FLAG_WORDS: &str = "flag flags catflags quality qual bad rejected reject outlier saturated masked";

/// In order of preference, for a table with several.
const TIME_WORDS: &str = "hjd mhjd bjd btjd bkjd rhjd hrjd rbjd brjd jd hmjd bmjd mjd rjd tjd julian time times t date datetime timestamp epoch day days";
const TIME_QUALIFIERS: &str = "obs observation of utc ut tai tdb tcb tt helio heliocentric barycentric modified reduced mid d minus prime short iso";
const ERROR_WORDS: &str =
    "e err errs error errors sig sigma unc uncert uncertainty uncertainties std stdev sd";
const DATASET_WORDS: &str =
    "dataset tel telescope obs observatory observer site inst instrument survey field facility";
const BAND_WORDS: &str = "band filter filt flt passband bandpass filtercode filterid filtername bandname fid";
const MAGNITUDE_WORDS: &str = "m mag mags magnitude magnitudes";
const FLUX_WORDS: &str = "f flux fluxes counts";
pub(super) const BANDS: [&str; 20] = [
    "U", "B", "V", "R", "I", "J", "H", "K", "u", "g", "r", "i", "z", "Z087", "F087", "W146", "W149", "F146",
    "K213", "F213",
];

pub(super) fn among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// The name before any unit or remark in brackets.
pub(super) fn label(name: &str) -> &str {
    name.split(['[', '(']).next().unwrap_or(name).trim()
}

/// The rest: any unit or remark, with its brackets.
pub(super) fn remark(name: &str) -> &str {
    name.find(['[', '(']).map_or("", |start| &name[start..])
}

pub(super) fn is_called(name: &str, wanted: &str) -> bool {
    !wanted.is_empty() && [name, label(name)].iter().any(|name| name.to_lowercase() == wanted.to_lowercase())
}

/// Lower-case words, with run-together names such as "Imagerr" and "HJD2450000" taken apart.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut text = label(name).to_lowercase().replace('σ', " sigma ").replace('±', " err ");
    for (long, short) in [("magnitudes", "mag"), ("magnitude", "mag"), ("fluxes", "flux"), ("mags", "mag")] {
        text = text.replace(long, short);
    }
    // Neither an image nor a magnification is a magnitude.
    text = text.replace("magerr", "mag err").replace("image", "frame").replace("magnif", "amplif");
    for (joined, apart) in [
        ("midpoint", "mid "),
        ("calerr", "cal err"),
        ("mag", " mag "),
        ("flux", " flux "),
        ("jd", "jd "),
        ("merr", "m err"),
        ("ferr", "f err"),
    ] {
        text = text.replace(joined, apart);
    }
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// The words that tell one value from another, such as "aligned" in "e_mag_aligned".
pub(super) fn qualifiers(name: &str) -> Vec<String> {
    let plain =
        |word: &String| [ERROR_WORDS, MAGNITUDE_WORDS, FLUX_WORDS].iter().any(|list| among(list, word));
    words(name).into_iter().filter(|word| !plain(word)).collect()
}

fn mentions(name: &str, list: &str) -> bool {
    name.to_lowercase().split(|c: char| !c.is_alphanumeric()).any(|word| among(list, word))
}

/// The scale in a name like "value [mag]".
pub(super) fn scale_of_unit(name: &str) -> Option<Scale> {
    match (mentions(name, "mag magnitude"), mentions(name, "flux counts adu") || flux_unit(name).is_some()) {
        (true, false) => Some(Scale::Magnitude),
        (false, true) => Some(Scale::Flux),
        _ => None,
    }
}

/// Of a name like "flux [mJy]".
fn flux_unit(name: &str) -> Option<&'static str> {
    ["jy", "mjy", "ujy", "njy"].into_iter().find(|unit| mentions(&name.replace(['µ', 'μ'], "u"), unit))
}

/// Whether a flux and its error state units, as "flux [e-/s]" or "flux_uJy" do, and not the same.
pub(super) fn differ_in_unit(value: &str, error: &str) -> bool {
    const UNITS: [&str; 12] = [
        "e electron electrons",
        "ct count counts adu dn",
        "s sec second",
        "min minute",
        "h hr hour",
        "d day",
        "ph photon photons",
        "erg",
        "w",
        "nmgy",
        "ppm",
        "ppt",
    ];
    let units = |name: &str| {
        let stated = UNITS.map(|spellings| mentions(remark(name), spellings));
        (stated.contains(&true) || flux_unit(name).is_some())
            .then(|| (stated, flux_unit(name), power_of_ten(name)))
    };
    units(value).zip(units(error)).is_some_and(|(value, error)| value != error)
}

/// Before a unit, as in "[1e-17 erg/s]".
fn power_of_ten(name: &str) -> Option<f64> {
    remark(name).get(1..)?.split(' ').next()?.parse().ok().filter(|factor| *factor != 1.0)
}

/// Whether a magnitude beside a column of signs is that of a difference. Any other is of the star's total flux.
pub(super) fn is_of_a_difference(name: &str) -> bool {
    qualifiers(name).iter().all(|word| among("psf ap apbig diff difference unforced i", word))
}

pub(super) fn has_scaled_unit(name: &str) -> bool {
    mentions(name, "mmag millimag percent") || name.contains("[%]") || name.contains("(%)")
}

/// Whether the name is of something that often stands beside a value and could pass for its error.
pub(super) fn is_ancillary(name: &str) -> bool {
    let list = "snr sn weight wt var variance ivar seeing fwhm airmass sky background chi2 flag exptime";
    mentions(&label(name).replace('/', ""), list)
}

/// Lower is better.
pub(super) fn time_rank(name: &str) -> Option<usize> {
    let words = words(name);
    TIME_WORDS.split(' ').position(|known| words.iter().any(|word| word == known))
}

/// The band in a name like "I", "Vmag", "e_Imag" or "flux_g".
pub(super) fn band_of(name: &str) -> Option<&str> {
    let parts = label(name).split(|c: char| !c.is_alphanumeric());
    let parts =
        parts.map(|own| ["err", "mag", "flux"].iter().fold(own, |own, end| own.trim_end_matches(end)));
    let is_plain = |own: &str| {
        [ERROR_WORDS, MAGNITUDE_WORDS, FLUX_WORDS].iter().any(|list| among(list, &own.to_lowercase()))
    };
    let mut rest =
        parts.map(|own| own.trim_start_matches("mag")).filter(|own| !own.is_empty() && !is_plain(own));
    rest.next().filter(|band| BANDS.contains(band) && rest.next().is_none())
}

impl Aside {
    /// Whether a column counts as this even where its service does not list it.
    pub fn needs_no_service(self) -> bool {
        matches!(
            self,
            Self::Event | Self::Star | Self::RightAscension | Self::Declination | Self::Condition(_)
        )
    }

    pub fn of(name: &str) -> Option<Self> {
        let words = words(name);
        let named = ASIDES.iter().find(|(_, names)| among(names, &words.concat())).map(|(aside, _)| *aside);
        let is_its = |list: &str| {
            words.iter().any(|word| among(list, word))
                && words.iter().all(|word| among(list, word) || among(CONDITION_QUALIFIERS, word))
        };
        let condition = CONDITIONS.iter().find(|(_, list)| is_its(list)).map(|(it, _)| Self::Condition(*it));
        let is_flag = words.iter().any(|word| among(FLAG_WORDS, word));
        named.or(condition).or(is_flag.then_some(Self::Flag { marks_bad: true }))
    }
}

impl Role {
    pub fn of(name: &str) -> Option<Self> {
        let words = words(name);
        let has = |list: &str| words.iter().any(|word| among(list, word));
        let only = |lists: &[&str]| {
            let known =
                |word: &String| word.parse::<u64>().is_ok() || lists.iter().any(|list| among(list, word));
            has(lists[0]) && words.iter().all(known)
        };
        let scale = if has("flux amplification") || only(&[FLUX_WORDS, ERROR_WORDS]) {
            Some(Scale::Flux)
        } else if has("mag") || only(&[MAGNITUDE_WORDS, ERROR_WORDS]) {
            Some(Scale::Magnitude)
        } else {
            None
        };
        if has("over sky background bkg bg zp zero lim limit limiting model residual")
            || Aside::of(name).is_some()
        {
            None
        } else if has(ERROR_WORDS) {
            let bare = only(&[ERROR_WORDS, "value y phot i v r"]);
            (scale.is_some() || bare).then_some(Self::Error(scale))
        } else if scale.is_some() || only(&["value y brightness"]) {
            Some(Self::Value(scale))
        } else if only(&[TIME_WORDS, TIME_QUALIFIERS]) {
            Some(Self::Time)
        } else if only(&[DATASET_WORDS, "name id code"]) {
            Some(Self::Dataset)
        } else {
            only(&[BAND_WORDS, "name id code phot"]).then_some(Self::Band)
        }
    }

    /// Whether the two are the same, whatever their scales.
    pub fn is_like(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
    }
}

/// What every table needs.
pub(super) const MEASUREMENT: [Role; 3] = [Role::Time, Role::Value(None), Role::Error(None)];

/// How many of time, value and error the names include.
pub(super) fn measurement_roles(names: &[String]) -> usize {
    let roles: Vec<Role> = names.iter().filter_map(|name| Role::of(name)).collect();
    MEASUREMENT.iter().filter(|needed| roles.iter().any(|role| role.is_like(**needed))).count()
}
