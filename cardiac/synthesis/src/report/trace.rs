//! A run as JSON Lines, for `replay`.

use std::io::Write;

use super::TraceError;
use crate::expression::{NOW, Plain, State};
use crate::model::Model;
use crate::number::Fixed;
use crate::run::{Extent, Run, play};
use crate::setting::Setting;

impl Model {
    /// The name and the value of each variable and shared clock.
    pub(crate) fn readings<'a>(
        &'a self,
        state: &'a State<i64>,
    ) -> impl Iterator<Item = (&'a str, Fixed)> {
        self.signals.iter().map(|&(slot, is_clock)| {
            let value = if is_clock {
                state.slots[NOW] - state.slots[slot]
            } else {
                state.slots[slot]
            };
            (&*self.network.slots[slot], Fixed(value))
        })
    }

    /// All that a trace of it can have.
    pub(crate) fn events(&self) -> impl Iterator<Item = &str> {
        let parameters = self.grid.axes.iter().map(|it| &it.name);
        let signals = self.signals.iter().map(|it| &self.network.slots[it.0]);
        let automata = self.network.automata.iter().map(|it| &it.name);
        parameters
            .chain(signals)
            .chain(automata)
            .chain(&self.network.actions)
            .map(|it| &**it)
    }
}

fn reading((name, value): (&str, Fixed)) -> String {
    format!(r#""{name}":{{"value":{value}}}"#)
}

fn write_line(
    out: &mut impl Write,
    date: i64,
    events: impl Iterator<Item = String>,
) -> Result<(), TraceError> {
    let (date, events) = (Fixed(date), Vec::from_iter(events).join(","));
    Ok(writeln!(out, r#"{{"time":{date},"events":{{{events}}}}}"#)?)
}

impl Setting<'_> {
    /// One line for each state, and one for the end of the time, so that a silence before it shows.
    /// A model's names need no escaping.
    pub fn write_trace(&self, extent: Extent, out: &mut impl Write) -> Result<(), TraceError> {
        let (model, mut last) = (self.model, None);
        let played = play(
            &model.network,
            &self.values(),
            extent,
            |run: &Run<'_, Plain>| {
                let is_first = last.replace(run.state.clone()).is_none();
                let actions = run
                    .state
                    .actions
                    .iter()
                    .map(|it| format!(r#""{}":{{}}"#, model.network.actions[*it]));
                let places = model
                    .network
                    .automata
                    .iter()
                    .zip(&run.state.locations)
                    .zip(&run.taken);
                let moved =
                    places
                        .filter(|it| is_first || it.1.is_some())
                        .map(|((automaton, at), _)| {
                            format!(
                                r#""{}":{{"location":"{}"}}"#,
                                automaton.name, automaton.locations[*at].name
                            )
                        });
                let values = self
                    .iter()
                    .filter(|_| is_first)
                    .chain(model.readings(&run.state));
                write_line(
                    out,
                    *run.now(),
                    actions.chain(moved).chain(values.map(reading)),
                )
            },
        );
        match (played, last, extent) {
            (Err(TraceError::Fault(fault)), ..) if !self.is_at_rest(&fault) => Err(fault.into()),
            (Err(TraceError::Io(error)), ..) => Err(error.into()),
            (_, Some(mut state), Extent::Until(Fixed(end))) if state.slots[NOW] < end => {
                state.slots[NOW] = end;
                write_line(out, end, model.readings(&state).map(reading))
            }
            _ => Ok(()),
        }
    }
}
