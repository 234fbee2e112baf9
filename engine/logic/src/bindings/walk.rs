//! Puts one question to the machine for every binding, visiting only those that it concerns.

use std::rc::Rc;

use super::patch::{Patch, SplitPatch};
use super::region::{Choice, Region, Stretch};
use super::tree::{Leaf, States, Tree, stretch_of};
use crate::automaton::{Answer, Letter, Machine, Question, Role, StateId};
use crate::constraint::{Constraint, Cut, Exact, Marks, Model};
use crate::error::Undecided;
use crate::formula::Var;
use crate::program::Program;
use crate::{MessageId, Type, Value};

/// Tests on one path. Each can cost a call to Z3 on every message.
const MAX_TESTS: usize = 200;
const EXPLAINING_MESSAGES: usize = 4;

/// A binding for which the machine raised its flag.
#[derive(Debug)]
pub(crate) struct Finding {
    pub binding: Model,
    pub because: Vec<MessageId>,
}

pub(crate) struct Walked {
    pub patch: Patch,
    pub finding: Option<Finding>,
    /// It would give a subtree to values that had none.
    pub grows: bool,
}

pub(crate) struct Walk<'a> {
    program: &'a Program,
    machine: &'a mut Machine,
    exact: &'a mut Exact,
    question: Question,
    message: Option<MessageId>,
    region: Region<'a>,
    finding: Option<Finding>,
    grows: bool,
}

type Attempt<T> = Result<T, Undecided>;

impl<'a> Walk<'a> {
    pub(crate) fn new(
        program: &'a Program,
        machine: &'a mut Machine,
        exact: &'a mut Exact,
        question: Question,
        message: Option<MessageId>,
    ) -> Self {
        Self {
            program,
            machine,
            exact,
            question,
            message,
            region: Region::default(),
            finding: None,
            grows: false,
        }
    }

    /// `atoms` is what the message leaves of each atom of the program.
    pub(crate) fn over(mut self, tree: &'a Tree, atoms: &[Constraint]) -> Attempt<Walked> {
        let patch = self.descend(tree, &self.program.levels, atoms)?;
        Ok(Walked {
            patch,
            finding: self.finding,
            grows: self.grows,
        })
    }

    fn descend(&mut self, tree: &'a Tree, levels: &[Var], atoms: &[Constraint]) -> Attempt<Patch> {
        let letter = letter(atoms);
        if let Tree::Leaf(leaf) = tree {
            if let Answer::Go { next, flagged } =
                self.machine.answer(self.question, leaf.state, &letter)?
            {
                return Ok(self
                    .arrive(leaf, next, flagged)?
                    .map_or(Patch::Keep, Patch::Replace));
            }
        } else if self.is_quiet(&tree.states(), &letter)? {
            return Ok(Patch::Keep);
        }
        let Some((&var, deeper)) = levels.split_first() else {
            let tested = self.test(tree, atoms)?;
            self.grows |= tested.size() > tree.size();
            return Ok(if tested == *tree {
                Patch::Keep
            } else {
                Patch::Replace(tested)
            });
        };
        let marks = Marks::of(var, atoms);
        let is_split = matches!(tree, Tree::Split(split) if split.var == var);
        if !is_split && marks.keys.is_empty() && marks.cuts.is_empty() {
            return self.descend(tree, deeper, atoms);
        }
        self.split(tree, var, marks, deeper, atoms)
    }

    fn split(
        &mut self,
        tree: &'a Tree,
        var: Var,
        marks: Marks,
        deeper: &[Var],
        atoms: &[Constraint],
    ) -> Attempt<Patch> {
        let (old_cuts, old_stretches, old_keys) = match tree {
            Tree::Split(split) if split.var == var => {
                (&split.cuts[..], &split.stretches[..], Some(&split.keys))
            }
            whole => (&[][..], std::slice::from_ref(whole), None),
        };
        let named: Rc<[Value]> = if var.ty == Type::Bool {
            [Value::Bool(true)].into()
        } else {
            marks.keys.into()
        };
        let unnamed = each(atoms, |atom| atom.without_keys(var));

        let mut cuts: Vec<Cut> = old_cuts.iter().cloned().chain(marks.cuts).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let mut stretches = Vec::with_capacity(cuts.len() + 1);
        for index in 0..=cuts.len() {
            let (lower, upper) = (
                index.checked_sub(1).map(|below| &cuts[below]),
                cuts.get(index),
            );
            let source = lower.map_or(0, |lower| old_cuts.partition_point(|cut| cut <= lower));
            let stretch = Stretch {
                var,
                lower: lower.cloned(),
                upper: upper.cloned(),
                old_keys,
                new_keys: Rc::clone(&named),
            };
            let atoms = match stretch.only_value() {
                Some(only) => each(atoms, |atom| atom.pinned(var, &only)),
                None => each(&unnamed, |atom| atom.just_below(var, upper)),
            };
            let patch = self.within(Choice::Within(stretch), |walk| {
                walk.descend(&old_stretches[source], deeper, &atoms)
            })?;
            stretches.push((source, patch));
        }
        let is_restretched = stretches.iter().any(|(_, patch)| !patch.is_keep());
        self.grows |= is_restretched && cuts.len() > old_cuts.len();

        let mut keys = Vec::new();
        for key in named.iter() {
            let own = old_keys.and_then(|keys| keys.get(key));
            let subtree = own.unwrap_or_else(|| &old_stretches[stretch_of(old_cuts, key)]);
            let patch = self.key(subtree, var, key, deeper, atoms)?;
            // A new key that stays as it is must still be set apart from a stretch that moves.
            let is_left_behind = own.is_none() && !stretches[stretch_of(&cuts, key)].1.is_keep();
            if is_left_behind || !patch.is_keep() {
                self.grows |= own.is_none();
                keys.push((key.clone(), patch));
            }
        }
        let letter = letter(&unnamed);
        for (states, members) in old_keys.into_iter().flat_map(|keys| keys.groups()) {
            if self.is_quiet(states, &letter)? {
                continue;
            }
            for (key, subtree) in members
                .iter()
                .filter(|(key, _)| named.binary_search(key).is_err())
            {
                let patch = self.key(subtree, var, key, deeper, &unnamed)?;
                if !patch.is_keep() {
                    keys.push((key.clone(), patch));
                }
            }
        }

        if keys.is_empty() && !is_restretched {
            return Ok(Patch::Keep);
        }
        Ok(Patch::Split(Box::new(SplitPatch {
            var,
            cuts,
            stretches,
            keys,
        })))
    }

    fn key(
        &mut self,
        subtree: &'a Tree,
        var: Var,
        key: &Value,
        deeper: &[Var],
        atoms: &[Constraint],
    ) -> Attempt<Patch> {
        let atoms = each(atoms, |atom| atom.pinned(var, key));
        self.within(Choice::Pinned(var, key.clone()), |walk| {
            walk.descend(subtree, deeper, &atoms)
        })
    }

    /// The exact tier: below the last level, tells bindings apart by whole constraints.
    fn test(&mut self, tree: &Tree, atoms: &[Constraint]) -> Attempt<Tree> {
        if self.region.choices.len() > MAX_TESTS + self.program.levels.len() {
            return Err(Undecided::Limit {
                what: "constraints that tie variables together",
                limit: MAX_TESTS,
            });
        }
        let leaf = match tree {
            Tree::Leaf(leaf) => leaf,
            Tree::Split(_) => return Ok(tree.clone()),
            Tree::Test(test) => {
                let condition = self.region.simplified(&test.condition);
                let side = |truth| if truth { &test.yes } else { &test.no };
                return match condition.known() {
                    Some(truth) => self.test(side(truth), atoms),
                    None => self.branch(condition, |walk, truth| walk.test(side(truth), atoms)),
                };
            }
        };
        let atom = match self
            .machine
            .answer(self.question, leaf.state, &letter(atoms))?
        {
            Answer::Go { next, flagged } => {
                return Ok(self
                    .arrive(leaf, next, flagged)?
                    .unwrap_or_else(|| tree.clone()));
            }
            Answer::Ask(atom) => atom,
        };
        let assuming = |walk: &mut Self, truth| {
            let mut atoms = atoms.to_vec();
            atoms[atom] = Constraint::Const(truth);
            walk.test(tree, &atoms)
        };
        match self.settled(&atoms[atom]) {
            Ok(Some(truth)) => assuming(self, truth),
            Ok(None) => self.branch(atoms[atom].clone(), assuming),
            // A guard only makes verdicts earlier, so its failure must not cost one.
            Err(_) if self.program.atoms[atom].role == Role::Guard => assuming(self, true),
            Err(cause) => Err(cause),
        }
    }

    /// The truth of `condition`, if it is the same all over the region.
    fn settled(&mut self, condition: &Constraint) -> Attempt<Option<bool>> {
        if !self.region.may_meet(condition.clone(), self.exact)? {
            return Ok(Some(false));
        }
        let is_closed = condition.free_vars().is_empty();
        Ok((is_closed
            || !self
                .region
                .may_meet(condition.clone().negated(), self.exact)?)
        .then_some(true))
    }

    fn branch(
        &mut self,
        condition: Constraint,
        side: impl Fn(&mut Self, bool) -> Attempt<Tree>,
    ) -> Attempt<Tree> {
        let yes = self.within(Choice::Tested(condition.clone()), |walk| side(walk, true))?;
        let no = self.within(Choice::Tested(condition.clone().negated()), |walk| {
            side(walk, false)
        })?;
        // A newer test often makes this one idle, as `$x + $y > 2` does `$x + $y > 1`.
        for (truth, inner, other) in [(true, &yes, &no), (false, &no, &yes)] {
            if let Tree::Test(test) = inner
                && (test.yes == *other || test.no == *other)
            {
                let differs = test.condition.clone().being(test.no == *other);
                let outside = Constraint::all([condition.clone().being(!truth), differs]);
                if self.region.may_meet(outside, self.exact) == Ok(false) {
                    return Ok(inner.clone());
                }
            }
        }
        Ok(Tree::test(condition, yes, no))
    }

    /// The leaf's successor, if it changes.
    fn arrive(&mut self, leaf: &Leaf, next: StateId, flagged: bool) -> Attempt<Option<Tree>> {
        let mut because = leaf.because.clone();
        because.extend(self.message);
        if flagged && let Some(binding) = self.region.example(self.exact)? {
            // The fullest binding, then the least, so that the order of a hash map never shows.
            let rank = |binding: &Model| std::cmp::Reverse(binding.len());
            if self.finding.as_ref().is_none_or(|best| {
                (rank(&binding), &binding) < (rank(&best.binding), &best.binding)
            }) {
                self.finding = Some(Finding {
                    binding,
                    because: because.to_vec(),
                });
            }
        }
        if next == leaf.state && (!flagged || next == StateId::INITIAL) {
            return Ok(None);
        }
        let relevant = match (next == StateId::INITIAL, flagged) {
            (true, _) => 0,
            (false, true) => 1,
            (false, false) => EXPLAINING_MESSAGES,
        };
        because.drain(..because.len().saturating_sub(relevant));
        Ok(Some(Tree::Leaf(Leaf {
            state: next,
            because,
        })))
    }

    fn is_quiet(&mut self, states: &States, letter: &Letter) -> Attempt<bool> {
        for &state in states {
            if self.machine.answer(self.question, state, letter)?
                != (Answer::Go {
                    next: state,
                    flagged: false,
                })
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn within<T>(&mut self, choice: Choice<'a>, visit: impl FnOnce(&mut Self) -> T) -> T {
        self.region.choices.push(choice);
        let result = visit(self);
        self.region.choices.pop();
        result
    }
}

fn letter(atoms: &[Constraint]) -> Letter {
    atoms.iter().map(Constraint::known).collect()
}

fn each(atoms: &[Constraint], change: impl Fn(&Constraint) -> Constraint) -> Vec<Constraint> {
    atoms.iter().map(change).collect()
}
