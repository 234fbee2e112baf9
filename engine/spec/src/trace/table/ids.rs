//! A column `id` may count the rows or name patients. Only the second can change a result.

use crate::Diagnostic;

pub(super) struct Ids {
    pub(super) column: usize,
    last: Option<String>,
    has_repeated: bool,
    has_changed: bool,
}

impl Ids {
    pub(super) fn of(column: usize) -> Self {
        Self {
            column,
            last: None,
            has_repeated: false,
            has_changed: false,
        }
    }

    /// Fails once it is neither the same in every row, nor a rising count.
    pub(super) fn see(&mut self, cells: &[&str]) -> Result<(), Diagnostic> {
        let id = cells[self.column];
        let Some(last) = self.last.replace(id.to_owned()) else {
            return Ok(());
        };
        let has_risen = last
            .parse::<u64>()
            .ok()
            .zip(id.parse().ok())
            .is_some_and(|it| it.0 < it.1);
        self.has_repeated |= last == id;
        self.has_changed |= last != id;
        if self.has_changed && (self.has_repeated || !has_risen) {
            let hint = "call it `patient` if it does, and else give it another name";
            return Err(Diagnostic::new("the column `id` may tell patients apart").hint(hint));
        }
        Ok(())
    }
}
