//! What a stage has to tell the user.

use serde::{Deserialize, Serialize};

/// Messages for the log.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Remarks {
    /// What was decided for the user.
    pub notices: Vec<String>,
    /// Doubts about the input.
    pub warnings: Vec<String>,
}
