//! Files that are no text, known by their first bytes.

use super::archive::Archive;
use super::compression::Compression;
use super::encoding::utf16_without_mark;

/// How many first bytes are looked at.
pub const LENGTH: usize = 512;

/// Whether a page header follows Parquet's magic number, which alone is also a gene's name.
pub fn starts_like_parquet(start: &[u8]) -> bool {
    matches!(start, [b'P', b'A', b'R', b'1' | b'E', 0x15..=0x1f, ..])
}

/// What to do about a spreadsheet, if `start` is that of one. Most are zip archives.
pub fn spreadsheet(start: &[u8]) -> Option<&'static str> {
    let holds = |part: &str| {
        memchr::memmem::find(&start[..start.len().min(LENGTH)], part.as_bytes()).is_some()
    };
    let is_zip = Archive::of(start) == Some(Archive::Zip);
    if is_zip && ["[Content_Types]", "\0xl/", "docProps/", "_rels/."].into_iter().any(holds) {
        Some("this is an Excel workbook (xlsx): save the sheet as CSV")
    } else if is_zip && holds("opendocument") {
        Some("this is an OpenDocument spreadsheet: save the sheet as CSV")
    } else {
        let is_xls = start.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]);
        is_xls.then_some("this is an Excel workbook (xls): save the sheet as CSV")
    }
}

/// What a file is and what to do about it, if its decompressed bytes cannot be read as text.
pub fn refusal(start: &[u8]) -> Option<&'static str> {
    let start = &start[..start.len().min(LENGTH)];
    if let Some(advice) = spreadsheet(start) {
        return Some(advice);
    }
    Some(match start {
        _ if Archive::of(start).is_some() => {
            "this is an archive, which is not read from a pipe or from inside another: give it as a file of its own"
        }
        [0x89, b'H', b'O', b'P', b'D', b'B', ..] => "this is a hopdb index, where text is wanted",
        [b'7', b'z', 0xbc, 0xaf, ..] => "this is a 7z archive: unpack it",
        [b'R', b'a', b'r', b'!', 0x1a, ..] => "this is a rar archive: unpack it",
        [0x02, 0x21, 0x4c, 0x18, ..] => "this is lz4's legacy format: pipe it in from `lz4 -dc`",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "this is UTF-32 text: save it as UTF-8",
        _ if starts_like_parquet(start) => {
            "this is Parquet, which is not read from a pipe, an archive or a compressed file"
        }
        _ if Compression::of(start) != Compression::None => {
            "this file is compressed twice: decompress it once"
        }
        _ if is_binary(start) => "this is binary data, in no format that hopdb reads as text",
        _ => return None,
    })
}

fn is_binary(start: &[u8]) -> bool {
    let is_utf16 =
        matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) || utf16_without_mark(start).is_some();
    let controls = start.iter().filter(|byte| matches!(byte, 0..=8 | 0x0e..=0x19)).count();
    !is_utf16 && controls > 2 && controls * 20 > start.len()
}
