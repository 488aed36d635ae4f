//! What the user is told: the build record, events, status and advice.

pub mod advice;
pub mod event;
pub mod progress;
pub mod record;
pub mod status;
