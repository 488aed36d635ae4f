//! Merge: makes one run of several, so that a band has few to read.

use std::ops::Range;

use hopdb_formats::labels::{Histogram, LabelRun, Labels};
use hopdb_formats::run::{Draft, Lifetime};
use hopdb_formats::{Rank, Result};

use crate::Context;

/// Copies the groups of `owners`, each one's in the order of the runs. Nothing is decoded.
pub fn merge(context: &Context<'_>, labels: &Labels, mut owners: Range<Rank>) -> Result<LabelRun> {
    let files = context.files;
    // Only the sum over a run's parts matters, so the first part carries the counts of them all.
    let histogram = if owners.start == 0 { labels.histogram() } else { Histogram::default() };
    context.last_step("merge", |earlier: Option<(Rank, Draft)>, mut bookmark| {
        let mut writer = match earlier {
            Some((next, draft)) => {
                owners.start = next;
                files.reopen(draft)?
            }
            None => files.create("labels", Lifetime::Durable)?,
        };
        let mut cursor = labels.cursor(owners.start)?;
        let mut pass = context.meter.pass(0.0..1.0, labels.histogram().groups);
        while let Some(owner) = cursor.next_owner(&owners)? {
            if bookmark.tick() {
                bookmark.save(&(owner, writer.draft()?))?;
            }
            cursor.try_groups(owner, |_, bytes| {
                pass.tick();
                writer.push(owner, bytes)
            })?;
            owners.start = owner + 1;
        }
        LabelRun::seal(writer, &histogram, labels.longest())
    })
}
