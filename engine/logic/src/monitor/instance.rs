//! The state of a rule for one `per` value, and what messages and time do to it.

use serde::{Deserialize, Serialize};

use super::direct::Boards;
use crate::automaton::{Machine, Question, Questioner, Visit};
use crate::bindings::{Because, Expiry, Finding, Leaf, Patch, Tree, Walk, Walked};
use crate::constraint::{Exact, Scene};
use crate::data::earlier;
use crate::error::Undecided;
use crate::explain::Explanation;
use crate::formula::Formula;
use crate::memory::{Memory, StorePatches, Stores};
use crate::program::{Control, Program};
use crate::timed::{Advancing, Agenda, Memo, Probe, Progress};
use crate::watch::Run;
use crate::{MessageId, Time, Watch};

#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) enum Status {
    Running,
    /// Sees nothing until a reset.
    Resting,
    /// Blocks all that it sees until a reset. It keeps the messages that halted it.
    Halted(Vec<MessageId>),
    /// Halted, because it cannot know its history.
    Lost,
}

#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub(super) struct Instance {
    pub status: Status,
    /// The program's control uses one of these two.
    pub(super) visits: Tree<Visit>,
    pub(super) agendas: Tree<Agenda>,
    stores: Stores,
    last: Because,
    /// For a control that is an automaton. It is saved apart, so that other rules' states lack it.
    #[serde(skip)]
    pub(super) run: Option<Box<Run>>,
}

/// What a message would do to a running instance.
pub(crate) struct Advance {
    pub(super) message: MessageId,
    pub(super) visits: Patch<Visit>,
    pub(super) agendas: Patch<Agenda>,
    pub(super) stores: Option<Box<StorePatches>>,
    pub(super) run: Option<Option<Box<Run>>>,
    pub(super) grows: bool,
}

/// What all instances of a rule share as they run.
pub(super) struct Engine {
    /// For a control that is a machine.
    pub machine: Option<Machine>,
    /// For one that is timed.
    pub memo: Memo,
    pub exact: Exact,
    pub boards: Option<Box<Boards>>,
    /// Tests turn it off, to compare the two walks.
    pub goes_directly: bool,
}

impl Instance {
    pub(super) fn new(program: &Program, status: Status) -> Self {
        let stores = Stores::new(&program.plan);
        Self {
            status,
            visits: Tree::default(),
            agendas: Tree::default(),
            stores,
            last: Because::default(),
            run: None,
        }
    }

    /// For one that was read from a file.
    pub(super) fn fits(&self, program: &Program, machine: Option<&Machine>) -> bool {
        let has_control = match &program.control {
            Control::Machine(_) => self.agendas == Tree::default(),
            Control::Timed(circuit) => self.agendas.all_leaves(&|it| it.fits(circuit)),
            Control::Automaton(watch, _) => {
                self.agendas == Tree::default() && self.run.iter().all(|it| watch.fits(it))
            }
        };
        has_control
            && self.visits.all_leaves(&|it| it.fits(machine))
            && self.stores.fits(&program.plan)
    }

    pub(super) fn size(&self) -> usize {
        self.visits.size() + self.agendas.size() - 1 + self.stores.size()
    }

    pub(super) fn due(&self) -> Option<Time> {
        match &self.run {
            Some(run) => run.due(),
            None => earlier(self.agendas.due(), self.stores.due()),
        }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.visits != Tree::default() || self.agendas != Tree::default() || self.run.is_some()
    }

    #[inline]
    pub(super) fn memory<'a>(&'a self, program: &'a Program, scene: Scene<'a>) -> Memory<'a> {
        let last = self.last.messages().first().copied();
        Memory::new(&program.plan, &self.stores, scene, last)
    }

    /// Changes nothing. Also gives an explanation if the message breaks the rule.
    #[cold]
    pub(super) fn meet(
        &self,
        program: &Program,
        Engine {
            machine,
            memo,
            exact,
            ..
        }: &mut Engine,
        (message, now, scene): (MessageId, Time, Scene<'_>),
    ) -> Result<(Advance, Option<Box<Explanation>>), Undecided> {
        let (memory, stores) = self.memory(program, scene).meeting(message, now, exact)?;
        let sources: Vec<&Formula> = program.atoms.iter().map(|atom| &atom.formula).collect();
        let (reading, atoms) = (memory.reading(&sources), program.atoms_in(scene));
        let (mut visits, mut agendas, mut grows) = (Patch::Keep, Patch::Keep, stores.grows);
        let finding = match &program.control {
            Control::Automaton(watch, _) => return self.meet_watch(watch, (message, now, scene)),
            Control::Timed(circuit) => {
                let stepper = Advancing(
                    Progress {
                        circuit,
                        message,
                        now,
                    },
                    memo,
                );
                let walk = Walk::new(stepper, &program.levels, &reading, exact);
                keep(walk.over(&self.agendas, atoms)?, &mut agendas, &mut grows)
            }
            Control::Machine(tableau) => {
                let questioner = Questioner {
                    machine: machine.get_or_insert_with(|| Machine::new(tableau)),
                    atoms: &program.atoms,
                    question: Question::Step,
                    message,
                };
                let walk = Walk::new(questioner, &program.levels, &reading, exact);
                keep(walk.over(&self.visits, atoms)?, &mut visits, &mut grows)
            }
        };
        let explain = |it| {
            Box::new(Explanation::of_message(
                program, it, message, &memory, exact,
            ))
        };
        let stores = stores.boxed();
        Ok((
            Advance {
                message,
                visits,
                agendas,
                stores,
                run: None,
                grows,
            },
            finding.map(explain),
        ))
    }

    pub(super) fn meet_watch(
        &self,
        watch: &Watch,
        message: (MessageId, Time, Scene<'_>),
    ) -> Result<(Advance, Option<Box<Explanation>>), Undecided> {
        let (change, explanation) = watch.meet(self.run.as_deref(), message)?;
        let advance = Advance {
            message: message.0,
            visits: Patch::Keep,
            agendas: Patch::Keep,
            stores: None,
            run: change.map(|it| it.map(Box::new)),
            grows: false,
        };
        Ok((advance, explanation))
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, advance: Advance) {
        if let Some(run) = advance.run {
            self.run = run;
        }
        advance.visits.apply_to(&mut self.visits);
        advance.agendas.apply_to(&mut self.agendas);
        if let Some(stores) = advance.stores {
            self.stores.apply(*stores);
        }
        self.last.replace(advance.message);
    }

    /// Lets the clock reach `now`. Gives an explanation if a deadline breaks the rule.
    pub(super) fn expire(
        &mut self,
        program: &Program,
        now: Time,
        exact: &mut Exact,
    ) -> Result<Option<Explanation>, Undecided> {
        if let Some(watch) = program.watch() {
            let missed = self.run.as_ref().and_then(|it| watch.miss(it, now));
            // It begins again with its next action, so that one silence is one violation.
            self.run.take_if(|_| missed.is_some());
            return Ok(missed);
        }
        self.stores.expire(&program.plan, now, exact)?;
        let Control::Timed(circuit) = &program.control else {
            return Ok(None);
        };
        let finding = Expiry::run(&mut self.agendas, now, exact, &|agenda| {
            agenda.expired(circuit, now)
        })?;
        Ok(finding.map(|finding| Explanation::of_deadline(program, finding)))
    }

    /// Whether the answer is yes under any binding.
    pub(super) fn is(
        &self,
        (question, now): (Question, Time),
        program: &Program,
        Engine { machine, exact, .. }: &mut Engine,
    ) -> Result<bool, Undecided> {
        let memory = self.memory(program, Scene::EMPTY);
        let (reading, atoms, levels) = (
            memory.reading(&[]),
            program.atoms_at_rest(),
            &program.levels,
        );
        let finding = match &program.control {
            Control::Automaton(watch, _) => {
                return Ok(watch.is(question, self.run.as_deref(), now));
            }
            // A check that fails is reported at once, so none that is kept is hopeless.
            Control::Timed(_) if question == Question::Hopeless => None,
            Control::Timed(circuit) => {
                let probe = Probe {
                    circuit,
                    asks_if_unmet: question == Question::Unmet,
                };
                Walk::new(probe, levels, &reading, exact)
                    .over(&self.agendas, atoms)?
                    .finding
            }
            Control::Machine(tableau) => {
                let machine = machine.get_or_insert_with(|| Machine::new(tableau));
                let questioner = Questioner {
                    machine,
                    atoms: &program.atoms,
                    question,
                    message: MessageId(0),
                };
                Walk::new(questioner, levels, &reading, exact)
                    .over(&self.visits, atoms)?
                    .finding
            }
        };
        Ok(finding.is_some())
    }
}

impl Advance {
    #[inline]
    pub(crate) fn changes_nothing(&self) -> bool {
        !self.changes_control() && self.stores.is_none()
    }

    #[inline]
    pub(super) fn changes_control(&self) -> bool {
        !self.visits.is_keep() || !self.agendas.is_keep() || self.run.is_some()
    }
}

fn keep<L: Leaf>(walked: Walked<L>, patch: &mut Patch<L>, grows: &mut bool) -> Option<Finding> {
    *grows |= walked.grows;
    *patch = walked.patch;
    walked.finding
}
