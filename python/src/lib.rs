//! `hopdb._native`: what the Python package needs of the `hopdb` crate. Its types are in
//! `hopdb/_native.pyi`.

mod answer;
mod arrow;
mod build;
mod caller;
mod cluster;
mod column;
mod command;
mod edges;
mod error;
mod index;
mod number_type;
mod paths;
mod spelling;
mod targets;
mod update;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::arrow::ArrowStream;
    #[pymodule_export]
    use crate::build::{build, dry_run, resume, status};
    #[pymodule_export]
    use crate::cluster::work;
    #[pymodule_export]
    use crate::command::{command, command_on_cluster};
    #[pymodule_export]
    use crate::error::Error;
    #[pymodule_export]
    use crate::index::PyIndex;
    #[pymodule_export]
    use crate::paths::PyPaths;
    #[pymodule_export]
    use crate::targets::PyTargets;
    #[pymodule_export]
    use crate::update::update;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
