//! Tells a table's titles, headings and units from its rows.

use std::io::Read;

use super::rows::{self, Line, Lines};
use super::{Error, layout};

const MOST_LINES: usize = 50;

pub(super) struct Start {
    pub(super) heading: Option<Line>,
    pub(super) units: Option<Line>,
    /// At least one.
    pub(super) rows: Vec<Line>,
}

impl Start {
    pub(super) fn read(lines: &mut Lines<impl Read>) -> Result<Self, Error> {
        let mut rows = Vec::new();
        while rows.len() <= MOST_LINES {
            let Some(line) = lines.next()? else { break };
            rows.push(line);
        }
        // A title may hold a number too, as in `Rate,360`, but does not begin with one.
        let first = rows.iter().position(begins_with_a_number);
        let first = first.or_else(|| rows.iter().position(|it| it.words().any(is_number)));
        let first = first.or_else(|| rows.iter().position(has_only_missing_values));
        let mut above = match (first, rows.last()) {
            (Some(first), _) => Vec::from_iter(rows.drain(..first)),
            (None, Some(last)) if rows.len() > 2 => {
                return Err(
                    last.error(format!("expected numbers by now, found {:.40?}", last.text))
                );
            }
            (None, _) => return Err(Error::Empty),
        };
        while let Some(line) = above.pop() {
            if !is_row(&line, &above) {
                above.push(line);
                break;
            }
            rows.insert(0, line);
        }
        above.retain(|it| it.words().next().is_some());
        let has_room = matches!(&above[..], [.., a, b] if width(a) == width(b));
        let units = above.pop_if(|it| has_room && layout::has_only_units(it));
        Ok(Self {
            heading: above.pop(),
            units,
            rows,
        })
    }
}

fn width(line: &Line) -> usize {
    line.text.matches(['\t', ';', ',']).count()
}

fn is_number(word: &str) -> bool {
    rows::time(word).is_some()
}

fn begins_with_a_number(line: &Line) -> bool {
    let mut cells = line.text.split(['\t', ';', ',']);
    let first = cells.next().unwrap_or_default().trim_matches(rows::PADDING);
    is_number(first) || (!first.is_empty() && first.split_whitespace().all(is_number))
}

fn has_only_missing_values(line: &Line) -> bool {
    line.words().all(|it| rows::value(it).is_some())
}

/// Whether a line just above the numbers is a row with values that are missing or spoilt, which
/// must not pass for the headings.
fn is_row(line: &Line, above: &[Line]) -> bool {
    let is_dashes = line.words().count() > 1 && line.words().all(|it| it == "-");
    let letters = Vec::from_iter(line.text.chars());
    let mut triples = letters.array_windows();
    let has_fraction = triples.any(|&[a, b, c]| a.is_numeric() && b == '.' && c.is_numeric());
    let has_only_digits =
        line.text.contains(char::is_numeric) && !line.text.contains(char::is_alphabetic);
    let has_number = has_fraction || has_only_digits || line.text.starts_with('#');
    let follows_its_like = above.last().is_some_and(|it| width(it) == width(line));
    (has_only_missing_values(line) && !is_dashes) || (has_number && follows_its_like)
}
