//! Signals and their levels, which are a policy's actions.

use std::fmt;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Level {
    Low,
    Normal,
    High,
}

/// One level, or the systolic and the diastolic one.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Levels(pub Level, pub Option<Level>);

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    /// As a sentence has it, such as "heart rate".
    pub spoken: String,
    pub aliases: Vec<String>,
    pub is_paired: bool,
}

const ALL: [Level; 3] = [Level::Low, Level::Normal, Level::High];

/// Names are the same if these are.
pub fn simplified(name: &str) -> String {
    let plain = name.chars().map(|it| match it {
        '₂' => '2',
        // The full-width forms of East Asian keyboards.
        '！'..='～' => char::from_u32(u32::from(it) - 0xFEE0).unwrap_or(it),
        _ => it,
    });
    plain
        .filter(|it| it.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

impl Level {
    pub fn name(self) -> &'static str {
        ["low", "normal", "high"][self as usize]
    }

    pub fn named(word: &str) -> Option<Self> {
        ALL.into_iter()
            .find(|it| it.name().eq_ignore_ascii_case(word))
    }
}

impl Levels {
    /// The three single ones, and then the nine pairs.
    pub const COUNT: usize = 12;

    pub fn at(index: usize) -> Self {
        Self(
            ALL[index % 3],
            ALL.get((index / 3).wrapping_sub(1)).copied(),
        )
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize + self.1.map_or(0, |it| 3 + 3 * it as usize)
    }

    /// From the text that `Display` gives.
    #[inline]
    pub fn of_text(text: &str) -> Option<Self> {
        let level = |text: &[u8]| match text.first()? {
            b'l' => Some(Level::Low),
            b'n' => Some(Level::Normal),
            b'h' => Some(Level::High),
            _ => None,
        };
        let first = level(text.as_bytes())?;
        let second = text
            .as_bytes()
            .get(first.name().len() + 1..)
            .and_then(level);
        Some(Self(first, second))
    }

    /// For a test. A single level is met by either of a reading's two.
    pub(super) fn is_met_by(self, reading: Self) -> bool {
        match self.1 {
            Some(_) => self == reading,
            None => self.0 == reading.0 || Some(self.0) == reading.1,
        }
    }
}

impl fmt::Display for Levels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())?;
        self.1
            .map_or(Ok(()), |second| write!(f, "/{}", second.name()))
    }
}

impl Signal {
    /// How many actions it has.
    pub fn letters(&self) -> usize {
        if self.is_paired { Levels::COUNT } else { 3 }
    }

    /// `name` is [`simplified`].
    pub fn is_called(&self, name: &str) -> bool {
        let mut names = [&self.name, &self.spoken].into_iter().chain(&self.aliases);
        names.any(|it| simplified(it) == name)
    }
}

/// In the order of the actions.
pub(super) fn letters(signals: &[Signal]) -> impl Iterator<Item = (usize, Levels)> {
    let all = signals.iter().enumerate();
    all.flat_map(|(signal, it)| (0..it.letters()).map(move |index| (signal, Levels::at(index))))
}

pub(super) fn letter(signals: &[Signal], action: usize) -> (usize, Levels) {
    letters(signals).nth(action).unwrap_or((0, Levels::at(0)))
}

/// A short name for a set of actions.
pub(super) fn summary(signals: &[Signal], actions: &[usize]) -> String {
    let chosen = Vec::from_iter(actions.iter().map(|it| letter(signals, *it)));
    if letters(signals).all(|it| chosen.contains(&it)) {
        return "any reading".to_owned();
    }
    let parts = signals.iter().enumerate().filter_map(|(index, signal)| {
        let all = Vec::from_iter((0..signal.letters()).map(Levels::at));
        let has = |it: &Levels| chosen.contains(&(index, *it));
        let is_exactly = |test: Levels, truth| {
            all.iter()
                .all(|it| (test.is_met_by(*it) == truth) == has(it))
        };
        let short = |truth| all.iter().find(|it| is_exactly(**it, truth));
        let own = Vec::from_iter(all.iter().filter(|it| has(it)).map(Levels::to_string));
        Some(match (short(true), short(false)) {
            _ if own.is_empty() => return None,
            _ if own.len() == all.len() => format!("any {}", signal.name),
            (Some(test), _) => format!("{} {test}", signal.name),
            (_, Some(test)) => format!("{} not {test}", signal.name),
            _ => format!("{} {}", signal.name, own.join(" or ")),
        })
    });
    Vec::from_iter(parts).join(", ")
}
