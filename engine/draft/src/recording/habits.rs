//! What is kept of one kind of message, in memory that does not grow with the recording.

use std::collections::BTreeMap;

use interlock_logic::Number;

use super::Leaf;

const MAX_FIELDS: usize = 64;
const SERIAL_ENDINGS: [&str; 6] = ["version", "_id", "seq", "sequence", "counter", "timestamp"];
/// In seconds since 1970.
const FIRST_DATE: i64 = 1_000_000_000;
/// A field with more values than this does not say which setting a message is about.
const MAX_SUBJECTS: usize = 32;

#[derive(Clone)]
pub(super) struct Span {
    pub least: Number,
    pub most: Number,
    pub count: u64,
}

pub(super) struct Values {
    pub name: String,
    pub xpath: Option<String>,
    /// `None` once it has had a value that is no number.
    pub span: Option<Span>,
    /// By the text of the field that names the message's subject.
    pub by_subject: BTreeMap<String, Span>,
    pub is_rising: bool,
    pub has_fallen: bool,
    /// Some message has had it twice.
    pub is_repeated: bool,
}

pub(super) struct Habits {
    pub name: String,
    pub nodes: Option<String>,
    pub count: u64,
    pub fields: Vec<Values>,
    /// The field that says which setting a message is about, as `name` does beside `value`.
    pub subject: Option<usize>,
    /// In microseconds: of the first and the last message, and the longest pause.
    pub times: (i64, i64),
    pub longest_gap: i64,
    /// By the kind of the answer: how many there were, and the longest wait.
    pub answers: BTreeMap<String, (u64, i64)>,
}

impl Span {
    fn with(known: Option<&Self>, value: &Number) -> Self {
        let (least, most, count) =
            known.map_or((value, value, 0), |it| (&it.least, &it.most, it.count));
        Self {
            least: least.min(value).clone(),
            most: most.max(value).clone(),
            count: count + 1,
        }
    }
}

impl Values {
    /// It numbers or dates its message, so the next recording will have another range.
    pub(super) fn is_serial(&self) -> bool {
        let name = self.name.to_lowercase();
        let is_date = self
            .span
            .as_ref()
            .is_some_and(|it| it.least > FIRST_DATE.into());
        is_date || self.name.ends_with("Id") || SERIAL_ENDINGS.iter().any(|it| name.ends_with(it))
    }
}

impl Habits {
    pub(super) fn new(name: &str, nodes: Option<String>) -> Self {
        Self {
            name: name.into(),
            nodes,
            count: 0,
            fields: Vec::new(),
            subject: None,
            times: (0, 0),
            longest_gap: 0,
            answers: BTreeMap::new(),
        }
    }

    pub(super) fn answered(&mut self, by: String, wait: i64) {
        let (count, longest) = self.answers.entry(by).or_default();
        (*count, *longest) = (*count + 1, wait.max(*longest));
    }

    pub(super) fn see(&mut self, time: i64, leaves: &[Leaf]) {
        self.times = if self.count == 0 {
            (time, time)
        } else {
            self.times
        };
        (self.longest_gap, self.times.1, self.count) = (
            self.longest_gap.max(time - self.times.1),
            time,
            self.count + 1,
        );
        let places = Vec::from_iter(
            leaves
                .iter()
                .filter_map(|leaf| Some((self.place_of(leaf)?, &leaf.2))),
        );
        let subject = places
            .iter()
            .find(|it| Some(it.0) == self.subject)
            .map(|it| it.1);
        let mut is_seen = [false; MAX_FIELDS];
        for (place, text) in &places {
            let (values, number) = (&mut self.fields[*place], decimal(text));
            values.is_repeated |= std::mem::replace(&mut is_seen[*place], true);
            let Some((span, number)) = values.span.as_ref().zip(number) else {
                values.span = None;
                continue;
            };
            values.is_rising &= span.count == 0 || number > span.most;
            values.has_fallen |= number < span.most;
            values.span = Some(Span::with(Some(span), &number));
            if let Some(subject) = subject.filter(|it| {
                values.by_subject.len() < MAX_SUBJECTS || values.by_subject.contains_key(*it)
            }) {
                values.by_subject.insert(
                    subject.clone(),
                    Span::with(values.by_subject.get(subject), &number),
                );
            }
        }
    }

    fn place_of(&mut self, (xpath, name, text): &Leaf) -> Option<usize> {
        if let Some(known) = self
            .fields
            .iter()
            .position(|it| it.xpath == *xpath && it.name == *name)
        {
            return Some(known);
        } else if self.fields.len() >= MAX_FIELDS {
            return None;
        }
        let span = decimal(text).map(|it| Span {
            least: it.clone(),
            most: it,
            count: 0,
        });
        if span.is_none()
            && ["name", "handle", "parameter"]
                .iter()
                .any(|it| name.to_lowercase().contains(it))
        {
            self.subject.get_or_insert(self.fields.len());
        }
        self.fields.push(Values {
            name: name.clone(),
            xpath: xpath.clone(),
            span,
            by_subject: BTreeMap::new(),
            is_rising: true,
            has_fallen: false,
            is_repeated: false,
        });
        Some(self.fields.len() - 1)
    }
}

/// XPath takes `+5` for no number.
fn decimal(text: &str) -> Option<Number> {
    Number::parse_decimal(text)
        .ok()
        .filter(|_| !text.starts_with('+'))
}
