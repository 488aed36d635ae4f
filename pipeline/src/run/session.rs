//! One process's turn at a build: starts it, or checks that it may go on, and tidies up after it.

use std::path::Path;

use hopdb_formats::disk::Disk;
use hopdb_formats::{Error, Rank, Result};
use hopdb_stages::prepare::rank::RankBy;

use crate::budget::Budget;
use crate::plan::extent::{aim, check_cap};
use crate::plan::prospect::pivots_to_grow;
use crate::report::event::Event;
use crate::report::record::{self, Estimate, Record, Summary};
use crate::request::{Amendments, Extent, Options, Request, Resources};
use crate::run::coordinator::Coordinator;
use crate::stage::Stage;
use crate::store::inputs::{Inputs, Likeness, absolute};
use crate::store::limit::Fitting;
use crate::store::manifest::Manifest;
use crate::store::output;
use crate::store::state::State;
use crate::store::wave::Wave;
use crate::store::work_dir::{WorkDir, default_work_dir, fresh_id, no_build_in, read_manifest};

/// Builds the index, going on from whatever progress the work directory holds.
pub fn build(request: Request<'_>, listener: &mut dyn FnMut(Event<'_>)) -> Result<Record> {
    run(request, Stage::Done, listener)
}

/// Says what the graph is, and `with_forecast` what its build would cost. It works in a directory of
/// its own, and leaves nothing.
pub fn dry_run(
    mut request: Request<'_>,
    with_forecast: bool,
    listener: &mut dyn FnMut(Event<'_>),
) -> Result<(Summary, Option<Estimate>)> {
    let until = if with_forecast { Stage::ListArcs } else { Stage::Reduce };
    if request.work_dir.is_dir() {
        request.work_dir.push(format!("dry-run-{}", fresh_id()));
    }
    let extent = request.options.extent;
    let record = run(request, until, listener)?;
    if let (Extent::MaxIndex(cap), Some(estimate)) = (extent, &record.forecast)
        && estimate.index_bytes > cap.0
    {
        listener(Event::Warning("by the forecast, no index of this graph fits `max_index`"));
    }
    let graph = record.graph.ok_or_else(|| Error::Internal("the dry run found no graph".into()))?;
    Ok((graph, record.forecast))
}

/// Goes on with the build in `work_dir`, with its own options, and with its own memory and threads
/// unless `resources` has others.
pub fn resume(
    work_dir: &Path,
    Amendments { extent, output }: Amendments,
    mut resources: Resources<'_>,
    listener: &mut dyn FnMut(Event<'_>),
) -> Result<Record> {
    read_manifest(work_dir)?.ok_or_else(|| no_build_in(work_dir))?;
    let directory = WorkDir::lock(work_dir, &resources.disk)?;
    let mut manifest = read_manifest(work_dir)?.ok_or_else(|| no_build_in(work_dir))?;
    resources.memory.get_or_insert(manifest.budget.memory);
    manifest.budget =
        Budget::new(resources.memory, resources.threads.or(Some(manifest.budget.threads)))?;

    let source = manifest.inputs.source();
    let inputs = source.as_ref().and_then(|source| Inputs::look_at(source, &manifest.options).ok());
    if let Some(inputs) = &inputs {
        check_rank_file(&manifest, inputs)?;
    }
    if let Some(output) = output {
        move_output(&mut manifest, &output, &resources.disk)?;
    }
    output::check(&manifest)?;
    let _index_lock = output::claim(&manifest, &resources.disk, listener)?;
    let earlier_extent = manifest.options.extent;
    let options = Options { extent: extent.unwrap_or(earlier_extent), ..manifest.options.clone() };
    options.check()?;
    if options.extent != earlier_extent && !may_take_extent(&manifest, options.extent) {
        return Err(changed("`pivots` or `max_index`"));
    }
    manifest.drop_checkpoint_unless_it_fits(&options, inputs.as_ref());
    manifest.options = options;
    change_extent(&mut manifest, earlier_extent)?;
    let mut coordinator = Coordinator::new(directory, manifest, source, resources, listener)?;
    if let Some(inputs) = inputs {
        adopt_inputs(&mut coordinator, inputs)?;
    }
    finish(coordinator, Stage::Done)
}

/// Has the index written to `path`. What was drafted beside the old one is dropped.
fn move_output(manifest: &mut Manifest, path: &Path, disk: &Disk) -> Result<()> {
    let moved = Manifest { output: absolute(&Path::new(".").join(path))?, ..manifest.clone() };
    if moved.output == manifest.output {
        return Ok(());
    }
    if manifest.rebuild.is_some() || manifest.wave.stage == Stage::Done {
        let old = manifest.output.display();
        return Err(Error::Refused(format!("this build can only end in {old}: leave out `index`")));
    }
    output::check(&moved)?;
    // The old place may be gone, which is one reason to name another.
    let _ = output::remove_drafts(manifest, disk);
    *manifest = moved;
    if manifest.needs_draft() {
        manifest.begun = None;
    }
    Ok(())
}

fn run(request: Request<'_>, until: Stage, listener: &mut dyn FnMut(Event<'_>)) -> Result<Record> {
    let Request {
        source,
        output,
        work_dir,
        mut restart,
        if_changed,
        rebuild,
        mut options,
        resources,
    } = request;
    options.check()?;
    // An updatable index has its arcs anyway.
    options.paths &= !options.updatable;
    if let RankBy::File(path) = &mut options.rank {
        *path = absolute(path)?;
    }
    let budget = Budget::new(resources.memory, resources.threads)?;
    let inputs = Inputs::look_at(&source, &options)?;
    budget.check_room_for(inputs.files.len(), inputs.resident_bytes())?;
    let mut manifest = Manifest {
        id: fresh_id(),
        made_directory: false,
        inputs: inputs.clone(),
        output: absolute(&Path::new(".").join(&output))?,
        rebuild,
        options,
        defaults_to_product: false,
        budget,
        failure: None,
        state: State::default(),
        wave: Wave::first(),
        begun: None,
        record: Record::default(),
    };
    if until == Stage::Done {
        output::check(&manifest)?;
    }
    if absolute(&work_dir)?.starts_with(&manifest.output) {
        return Err(Error::Usage("`work_dir` and `index` name the same path".into()));
    }
    let built = if_changed.then(|| output::built_with_same_options(&manifest)).flatten();
    let origin = built.as_ref().and_then(|built| built.origin).filter(|_| until == Stage::Done);
    let files = origin.and_then(|origin| origin.files);
    if files.is_some() && files == manifest.origin().and_then(|origin| origin.files) {
        return Ok(leave_alone(built, &output, listener));
    }

    let directory = WorkDir::lock(&work_dir, &resources.disk)?;
    let earlier = match read_manifest(&work_dir) {
        Err(Error::Damaged { .. } | Error::Input { .. }) if restart => None,
        earlier => earlier?,
    };
    if let Some(earlier) = earlier.as_ref().filter(|_| rebuild.is_some()) {
        if earlier.rebuild.is_none() || earlier.output != manifest.output {
            return Err(Error::Refused(format!(
                "{} holds another build: finish it, delete it, or name another `work_dir`",
                work_dir.display()
            )));
        }
        // An update that did not end has not happened, so its work is of use only to the same one.
        restart |= earlier.rebuild != rebuild;
    }
    // The default directory is hopdb's even if a crash came before the first manifest.
    let is_default = work_dir == default_work_dir(&output);
    manifest.made_directory = directory.is_new
        || is_default
        || earlier.as_ref().is_some_and(|earlier| earlier.made_directory);
    if let Some(mut earlier) = earlier {
        // The command that began the build must still resume it, though the default ranking has
        // changed since.
        let was_default = earlier.defaults_to_product && earlier.options.rank == RankBy::Product;
        let asked_rank = manifest.options.rank.clone();
        if was_default && asked_rank == RankBy::default() {
            manifest.options.rank = RankBy::Product;
        }
        let goes_on = !restart && has_progress(&earlier, &manifest);
        if goes_on {
            check_options(&earlier, &manifest)?;
        }
        earlier.drop_checkpoint_unless_it_fits(&manifest.options, Some(&inputs));
        if !goes_on || !earlier.needs_draft() || earlier.output != manifest.output {
            output::remove_drafts(&earlier, &resources.disk)?;
        }
        if goes_on {
            manifest = Manifest {
                id: earlier.id,
                defaults_to_product: earlier.defaults_to_product,
                inputs: earlier.inputs,
                state: earlier.state,
                wave: earlier.wave,
                begun: earlier.begun,
                record: earlier.record,
                ..manifest
            };
            change_extent(&mut manifest, earlier.options.extent)?;
        } else {
            manifest.options.rank = asked_rank;
        }
    }
    let mut coordinator = Coordinator::new(directory, manifest, Some(source), resources, listener)?;
    adopt_inputs(&mut coordinator, inputs)?;
    coordinator.current_rows = origin.and_then(|origin| origin.rows);
    let record = finish(coordinator, until)?;
    Ok(if record.was_current { leave_alone(built, &output, listener) } else { record })
}

/// Ends a build whose `index` is current, and has the record `built`.
fn leave_alone(built: Option<Record>, index: &Path, listener: &mut dyn FnMut(Event<'_>)) -> Record {
    let notice = format!("{} was built from this graph with these options", index.display());
    listener(Event::Notice(&format!("{notice}, so it stays as it is")));
    Record { was_current: true, ..built.unwrap_or_default() }
}

/// Whether `earlier` has work that `asked` must either go on with or refuse to.
fn has_progress(earlier: &Manifest, asked: &Manifest) -> bool {
    match earlier.wave.stage {
        // Only the tidying up is left. That counts if the finished index is the one that is asked for.
        Stage::Done => {
            output::is_as_built(&asked.output, &earlier.record)
                && check_options(earlier, asked).is_ok()
        }
        _ if earlier.record.tasks_done > 0 => true,
        // A graph that is only partly read is no reason to refuse another.
        _ => earlier.begun.is_some() && check_options(earlier, asked).is_ok(),
    }
}

/// A build that failed before it had ranked, for a bad rank file say, may be ranked in another way.
fn may_rank_anew(earlier: &Manifest) -> bool {
    earlier.failure.is_some() && !earlier.state.is_ranked()
}

/// A build may go on with another extent, unless that needs pivots which its iterations have left out.
fn may_take_extent(earlier: &Manifest, extent: Extent) -> bool {
    let Ok(growth) = earlier.state.growth() else { return earlier.wave.stage != Stage::Done };
    let wanted = pivots_to_grow(growth, extent).unwrap_or(Rank::MAX).min(growth.vertices());
    // Only growing can tell how many pivots a size has room for.
    matches!(extent, Extent::MaxIndex(_)) || growth.iteration <= 1 || wanted <= growth.held_pivots()
}

/// Turns a build that had the `earlier` extent to that of its options.
fn change_extent(manifest: &mut Manifest, earlier: Extent) -> Result<()> {
    let Manifest { state, record, options, .. } = manifest;
    if options.extent == earlier || !state.growth().is_ok_and(|growth| !growth.awaits_forecast()) {
        return Ok(());
    }
    // A mistyped size must cost nothing.
    if let Extent::MaxIndex(cap) = options.extent {
        state.growth_mut()?.limit.fitting = Fitting::Open;
        check_cap(state, cap)?;
    }
    aim(state, record, options.extent)?;
    manifest.abandon_wave();
    Ok(())
}

fn check_options(earlier: &Manifest, asked: &Manifest) -> Result<()> {
    let mut options = earlier.options.clone();
    if may_rank_anew(earlier) {
        options.rank = asked.options.rank.clone();
    }
    if may_take_extent(earlier, asked.options.extent) {
        options.extent = asked.options.extent;
    }
    match options.difference(&asked.options) {
        Some(flag) => Err(changed(flag)),
        None => check_rank_file(earlier, &asked.inputs),
    }
}

fn check_rank_file(earlier: &Manifest, inputs: &Inputs) -> Result<()> {
    match &earlier.options.rank {
        RankBy::File(path)
            if inputs.rank_file != earlier.inputs.rank_file && !may_rank_anew(earlier) =>
        {
            Err(changed(&format!("the rank file {}", path.display())))
        }
        _ => Ok(()),
    }
}

/// Takes `inputs` for the build's own, unless they differ from what it has read.
fn adopt_inputs(coordinator: &mut Coordinator<'_>, inputs: Inputs) -> Result<()> {
    let earlier = &coordinator.manifest.inputs;
    let digest = earlier.digest;
    match inputs.compare(earlier) {
        _ if digest.is_none() => {}
        Likeness::Same => {}
        Likeness::Different(name) => return Err(changed(&name)),
        Likeness::Unsure(name) => {
            if coordinator.read_again(&inputs)?.is_some_and(|found| Some(found) != digest) {
                return Err(changed(&name));
            }
        }
    }
    coordinator.manifest.inputs = Inputs { digest, ..inputs };
    Ok(())
}

fn changed(what: &str) -> Error {
    Error::Refused(format!(
        "{what} has changed since the build in the work directory began: undo that to go on, or discard its progress with `restart=true`"
    ))
}

/// Runs the build up to the stage `until`, and leaves the work directory as the outcome calls for.
fn finish(mut coordinator: Coordinator<'_>, until: Stage) -> Result<Record> {
    let manifest = &mut coordinator.manifest;
    let resumes = manifest.has_progress();
    let record = &mut manifest.record;
    record.format = record::FORMAT;
    record.version = env!("CARGO_PKG_VERSION").into();
    record.memory = manifest.budget.memory.0;
    record.threads = manifest.budget.threads;
    record.resumes += u32::from(resumes);
    manifest.failure = None;

    let result = coordinator.run(until);
    let was_current = coordinator.is_needless();
    let (directory, manifest, disk) = coordinator.into_parts();
    let Err(error) = result else {
        if was_current {
            output::remove_drafts(&manifest, &disk)?;
        }
        directory.clear(manifest.made_directory)?;
        return Ok(Record { was_current, ..manifest.record });
    };
    // The first error is the one to report, so those of tidying up are dropped.
    if !manifest.needs_draft() {
        let _ = output::remove_drafts(&manifest, &disk);
    }
    let is_hopeless = match error {
        Error::Usage(_) => !manifest.state.is_ranked(),
        // The input has to be mended, and then it is read again.
        Error::Input { .. } => manifest.record.graph.is_none(),
        Error::Refused(_) | Error::OutOfMemory { .. } => !manifest.has_progress(),
        _ => false,
    };
    let _ = if is_hopeless || until != Stage::Done {
        directory.clear(manifest.made_directory)
    } else {
        directory.note_stop(&error, manifest.made_directory)
    };
    Err(error)
}
