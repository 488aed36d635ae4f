//! Changing an index.

use std::path::PathBuf;

use hopdb::{Update, set_given};
use pyo3::prelude::*;

use crate::build::{GraphArgument, ReadArguments, ResourceArguments, report, size};
use crate::caller::Caller;
use crate::edges;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct UpdateArguments {
    add: GraphArgument,
    remove: GraphArgument,
    /// Whether the chunks to be added have weights.
    weighted: bool,
    read: ReadArguments,
    rebuild: bool,
    work_dir: Option<PathBuf>,
}

#[pyfunction]
pub fn update(
    py: Python<'_>,
    path: PathBuf,
    options: UpdateArguments,
    resources: ResourceArguments,
) -> PyResult<()> {
    let caller = Caller::default();
    let result = py.detach(|| {
        let mut update = Update::new(path);
        update = match options.remove {
            GraphArgument::Files(paths) => paths.iter().fold(update, Update::remove_file),
            GraphArgument::Chunks(chunks) => {
                update.remove_edges(edges::unweighted(chunks, caller.clone()))
            }
        };
        update = match options.add {
            GraphArgument::Files(paths) => paths.iter().fold(update, Update::add_file),
            GraphArgument::Chunks(chunks) if options.weighted => {
                update.add_weighted_edges(edges::weighted(chunks, caller.clone()))
            }
            GraphArgument::Chunks(chunks) => {
                update.add_edges(edges::unweighted(chunks, caller.clone()))
            }
        };
        set_given!(update:
            memory(size(&resources.memory)?),
            threads(resources.threads),
            cluster(resources.cluster(&caller)),
            work_dir(&options.work_dir)
        );
        update
            .read_options(&options.read.options()?)
            .rebuild(options.rebuild)
            .cancel_on(caller.cancel.clone())
            .on_event(|event| report(&caller, &resources.reporter, event))
            .run()
    });
    caller.finish(py, result).map(drop)
}
