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

impl Setting<'_> {
    /// One line for each state. A model's names need no escaping.
    pub fn write_trace(&self, extent: Extent, out: &mut impl Write) -> Result<(), TraceError> {
        let (model, mut is_first) = (self.model, true);
        play(
            &model.network,
            &self.values(),
            extent,
            |run: &Run<'_, Plain>| {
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
                let values = values.map(|(name, value)| format!(r#""{name}":{{"value":{value}}}"#));
                let events = Vec::from_iter(actions.chain(moved).chain(values)).join(",");
                is_first = false;
                Ok(writeln!(
                    out,
                    r#"{{"time":{},"events":{{{events}}}}}"#,
                    Fixed(*run.now())
                )?)
            },
        )
    }
}
