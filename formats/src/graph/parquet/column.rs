//! One Parquet column's values, as names and weights.

use std::fmt::Write;
use std::sync::Arc;

use parquet::basic::{Compression, ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescriptor;

use super::pages::{PageBudget, Pages};
use crate::Name;
use crate::graph::cell::check_name;
use crate::graph::weights::RowWeight;
use crate::graph::{Decimal, vocabulary};

/// What a column's values mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueKind {
    /// An integer, to be divided by ten to this power.
    Scaled(i32),
    Unsigned,
    Float,
    Text,
    Uuid,
    Other,
}

impl ValueKind {
    pub fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as C;
        match (column.physical_type(), column.converted_type(), column.logical_type_ref()) {
            _ if column.max_rep_level() > 0 => ValueKind::Other,
            (_, C::DECIMAL, _) => ValueKind::Scaled(column.type_scale()),
            (_, C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64, _) => ValueKind::Unsigned,
            (_, C::INT_8 | C::INT_16 | C::INT_32 | C::INT_64, _) => ValueKind::Scaled(0),
            (Type::INT32 | Type::INT64, C::NONE, None) => ValueKind::Scaled(0),
            (Type::FLOAT | Type::DOUBLE, ..) => ValueKind::Float,
            (Type::BYTE_ARRAY, C::UTF8 | C::ENUM, _) | (Type::BYTE_ARRAY, C::NONE, None) => {
                ValueKind::Text
            }
            (Type::FIXED_LEN_BYTE_ARRAY, _, Some(LogicalType::Uuid)) => ValueKind::Uuid,
            _ => ValueKind::Other,
        }
    }

    pub fn is_name(self) -> bool {
        matches!(
            self,
            ValueKind::Scaled(0) | ValueKind::Unsigned | ValueKind::Text | ValueKind::Uuid
        )
    }

    pub fn is_number(self) -> bool {
        matches!(self, ValueKind::Scaled(_) | ValueKind::Unsigned | ValueKind::Float)
    }
}

enum Value<'a> {
    Null,
    Integer(i128),
    F32(f32),
    F64(f64),
    Bytes(&'a [u8]),
}

/// The values that are not null. Only the vector of the column's physical type is used.
#[derive(Default)]
struct Values {
    i32s: Vec<i32>,
    i64s: Vec<i64>,
    f32s: Vec<f32>,
    f64s: Vec<f64>,
    arrays: Vec<ByteArray>,
    fixed_arrays: Vec<FixedLenByteArray>,
    /// A row's level is below `present` if it is null. A required column has no levels.
    levels: Vec<i16>,
    present: i16,
    next_row: usize,
    next_value: usize,
}

/// A column's reader, and the rows that it read last.
pub struct ColumnBatch {
    reader: ColumnReader,
    kind: ValueKind,
    values: Values,
    text: String,
}

impl ColumnBatch {
    pub fn open(group: &RowGroupMetaData, at: usize, budget: &Arc<PageBudget>) -> Result<Self> {
        let chunk =
            group.columns().get(at).ok_or(ParquetError::General("a column is missing".into()))?;
        if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
            return Err(budget.refuse(
                "Parquet compressed with Brotli or LZO is not read: write it with Snappy or zstd"
                    .into(),
            ));
        }
        if chunk.compressed_size() < 0
            || chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset()) < 0
        {
            return Err(ParquetError::General("a column lies outside the file".into()));
        }
        let column = chunk.column_descr_ptr();
        let is_array =
            matches!(column.physical_type(), Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY);
        let pages = Pages::new(budget.clone(), if is_array { size_of::<ByteArray>() } else { 8 });
        let pages =
            SerializedPageReader::new(Arc::new(pages), chunk, group.num_rows() as usize, None)?;
        Ok(ColumnBatch {
            kind: ValueKind::of(&column),
            values: Values { present: column.max_def_level(), ..Values::default() },
            reader: get_column_reader(column, Box::new(pages)),
            text: String::new(),
        })
    }

    /// Reads exactly `rows` more rows.
    pub fn read(&mut self, rows: usize) -> Result<()> {
        fn emptied<T>(vector: &mut Vec<T>) -> &mut Vec<T> {
            vector.clear();
            vector
        }
        let values = &mut self.values;
        values.next_row = 0;
        values.next_value = 0;
        let levels = Some(emptied(&mut values.levels));
        let (read, ..) = match &mut self.reader {
            ColumnReader::Int32ColumnReader(it) => {
                it.read_records(rows, levels, None, emptied(&mut values.i32s))
            }
            ColumnReader::Int64ColumnReader(it) => {
                it.read_records(rows, levels, None, emptied(&mut values.i64s))
            }
            ColumnReader::FloatColumnReader(it) => {
                it.read_records(rows, levels, None, emptied(&mut values.f32s))
            }
            ColumnReader::DoubleColumnReader(it) => {
                it.read_records(rows, levels, None, emptied(&mut values.f64s))
            }
            ColumnReader::ByteArrayColumnReader(it) => {
                it.read_records(rows, levels, None, emptied(&mut values.arrays))
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                it.read_records(rows, levels, None, emptied(&mut values.fixed_arrays))
            }
            _ => Ok((0, 0, 0)),
        }?;
        if read == rows {
            Ok(())
        } else {
            Err(ParquetError::General("a column has too few rows".into()))
        }
    }

    pub fn next_name(&mut self) -> Result<Name<'_>, String> {
        self.text.clear();
        match self.values.next(self.kind) {
            Value::Integer(number) if (0..=Name::MAX_NUMBER.into()).contains(&number) => {
                return Ok(Name::Number(number as u64));
            }
            Value::Integer(number) => drop(write!(self.text, "{number}")),
            Value::Bytes(bytes) if self.kind == ValueKind::Uuid => {
                for (at, byte) in bytes.iter().enumerate() {
                    let dash = if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" };
                    let _ = write!(self.text, "{dash}{byte:02x}");
                }
            }
            Value::Bytes(bytes) => {
                let name = str::from_utf8(bytes).map_err(|_| "is not UTF-8")?;
                return check_name(name).map(Name::parse).map_err(|why| why.to_string());
            }
            _ => return Err("is null".into()),
        }
        Ok(Name::Text(&self.text))
    }

    pub fn next_weight(&mut self) -> Result<RowWeight, String> {
        let scale = if let ValueKind::Scaled(scale) = self.kind { scale } else { 0 };
        let length = match self.values.next(self.kind) {
            Value::Null => return Err("the weight is null".into()),
            Value::Bytes(bytes) => return RowWeight::parse(String::from_utf8_lossy(bytes).trim()),
            Value::F32(value) => Decimal::from_f32(value),
            Value::F64(value) => Decimal::from_f64(value),
            Value::Integer(value) => match u64::try_from(value) {
                Ok(whole) if scale == 0 => Ok(Decimal::from_u64(whole)),
                _ => Decimal::parse(&format!("{value}e{}", -i64::from(scale))),
            },
        };
        RowWeight::of(length).map_err(|why| format!("the weight {why}"))
    }

    /// Whether the row says that it is directed. A `type` column may hold anything else.
    pub fn next_direction(&mut self) -> Option<bool> {
        let Value::Bytes(bytes) = self.values.next(self.kind) else { return None };
        vocabulary::direction(str::from_utf8(bytes).ok()?)
    }
}

impl Values {
    fn next(&mut self, kind: ValueKind) -> Value<'_> {
        self.next_row += 1;
        if self.levels.get(self.next_row - 1).is_some_and(|&level| level != self.present) {
            return Value::Null;
        }
        let at = self.next_value;
        self.next_value += 1;
        let is_unsigned = kind == ValueKind::Unsigned;
        let array = || self.arrays.get(at).or(self.fixed_arrays.get(at).map(|fixed| &**fixed));
        if let Some(&value) = self.i64s.get(at) {
            Value::Integer(if is_unsigned { (value as u64).into() } else { value.into() })
        } else if let Some(&value) = self.i32s.get(at) {
            Value::Integer(if is_unsigned { (value as u32).into() } else { value.into() })
        } else if let Some(array) = array() {
            if matches!(kind, ValueKind::Scaled(_)) {
                big_endian(array.data())
            } else {
                Value::Bytes(array.data())
            }
        } else if let Some(&value) = self.f64s.get(at) {
            Value::F64(value)
        } else {
            self.f32s.get(at).map_or(Value::Null, |&value| Value::F32(value))
        }
    }
}

/// A decimal's two's-complement bytes. One that is past 128 bits counts as null.
fn big_endian(bytes: &[u8]) -> Value<'_> {
    let sign = -i128::from(bytes.first().is_some_and(|first| first & 0x80 != 0));
    let value = bytes
        .iter()
        .try_fold(sign, |value, &byte| Some(value.checked_mul(256)? + i128::from(byte)));
    value.map_or(Value::Null, Value::Integer)
}
