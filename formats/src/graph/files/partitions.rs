//! Hive partitions: a folder called `KEY=VALUE` stands for a column that its files leave out.

use std::path::Path;

use serde::{Deserialize, Serialize};

/// What Hive and Spark write for a null.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Clone, Serialize, Deserialize)]
pub struct Partition {
    pub key: String,
    /// Empty for a null.
    pub value: String,
}

impl Partition {
    /// The partitions that `file` lies in, below `root`.
    pub fn all_of(file: &Path, root: &Path) -> Vec<Self> {
        let below_root = file.strip_prefix(root).ok().and_then(Path::parent);
        let folders = below_root.into_iter().flatten().filter_map(|folder| folder.to_str());
        let pairs = folders.filter_map(|folder| folder.split_once('='));
        pairs
            .map(|(key, value)| Partition {
                key: unescape(key),
                value: if value == NULL { String::new() } else { unescape(value) },
            })
            .collect()
    }
}

/// `text` with each `%2F` as the byte that it stands for.
fn unescape(text: &str) -> String {
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let [first, after @ ..] = rest {
        let digit = |at: usize| char::from(*after.get(at)?).to_digit(16);
        if let (b'%', Some(high), Some(low)) = (first, digit(0), digit(1)) {
            bytes.push((high * 16 + low) as u8);
            rest = &after[2..];
        } else {
            bytes.push(*first);
            rest = after;
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.into())
}
