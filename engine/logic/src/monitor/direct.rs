//! Takes a message through an instance's stores and control without building constraints.

use super::instance::{Advance, Engine, Instance};
use crate::automaton::{Machine, Question, Questioner};
use crate::bindings::{Patch, Stride};
use crate::constraint::Scene;
use crate::direct::{Board, Sources, Wirings};
use crate::program::{Control, Program};
use crate::timed::{Advancing, Progress};
use crate::{MessageId, Time};

/// One for each of a rule's wirings. What they remember holds for one machine's states.
pub(super) struct Boards {
    control: Board,
    stores: Vec<Board>,
}

impl Boards {
    #[cold]
    fn of(wirings: &Wirings) -> Box<Self> {
        Box::new(Self {
            control: Board::of(&wirings.control),
            stores: wirings
                .tallies
                .iter()
                .chain(&wirings.pasts)
                .map(Board::of)
                .collect(),
        })
    }
}

impl Instance {
    /// As [`Self::meet`], for a message that breaks nothing. `None` leaves it to that.
    #[inline(always)]
    pub(super) fn meet_directly(
        &self,
        program: &Program,
        Engine {
            machine,
            memo,
            exact,
            boards,
            ..
        }: &mut Engine,
        (message, now, scene): (MessageId, Time, Scene<'_>),
    ) -> Option<Advance> {
        let Some(wirings) = &program.wirings else {
            let (advance, found) = self
                .meet_watch(program.watch()?, (message, now, scene))
                .ok()?;
            return found.is_none().then_some(advance);
        };
        let boards = &mut **boards.get_or_insert_with(|| Boards::of(wirings));
        let (memory, mut stores) = (self.memory(program, scene), None);
        if !boards.stores.is_empty() {
            stores = memory.meet_directly((wirings, &mut boards.stores), message, now, exact)?;
        }
        let tallies = stores.as_ref().map_or(&[][..], |it| &it.tallies);
        let (sources, control) = (
            &Sources {
                memory: &memory,
                tallies,
            },
            (&wirings.control, &mut boards.control),
        );
        let (visits, agendas, grows);
        match &program.control {
            Control::Automaton(..) => return None,
            Control::Machine(tableau) => {
                let stepper = Questioner {
                    machine: machine.get_or_insert_with(|| Machine::new(tableau)),
                    atoms: &program.atoms,
                    question: Question::Step,
                    message,
                };
                (visits, grows) = Stride::over(&self.visits, stepper, control, sources, exact)?;
                agendas = Patch::Keep;
            }
            Control::Timed(circuit) => {
                let stepper = Advancing(
                    Progress {
                        circuit,
                        message,
                        now,
                    },
                    memo,
                );
                (agendas, grows) = Stride::over(&self.agendas, stepper, control, sources, exact)?;
                visits = Patch::Keep;
            }
        }
        let grows = grows || stores.as_ref().is_some_and(|it| it.grows);
        Some(Advance {
            message,
            visits,
            agendas,
            stores,
            run: None,
            grows,
        })
    }
}
