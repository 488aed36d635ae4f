//! What the GraphML reader needs of XML.

use std::io::{self, BufRead, Read};

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::BytesStart;

use crate::graph::findings::Findings;
use crate::graph::text::{MAX_LINE, Text, excerpt};
use crate::{Bytes, Error, Result};

/// An attribute's value: empty if `tag` has none of that name.
pub fn attribute(tag: &BytesStart, name: &str, findings: &Findings) -> Result<String> {
    let found = tag.try_get_attribute(name).map_err(|cause| malformed(cause.into(), findings))?;
    let Some(attribute) = found else { return Ok(String::new()) };
    let value = attribute.normalized_value_with(XmlVersion::Implicit1_0, 1, resolve_xml_entity);
    Ok(value.map_err(|cause| malformed(cause, findings))?.into())
}

pub fn malformed(cause: quick_xml::Error, findings: &Findings) -> Error {
    match cause {
        quick_xml::Error::Io(shared) => {
            let own = std::sync::Arc::into_inner(shared).and_then(|it| it.downcast::<Error>().ok());
            own.unwrap_or_else(|| findings.error_here("the XML cannot be read"))
        }
        cause => {
            let words = cause.to_string();
            findings
                .error_here(format_args!("the XML is malformed: {}", excerpt(&words)))
                .caused_by(cause)
        }
    }
}

/// The text as the XML parser reads it. It holds a whole tag, so a tag's length is limited.
pub struct XmlInput<'a> {
    pub text: &'a mut Text,
    /// The bytes that the parser has taken for the current event.
    pub taken: usize,
    /// How many bytes of the next character it has taken.
    inside_character: usize,
}

impl<'a> XmlInput<'a> {
    pub fn new(text: &'a mut Text) -> Self {
        XmlInput { text, taken: 0, inside_character: 0 }
    }

    /// Moves to the next tag, past text of any length, such as an image that yEd has embedded.
    pub fn skip_text(&mut self) -> Result<()> {
        while self.text.fill_some()? {
            let unread = self.text.unread();
            let tag = unread.find('<');
            self.text.skip(tag.unwrap_or(unread.len()));
            if tag.is_some() {
                break;
            }
        }
        Ok(())
    }
}

impl BufRead for XmlInput<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken > MAX_LINE {
            let problem = format!("a tag is longer than the limit of {}", Bytes(MAX_LINE as u64));
            return Err(io::Error::other(self.text.error(Some(self.text.line()), problem)));
        }
        self.text.fill_some().map_err(io::Error::other)?;
        Ok(&self.text.unread().as_bytes()[self.inside_character..])
    }

    fn consume(&mut self, bytes: usize) {
        self.taken += bytes;
        let end = self.inside_character + bytes;
        let whole = self.text.unread().floor_char_boundary(end);
        self.text.skip(whole);
        self.inside_character = end - whole;
    }
}

impl Read for XmlInput<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
