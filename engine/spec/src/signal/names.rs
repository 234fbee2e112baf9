//! Which signal a heading means, and which part of it.

use interlock_automata::policy::simplified;

use super::{BadReading, Signals};

const SYSTOLIC: [&str; 3] = ["systolic", "syst", "sys"];
const DIASTOLIC: [&str; 4] = ["diastolic", "diast", "dias", "dia"];

/// Where readings of a signal come from.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Channel {
    /// Among [`Signals::all`].
    pub signal: usize,
    /// 0 for a systolic value alone, and 1 for a diastolic one.
    pub(crate) part: Option<usize>,
    /// Which of the signal's names it has. Only parts with the same name make a pair.
    pub(crate) name: usize,
}

impl Channel {
    pub(crate) fn whole(signal: usize) -> Self {
        Self {
            signal,
            part: None,
            name: 0,
        }
    }

    /// Whether its readings mean the same under the signal's own name.
    pub fn is_whole(self) -> bool {
        self.part.is_none()
    }
}

impl Signals {
    /// In any letter case and spacing.
    pub fn find(&self, heading: &str) -> Option<Channel> {
        let name = simplified(heading);
        if let Some((signal, _)) = self.named(&name) {
            return Some(Channel::whole(signal));
        }
        let (part, rest) = match &*name {
            "sbp" => (0, String::new()),
            "dbp" => (1, String::new()),
            // As in `NBPs` and `ABPd`.
            _ if let Some((rest, last @ ("s" | "d"))) =
                name.split_at_checked(name.len().saturating_sub(1))
                && self.named(rest).is_some() =>
            {
                (usize::from(last == "d"), rest.to_owned())
            }
            _ => without(&name, &SYSTOLIC)
                .map(|it| (0, it))
                .or_else(|| Some((1, without(&name, &DIASTOLIC)?)))?,
        };
        let (signal, name) = self.named(if rest.is_empty() { "bp" } else { &rest })?;
        (self.all[signal].is_paired()).then_some(Channel {
            signal,
            part: Some(part),
            name,
        })
    }

    /// For a heading such as `Temp [°F]` or `hr_bpm`. Gives no unit where the signal's own is meant.
    pub fn find_with_unit<'a>(
        &self,
        heading: &'a str,
    ) -> Result<Option<(Channel, Option<&'a str>)>, BadReading> {
        let (name, unit) = split_unit(heading);
        let named = self.find(name).filter(|_| !unit.is_empty());
        let checked = named.map(|it| {
            self.all[it.signal]
                .check_unit(unit)
                .map(|is_own| (it, (!is_own).then_some(unit)))
        });
        match (checked, self.find(heading)) {
            (Some(Ok(found)), None) => Ok(Some(found)),
            (Some(Ok(found)), Some(whole)) if found.0 == whole => Ok(Some(found)),
            (_, Some(whole)) => Ok(Some((whole, None))),
            (Some(Err(cause)), None) if heading.ends_with([']', ')']) => Err(cause),
            _ => Ok(None),
        }
    }

    /// The part of a heading that [`Self::find`] knows.
    pub fn bare_name<'a>(&self, heading: &'a str) -> &'a str {
        self.find(heading)
            .map_or(split_unit(heading).0, |_| heading)
    }

    /// The signal with this simplified name, and which of its names that is.
    pub(super) fn named(&self, name: &str) -> Option<(usize, usize)> {
        self.all.iter().enumerate().find_map(|(index, it)| {
            let mut names = [&it.name, &it.spoken].into_iter().chain(&it.aliases);
            Some((index, names.position(|it| simplified(it) == name)?))
        })
    }
}

fn without(name: &str, words: &[&str]) -> Option<String> {
    words
        .iter()
        .find(|it| name.contains(**it))
        .map(|it| name.replacen(it, "", 1))
}

/// A heading without what may be its unit: that in brackets, or else its last word.
pub(crate) fn split_unit(heading: &str) -> (&str, &str) {
    let bracketed = heading
        .strip_suffix([']', ')'])
        .and_then(|it| it.rsplit_once(['[', '(']));
    let (name, unit) = bracketed
        .or_else(|| heading.rsplit_once([' ', '_']))
        .unwrap_or((heading, ""));
    (name.trim(), unit.trim())
}
