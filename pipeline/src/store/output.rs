//! The index and its record: where they are drafted, and how they take their places.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use hopdb_formats::disk::{Disk, parent_directory};
use hopdb_formats::{Error, IoContext, Result};
use hopdb_stages::prepare::rank::RankBy;

use crate::report::record::{Record, digest_of};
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

/// Puts the record and then the drafted index in place. Between the two, the record is seen not to
/// be the old index's by its digest.
pub(crate) fn publish(manifest: &mut Manifest, disk: &Disk) -> Result<()> {
    let index = draft(manifest, "index");
    manifest.record.index_digest = Some(digest_of(&index)?);
    manifest.record.under_way = None;
    let mut json = serde_json::to_vec_pretty(&manifest.record).expect("the record is plain data");
    json.push(b'\n');
    disk.replace(&Record::path(&manifest.output), &draft(manifest, "record"), &json)?;
    disk.publish(&index, &manifest.output)
}
