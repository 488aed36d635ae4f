//! Distances as the bytes of a NumPy array.

use hopdb::Distance;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

type Encoder = fn(&[Option<Distance>], &mut Vec<u8>) -> Result<(), Distance>;

/// A `dtype`. Unreachable is infinity in a float, and the largest value in an integer.
pub struct NumberType {
    name: String,
    /// Fails with the first distance that does not fit.
    encode: Encoder,
}

macro_rules! integers {
    ($integer:ty) => {
        |distances, bytes| {
            let convert = |distance: Distance| {
                let whole = <$integer>::try_from(distance.to_u64()?).ok()?;
                (whole != <$integer>::MAX).then(|| whole.to_ne_bytes())
            };
            encode(distances, bytes, <$integer>::MAX.to_ne_bytes(), convert)
        }
    };
}

macro_rules! floats {
    ($float:ty) => {
        |distances, bytes| {
            let convert = |distance: Distance| {
                let nearest = distance.to_f64() as $float;
                nearest.is_finite().then(|| nearest.to_ne_bytes())
            };
            encode(distances, bytes, <$float>::INFINITY.to_ne_bytes(), convert)
        }
    };
}

impl FromPyObject<'_, '_> for NumberType {
    type Error = PyErr;

    fn extract(name: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let name: String = name.extract()?;
        let encode: Encoder = match name.as_str() {
            "uint8" => integers!(u8),
            "uint16" => integers!(u16),
            "uint32" => integers!(u32),
            "uint64" => integers!(u64),
            "int8" => integers!(i8),
            "int16" => integers!(i16),
            "int32" => integers!(i32),
            "int64" => integers!(i64),
            "float32" => floats!(f32),
            "float64" => floats!(f64),
            _ => return Err(PyValueError::new_err(format!("distances cannot be {name}"))),
        };
        Ok(NumberType { name, encode })
    }
}

impl NumberType {
    pub fn append(&self, distances: &[Option<Distance>], bytes: &mut Vec<u8>) -> PyResult<()> {
        (self.encode)(distances, bytes).map_err(|distance| {
            let name = &self.name;
            let reason = match name.contains("int") {
                true => ", which holds whole numbers and keeps its largest for unreachable",
                false => "",
            };
            PyValueError::new_err(format!("the distance {distance} does not fit {name}{reason}"))
        })
    }

    pub fn to_bytes(&self, distances: &[Option<Distance>]) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        self.append(distances, &mut bytes).map(|()| bytes)
    }
}

#[inline(always)]
fn encode<const N: usize>(
    distances: &[Option<Distance>],
    bytes: &mut Vec<u8>,
    unreachable: [u8; N],
    convert: impl Fn(Distance) -> Option<[u8; N]>,
) -> Result<(), Distance> {
    let start = bytes.len();
    bytes.resize(start + N * distances.len(), 0);
    for (cell, distance) in bytes[start..].as_chunks_mut().0.iter_mut().zip(distances) {
        *cell = match *distance {
            Some(distance) => convert(distance).ok_or(distance)?,
            None => unreachable,
        };
    }
    Ok(())
}
