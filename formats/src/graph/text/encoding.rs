//! Bytes to UTF-8 with LF line ends, a piece at a time. Where the pieces are cut changes nothing.

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Stands for bytes that are not in the file's encoding, so that only a name with one is a bad
/// row. It is a noncharacter, which Unicode keeps for such private use.
pub const MALFORMED: char = '\u{ffff}';

/// The standard name of the encoding that `label` stands for.
pub fn encoding_name(label: &str) -> Result<&'static str, String> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label)
        .or_else(|| find(&label.replace('-', "")))
        .map(Encoding::name)
        .ok_or_else(|| format!("{label:?} is no encoding such as utf-8, utf-16le or windows-1252"))
}

/// UTF-16 that is mostly ASCII has a zero in every other byte.
pub fn utf16_without_mark(start: &[u8]) -> Option<&'static Encoding> {
    let units = start[..start.len().min(512)].as_chunks::<2>().0;
    let mostly_ascii = |low: usize| {
        let is_ascii =
            |unit: &&[u8; 2]| unit[1 - low] == 0 && matches!(unit[low], 9..=13 | 32..127);
        units.len() >= 2 && units.iter().filter(is_ascii).count() * 2 > units.len()
    };
    [UTF_16LE, UTF_16BE].into_iter().zip(0..).find_map(|(it, low)| mostly_ascii(low).then_some(it))
}

/// The encoding in `<?xml ... encoding="..."?>`, unless it is one that is found anyway.
fn declared_by_xml(start: &[u8]) -> Option<&'static Encoding> {
    let declaration = start.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let after = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let label = after.split(|byte| b"\"'".contains(byte)).nth(1)?;
    Encoding::for_label_no_replacement(label).filter(|it| ![UTF_8, UTF_16LE, UTF_16BE].contains(it))
}

enum Decoding {
    /// Only ASCII so far. The first other bytes decide between the next two.
    Ascii,
    Utf8,
    Windows1252,
    /// A byte-order mark, the user or the XML said so.
    Known(Decoder),
}

pub struct Transcoder {
    state: Decoding,
    /// The start of a UTF-8 sequence that the last piece ended in.
    held: Vec<u8>,
    after_cr: bool,
    inside_line: bool,
}

impl Transcoder {
    pub fn new(start: &[u8], given: Option<&'static Encoding>) -> Self {
        let marked = Encoding::for_bom(start).map(|(encoding, _)| encoding);
        let state =
            match marked.or(given).or_else(|| utf16_without_mark(start).or(declared_by_xml(start)))
            {
                Some(encoding) => Decoding::Known(encoding.new_decoder_with_bom_removal()),
                None => Decoding::Ascii,
            };
        Transcoder { state, held: Vec::new(), after_cr: false, inside_line: false }
    }

    /// One that goes on at a line's start, where [`Self::plain_state`] was `is_utf8`.
    pub fn in_plain_state(is_utf8: bool) -> Self {
        let state = if is_utf8 { Decoding::Utf8 } else { Decoding::Ascii };
        Transcoder { state, held: Vec::new(), after_cr: false, inside_line: false }
    }

    /// Whether the text is UTF-8 rather than ASCII, if it is one of those without a mark.
    pub fn plain_state(&self) -> Option<bool> {
        match self.state {
            Decoding::Ascii => Some(false),
            Decoding::Utf8 => Some(true),
            _ => None,
        }
    }

    /// The encoding, unless it is UTF-8.
    pub fn name(&self) -> Option<&'static str> {
        match &self.state {
            Decoding::Known(decoder) if decoder.encoding() != UTF_8 => {
                Some(decoder.encoding().name())
            }
            Decoding::Windows1252 => Some(WINDOWS_1252.name()),
            _ => None,
        }
    }

    pub fn is_guess(&self) -> bool {
        matches!(self.state, Decoding::Windows1252)
    }

    /// The text of the next piece. The last one ends the last line.
    pub fn decode(&mut self, bytes: &[u8], is_last: bool) -> String {
        let text = match &mut self.state {
            Decoding::Known(decoder) => decode_known(decoder, bytes, is_last),
            _ => self.decode_unknown(bytes, is_last),
        };
        let mut text = self.unify_line_ends(text);
        if !text.is_empty() {
            self.inside_line = !text.ends_with('\n');
        }
        if is_last && self.inside_line {
            text.push('\n');
        }
        text
    }

    fn decode_unknown(&mut self, bytes: &[u8], is_last: bool) -> String {
        let mut joined = std::mem::take(&mut self.held);
        joined.extend_from_slice(bytes);
        let joined = match String::from_utf8(joined) {
            Ok(text) if text.is_ascii() => return text,
            Ok(text) => text.into_bytes(),
            Err(invalid) => invalid.into_bytes(),
        };
        let mut text = String::with_capacity(joined.len());
        let mut pieces = joined.utf8_chunks().peekable();
        while let Some(piece) = pieces.next() {
            let valid = piece.valid();
            let invalid = piece.invalid();
            if self.is_guess() {
                // UTF-8 after all: the same name could now be read in two ways.
                text.extend(valid.chars().map(|it| if it.is_ascii() { it } else { MALFORMED }));
            } else {
                text.push_str(valid);
                if !valid.is_ascii() {
                    self.state = Decoding::Utf8;
                }
            }
            if pieces.peek().is_none() && !is_last {
                self.held = invalid.into();
            } else if !invalid.is_empty() && matches!(self.state, Decoding::Utf8) {
                text.push(MALFORMED);
            } else if !invalid.is_empty() {
                self.state = Decoding::Windows1252;
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(invalid).0);
            }
        }
        text
    }

    fn unify_line_ends(&mut self, text: String) -> String {
        if !self.after_cr && memchr::memchr(b'\r', text.as_bytes()).is_none() {
            return text;
        }
        let bytes = text.as_bytes();
        let mut unified = String::with_capacity(text.len());
        let mut start = usize::from(self.after_cr && text.starts_with('\n'));
        for cr in memchr::memchr_iter(b'\r', bytes) {
            unified.push_str(&text[start..cr]);
            if bytes.get(cr + 1) != Some(&b'\n') {
                unified.push('\n');
            }
            start = cr + 1;
        }
        unified.push_str(&text[start..]);
        self.after_cr = bytes.last().map_or(self.after_cr, |&last| last == b'\r');
        unified
    }
}

fn decode_known(decoder: &mut Decoder, mut bytes: &[u8], is_last: bool) -> String {
    let mut text = String::new();
    loop {
        text.reserve(bytes.len() + 16);
        let (result, read) =
            decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
        bytes = &bytes[read..];
        match result {
            DecoderResult::InputEmpty => return text,
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => text.push(MALFORMED),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn where_the_pieces_are_cut_changes_nothing() {
        let cases: [(&[u8], &str); 7] = [
            ("a\r\nZoë 可\r\r\n👨".as_bytes(), "a\nZoë 可\n\n👨\n"),
            (b"Zo\xeb \x80\rJos\xe9", "Zoë €\nJosé\n"),
            (b"Zo\xc3\xab Jos\xe9\n", "Zoë Jos\u{ffff}\n"),
            (b"Jos\xe9 Zo\xc3\xab\n", "José Zo\u{ffff}\n"),
            (b"\xef\xbb\xbfJos\xe9\r", "Jos\u{ffff}\n"),
            (b"\xff\xfe\xeb\0\r\0\n\0\x3d\xd8\x68\xdc", "ë\n👨\n"),
            (b"\0a\0 \0\xeb", "a ë\n"),
        ];
        for (bytes, expected) in cases {
            for size in 1..=bytes.len() {
                let mut transcoder = Transcoder::new(bytes, None);
                let text: String =
                    bytes.chunks(size).map(|it| transcoder.decode(it, false)).collect();
                assert_eq!(text + &transcoder.decode(&[], true), expected, "pieces of {size}");
            }
        }
    }
}
