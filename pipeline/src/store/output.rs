//! The index and its record: where they are drafted, and how they take their places.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use hopdb_formats::disk::{Disk, parent_directory};
use hopdb_formats::index::{Access, IndexFile, IndexLock};
use hopdb_formats::{Error, IoContext, Result};
use hopdb_stages::prepare::rank::RankBy;

use crate::report::event::Event;
use crate::report::record::{Record, digest_of};
use crate::stage::Stage;
use crate::store::manifest::Manifest;

/// The drafts lie beside the index, because a rename is atomic only within one file system.
pub(crate) fn draft(manifest: &Manifest, of: &str) -> PathBuf {
    parent_directory(&manifest.output).join(format!(".hopdb-{}.{of}", manifest.id))
}

pub(crate) fn remove_drafts(manifest: &Manifest, disk: &Disk) -> Result<()> {
    ["index", "record"].iter().try_for_each(|of| disk.remove(&draft(manifest, of)))
}

/// Fails now if the index could not be written at the end, or would take an input's place.
pub(crate) fn check(manifest: &Manifest) -> Result<()> {
    let rank_file = if let RankBy::File(path) = &manifest.options.rank { Some(path) } else { None };
    let inputs = manifest.inputs.files.iter().map(|file| &file.path).chain(rank_file);
    let identity = |path: &Path| {
        let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
        fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
    };
    let inputs: Vec<_> = inputs.filter_map(|path| identity(path)).collect();
    for output in [&manifest.output, &Record::path(&manifest.output)] {
        let refuse =
            |why: &str| Err(Error::Refused(format!("cannot write {}: {why}", output.display())));
        if identity(output).is_some_and(|output| inputs.contains(&output)) {
            return refuse("it is an input of this build; give -o another path");
        }
        if fs::metadata(output).is_ok_and(|found| !found.is_file())
            || output.as_os_str().as_encoded_bytes().ends_with(b"/")
        {
            return refuse("it is a directory or a device; give -o the path of a file");
        }
        if let Err(cause) = fs::symlink_metadata(output)
            && cause.kind() != std::io::ErrorKind::NotFound
        {
            return refuse(&cause.to_string());
        }
    }
    let directory = parent_directory(&manifest.output);
    fs::metadata(directory).cannot("write", &manifest.output)?;
    // A file without a name is not left behind by a crash.
    let probe = tempfile::tempfile_in(directory).map_err(|cause| cause.kind().into());
    probe.map(drop).cannot("write", &manifest.output)
}

/// Keeps other writers from the index that a resumed rebuild is to replace.
pub(crate) fn claim(
    manifest: &Manifest,
    disk: &Disk,
    listener: &mut dyn FnMut(Event<'_>),
) -> Result<Option<IndexLock>> {
    // Without the index, the work directory has all that is left of its graph.
    if manifest.rebuild.is_none() || !manifest.output.exists() {
        return Ok(None);
    }
    let mut notice = Some(Event::Notice(IndexLock::WAITING));
    let lock = IndexLock::take(&manifest.output, disk, || {
        notice.take().into_iter().for_each(&mut *listener)
    })?;
    // From here on the index may be this build's own, which only its draft can tell.
    if manifest.wave.stage < Stage::Assemble {
        check_unchanged(manifest, None)?;
    }
    Ok(Some(lock))
}

/// Fails if a rebuild would undo what has been done to the index since it began. An index that has
/// the digest of its `draft` is its own.
fn check_unchanged(manifest: &Manifest, draft: Option<&Path>) -> Result<()> {
    let Some(rebuild) = manifest.rebuild.filter(|_| manifest.output.exists()) else {
        return Ok(());
    };
    let digest = |path| IndexFile::open(path, Access::Positioned).map(|it| it.summary().digest);
    let now = digest(&manifest.output)?;
    if now == rebuild.index || Some(now) == draft.map(digest).transpose()? {
        return Ok(());
    }
    Err(Error::Refused(format!(
        "{} has changed since this rebuild began: repeat the update that began it",
        manifest.output.display()
    )))
}

/// Whether the index at `path` is the one that `record` is of, without any change since.
pub(crate) fn is_as_built(path: &Path, record: &Record) -> bool {
    let index = IndexFile::open(path, Access::Within(0));
    index.ok().map(|index| format!("{:016x}", index.summary().digest)) == record.index_digest
}

/// The record of the index that `manifest` would replace, if that was built with the same options.
pub(crate) fn built_with_same_options(manifest: &Manifest) -> Option<Record> {
    let built = Record::of_index(&manifest.output).ok()??;
    (built.origin?.options == manifest.origin()?.options).then_some(built)
}

/// Puts the record and then the drafted index in place. Between the two, the record is seen not to
/// be the old index's by its digest.
pub(crate) fn publish(manifest: &mut Manifest, disk: &Disk) -> Result<()> {
    let index = draft(manifest, "index");
    // An update that is under way could else put its older graph back.
    let is_updatable = || {
        IndexFile::open(&manifest.output, Access::Within(0)).is_ok_and(|it| it.summary().updatable)
    };
    let _lock = (manifest.rebuild.is_none() && is_updatable())
        .then(|| IndexLock::take(&manifest.output, disk, || {}));
    check_unchanged(manifest, Some(&index))?;
    if let Some(replaced) = manifest.rebuild.and_then(|_| fs::metadata(&manifest.output).ok()) {
        disk.open(&index)?.take_rights_of(&replaced)?;
    }
    manifest.record.index_digest = Some(digest_of(&index)?);
    manifest.record.under_way = None;
    manifest.record.origin = manifest.origin();
    let mut json = serde_json::to_vec_pretty(&manifest.record).expect("the record is plain data");
    json.push(b'\n');
    disk.replace(&Record::path(&manifest.output), &draft(manifest, "record"), &json)?;
    disk.publish(&index, &manifest.output)
}
