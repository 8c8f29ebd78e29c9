//! Reading a database or a coordinator.

use std::ffi::OsString;

use anyhow::anyhow;
use broadfarm::host;
use broadfarm_store::{Datum, Reader, StoreError};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::exception;
use crate::waiting::interruptibly;

/// `source` has the flags `--db` or `--access`.
pub fn read<T: Send + 'static>(
    py: Python<'_>,
    source: Vec<OsString>,
    work: impl AsyncFnOnce(&mut Reader) -> Result<T, StoreError> + Send + 'static,
) -> PyResult<T> {
    interruptibly(py, move |abandoned| {
        let until_abandoned = async move |reader: &mut Reader| {
            tokio::select! {
                result = work(reader) => Ok(result?),
                () = abandoned.cancelled() => Err(anyhow!("interrupted")),
            }
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(host::read(source, until_abandoned)).map_err(exception)
    })
}

type Column = (String, Vec<Py<PyAny>>);

/// Each column's name and values.
#[pyfunction]
pub fn query(py: Python<'_>, sql: String, source: Vec<OsString>) -> PyResult<Vec<Column>> {
    let columns = read(py, source, async move |reader| {
        let mut rows = reader.query(&sql).await?;
        let mut columns: Vec<_> = rows.columns().iter().map(|name| (name.clone(), Vec::new())).collect();
        while let Some(row) = rows.next().await? {
            columns.iter_mut().zip(row).for_each(|((_, values), datum)| values.push(datum));
        }
        Ok(columns)
    })?;
    let converted = columns.into_iter().map(|(name, values)| {
        Ok((name, values.into_iter().map(|datum| object(py, datum)).collect::<PyResult<_>>()?))
    });
    converted.collect()
}

/// The parameters behind a `point_id` of the views.
#[pyfunction]
pub fn point_key(py: Python<'_>, point_id: i64, source: Vec<OsString>) -> PyResult<String> {
    read(py, source, async move |reader| reader.point_key(point_id).await)
}

fn object(py: Python<'_>, datum: Datum) -> PyResult<Py<PyAny>> {
    match datum {
        Datum::Null => Ok(py.None()),
        Datum::Integer(integer) => integer.into_py_any(py),
        Datum::Real(real) => real.into_py_any(py),
        Datum::Text(text) => text.into_py_any(py),
        Datum::Blob(bytes) => PyBytes::new(py, &bytes).into_py_any(py),
    }
}
