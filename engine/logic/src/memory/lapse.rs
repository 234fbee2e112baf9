//! The memory of one past operator: the times at which earlier messages make it true.

use std::collections::VecDeque;

use crate::automaton::Letter;
use crate::bindings::{Because, Leaf, Reply, Stepper};
use crate::error::Undecided;
use crate::formula::Past;
use crate::{MessageId, Time};

/// In order of time, with gaps between them. A window that opens at 0 needs only one.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Lapse(VecDeque<Interval>);

#[derive(Clone, PartialEq)]
struct Interval {
    /// `None` once it has opened.
    opens: Option<Time>,
    closes: Option<Time>,
    because: Because,
}

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) enum Class {
    Empty,
    Timed,
    ForEver,
}

impl Lapse {
    pub(super) fn holds(&self) -> bool {
        self.0
            .front()
            .is_some_and(|interval| interval.opens.is_none())
    }

    pub(super) fn because(&self) -> Vec<MessageId> {
        let open = self.0.front().filter(|_| self.holds());
        open.map(|interval| interval.because.messages().to_vec())
            .unwrap_or_default()
    }

    pub(super) fn at(&self, now: Time) -> Edit {
        Edit {
            keeps: true,
            adds: None,
            now,
        }
    }
}

pub(crate) struct Edit {
    keeps: bool,
    adds: Option<Interval>,
    now: Time,
}

impl Leaf for Lapse {
    type Class = Class;
    type Edit = Edit;

    fn class(&self) -> Class {
        match self.0.front() {
            None => Class::Empty,
            Some(Interval {
                opens: None,
                closes: None,
                ..
            }) => Class::ForEver,
            Some(_) => Class::Timed,
        }
    }

    fn apply(&mut self, Edit { keeps, adds, now }: Edit) {
        if !keeps {
            self.0.clear();
        }
        match (self.0.back_mut(), adds) {
            (Some(last), Some(new)) if last.closes.is_none_or(|end| new.opens <= Some(end)) => {
                if last.closes.is_some() {
                    last.closes = new.closes;
                    last.because.add(new.because.messages());
                }
            }
            (_, new) => self.0.extend(new),
        }
        while self
            .0
            .pop_front_if(|first| first.closes.is_some_and(|end| end < now))
            .is_some()
        {}
        if let Some(first) = self.0.front_mut() {
            first.opens.take_if(|start| *start <= now);
        }
    }

    fn credit(edit: &mut Edit, messages: &[MessageId]) {
        edit.adds
            .iter_mut()
            .for_each(|interval| interval.because.add(messages));
    }

    fn due(&self) -> Option<Time> {
        let first = self.0.front()?;
        first.opens.map(|start| start.after(-1)).or(first.closes)
    }

    fn weight(&self) -> usize {
        self.0.len().max(1)
    }
}

/// Its atoms are the operator's `through` and its target.
pub(super) struct Looking<'a> {
    pub past: &'a Past<'a>,
    pub message: MessageId,
    pub now: Time,
}

impl Looking<'_> {
    /// Whether to keep the old intervals and whether to add one, or else the atom to ask for.
    /// `None` changes nothing.
    fn change(&self, class: Class, letter: &Letter) -> Result<Option<(bool, bool)>, usize> {
        let (atom, window) = (|index: usize| letter[index].ok_or(index), self.past.window);
        let is_endless = class == Class::ForEver;
        if is_endless && !self.past.is_previous && letter[0] == Some(true) {
            return Ok(None);
        }
        let adds = atom(1)?;
        if adds && is_endless && window.lower == 0 {
            return Ok(None);
        }
        let is_replaced =
            self.past.is_previous || class == Class::Empty || (adds && window.lower == 0);
        let keeps = !is_replaced && atom(0)?;
        Ok((adds || (!keeps && class != Class::Empty)).then_some((keeps, adds)))
    }
}

impl Stepper for Looking<'_> {
    type Leaf = Lapse;

    fn is_quiet(&mut self, class: Class, letter: &Letter) -> Result<bool, Undecided> {
        Ok(self.change(class, letter) == Ok(None))
    }

    fn step(&mut self, leaf: &Lapse, letter: &Letter) -> Result<Reply<Lapse>, Undecided> {
        let (window, now) = (self.past.window, self.now);
        let interval = || Interval {
            opens: Some(window.opens(now)),
            closes: window.closes(now),
            because: Because::of(self.message),
        };
        Ok(match self.change(leaf.class(), letter) {
            Err(atom) => Reply::Ask(atom),
            Ok(change) => Reply::Go(
                change.map(|(keeps, adds)| Edit {
                    keeps,
                    adds: adds.then(interval),
                    now,
                }),
                None,
            ),
        })
    }
}
