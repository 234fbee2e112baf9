//! One value for each parameter, and what the model does with them.

use std::fmt;

use serde::ser::{Serialize, Serializer};

use crate::expression::Plain;
use crate::grid::Point;
use crate::judge::{Class, Judge, allows};
use crate::model::Model;
use crate::number::Fixed;
use crate::run::{Extent, Fault, FaultKind, play};

#[derive(Clone, Debug)]
pub struct Setting<'a> {
    pub(crate) model: &'a Model,
    pub(crate) point: Point,
}

/// Of the model's property, on its path.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Verdict {
    pub holds: bool,
    pub fault: Option<Fault>,
    /// It holds, but the path ends before the property's window does.
    pub is_cut_short: bool,
    /// The states that it took to tell, and the date of the last.
    pub states: usize,
    pub date: Fixed,
}

impl Model {
    /// Each parameter at the constant that it was made from, or else in the middle of its range.
    /// Another if that fails the constraints.
    pub fn usual_setting(&self) -> Setting<'_> {
        Setting::new(
            self,
            self.allowed_point().unwrap_or_else(|| self.grid.usual()),
        )
    }
}

impl<'a> Setting<'a> {
    pub(crate) fn new(model: &'a Model, point: Point) -> Self {
        Self { model, point }
    }

    pub(crate) fn values(&self) -> Point {
        self.model.grid.values(&self.point)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'a str, Fixed)> + use<'a> {
        let names = self.model.grid.axes.iter().map(|it| &*it.name);
        names.zip(self.values().into_iter().map(Fixed))
    }

    pub fn is_allowed(&self) -> bool {
        allows(&self.model.constraints, &self.values(), &mut Plain)
    }

    /// `None` without a property, and for a setting that is not allowed.
    pub fn verdict(&self) -> Option<Verdict> {
        let judge = self.model.judge.as_ref()?;
        let found = judge.of(&self.values());
        (found.class != Class::Excluded).then_some(Verdict {
            holds: found.class == Class::Safe,
            is_cut_short: judge.cuts_short(&found),
            fault: found.fault,
            states: found.states,
            date: found.date,
        })
    }

    /// What ends its run early, if anything does.
    pub fn fault(&self, extent: Extent) -> Option<Fault> {
        let played = play(&self.model.network, &self.values(), extent, |_| Ok(()));
        played.err().filter(|it| !self.is_at_rest(it))
    }

    /// A run may stop for good once it has decided the property.
    pub(crate) fn is_at_rest(&self, fault: &Fault) -> bool {
        let is_decided = |judge: &Judge| {
            let found = judge.of(&self.values());
            found.class != Class::Excluded && found.is_final && found.fault.is_none()
        };
        fault.kind == FaultKind::Deadlock && self.model.judge.as_ref().is_some_and(is_decided)
    }

    pub fn costs(&self) -> impl Iterator<Item = (&'a str, Result<Fixed, Fault>)> {
        self.model
            .costs
            .iter()
            .map(|it| (&*it.name, it.of(&self.values())))
    }
}

impl fmt::Display for Setting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = Vec::from_iter(self.iter().map(|(name, value)| format!("{name} = {value}")));
        match each.is_empty() {
            true => f.write_str("the model's constants"),
            false => f.write_str(&each.join(", ")),
        }
    }
}

impl Serialize for Setting<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
