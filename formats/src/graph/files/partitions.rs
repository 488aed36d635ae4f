//! Hive partitions: a folder called `KEY=VALUE` stands for a column that its files leave out.

use std::ffi::OsStr;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// What Hive and Spark write for a null.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Clone, Serialize, Deserialize)]
pub struct Partition {
    pub key: String,
    /// Empty for a null.
    pub value: String,
    /// Whether all the input lies in it. Its folder may then be so named for another reason.
    #[serde(default)]
    pub is_above: bool,
}

impl Partition {
    /// The partitions that `file` lies in: those below `root`, and then those that `root` ends in.
    pub fn all_of(file: &Path, root: &Path) -> Vec<Self> {
        let below_root = file.strip_prefix(root).ok().and_then(Path::parent);
        let below = below_root.into_iter().flatten().filter_map(|folder| Self::of(folder, false));
        // A resumed build has its paths from any directory.
        let whole = std::path::absolute(Path::new(".").join(root)).unwrap_or_default();
        let folders = whole.iter().rev().skip(usize::from(file == root));
        let above = folders.map_while(|folder| Self::of(folder, true));
        below.chain(above.filter(|_| file != Path::new("-"))).collect()
    }

    fn of(folder: &OsStr, is_above: bool) -> Option<Self> {
        let (key, value) = folder.to_str()?.split_once('=')?;
        let value = if value == NULL { String::new() } else { unescape(value) };
        Some(Partition { key: unescape(key), value, is_above })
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
