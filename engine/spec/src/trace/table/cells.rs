//! Splits a row into its cells, and reads the decimal commas in them.

use std::borrow::Cow;

use csv_core::{ReadFieldResult, ReaderBuilder};
use smallvec::SmallVec;

use crate::Diagnostic;

pub(super) type Row<'a> = SmallVec<[&'a str; 8]>;

/// The cells of one row, without their quotes.
pub(super) struct Cells {
    pub(super) separator: u8,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Cells {
    pub(super) fn new(separator: u8) -> Self {
        // Rows arrive one by one, so no byte may end one early. This byte is never in UTF-8.
        let parser = ReaderBuilder::new()
            .delimiter(separator)
            .terminator(csv_core::Terminator::Any(0xFF))
            .build();
        Self {
            separator,
            parser,
            bytes: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// `is_plain` if the row is known to have no quote.
    #[inline]
    pub(super) fn split<'a>(&'a mut self, row: &'a str, is_plain: bool, cells: &mut Row<'a>) {
        if !is_plain {
            self.unquote(row);
            return cells.extend(self.iter());
        }
        let mut start = 0;
        for (at, byte) in row.bytes().enumerate() {
            if byte == self.separator {
                cells.push(trimmed(&row[start..at]));
                start = at + 1;
            }
        }
        cells.push(trimmed(&row[start..]));
    }

    fn unquote(&mut self, row: &str) {
        self.parser.reset();
        self.ends.clear();
        self.bytes.resize(row.len() + 1, 0);
        let (mut input, mut filled) = (row.as_bytes(), 0);
        loop {
            let (result, read, written) = self.parser.read_field(input, &mut self.bytes[filled..]);
            (input, filled) = (&input[read..], filled + written);
            match result {
                ReadFieldResult::Field { .. } => self.ends.push(filled),
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::OutputFull | ReadFieldResult::End => return,
            }
        }
    }

    fn iter(&self) -> impl Iterator<Item = &str> {
        let starts = [&0].into_iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(start, end)| {
            str::from_utf8(&self.bytes[*start..*end])
                .unwrap_or_default()
                .trim()
        })
    }
}

#[inline]
fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => cell,
        _ => cell.trim(),
    }
}

/// A number, or two with a slash, with points for its decimal commas. Other text stays as it is.
#[inline]
pub(super) fn with_points(cell: &str, separator: u8) -> Result<Cow<'_, str>, Diagnostic> {
    match cell.bytes().any(|it| it == b',') {
        true => replace_commas(cell, separator),
        false => Ok(Cow::Borrowed(cell)),
    }
}

#[cold]
fn replace_commas(cell: &str, separator: u8) -> Result<Cow<'_, str>, Diagnostic> {
    if !cell
        .bytes()
        .all(|it| it.is_ascii_digit() || b",.+-/ eE".contains(&it))
    {
        return Ok(Cow::Borrowed(cell));
    }
    for (whole, places) in cell.split('/').filter_map(|it| it.trim().split_once(',')) {
        // Those who separate cells with semicolons do so because their decimals have commas.
        let digits = whole.trim_start_matches(['+', '-']);
        let may_be_thousands =
            separator != b';' && places.len() == 3 && digits.len() <= 3 && !digits.starts_with('0');
        if may_be_thousands || whole.contains('.') || places.contains([',', '.']) {
            let mistake = Diagnostic::new(format!(
                "the comma in {cell:?} may mark decimals or thousands"
            ));
            return Err(mistake.hint("write decimals with a point, and no thousands separator"));
        }
    }
    Ok(Cow::Owned(cell.replace(',', ".")))
}
