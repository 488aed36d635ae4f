//! The dictionary: from names to ranks and back.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;

use super::IndexFile;
use super::table::Table;
use crate::{Name, Rank, Result};

impl IndexFile {
    /// The rank of the vertex with this name, if there is one.
    #[inline]
    pub fn rank_of(&self, name: Name<'_>) -> Result<Option<Rank>> {
        let position = match name {
            Name::Number(number) => self.find_number(number)?,
            Name::Text(text) => {
                let compare = |row| Ok((*self.text(row)?).cmp(text.as_bytes()));
                let row = search(0..self.storage.rows(Table::TextEnds), compare)?;
                row.map(|row| self.numbers() + row)
            }
        };
        position.map(|position| self.rank_at(position)).transpose()
    }

    /// The rank of the vertex at a position in the dictionary.
    #[inline]
    pub fn rank_at(&self, position: u64) -> Result<Rank> {
        self.rank_in(Table::Ranks, position)
    }

    /// The position of a vertex in the dictionary.
    #[inline]
    pub fn position_of(&self, rank: Rank) -> Result<u64> {
        self.rank_in(Table::Positions, rank.into()).map(u64::from)
    }

    /// Calls `read` with the name of a vertex.
    pub fn with_name<T>(&self, rank: Rank, read: impl FnOnce(Name<'_>) -> T) -> Result<T> {
        let position = self.position_of(rank)?;
        if position < self.numbers() {
            return Ok(read(Name::Number(self.number(position)?)));
        }
        match str::from_utf8(&self.text(position - self.numbers())?) {
            Ok(text) => Ok(read(Name::Text(text))),
            Err(_) => Err(self.storage.damaged("a vertex's name is not UTF-8")),
        }
    }

    /// How many names are numbers. They come first in the dictionary.
    #[inline]
    pub fn numbers(&self) -> u64 {
        self.storage.rows(Table::Numbers)
    }

    #[inline]
    pub(super) fn number(&self, position: u64) -> Result<u64> {
        Ok(self.storage.value(Table::Numbers, position)?.wrapping_add(position))
    }

    /// A number exceeds its position by what its row holds, so the table's width bounds the search.
    /// Numbers without gaps need none.
    #[inline]
    fn find_number(&self, number: u64) -> Result<Option<u64>> {
        let column = self.storage.header.column(Table::Numbers);
        let Some(last) = number.checked_sub(column.base).filter(|_| column.rows > 0) else {
            return Ok(None);
        };
        let positions = last.saturating_sub(column.span())..last.saturating_add(1).min(column.rows);
        search(positions, |position| Ok(self.number(position)?.cmp(&number)))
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

/// Binary search, with a comparison that may fail.
#[inline]
fn search(mut rows: Range<u64>, compare: impl Fn(u64) -> Result<Ordering>) -> Result<Option<u64>> {
    while !rows.is_empty() {
        let middle = rows.start.midpoint(rows.end);
        match compare(middle)? {
            Ordering::Less => rows.start = middle + 1,
            Ordering::Greater => rows.end = middle,
            Ordering::Equal => return Ok(Some(middle)),
        }
    }
    Ok(None)
}
