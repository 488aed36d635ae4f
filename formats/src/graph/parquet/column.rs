//! One Parquet column's values, as names and weights.

use std::fmt::Write;
use std::sync::Arc;

use half::f16;
use parquet::basic::{Compression, ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescriptor;

use super::pages::{PageBudget, Pages};
use crate::Name;
use crate::graph::Decimal;
use crate::graph::cell::check_name;
use crate::graph::weights::RowWeight;

/// What a column's values mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueKind {
    /// An integer, to be divided by ten to this power.
    Scaled(i32),
    Unsigned,
    Float,
    Text,
    Uuid,
    Boolean,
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
            (Type::BOOLEAN, ..) => ValueKind::Boolean,
            (Type::FLOAT | Type::DOUBLE, ..) => ValueKind::Float,
            (Type::BYTE_ARRAY, C::UTF8 | C::ENUM, _) | (Type::BYTE_ARRAY, C::NONE, None) => {
                ValueKind::Text
            }
            (Type::FIXED_LEN_BYTE_ARRAY, _, Some(LogicalType::Uuid)) => ValueKind::Uuid,
            (Type::FIXED_LEN_BYTE_ARRAY, _, Some(LogicalType::Float16)) => ValueKind::Float,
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
    /// An integer past 128 bits, in two's complement with the high byte first.
    Wide(&'a [u8]),
    F32(f32),
    F64(f64),
    Bytes(&'a [u8]),
}

/// The values that are not null. Only the vector of the column's physical type is used.
#[derive(Default)]
struct Values {
    /// The value of every row, in a partition's column.
    constant: Option<String>,
    booleans: Vec<bool>,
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
    /// `None` if there is nothing to decode.
    reader: Option<ColumnReader>,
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
            reader: (ValueKind::of(&column) != ValueKind::Other)
                .then(|| get_column_reader(column, Box::new(pages))),
            text: String::new(),
        })
    }

    /// A column with one value, which is null if it is empty.
    pub fn constant(value: &str) -> Self {
        let constant = Some(value.to_owned()).filter(|value| !value.is_empty());
        let values = Values { constant, ..Values::default() };
        ColumnBatch { reader: None, kind: ValueKind::Text, values, text: String::new() }
    }

    /// Reads exactly `rows` more rows.
    pub fn read(&mut self, rows: usize) -> Result<()> {
        fn emptied<T>(vector: &mut Vec<T>) -> &mut Vec<T> {
            vector.clear();
            vector
        }
        let Some(reader) = &mut self.reader else { return Ok(()) };
        let values = &mut self.values;
        values.next_row = 0;
        values.next_value = 0;
        let levels = Some(emptied(&mut values.levels));
        let (read, ..) = match reader {
            ColumnReader::BoolColumnReader(it) => {
                it.read_records(rows, levels, None, emptied(&mut values.booleans))
            }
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
            Value::Wide(bytes) => self.text = wide_digits(bytes),
            Value::Bytes(bytes) if self.kind == ValueKind::Uuid => {
                write_uuid(&mut self.text, bytes)
            }
            Value::Bytes(bytes) => {
                let name = str::from_utf8(bytes).map_err(|_| "is not UTF-8")?;
                return check_name(name).map(Name::parse).map_err(|why| why.to_string());
            }
            _ => return Err("is null".into()),
        }
        Ok(Name::Text(&self.text))
    }

    /// The next value as a text file would hold it: empty for a null, or for what is no text.
    pub fn next_text(&mut self) -> &str {
        self.text.clear();
        let _ = match self.values.next(self.kind) {
            Value::Null => Ok(()),
            Value::Integer(number) => write!(self.text, "{number}"),
            Value::Wide(bytes) => write!(self.text, "{}", wide_digits(bytes)),
            Value::F32(value) => write!(self.text, "{value:?}"),
            Value::F64(value) => write!(self.text, "{value:?}"),
            Value::Bytes(bytes) if self.kind == ValueKind::Uuid => {
                write_uuid(&mut self.text, bytes);
                Ok(())
            }
            Value::Bytes(bytes) => return str::from_utf8(bytes).unwrap_or(""),
        };
        if let ValueKind::Scaled(scale @ 1..) = self.kind
            && !self.text.is_empty()
        {
            let _ = write!(self.text, "e-{scale}");
        }
        &self.text
    }

    pub fn next_weight(&mut self) -> Result<RowWeight, String> {
        let scale = if let ValueKind::Scaled(scale) = self.kind { scale } else { 0 };
        let length = match self.values.next(self.kind) {
            Value::Null => return Err("the weight is null".into()),
            Value::Bytes(bytes) => return RowWeight::parse(String::from_utf8_lossy(bytes).trim()),
            Value::Wide(bytes) => {
                Decimal::parse(&format!("{}e{}", wide_digits(bytes), -i64::from(scale)))
            }
            Value::F32(value) => Decimal::from_float(value),
            Value::F64(value) => Decimal::from_float(value),
            Value::Integer(value) => match u64::try_from(value) {
                Ok(whole) if scale == 0 => Ok(Decimal::from_u64(whole)),
                _ => Decimal::parse(&format!("{value}e{}", -i64::from(scale))),
            },
        };
        RowWeight::of(length).map_err(|why| format!("the weight {why}"))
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
            match (kind, array.data()) {
                (ValueKind::Scaled(_), bytes) => big_endian(bytes),
                (ValueKind::Float, &[low, high]) => {
                    Value::F32(widened(f16::from_le_bytes([low, high])))
                }
                (_, bytes) => Value::Bytes(bytes),
            }
        } else if let Some(&value) = self.f64s.get(at) {
            Value::F64(value)
        } else if let Some(&value) = self.f32s.get(at) {
            Value::F32(value)
        } else if let Some(&value) = self.booleans.get(at) {
            Value::Bytes(if value { b"true" } else { b"false" })
        } else {
            self.constant.as_ref().map_or(Value::Null, |value| Value::Bytes(value.as_bytes()))
        }
    }
}

/// The shortest decimal that gives a 16-bit float back. A whole number stays as it is.
fn widened(value: f16) -> f32 {
    let exact = value.to_f32();
    let rounded = (0..5).filter_map(|places| format!("{exact:.places$e}").parse().ok());
    let mut rounded = rounded.filter(|&it| f16::from_f32(it) == value && exact.fract() != 0.0);
    rounded.next().unwrap_or(exact)
}

/// A decimal's two's-complement bytes. One that is past 256 bits, which no writer makes, counts as null.
fn big_endian(bytes: &[u8]) -> Value<'_> {
    let sign = -i128::from(bytes.first().is_some_and(|first| first & 0x80 != 0));
    let value = bytes
        .iter()
        .try_fold(sign, |value, &byte| Some(value.checked_mul(256)? + i128::from(byte)));
    value.map_or(if bytes.len() <= 32 { Value::Wide(bytes) } else { Value::Null }, Value::Integer)
}

/// The sign and the decimal digits of a [`Value::Wide`].
fn wide_digits(bytes: &[u8]) -> String {
    let is_negative = bytes[0] & 0x80 != 0;
    // The lowest digit comes first. A negative number is its complement plus one.
    let mut digits: Vec<u8> = Vec::new();
    for (at, &byte) in bytes.iter().enumerate() {
        let is_last = at + 1 == bytes.len();
        let mut carry =
            if is_negative { u32::from(!byte) + u32::from(is_last) } else { byte.into() };
        for digit in &mut digits {
            carry += u32::from(*digit) * 256;
            *digit = (carry % 10) as u8;
            carry /= 10;
        }
        while carry > 0 {
            digits.push((carry % 10) as u8);
            carry /= 10;
        }
    }
    let digits = digits.iter().rev().map(|digit| char::from(b'0' + digit));
    is_negative.then_some('-').into_iter().chain(digits).collect()
}

fn write_uuid(text: &mut String, bytes: &[u8]) {
    for (at, byte) in bytes.iter().enumerate() {
        let dash = if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" };
        let _ = write!(text, "{dash}{byte:02x}");
    }
}

#[cfg(test)]
mod tests {
    use super::wide_digits;

    #[test]
    fn a_decimal_past_128_bits_keeps_its_digits() {
        let with_first = |first: u8| wide_digits(&[&[first][..], &[0; 16]].concat());
        assert_eq!(with_first(1), "340282366920938463463374607431768211456");
        assert_eq!(with_first(0xff), "-340282366920938463463374607431768211456");
    }
}
