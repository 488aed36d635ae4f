//! The `<key>`s of a GraphML file that declare the weights and the names.

use quick_xml::events::BytesStart;

use super::xml::attribute;
use crate::Result;
use crate::graph::findings::{Findings, Location};
use crate::graph::vocabulary::is_among;
use crate::graph::weights::weight_preference;

/// NetworkX declares one key for each type that an attribute's values have.
const MAX_IDS: usize = 8;

#[derive(Clone, Copy)]
pub enum Role {
    Weight,
    Name,
}

/// The attribute that is most likely meant for a role.
struct Key {
    rank: usize,
    name: String,
    ids: Vec<String>,
    default: Option<String>,
}

/// By [`Role`].
#[derive(Default)]
pub struct Keys([Option<Key>; 2]);

impl Keys {
    /// Takes in a key, and gives the role for which it is the likeliest so far.
    pub fn declare(&mut self, tag: &BytesStart, findings: &mut Findings) -> Result<Option<Role>> {
        let id = attribute(tag, "id", findings)?;
        let name = Some(attribute(tag, "attr.name", findings)?).filter(|name| !name.is_empty());
        let name = name.unwrap_or_else(|| id.clone());
        let domain = attribute(tag, "for", findings)?;
        let is_for = |kind| ["", "all", kind].contains(&domain.as_str());
        let wanted = findings.options.names.as_ref();
        let is_like_names = is_among(&name, &["name", "label"]);
        if wanted.is_none() && is_for("node") && is_like_names {
            let text = format_args!(
                "the vertices are named by their ids; `names={name}` names them by that attribute"
            );
            findings.notice("names", Location::File, text);
        }
        let (role, rank) = match weight_preference(&name, findings.options) {
            _ if wanted == Some(&name) && is_for("node") => (Role::Name, 0),
            Some(rank) if is_for("edge") => (Role::Weight, rank),
            _ => return Ok(None),
        };
        match &mut self.0[role as usize] {
            Some(key) if key.name == name && key.ids.len() < MAX_IDS => key.ids.push(id),
            Some(key) if key.rank <= rank => return Ok(None),
            slot => *slot = Some(Key { rank, name, ids: vec![id], default: None }),
        }
        Ok(Some(role))
    }

    pub fn set_default(&mut self, role: Role, value: String) {
        if let Some(key) = &mut self.0[role as usize] {
            key.default = Some(value);
        }
    }

    pub fn name_of(&self, role: Role) -> Option<&str> {
        Some(&self.0[role as usize].as_ref()?.name)
    }

    /// Whether the key with this `id` has the role.
    pub fn has(&self, role: Role, id: &str) -> bool {
        self.0[role as usize].iter().flat_map(|key| &key.ids).any(|known| known == id)
    }

    /// An element's `own` value, or else the default, or else nothing.
    pub fn value<'a>(&'a self, role: Role, own: &'a Option<String>) -> &'a str {
        let default = self.0[role as usize].as_ref().and_then(|key| key.default.as_deref());
        own.as_deref().or(default).unwrap_or("").trim()
    }
}
