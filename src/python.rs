//! The native half of the Python package. python/caustica/_native.pyi has its types and its docs.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use numpy::{AllowTypeChange, PyArray1, PyArrayLikeDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::{PyException, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::cli;
use crate::cluster::Launcher;
use crate::photometry::shortened;
use crate::script::{self, Outcome, Parameter, Source, interrupt_flag};

pyo3::create_exception!(caustica, Error, PyException, "What caustica refuses, with the cause.");

const COMMIT: &str = crate::commit!();

/// Ctrl-C is looked for after so many magnifications, and at least this often during a script.
const TIMES_AT_ONCE: usize = 2048;
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

fn error(cause: impl ToString) -> PyErr {
    Error::new_err(cause.to_string())
}

fn parameter((name, value): (Bound<'_, PyAny>, Bound<'_, PyAny>)) -> PyResult<(String, Parameter)> {
    let by_band = |values: BTreeMap<String, f64>| Parameter::ByBand(values.into_iter().collect());
    let parameter = (value.extract().map(Parameter::Number))
        .or_else(|_| value.extract().map(Parameter::Text))
        .or_else(|_| value.extract().map(by_band))
        .map_err(|_| {
            PyTypeError::new_err(format!("`{name}` must be a number, text, or a dict of numbers by band"))
        })?;
    Ok((name.extract()?, parameter))
}

#[pyfunction]
#[pyo3(signature = (times, **parameters))]
fn magnification<'py>(
    py: Python<'py>,
    times: PyArrayLikeDyn<'py, f64, AllowTypeChange>,
    parameters: Option<&Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    let parameters = parameters.into_iter().flatten().map(parameter).collect::<PyResult<_>>()?;
    let model = script::model_with(parameters).map_err(error)?;
    let all: Vec<f64> = times.as_array().iter().copied().map(shortened).collect();
    let mut values = Vec::with_capacity(all.len());
    for part in all.chunks(TIMES_AT_ONCE) {
        values.extend(py.detach(|| model.magnifications(part)).map_err(error)?);
        py.check_signals()?;
    }
    match times.shape() {
        [] => Ok(values[0].into_pyobject(py)?.into_any()),
        [_] => Ok(PyArray1::from_vec(py, values).into_any()),
        shape => Ok(PyArray1::from_vec(py, values).reshape(shape)?.into_any()),
    }
}

#[pyclass(frozen, module = "caustica")]
struct Session(Mutex<Option<script::Session>>);

#[pymethods]
impl Session {
    #[new]
    fn new() -> PyResult<Self> {
        static POOL: LazyLock<Result<(), String>> =
            LazyLock::new(|| cli::start_pool(None).map_err(|own| own.to_string()));
        POOL.clone().map_err(error).map(|()| Self(Mutex::new(None)))
    }

    fn eval<'py>(&self, py: Python<'py>, code: &str) -> PyResult<Bound<'py, PyAny>> {
        let work = || {
            let mut session = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            session.get_or_insert_with(|| script::Session::new(&[])).run(Source::typed("eval", code))
        };
        // Python handles signals on its main thread alone, so that one waits and looks.
        let mut signal = Ok(());
        let watch = |has_ended: &dyn Fn() -> bool| {
            let start = Instant::now();
            while signal.is_ok() && !has_ended() {
                std::thread::sleep((start.elapsed() / 10).min(LONGEST_PAUSE));
                signal = Python::attach(|py| py.check_signals());
            }
            interrupt_flag().fetch_or(signal.is_err(), Ordering::Relaxed);
        };
        let outcome = py.detach(|| cli::on_large_stack(work, watch));
        signal.inspect_err(|_| interrupt_flag().store(false, Ordering::Relaxed))?;
        match outcome.map_err(error)? {
            Outcome::Finished(Some(value)) => pythonize::pythonize(py, &value.data())
                .or_else(|_| Ok(value.whole().into_pyobject(py)?.into_any())),
            Outcome::Finished(None) | Outcome::Exited(0) => Ok(py.None().into_bound(py)),
            Outcome::Exited(status) => Err(error(format!("the script ended with exit({status})"))),
        }
    }
}

#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| cli::run_words(COMMIT, words))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let program: Option<PathBuf> = module.py().import("sys")?.getattr("executable")?.extract()?;
    Launcher { program: program.unwrap_or_default(), words: &["-m", "caustica"] }.adopt();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_class::<Session>()?;
    module.add_function(wrap_pyfunction!(magnification, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
