//! List arcs: makes what an index is searched by, once it may have to hold that.

use hopdb_formats::Result;
use hopdb_stages::prepare::list_arcs::{EncodedArcs, list_arcs};

use crate::plan::extent::check_cap;
use crate::plan::prospect::Prospect;
use crate::plan::task::{Job, Ledger, Planner, StageTask};
use crate::request::Extent;
use crate::store::growth::Totals;
use crate::store::limit::Fitting;
use crate::store::state::State;
use crate::store::wave::ListArcs;

impl StageTask for ListArcs {
    /// The lists, and the size of the index without pivots.
    type Outcome = (Vec<EncodedArcs>, u64);

    fn plan(planner: &Planner<'_>, state: &mut State) -> Result<Option<Vec<Self>>> {
        let Ok(growth) = state.growth() else { return Ok(None) };
        let limit = &growth.limit;
        let mut may_be_refused = false;
        if let Extent::MaxIndex(cap) = planner.options.extent {
            check_cap(state, cap)?;
            may_be_refused = !Prospect::of(state).is_some_and(|it| it.has_room_for_arcs(cap));
        }
        // The cut makes room on the disk, but a build that is refused must not have lost anything.
        if limit.needs_cut && !may_be_refused {
            return Ok(None);
        }
        let may_be_partial = limit.pivots.is_some() || limit.fitting == Fitting::Partial;
        let are_wanted = may_be_partial || planner.options.paths || planner.options.updatable;
        Ok((are_wanted && growth.edges.lists.is_empty()).then(|| vec![ListArcs]))
    }

    fn run(&self, job: &Job<'_, '_>) -> Result<Self::Outcome> {
        let mut growth = job.state.growth()?.clone();
        growth.edges.lists = list_arcs(job.context, &growth.graph, &growth.ranking)?;
        let shape =
            growth.shape_with(job.context.files, job.options, &Totals::default(), Some(0))?;
        let least_index = growth.contents(job.context, &shape, Vec::new()).size()?;
        Ok((growth.edges.lists, least_index))
    }

    fn absorb(&self, (lists, least_index): Self::Outcome, ledger: &mut Ledger<'_>) -> Result<()> {
        let growth = ledger.state.growth_mut()?;
        growth.edges.lists = lists;
        growth.limit.least_index = Some(least_index);
        Ok(())
    }
}
