//! `hopdb stats`

mod markup;
mod page;
mod plot;
mod report;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use hopdb::Index;

use super::print;
pub use report::ReportTable;
use report::StatsReport;

/// The pairs behind the page's plot of distances. More would not show, and may each take a search.
const PAGE_SAMPLES: u64 = 20_000;

/// Describe an index and how it was built, or a build so far
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct StatsArgs {
    /// An index, or the work directory of a running or stopped build
    #[arg(value_name = "INDEX|WORK_DIR")]
    subject: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Write a self-contained page with plots to this file, or to standard output for -
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

const EXAMPLES: &str = "\
Examples:
  hopdb stats graph.hop
  hopdb stats graph.hop --html report.html
  hopdb stats graph.hop.work --json

An index's iterations and stages come from INDEX.build.json, and are left out without it.";

pub fn run(args: StatsArgs) -> anyhow::Result<()> {
    if let Some(file) = args.html.as_deref().filter(|file| *file != Path::new("-")) {
        let is_ours = holds_work(file, &args.subject);
        ensure!(!is_ours, "cannot write {}: {OVERWRITES}", file.display());
    }
    let report = StatsReport::of(&args.subject)?;
    let page = || -> hopdb::Result<String> {
        let measure = |_| Index::open(&args.subject)?.measure(PAGE_SAMPLES, 0);
        Ok(page::render(&report, report.index.as_ref().map(measure).transpose()?))
    };
    match &args.html {
        Some(file) if file == Path::new("-") => print(page()?)?,
        Some(file) => {
            fs::write(file, page()?).with_context(|| format!("cannot write {}", file.display()))?
        }
        None if !args.json => print(report.to_text())?,
        None => {}
    }
    if args.json { print(format!("{:#}\n", report.to_json())) } else { Ok(()) }
}

const OVERWRITES: &str =
    "that would overwrite an index or a build's file; give --html another path";

/// Whether `file`, under whatever name, is an index or belongs to `subject`.
fn holds_work(file: &Path, subject: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|found| (found.dev(), found.ino()));
    let mut record = subject.to_owned();
    record.as_mut_os_string().push(".build.json");
    let work_files = fs::read_dir(subject).into_iter().flatten().flatten().filter(|entry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        name.starts_with("hopdb") && !name.ends_with(".html")
    });
    let mut own = work_files.map(|entry| entry.path()).chain([subject.into(), record]);
    file.is_file()
        && (own.any(|own| identity(&own) == identity(file)) || Index::open_on_disk(file).is_ok())
}
