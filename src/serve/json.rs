//! Names and numbers in JSON. No number passes through a float.

use std::fmt;

use hopdb::Distance;
use serde::de::{self, DeserializeOwned, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};
use serde_json::value::RawValue;

use super::reply::Refusal;

pub fn parse_body<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    // serde would also fill the fields from an array, in their order.
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(Refusal::bad_request("the body must be a JSON object"));
    }
    serde_json::from_slice(body)
        .map_err(|error| Refusal::bad_request(format!("the body is wrong: {error}")))
}

/// A vertex's name. A request may give it as an integer, and a reply always has a string.
pub enum Name {
    Number(u64),
    Text(String),
}

impl Name {
    pub fn with_text<T>(&self, read: impl FnOnce(&str) -> T) -> T {
        match self {
            Name::Number(number) => read(itoa::Buffer::new().format(*number)),
            Name::Text(text) => read(text),
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_text(|text| f.write_str(text))
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameVisitor)
    }
}

struct NameVisitor;

impl Visitor<'_> for NameVisitor {
    type Value = Name;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name, which is a string or an integer of 64 bits")
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Name, E> {
        Ok(Name::Number(number))
    }

    fn visit_i64<E: de::Error>(self, negative: i64) -> Result<Name, E> {
        Ok(Name::Text(negative.to_string()))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Name, E> {
        Ok(Name::Text(text.into()))
    }
}

/// `[SOURCE, TARGET]`
#[derive(Deserialize)]
#[serde(try_from = "Vec<Name>")]
pub struct Pair(pub [Name; 2]);

impl TryFrom<Vec<Name>> for Pair {
    type Error = String;

    fn try_from(names: Vec<Name>) -> Result<Self, String> {
        let count = names.len();
        names.try_into().map(Pair).map_err(|_| format!("a pair has 2 names, and not {count}"))
    }
}

/// A weight or a distance as the client wrote it, bare or in a string. The library reads it.
#[derive(Deserialize)]
#[serde(from = "Box<RawValue>")]
pub struct Length(pub String);

impl From<Box<RawValue>> for Length {
    fn from(value: Box<RawValue>) -> Self {
        Length(serde_json::from_str(value.get()).unwrap_or_else(|_| value.get().into()))
    }
}

/// A distance, with all its digits.
pub struct Exact(pub Distance);

impl Serialize for Exact {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Some(whole) = self.0.to_u64() {
            return serializer.serialize_u64(whole);
        }
        let digits = RawValue::from_string(self.0.to_string()).map_err(ser::Error::custom)?;
        digits.serialize(serializer)
    }
}
