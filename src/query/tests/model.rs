//! Made-up labels in memory, with the plainest possible query.

use std::collections::BTreeMap;

use hopdb_formats::disk::Disk;
use hopdb_formats::index::{
    Bodies, Checkpoints, IndexSource, LabelEncoder, Root, Shape, SpareThreads, Written, write_index,
};
use hopdb_formats::{Entry, Fold, Length, Name, Rank, Result, RowEntry, Side, Standing, Twin};
use tempfile::NamedTempFile;

/// The vertices that get a label or a fold. The others have empty labels.
const CAST: usize = 48;

const PEELED: Rank = 14;
const TWINS: Rank = 5;

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub seed: u64,
    pub vertices: Rank,
    /// About the most entries in a label.
    pub entries: usize,
    pub longest: Length,
    pub directed: bool,
    pub weighted: bool,
    pub bodies: Bodies,
    /// Whether peeled vertices and twins follow the labelled ones. If not, some of those are leaves.
    pub is_reduced: bool,
}

impl Recipe {
    pub const SMALL: Recipe = Recipe {
        seed: 0,
        vertices: 60,
        entries: 40,
        longest: 6,
        directed: false,
        weighted: false,
        bodies: Bodies::ByWeights,
        is_reduced: false,
    };
}

pub struct Model {
    pub recipe: Recipe,
    /// In dictionary order.
    pub names: Vec<String>,
    pub folds: BTreeMap<Rank, Fold>,
    rows: BTreeMap<Rank, Vec<RowEntry>>,
    twins: BTreeMap<Rank, Twin>,
    pub roots: Vec<Root>,
    dense_pivots: usize,
    labels: [BTreeMap<Rank, Vec<Entry>>; 2],
}

impl Model {
    pub fn bare(vertices: Rank) -> Self {
        let name = |at| if at < vertices / 2 { format!("{}", at * 3) } else { format!("v{at:07}") };
        Model {
            recipe: Recipe { vertices, ..Recipe::SMALL },
            names: (0..vertices).map(name).collect(),
            folds: BTreeMap::new(),
            rows: BTreeMap::new(),
            twins: BTreeMap::new(),
            roots: Vec::new(),
            dense_pivots: 0,
            labels: Default::default(),
        }
    }

    pub fn new(recipe: Recipe) -> Self {
        let Recipe { seed, vertices, entries, longest, directed, weighted, is_reduced, .. } =
            recipe;
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut model =
            Model { recipe, dense_pivots: (seed as usize + 1) % 3 * 64, ..Model::bare(vertices) };
        let vertices = if is_reduced { vertices - PEELED - TWINS } else { vertices };
        let edge_cases = [0, 1, 2, 3, 63, 64, 65_535, 65_536, 65_537];
        let mut cast: Vec<_> = (0..CAST).map(|_| rng.u32(..vertices)).chain(edge_cases).collect();
        cast.retain(|&rank| rank < vertices);
        cast.sort_unstable();
        cast.dedup();
        let mut hubs: Vec<Rank> = (0..3 * entries).map(|_| rng.u32(..vertices)).collect();
        hubs.extend((0..128).chain(cast.iter().copied()));

        for &owner in &cast {
            let longest = if rng.bool() { longest } else { rng.u64(1..=longest) };
            let length = |rng: &mut fastrand::Rng| match rng.u8(..4) {
                0 => longest,
                _ => rng.u64(u64::from(!weighted).max(longest / 3)..=longest),
            };
            if owner > 3 && !is_reduced && rng.u8(..5) == 0 {
                let anchor = cast[rng.usize(..cast.partition_point(|&rank| rank < owner))];
                let anchor = model.folds.get(&anchor).map_or(anchor, |fold| fold.anchor);
                let mut arc = || Some(length(&mut rng)).filter(|_| !directed || rng.bool());
                let to_anchor = arc();
                let from_anchor = if directed { arc() } else { to_anchor };
                model.folds.insert(owner, Fold { anchor, to_anchor, from_anchor });
                continue;
            }
            for &side in Side::all(directed) {
                let size = rng.usize(..=2 * entries);
                let mut pivots = rng.choose_multiple(hubs.iter().copied(), size);
                pivots.retain(|pivot| *pivot < owner && !model.folds.contains_key(pivot));
                pivots.sort_unstable();
                pivots.dedup();
                let entry = |pivot| Entry { pivot, distance: length(&mut rng) };
                model.set_label(side, owner, pivots.into_iter().map(entry).collect());
            }
        }
        if is_reduced {
            model.add_periphery(&cast, &mut rng);
        }
        model
    }

    fn add_periphery(&mut self, cast: &[Rank], rng: &mut fastrand::Rng) {
        let Recipe { vertices, longest, directed, .. } = self.recipe;
        let core = vertices - PEELED - TWINS;
        for rank in core..core + PEELED {
            let above = cast.iter().copied().step_by(5).chain(core..rank);
            let mut row = rng.choose_multiple(above, (rank - core) as usize / 2);
            row.sort_unstable();
            let entry = |vertex| {
                // Some portals are too far away for the usual joins.
                let farthest = if rng.u8(..8) == 0 { 40_000 } else { longest.min(4) };
                let mut way =
                    || Some(rng.u64(..=farthest)).filter(|_| !directed || rng.u8(..4) > 0);
                let to = way();
                RowEntry { vertex, to, from: if directed { way() } else { to } }
            };
            self.rows.insert(rank, row.into_iter().map(entry).collect());
        }
        for (twin, class) in (core + PEELED..vertices).zip([0, 0, 1, 2, 2]) {
            let original = [cast[4], core + PEELED - 1, cast[9]][class];
            self.twins.insert(twin, Twin { original, distance: [Some(1), Some(0), None][class] });
        }
    }

    /// `label` is in pivot order.
    pub fn set_label(&mut self, side: Side, owner: Rank, label: Vec<Entry>) {
        self.labels[side as usize].insert(owner, label);
    }

    pub fn labels(&self) -> impl Iterator<Item = ((Side, Rank), Vec<Entry>)> {
        [Side::Out, Side::In].into_iter().flat_map(|side| {
            let labels = self.labels[side as usize].iter();
            labels.map(move |(&owner, label)| ((side, owner), label.clone()))
        })
    }

    pub fn pairs(&self) -> Vec<(Rank, Rank)> {
        let last = self.recipe.vertices - 1;
        let cast = || {
            self.labels[0]
                .keys()
                .chain(self.folds.keys())
                .chain(self.rows.keys())
                .chain(self.twins.keys())
                .copied()
                .chain([last])
        };
        cast().flat_map(|source| cast().map(move |target| (source, target))).collect()
    }

    pub fn rank_at(&self, position: u32) -> Rank {
        self.recipe.vertices - 1 - position
    }

    pub fn distance(&self, source: Rank, target: Rank) -> Option<Length> {
        if source == target {
            return Some(0);
        }
        let original = |rank| self.twins.get(&rank).map_or(rank, |twin| twin.original);
        if original(source) == original(target) {
            return self.twins[&source.max(target)].distance;
        }
        let ways = |rank, way: fn(&RowEntry) -> Option<Length>| {
            let row = self.rows.get(&rank).into_iter().flatten();
            row.filter_map(move |entry| Some((entry.vertex, way(entry)?))).chain([(rank, 0)])
        };
        let pairs = ways(original(source), |entry| entry.to)
            .flat_map(|up| ways(original(target), |entry| entry.from).map(move |down| (up, down)));
        let through = |((a, up), (b, down)): ((Rank, Length), (Rank, Length))| {
            let are_labelled = !self.rows.contains_key(&a) && !self.rows.contains_key(&b);
            let between = if a == b || are_labelled { self.by_labels(a, b) } else { None };
            Some(up + between? + down)
        };
        pairs.filter_map(through).min()
    }

    fn by_labels(&self, source: Rank, target: Rank) -> Option<Length> {
        if source == target {
            return Some(0);
        }
        if let Some(fold) = self.folds.get(&source) {
            return Some(fold.to_anchor? + self.distance(fold.anchor, target)?);
        }
        if let Some(fold) = self.folds.get(&target) {
            return Some(self.distance(source, fold.anchor)? + fold.from_anchor?);
        }
        let label = |side: Side, owner| {
            let entries = self.labels[side as usize].get(&owner).into_iter().flatten().copied();
            entries.chain([Entry { pivot: owner, distance: 0 }])
        };
        let into: Vec<_> = label(Side::Out.opposite(self.recipe.directed), target).collect();
        let through = |entry: Entry| {
            let found = into.binary_search_by_key(&entry.pivot, |other| other.pivot).ok()?;
            Some(entry.distance + into[found].distance)
        };
        label(Side::Out, source).filter_map(through).min()
    }

    pub fn shape(&self) -> Shape {
        let entries = || self.labels.iter().flat_map(BTreeMap::values).flatten();
        let mut shape = Shape {
            vertices: self.recipe.vertices.into(),
            directed: self.recipe.directed,
            weighted: self.recipe.weighted,
            longest_entry: entries().map(|entry| entry.distance).max().unwrap_or(0),
            core: u64::from(self.recipe.vertices) - (self.rows.len() + self.twins.len()) as u64,
            twins: self.twins.len() as u64,
            bodies: self.recipe.bodies,
            stored_labels: 1,
            roots: self.roots.clone(),
            ..Shape::default()
        };
        shape.top_pivot_entries[..self.dense_pivots / 64].fill(128);
        shape
    }

    /// Writes the index, with each record cut into pieces of `piece` bytes.
    pub fn write(&self, piece: usize) -> NamedTempFile {
        let shape = self.shape();
        let mut encoder = LabelEncoder::new(&shape);
        let mut records = Vec::new();
        let mut stored = 0;
        for ((side, owner), mut label) in self.labels() {
            let mut record = Vec::new();
            stored += encoder.encode(owner, &mut label, &mut record);
            records.push((side, owner, record));
        }
        let file = NamedTempFile::new().unwrap();
        let out = Disk::default().create(file.path()).unwrap();
        let is_odd = self.recipe.seed % 2 == 1;
        let threads = SpareThreads { for_tables: is_odd, for_records: is_odd };
        let source = Encoded { model: self, records, piece };
        let size = write_index(&out, &shape, stored, &source, threads, &mut NoCheckpoints);
        assert_eq!(size.unwrap(), out.size().unwrap());
        file
    }
}

struct NoCheckpoints;

impl Checkpoints for NoCheckpoints {
    fn earlier(&mut self, _: impl FnMut(u32)) -> Result<Option<Written>> {
        Ok(None)
    }

    fn note(&mut self, _: u32) -> Result<bool> {
        Ok(false)
    }

    fn save(&mut self, _: Written) -> Result<()> {
        unreachable!("none is due")
    }
}

struct Encoded<'a> {
    model: &'a Model,
    records: Vec<(Side, Rank, Vec<u8>)>,
    piece: usize,
}

impl IndexSource for Encoded<'_> {
    fn names(&self, mut visit: impl FnMut(Name<'_>, Rank) -> Result<()>) -> Result<()> {
        let mut names = (0..).zip(&self.model.names);
        names.try_for_each(|(at, name)| visit(Name::parse(name), self.model.rank_at(at)))
    }

    fn vertices(&self, mut visit: impl FnMut(u32, Standing<'_>) -> Result<()>) -> Result<()> {
        let Model { recipe, folds, rows, twins, .. } = self.model;
        let standing = |rank| {
            let leaf = folds.get(&rank).copied().map(Standing::Leaf);
            let peeled = rows.get(&rank).map(|row| Standing::Peeled(row));
            leaf.or(peeled)
                .or(twins.get(&rank).copied().map(Standing::Twin))
                .unwrap_or(Standing::Labelled)
        };
        // The order of the names is that of the ranks reversed, so it is its own inverse.
        (0..recipe.vertices).try_for_each(|at| visit(self.model.rank_at(at), standing(at)))
    }

    fn records(
        &self,
        side: Side,
        first: Rank,
        mut visit: impl FnMut(Rank, &[u8]) -> Result<()>,
    ) -> Result<()> {
        for (_, owner, record) in self.records.iter().filter(|it| it.0 == side && it.1 >= first) {
            record.chunks(self.piece).try_for_each(|piece| visit(*owner, piece))?;
        }
        Ok(())
    }

    fn arc_lists(&self, _: Side, _: impl FnMut(Rank, &[u8]) -> Result<()>) -> Result<()> {
        unreachable!("a model has no arcs")
    }
}
