//! Whether the columns that were taken for their place alone are the ends.
//!
//! Where another column could be an end, they need evidence: names that they share as a graph's do.

use super::Census;
use super::tally::ColumnTally;

/// In fewer rows, columns may be alike or unlike by chance.
pub(super) const SOME_ROWS: u64 = 8;
const MANY_ROWS: u64 = 20;

type Pair<'a> = [&'a ColumnTally; 2];

impl Census {
    /// The warning, if the ends lack evidence.
    pub(super) fn lacks_evidence(&self) -> Option<String> {
        let Census { source, target, .. } = self;
        let better = self.better_ends();
        // Amounts meet ids by chance, so it takes much more to show that they are an end.
        let are_borne_out = match source.is_named_quantity == target.is_named_quantity {
            true => self.has_evidence() || self.is_plain(),
            false => source.names.overlap(&target.names) >= 0.5,
        };
        let lacks_source = self.is_numbered() || source.is_dates() || source.is_named_quantity;
        let kept = if lacks_source { target } else { source };
        let other = self.others().next().filter(|_| self.are_sides_guessed && !are_borne_out);
        let [first, second] = (better.filter(|&pair| self.is_outdone_by(pair)))
            .or(other.map(|other| better.unwrap_or([kept, other])))?;
        Some(format!(
            "{source} and {target} were taken as the ends, but do not share their names as a graph's do; if {first} and {second} are the ends, say {}",
            self.option([first, second])
        ))
    }

    /// Other ends, and why, if the rows leave no doubt: the header's `twins`, or the two beside dates or
    /// round a relation. They share their names, and the first two columns do not.
    pub fn settle(&self, twins: Option<[usize; 2]>) -> Option<([usize; 2], String)> {
        let Census { source, target, .. } = self;
        let twins = twins.and_then(|twins| self.pairs().find(|it| it.map(|it| it.at) == twins));
        // Numbers that come after two other columns may as well be two measures.
        let are_ends = |[a, b]: &Pair| {
            a.names.shared_with(&b.names) > 0.0 && (a.at == target.at || !a.is_numbers())
        };
        let (pair, reason) = match twins.filter(are_ends) {
            Some(twins) if !self.has_evidence() => (twins, "the header names two alike".into()),
            _ => {
                let pair = self.better_ends().filter(|_| self.shared() == 0.0)?;
                let third = self.spare.first().filter(|third| third.at == pair[1].at)?;
                let narrower_by = if self.rows >= 5 * MANY_ROWS { 2 } else { 1 };
                let widest = source.names.count().max(third.names.count());
                let holds_relations = target.integers + target.fractions == 0
                    && self.spare.len() <= 2
                    && !third.is_like_ratings()
                    && target.names.count() * narrower_by <= widest;
                if pair[0].at == target.at && source.is_dates() {
                    (pair, format!("{source} holds dates"))
                } else if pair[0].at == source.at && holds_relations {
                    (pair, format!("{target} holds the relations of triples"))
                } else {
                    return None;
                }
            }
        };
        let [first, second] = pair.map(|column| column.at + 1);
        let insist = self.option([source, target]);
        let reason = format!("{reason}, so the ends are columns {first} and {second}");
        Some((pair.map(|column| column.at), format!("{reason}; {insist} reads the first two")))
    }

    /// The share of one end's names that the other has too.
    pub(super) fn shared(&self) -> f64 {
        self.source.names.shared_with(&self.target.names)
    }

    fn has_evidence(&self) -> bool {
        let Census { source, target, .. } = self;
        if !self.is_numbered() {
            // Small numbers meet by chance. Texts do not, nor do the ids of a huge graph.
            let is_telling = !source.is_integers() || self.have_one_range();
            return self.shared() >= 0.1 || is_telling && self.shared() > 0.0;
        }
        // A tree or a path lists each vertex once. But numbers without gaps hold any small id.
        let is_small = |it: &ColumnTally| it.is_numbers() && it.greatest * 2.0 < target.greatest;
        target.names.found_in(&source.names) >= 0.7
            && (source.names.overlap(&target.names) >= 0.7
                || !self.counts_up()
                || self.others().all(is_small))
    }

    /// Whether it is `source target weight [time]`, which needs no more evidence. It is not if the
    /// source tells the target, as a record's id does, or an id its name.
    fn is_plain(&self) -> bool {
        let Census { source, target, .. } = self;
        let tells_target = (self.rows >= SOME_ROWS || !self.lacks_header)
            && (source.is_integers() || self.pairs.count() * 10 < self.rows * 9)
            && target.names.count() > 1
            && self.pairs.count() * 10 < source.names.count() * 11;
        self.spare.len() <= 2
            && self.others().all(|it| it.is_numbers() && !it.is_named_id)
            && source.is_integers() == target.is_integers()
            && !(self.is_numbered() && self.counts_up())
            && (!tells_target || self.have_one_range())
    }

    /// Whether the source may be a record's id: a number that no two rows have.
    fn is_numbered(&self) -> bool {
        self.source.is_integers()
            && self.source.names.count() * 10 > self.rows * 9
            && self.target.names.count() > 1
            && (self.rows >= SOME_ROWS || self.rows > 2 && self.counts_up() && self.shared() == 0.0)
    }

    fn counts_up(&self) -> bool {
        self.source.greatest - self.source.least < 1.2 * self.rows as f64
    }

    fn have_one_range(&self) -> bool {
        let [a, b] = [&self.source, &self.target];
        let common = a.greatest.min(b.greatest) - a.least.max(b.least);
        let whole = a.greatest.max(b.greatest) - a.least.min(b.least);
        a.is_integers() && b.is_integers() && common * 2.0 >= whole
    }

    /// The columns that are not read, and could be an end.
    fn others(&self) -> impl Iterator<Item = &ColumnTally> {
        self.spare.iter().filter(|it| {
            it.may_hold_vertices()
                && it.filled * 2 > self.rows
                && !it.is_times()
                && (!it.is_like_ratings() || self.target.is_like_ratings())
        })
    }

    /// Whether other columns look so much more like a graph's ends that chance cannot explain it.
    fn is_outdone_by(&self, [first, second]: Pair) -> bool {
        let [a, b] = [first, second].map(|column| column.names.count());
        let ours = self.source.names.overlap(&self.target.names);
        let theirs = first.names.overlap(&second.names);
        let are_alike = a.max(b) * 4 <= a.min(b) * 5 && theirs >= 0.25;
        let are_triples = first.at == self.source.at && self.target.names.count() * 4 <= a.min(b);
        // Small weights are among the ids of any graph.
        let is_weight = theirs < 0.25 && self.others().count() == 1 && self.is_plain();
        ours == 0.0 && !is_weight
            || self.rows >= MANY_ROWS && theirs >= 2.0 * ours && (are_alike || are_triples)
    }

    fn pairs(&self) -> impl Iterator<Item = Pair<'_>> {
        let all = [&self.source, &self.target].into_iter().chain(&self.spare);
        let columns = all.filter(|column| column.may_hold_vertices());
        let firsts = columns.clone().enumerate();
        firsts.flat_map(move |(at, first)| columns.clone().skip(at + 1).map(move |it| [first, it]))
    }

    /// The two other columns that share their names most as the ends of edges do.
    fn better_ends(&self) -> Option<Pair<'_>> {
        let pairs: Vec<_> = self.pairs().filter(|&pair| self.may_be_ends(pair)).collect();
        // Any two columns of small ids share some. Of pairs that do about as well, the first wins.
        let overlap = |[first, second]: &Pair| first.names.overlap(&second.names);
        let best = pairs.iter().map(overlap).fold(0.0, f64::max);
        pairs.into_iter().find(|pair| overlap(pair) * 2.0 >= best)
    }

    fn may_be_ends(&self, [first, second]: Pair) -> bool {
        let [sources, targets] = [&self.source, &self.target].map(|end| end.names.count());
        let names = first.names.count().min(second.names.count());
        // The start of a large knowledge graph shows few of its names twice.
        let is_words =
            targets * 4 <= sources.min(second.names.count()) && !self.target.is_numbers();
        // In a graph of ten vertices, every id is as small as a rating.
        let is_star = targets == 1 && self.target.is_numbers();
        let is_tiny = first.is_like_ratings() && targets < names && !is_star;
        second.at != self.target.at
            && first.digest != second.digest
            && (!second.is_like_ratings() || is_tiny)
            && names * 2 >= sources.min(targets)
            && first.names.shared_with(&second.names) >= if is_words { 0.005 } else { 0.25 }
    }
}
