//! An aggregate with no variable, kept up to date as its window slides.

use std::collections::VecDeque;

use super::margin::Moment;
use crate::formula::{Aggregate, Function};
use crate::{Message, Number, Time, Value};

#[derive(Clone)]
pub(super) struct Slide<'a> {
    aggregate: &'a Aggregate,
    /// Too recent for the window.
    waiting: VecDeque<(Time, Value)>,
    /// In the window. For `min`, `max` and `last`, only those that can still be the answer.
    inside: VecDeque<(Time, Value)>,
    sum: Number,
}

impl<'a> Slide<'a> {
    pub(super) fn of(aggregate: &'a Aggregate) -> Self {
        Self {
            aggregate,
            waiting: VecDeque::new(),
            inside: VecDeque::new(),
            sum: Number::ZERO,
        }
    }

    pub(super) fn is(&self, aggregate: &Aggregate) -> bool {
        std::ptr::eq(self.aggregate, aggregate)
    }

    pub(super) fn take(&mut self, message: &Message) {
        let (aggregate, now) = (self.aggregate, message.stamp.time);
        let slides = &[];
        let moment = Moment { message, slides };
        let facts = message.facts.iter().filter(|it| {
            it.event == aggregate.event && moment.margin(&aggregate.condition, Some(it)) > 0.0
        });
        let values = facts.filter_map(|it| aggregate.field?.of(it, &message.stamp));
        self.waiting.extend(values.map(|it| (now, it)));

        let window = aggregate.window;
        let sums = matches!(aggregate.function, Function::Sum | Function::Avg);
        while let Some((time, value)) = self.waiting.pop_front_if(|it| window.opens(it.0) <= now) {
            let is_outdone = |earlier: &mut (Time, Value)| match aggregate.function {
                Function::Min => earlier.1 >= value,
                Function::Max => earlier.1 <= value,
                _ => !sums,
            };
            while self.inside.pop_back_if(is_outdone).is_some() {}
            if let Some(number) = value.as_number().filter(|_| sums) {
                self.sum = &self.sum + number;
            }
            self.inside.push_back((time, value));
        }
        while let Some((_, value)) = self.inside.pop_front_if(|it| !window.contains(it.0, now)) {
            if let Some(number) = value.as_number().filter(|_| sums) {
                self.sum = &self.sum - number;
            }
        }
    }

    pub(super) fn value(&self) -> Option<Value> {
        let count = Number::from(self.inside.len() as i64);
        match self.aggregate.function {
            Function::Sum => Some(Value::Number(self.sum.clone())),
            Function::Avg => self.sum.checked_div(&count).map(Value::Number),
            _ => self.inside.front().map(|it| it.1.clone()),
        }
    }
}
