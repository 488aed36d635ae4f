//! The check of all that follows the built index.

use std::os::unix::fs::FileExt;

use super::commit::{commit_offset, items_start};
use super::item::{Id, Kind, NOWHERE, Place, item_bytes};
use super::patch::{ArcPatch, EntryPatch, Patch};
use super::tree::Tree;
use crate::index::{IndexFile, NO_PATH};
use crate::{Error, IoContext, Name, Rank, Result, Side};

const READ_AT_ONCE: u64 = 1 << 20;

/// What the commit says, counted again.
#[derive(Default)]
struct Recount {
    live_bytes: u64,
    broken_entries: u64,
    /// The arcs that are there, less those that they replace.
    gained_arcs: i64,
}

impl Tree {
    pub fn verify(&self, index: &IndexFile) -> Result<()> {
        self.verify_bytes()?;
        let mut recount = Recount::default();
        self.verify_items(index, self.commit.root, Id::ROOT, &mut recount)?;
        let tally = self.commit.tally;
        let mut new_texts = 0;
        for rank in self.built.vertices as Rank..tally.vertices as Rank {
            let name = self.name(rank)?;
            let name = Name::parse(&name);
            self.require(index.rank_of(name)? == Some(rank), "a new vertex is not found by name")?;
            new_texts += u64::from(matches!(name, Name::Text(_)));
        }
        let gained_edges = recount.gained_arcs / if self.built.directed { 1 } else { 2 };
        let is_right = recount.live_bytes == self.commit.live_bytes
            && recount.broken_entries == tally.broken_entries
            && new_texts == tally.new_texts
            && self.built.edges.checked_add_signed(gained_edges) == Some(tally.edges);
        self.require(is_right, "its changes are miscounted")
    }

    fn require(&self, holds: bool, problem: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(Error::damaged(&self.path, problem)) }
    }

    fn verify_bytes(&self) -> Result<()> {
        let built = &self.built;
        let problem = "one copy of the record of its changes is lost; any update writes it again";
        self.require(self.copies.0.iter().all(Option::is_some), problem)?;
        let mut zeros = vec![0; (items_start(built) - built.bytes) as usize];
        self.file.read_exact_at(&mut zeros, built.bytes).cannot("read", &self.path)?;
        for copy in 0..2 {
            let at = (commit_offset(built, copy) - built.bytes) as usize;
            zeros[at..][..self.commit.encode(built).len()].fill(0);
        }
        self.require(zeros.iter().all(|&byte| byte == 0), "it lacks zeros before its changes")?;

        let mut crc = crc32fast::Hasher::new();
        for offset in (0..self.commit.item_bytes).step_by(READ_AT_ONCE as usize) {
            crc.update(&self.read(offset, READ_AT_ONCE.min(self.commit.item_bytes - offset))?);
        }
        self.require(crc.finalize() == self.commit.checksum, "its changes fail their checksum")
    }

    fn verify_items(
        &self,
        index: &IndexFile,
        place: Place,
        id: Id,
        recount: &mut Recount,
    ) -> Result<()> {
        if place == NOWHERE {
            return Ok(());
        }
        let payload = self.item(place, id)?;
        recount.live_bytes += item_bytes(payload.len());
        match id.key() {
            _ if id.level() > 0 => {
                for (slot, child) in self.children(place, id)?.into_iter().enumerate() {
                    self.verify_items(index, child, id.child(slot), recount)?;
                }
            }
            (Some(Kind::OutLabel | Kind::InLabel), _) => {
                let entries: &[EntryPatch] = bytemuck::cast_slice(&payload);
                recount.broken_entries += entries.iter().filter(|it| it.is_broken()).count() as u64;
            }
            (Some(Kind::OutArcs), tail) => {
                let arcs = bytemuck::cast_slice(&payload);
                self.verify_arcs(tail, Side::Out, arcs)?;
                recount.gained_arcs +=
                    arcs.iter().filter(|it| it.length() != NO_PATH).count() as i64;
                for built in index.arc_lists(Side::Out).built(tail)? {
                    recount.gained_arcs -= i64::from(ArcPatch::find(arcs, built.pivot).is_some());
                }
            }
            (Some(Kind::InArcs), head) => {
                self.verify_arcs(head, Side::In, bytemuck::cast_slice(&payload))?;
            }
            _ => {}
        }
        Ok(())
    }

    fn verify_arcs(&self, vertex: Rank, end: Side, arcs: &[ArcPatch]) -> Result<()> {
        arcs.iter().try_for_each(|arc| {
            let mirrored = ArcPatch::find(&self.patch(arc.vertex(), end.opposite(true))?, vertex);
            let is_mirrored = mirrored == Some(ArcPatch::new(vertex, arc.length(), arc.least()));
            self.require(is_mirrored, "a changed arc is listed at only one of its ends")
        })
    }
}
