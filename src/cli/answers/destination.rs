//! Standard output, or a file that appears only when it is complete.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use hopdb::Index;
use tempfile::TempPath;

pub type OutputStream = Box<dyn Write + Send>;

pub struct Destination {
    /// As messages call it.
    name: String,
    /// The file that is being written, and the path that it will take.
    unfinished: Option<(File, TempPath, PathBuf)>,
}

impl Destination {
    /// No path, or `-`, is standard output. It refuses to replace an index or one of `inputs`.
    pub fn open<'a>(
        path: Option<&Path>,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> anyhow::Result<(Self, OutputStream)> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let destination = Destination { name: "the results".into(), unfinished: None };
            return Ok((destination, Box::new(io::stdout())));
        };
        let mut destination = Destination { name: path.display().to_string(), unfinished: None };
        let file = destination.create(path, inputs).with_context(|| destination.cannot_write())?;
        Ok((destination, Box::new(file)))
    }

    fn create<'a>(
        &mut self,
        path: &Path,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> anyhow::Result<File> {
        let mut path = path.to_owned();
        let mut permissions = Permissions::from_mode(0o666);
        if let Ok(old) = path.metadata() {
            // A device or a pipe cannot be replaced.
            if !old.is_file() {
                return Ok(File::create(path)?);
            }
            let mut inputs = inputs.into_iter().filter_map(|input| input.metadata().ok());
            let is_input = inputs.any(|input| (input.dev(), input.ino()) == (old.dev(), old.ino()));
            ensure!(!is_input, "it is one of the inputs; give -o another path");
            ensure!(Index::open_on_disk(&path).is_err(), "it is an index; give -o another path");
            if path.starts_with("/dev") && !path.starts_with("/dev/shm") {
                // Such as /dev/stdout, when the shell has opened a file for it.
                return Ok(File::options().append(true).open(path)?);
            }
            path = path.canonicalize()?;
            permissions = old.permissions();
        }
        let mut temporary = tempfile::Builder::new();
        temporary.prefix("hopdb-").suffix(".partial").permissions(permissions);
        let folder = path.parent().unwrap_or(Path::new("."));
        let (file, unfinished) = temporary.tempfile_in(folder)?.into_parts();
        self.unfinished = Some((file.try_clone()?, unfinished, path));
        Ok(file)
    }

    pub fn cannot_write(&self) -> String {
        format!("cannot write {}", self.name)
    }

    pub fn commit(mut self) -> anyhow::Result<()> {
        let Some((file, unfinished, path)) = self.unfinished.take() else { return Ok(()) };
        hopdb::persist(&file, unfinished, &path).context(self.cannot_write())
    }
}
