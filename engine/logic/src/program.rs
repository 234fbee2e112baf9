//! A formula compiled for monitoring.

use std::sync::Arc;

use interlock_solver::Solver;

use crate::automaton::{Alphabet, Role, Tableau};
use crate::constraint::{Constraint, Exact, Scene};
use crate::direct::Wirings;
use crate::error::{FormulaError, Mistake, Undecided};
use crate::formula::{self, Formula, Plan, Printer, Var};
use crate::syntax::{self, Checked, Place};
use crate::timed::Circuit;
use crate::{Schema, Watch};

/// Walking a tree recurses once for each.
const MAX_FREE_VARIABLES: usize = 64;

pub(crate) struct Atom {
    pub role: Role,
    pub formula: Formula,
    /// What a rigid atom always is. Any other is false here.
    pub at_rest: Constraint,
}

pub(crate) enum Control {
    Machine(Arc<Tableau>),
    Timed(Circuit),
    /// With its text. The program then has no formula, and nothing else of its own.
    Automaton(Box<Watch>, String),
}

pub(crate) struct Program {
    /// As written, but for the quantifiers whose variables have become free.
    pub formula: Formula,
    pub free: Vec<(String, Var)>,
    /// The free variables, in the order of the tree's levels.
    pub levels: Vec<Var>,
    pub plan: Plan,
    pub atoms: Vec<Atom>,
    pub control: Control,
    /// `None` if every message must take the general walk.
    pub wirings: Option<Wirings>,
    pub printer: Printer,
    pub is_fully_pruned: bool,
}

impl Program {
    pub(crate) fn compile(
        text: &str,
        schema: &Schema,
        solver: &Solver,
    ) -> Result<Self, Vec<FormulaError>> {
        let mut checked = syntax::check(text, schema, Place::Rule)?;
        release_universals(&mut checked)?;
        let Checked {
            formula,
            free,
            names,
            ..
        } = checked;
        let too_large = |cause: Undecided| {
            vec![
                Mistake::TooLarge
                    .at(0..text.len())
                    .hint(format!("{cause}; split it into several rules")),
            ]
        };
        if free.len() > MAX_FREE_VARIABLES {
            return Err(too_large(Undecided::Limit {
                what: "free variables",
                limit: MAX_FREE_VARIABLES,
            }));
        }
        let plan = Plan::of(&formula);
        let mut is_fully_pruned = true;
        let (atoms, control): (Vec<_>, _) = if plan.is_timed {
            let circuit = Circuit::of(&plan.formula).map_err(too_large)?;
            let role = |atom: &Formula| {
                if atom.is_rigid() {
                    Role::Rigid
                } else {
                    Role::Observed
                }
            };
            (
                circuit
                    .atoms
                    .iter()
                    .map(|atom| Atom::new(atom.clone(), role(atom)))
                    .collect(),
                Control::Timed(circuit),
            )
        } else {
            let alphabet =
                Alphabet::of(&plan.formula, names.len(), schema, &mut Exact::new(solver));
            is_fully_pruned = alphabet.is_fully_pruned;
            let tableau = Tableau::of(&plan.formula, &alphabet).map_err(too_large)?;
            let atoms = alphabet
                .atoms
                .into_iter()
                .map(|atom| Atom::new(atom.formula, atom.role));
            (atoms.collect(), Control::Machine(Arc::new(tableau)))
        };
        let levels = formula::levels(&formula, free.iter().map(|(_, var)| *var).collect());
        Ok(Self {
            wirings: Wirings::of(&atoms, &levels, &plan),
            printer: Printer::new(&formula, schema, names),
            is_fully_pruned,
            levels,
            formula,
            free,
            plan,
            atoms,
            control,
        })
    }

    pub(crate) fn of_automaton(watch: Watch, schema: &Schema) -> Self {
        let formula = Formula::Const(true);
        let text = watch.judge().automaton().definition() + &watch.bindings(schema);
        Self {
            free: Vec::new(),
            levels: Vec::new(),
            plan: Plan::of(&formula),
            atoms: Vec::new(),
            control: Control::Automaton(Box::new(watch), text),
            wirings: None,
            printer: Printer::new(&formula, schema, Vec::new()),
            is_fully_pruned: true,
            formula,
        }
    }

    #[inline]
    pub(crate) fn watch(&self) -> Option<&Watch> {
        match &self.control {
            Control::Automaton(watch, _) => Some(watch),
            Control::Machine(_) | Control::Timed(_) => None,
        }
    }

    /// What `scene` leaves of each atom.
    pub(crate) fn atoms_in(&self, scene: Scene<'_>) -> Vec<Constraint> {
        let instantiate = |atom: &Atom| match atom.role {
            Role::Observed => scene.instantiate(&atom.formula),
            Role::Rigid | Role::Guard => atom.at_rest.clone(),
        };
        self.atoms.iter().map(instantiate).collect()
    }

    /// For a question that reads no message.
    pub(crate) fn atoms_at_rest(&self) -> Vec<Constraint> {
        self.atoms.iter().map(|atom| atom.at_rest.clone()).collect()
    }

    /// The temporal operator that has this number in the control.
    pub(crate) fn part(&self, number: usize) -> Option<&Formula> {
        match &self.control {
            Control::Machine(tableau) => tableau.part(number),
            Control::Timed(circuit) => circuit.part(number),
            Control::Automaton(..) => None,
        }
    }
}

impl Atom {
    fn new(formula: Formula, role: Role) -> Self {
        let at_rest = match role {
            Role::Observed => Constraint::Const(false),
            Role::Rigid | Role::Guard => Scene::EMPTY.instantiate(&formula),
        };
        Self {
            role,
            formula,
            at_rest,
        }
    }
}

fn release_universals(checked: &mut Checked) -> Result<(), Vec<FormulaError>> {
    let mut freed = Vec::new();
    let stuck = formula::release_universals(&mut checked.formula, &mut freed);
    checked.free.extend(
        freed
            .into_iter()
            .map(|var| (checked.names[var.id].clone(), var)),
    );
    let refusal = |(var, reason): (Var, &'static str)| {
        let (_, span) = checked
            .quantifiers
            .iter()
            .find(|(bound, _)| *bound == var)?;
        let hint = "around a future operator, say it for all values, as in `forall $x: a(id == $x) implies \
                    eventually b(id == $x)`, or look back from the later message with `once` or `since`";
        Some(Mistake::Unmonitorable(reason).at(span.clone()).hint(hint))
    };
    if stuck.is_empty() {
        Ok(())
    } else {
        Err(stuck.into_iter().filter_map(refusal).collect())
    }
}
