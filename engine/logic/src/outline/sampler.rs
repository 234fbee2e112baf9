//! Gathers the margins of a rule's atoms over the messages that it sees.

use std::collections::BTreeMap;

use super::Outline;
use super::margin::Moment;
use super::slide::Slide;
use crate::formula::Formula;
use crate::{EventId, Message, Value};

/// What one monitor would see.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// In nanoseconds, and never falling.
    pub times: Vec<i64>,
    /// For each atom, its margin at each of the times.
    pub atoms: Vec<Vec<f64>>,
}

pub struct Sampler<'a> {
    outline: &'a Outline<'a>,
    events: Vec<EventId>,
    /// The only one without `per`. With `per` it stays empty, and is copied for each new value.
    plain: Track<'a>,
    keyed: BTreeMap<Option<Value>, Track<'a>>,
}

#[derive(Clone)]
struct Track<'a> {
    series: Series,
    slides: Vec<Slide<'a>>,
}

impl<'a> Sampler<'a> {
    pub fn new(outline: &'a Outline<'a>) -> Self {
        let mut slides = Vec::new();
        for atom in &outline.atoms {
            atom.walk(&mut |part| slides.extend(part.aggregates().into_iter().map(Slide::of)));
        }
        let series = Series {
            times: Vec::new(),
            atoms: vec![Vec::new(); outline.atoms.len()],
        };
        Self {
            outline,
            events: outline.rule.events().collect(),
            plain: Track { series, slides },
            keyed: BTreeMap::new(),
        }
    }

    /// Messages must come in time order.
    #[inline]
    pub fn take(&mut self, message: &Message) {
        if self.outline.rule.per.is_some() {
            self.take_by_key(message);
        } else if (message.facts.iter()).any(|it| self.events.contains(&it.event)) {
            self.plain.take(&self.outline.atoms, message);
        }
    }

    fn take_by_key(&mut self, message: &Message) {
        let mut shares = BTreeMap::<_, Vec<_>>::new();
        for fact in &message.facts {
            if let Some(Some(field)) = self.outline.rule.sees.get(&fact.event) {
                let key = field.of(fact, &message.stamp);
                shares.entry(key).or_default().push(fact.clone());
            }
        }
        for (key, facts) in shares {
            let stamp = message.stamp.clone();
            let track = self.keyed.entry(key).or_insert_with(|| self.plain.clone());
            track.take(&self.outline.atoms, &Message { stamp, facts });
        }
    }

    /// One for each value of the `per` field, and none if the rule saw no message.
    pub fn finish(self) -> impl Iterator<Item = Series> {
        let tracks = self.keyed.into_values().chain([self.plain]);
        tracks.map(|it| it.series).filter(|it| !it.times.is_empty())
    }
}

impl Track<'_> {
    #[inline]
    fn take(&mut self, atoms: &[&Formula], message: &Message) {
        self.slides.iter_mut().for_each(|it| it.take(message));
        let slides = &self.slides;
        let moment = Moment { message, slides };
        self.series.times.push(message.stamp.time.nanos());
        for (atom, margins) in atoms.iter().zip(&mut self.series.atoms) {
            margins.push(moment.margin(atom, None));
        }
    }
}
