//! The dictionary: from names to ranks and back.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;

use super::IndexFile;
use super::changes::NewOrder;
use super::table::Table;
use crate::{Name, Rank, Result};

/// The search for a number halves its range only after so many guesses.
const GUESSES: usize = 4;

impl IndexFile {
    /// The rank of the vertex with this name, if there is one.
    #[inline]
    pub fn rank_of(&self, name: Name<'_>) -> Result<Option<Rank>> {
        match (self.built_rank_of(name)?, &self.changes) {
            (None, Some(changes)) => changes.rank_of(name),
            (rank, _) => Ok(rank),
        }
    }

    /// Says that the name `number` will soon be looked up. That helps where the numbers have few gaps.
    #[inline]
    pub fn expect_number(&self, number: u64) {
        let Some(map) = self.storage.mapped().filter(|_| self.numbers() > 0) else { return };
        let [numbers, ranks] =
            [Table::Numbers, Table::Ranks].map(|it| self.storage.header.column(it));
        let last = self.numbers() - 1;
        let guess = number.wrapping_sub(numbers.base).min(last);
        let stored = map.get(numbers.offset_of(guess) as usize..).and_then(<[u8]>::first_chunk);
        let gaps = stored.map_or(0, |bytes| u64::from_le_bytes(*bytes) & numbers.span());
        for column in [numbers, ranks] {
            let offset = column.offset_of(guess.saturating_sub(gaps));
            crate::prefetch(map.as_ptr().wrapping_add(offset as usize));
        }
    }

    /// The same as [`Self::rank_of`], among the vertices that it was built with.
    #[inline]
    pub fn built_rank_of(&self, name: Name<'_>) -> Result<Option<Rank>> {
        let position = match name {
            Name::Number(number) => self.find_number(number)?,
            Name::Text(text) => {
                let compare = |row| Ok((*self.text(row)?).cmp(text.as_bytes()));
                let row = search(0..self.storage.rows(Table::TextEnds), compare)?;
                row.ok().map(|row| self.numbers() + row)
            }
        };
        position.map(|position| self.rank_in(Table::Ranks, position)).transpose()
    }

    /// The rank of the vertex at a position in the order of all names.
    #[inline]
    pub fn rank_at(&self, position: u64) -> Result<Rank> {
        let first_new = self.built().vertices as Rank;
        let found = self.new_order()?.map_or(Err(position), |order| order.at(position, first_new));
        found.or_else(|position| self.rank_in(Table::Ranks, position))
    }

    /// The position of a vertex in the order of all names.
    #[inline]
    pub fn position_of(&self, rank: Rank) -> Result<u64> {
        let built = || self.rank_in(Table::Positions, rank.into()).map(u64::from);
        match (self.new_order()?, u64::from(rank).checked_sub(self.built().vertices)) {
            (None, _) => built(),
            (Some(order), None) => Ok(order.position_of_built(built()?)),
            (Some(order), Some(earlier)) => Ok(order.position_of_new(earlier)),
        }
    }

    /// Calls `read` with the name of a vertex.
    pub fn with_name<T>(&self, rank: Rank, read: impl FnOnce(Name<'_>) -> T) -> Result<T> {
        match &self.changes {
            Some(changes) if u64::from(rank) >= self.built().vertices => {
                Ok(read(Name::parse(&changes.name(rank)?)))
            }
            _ => self.with_name_at(self.rank_in(Table::Positions, rank.into())?.into(), read),
        }
    }

    /// Whether no name is a text.
    pub fn names_are_numbers(&self) -> bool {
        self.numbers() == self.built().vertices && self.tally().is_none_or(|it| it.new_texts == 0)
    }

    /// Calls `read` with the name at a position in the built dictionary.
    fn with_name_at<T>(&self, position: u64, read: impl FnOnce(Name<'_>) -> T) -> Result<T> {
        if position < self.numbers() {
            return Ok(read(Name::Number(self.number(position)?)));
        }
        match str::from_utf8(&self.text(position - self.numbers())?) {
            Ok(text) => Ok(read(Name::Text(text))),
            Err(_) => Err(self.storage.damaged("a vertex's name is not UTF-8")),
        }
    }

    /// The order of the new vertices, if there are any.
    #[inline(always)]
    fn new_order(&self) -> Result<Option<&NewOrder>> {
        let built = self.built().vertices;
        let changes = self.changes.as_ref().filter(|_| self.summary().vertices > built);
        let Some(changes) = changes.filter(|_| self.new_order.get().is_none()) else {
            return Ok(self.new_order.get());
        };
        let order = NewOrder::new(changes, |name| {
            let compare = |position| self.with_name_at(position, |built| built.cmp(&name));
            search(0..built, compare).map(|(Ok(before) | Err(before))| before)
        })?;
        Ok(Some(self.new_order.get_or_init(|| order)))
    }

    /// How many names are numbers. They come first in the dictionary.
    #[inline]
    pub(super) fn numbers(&self) -> u64 {
        self.storage.rows(Table::Numbers)
    }

    #[inline]
    pub(super) fn number(&self, position: u64) -> Result<u64> {
        Ok(self.storage.value(Table::Numbers, position)?.wrapping_add(position))
    }

    /// A number exceeds its position by what its row holds, so the table's width bounds the search.
    /// Numbers without gaps need none. Where gaps are few, a number that is some way from the wanted one
    /// is about as many positions from it, and never more.
    #[inline]
    fn find_number(&self, number: u64) -> Result<Option<u64>> {
        let column = self.storage.header.column(Table::Numbers);
        let Some(last) = number.checked_sub(column.base).filter(|_| column.rows > 0) else {
            return Ok(None);
        };
        let mut positions =
            last.saturating_sub(column.span())..last.saturating_add(1).min(column.rows);
        let mut guess = positions.end.wrapping_sub(1);
        for _ in 0..GUESSES {
            if !positions.contains(&guess) {
                break;
            }
            let found = self.number(guess)?;
            let next = guess.saturating_add(number).saturating_sub(found);
            positions = match found.cmp(&number) {
                Ordering::Less => guess + 1..positions.end.min(next.saturating_add(1)),
                Ordering::Greater => positions.start.max(next)..guess,
                Ordering::Equal => return Ok(Some(guess)),
            };
            guess = next;
        }
        Ok(search(positions, |position| Ok(self.number(position)?.cmp(&number)))?.ok())
    }

    pub(super) fn text(&self, row: u64) -> Result<Cow<'_, [u8]>> {
        let start = if row == 0 { 0 } else { self.storage.value(Table::TextEnds, row - 1)? };
        let end = self.storage.value(Table::TextEnds, row)?;
        let bytes = self.storage.header.column(Table::TextBytes);
        if start > end || end > bytes.rows || end - start > Name::MAX_BYTES as u64 {
            return Err(self.storage.damaged("a vertex's name lies outside the dictionary"));
        }
        if start == end {
            return Ok(Cow::default());
        }
        self.storage.table_bytes(bytes.offset_of(start), (end - start) as usize, 0)
    }
}

/// Binary search, with a comparison that may fail. It finds the row, or else where that would be.
#[inline]
fn search(
    mut rows: Range<u64>,
    compare: impl Fn(u64) -> Result<Ordering>,
) -> Result<Result<u64, u64>> {
    while !rows.is_empty() {
        let middle = rows.start.midpoint(rows.end);
        match compare(middle)? {
            Ordering::Less => rows.start = middle + 1,
            Ordering::Greater => rows.end = middle,
            Ordering::Equal => return Ok(Ok(middle)),
        }
    }
    Ok(Err(rows.start))
}
