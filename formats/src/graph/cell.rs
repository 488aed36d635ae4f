//! Names as cells: which may be read, and how one is written in tab-separated output.
//!
//! A name that would break a row, or read back as another name, is written in the shell's
//! `$'...'` form: it stays on one line, and can be pasted into a command.

use super::text::{MALFORMED, is_padding};
use crate::{Bytes, Name};

/// Appends `name` to `row` as one cell, which [`ListReader`](super::ListReader) reads back as `name`.
#[inline]
pub fn write_cell(row: &mut Vec<u8>, name: &str) {
    let bytes = name.as_bytes();
    let plain = !bytes.iter().any(u8::is_ascii_control)
        && !matches!(bytes, [] | [b'"', ..] | [b'$', b'\'', ..])
        && !name.starts_with(is_padding)
        && !name.ends_with(is_padding);
    if plain { row.extend_from_slice(bytes) } else { write_escaped(row, bytes) }
}

#[cold]
fn write_escaped(row: &mut Vec<u8>, name: &[u8]) {
    row.extend_from_slice(b"$'");
    for &byte in name {
        match byte {
            b'\t' | b'\n' | b'\r' | b'\\' | b'\'' | 0..0x20 | 0x7f => {
                row.extend(byte.escape_ascii())
            }
            _ => row.push(byte),
        }
    }
    row.push(b'\'');
}

/// The name that a cell in the `$'...'` form stands for.
pub(super) fn unescape(cell: &str) -> Option<String> {
    let mut rest = cell.strip_prefix("$'")?.strip_suffix('\'')?.chars();
    let mut name = String::new();
    while let Some(character) = rest.next() {
        name.push(match character {
            '\\' => match rest.next()? {
                't' => '\t',
                'n' => '\n',
                'r' => '\r',
                'x' => char::from_u32(rest.next()?.to_digit(8)? * 16 + rest.next()?.to_digit(16)?)?,
                same @ ('\\' | '\'') => same,
                _ => return None,
            },
            _ => character,
        });
    }
    Some(name)
}

/// Why a cell names no vertex.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum BadName {
    #[error("is missing")]
    Empty,
    #[error("is longer than the limit of {}", Bytes(Name::MAX_BYTES as u64))]
    TooLong,
    #[error("holds a NUL byte")]
    Nul,
    #[error("is not in the encoding of the rest of the file")]
    Malformed,
}

/// Checks that `cell` can be a vertex's name.
#[inline]
pub fn check_name(cell: &str) -> Result<&str, BadName> {
    match cell.len() {
        0 => Err(BadName::Empty),
        length if length > Name::MAX_BYTES => Err(BadName::TooLong),
        _ if !cell.bytes().any(|byte| byte == 0 || byte == 0xef) => Ok(cell),
        _ if cell.contains('\0') => Err(BadName::Nul),
        _ if cell.contains(MALFORMED) => Err(BadName::Malformed),
        _ => Ok(cell),
    }
}
