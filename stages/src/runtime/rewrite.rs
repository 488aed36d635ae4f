//! Makes one label run of another, with checkpoints on the way.

use hopdb_formats::labels::{Group, LabelDraft, LabelRun, LabelWriter, Labels};
use hopdb_formats::run::{END, Lifetime};
use hopdb_formats::{Rank, Result};

use crate::Context;

/// The step `name`: makes a run of what `write` makes of each group of `labels`.
pub(crate) fn rewrite(
    context: &Context<'_>,
    name: &str,
    labels: &Labels,
    write: impl Fn(&mut LabelWriter, Rank, Group<'_>) -> Result<()>,
) -> Result<LabelRun> {
    context.last_step(name, |earlier: Option<(Rank, LabelDraft)>, mut bookmark| {
        let (first, mut writer) = match earlier {
            Some((next, draft)) => (next, LabelWriter::reopen(context.files, draft)?),
            None => (0, LabelWriter::create(context.files, "labels", Lifetime::Durable)?),
        };
        let mut owners = first..END;
        let mut cursor = labels.cursor(first)?;
        let mut pass = context.meter.pass(0.0..1.0, labels.histogram().groups);
        while let Some(owner) = cursor.next_owner(&owners)? {
            if bookmark.tick() {
                bookmark.save(&(owner, writer.draft()?))?;
            }
            cursor.try_groups(owner, |group, _| {
                pass.tick();
                write(&mut writer, owner, group)
            })?;
            owners.start = owner + 1;
        }
        writer.finish()
    })
}
