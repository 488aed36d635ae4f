//! What is kept on the disk: the manifest and its state, the work directory, inputs and output.

pub mod growth;
pub mod inputs;
pub mod layers;
pub mod limit;
pub mod live_runs;
pub mod manifest;
pub mod output;
pub mod state;
pub mod status;
pub mod wave;
pub mod work_dir;

mod layout;
mod migrate;
