//! The readings of one patient at one instant, which make one message.

use std::sync::{Arc, LazyLock};

use interlock_automata::policy::Levels;
use interlock_logic::{Fact, Value, reading};
use smallvec::SmallVec;

use super::{Channel, Measure, Signal, Signals};

static LEVELS: LazyLock<[Arc<str>; Levels::COUNT]> =
    LazyLock::new(|| std::array::from_fn(|it| Levels::at(it).to_string().into()));

#[derive(Default)]
pub struct Instant {
    taken: Vec<(Channel, Measure)>,
}

impl Instant {
    /// A systolic and a diastolic value from the same source become one reading.
    #[inline]
    pub fn add(&mut self, channel: Channel, mut measure: Measure) {
        if measure.is_missing() {
            return;
        }
        if let Some(part) = channel.part {
            let is_mate = |(other, half): &&mut (Channel, Measure)| {
                (other.signal, other.name, other.part)
                    == (channel.signal, channel.name, Some(1 - part))
                    && half.0[part].is_none()
            };
            if let Some((_, half)) = self.taken.iter_mut().find(is_mate) {
                half.0[part] = measure.0[part].take();
                return;
            }
        }
        self.taken.push((channel, measure));
    }

    #[inline]
    pub fn clear(&mut self) {
        self.taken.clear();
    }

    /// Each with the index of its signal.
    #[inline]
    pub fn measures(&self) -> impl Iterator<Item = (usize, &Measure)> {
        self.taken.iter().map(|it| (it.0.signal, &it.1))
    }

    /// Writes its facts over `facts[from..]`, whose memory it uses again, and begins afresh.
    #[inline]
    pub fn finish(
        &mut self,
        signals: &Signals,
        patient: Option<&Arc<str>>,
        facts: &mut Vec<Fact>,
        from: usize,
    ) {
        let mut count = from;
        for (signal, measure) in self.measures() {
            let signal = &signals.all[signal];
            if count == facts.len() {
                facts.push(Fact {
                    event: signal.event,
                    values: SmallVec::new(),
                });
            }
            count += usize::from(signal.write(measure, patient, &mut facts[count]).is_some());
        }
        facts.truncate(count);
        self.taken.clear();
    }
}

impl Signal {
    #[inline]
    fn write(&self, measure: &Measure, patient: Option<&Arc<str>>, fact: &mut Fact) -> Option<()> {
        let level = level_text(self.bands(patient.map(|it| &**it)).levels(measure)?);
        let last = match patient {
            Some(_) => reading::PATIENT,
            None if measure.number(1).is_some() => reading::DIASTOLIC,
            None => reading::VALUE,
        };
        fact.event = self.event;
        if fact.values.len() != last + 1 {
            fact.values.resize(last + 1, None);
        }
        let values = &mut fact.values[..];
        set_text(&mut values[reading::LEVEL], level);
        for (part, value) in values[reading::VALUE..].iter_mut().take(2).enumerate() {
            *value = measure.number(part).cloned().map(Value::Number);
        }
        patient
            .into_iter()
            .for_each(|it| set_text(&mut values[last], it));
        Some(())
    }
}

#[inline]
pub(super) fn level_text(levels: Levels) -> &'static Arc<str> {
    &LEVELS[levels.index()]
}

/// Counting a reference costs more than comparing it.
#[inline]
pub(super) fn set_text(value: &mut Option<Value>, text: &Arc<str>) {
    if !matches!(value, Some(Value::Text(old)) if Arc::ptr_eq(old, text)) {
        *value = Some(Value::Text(Arc::clone(text)));
    }
}
