//! A formula compiled for monitoring.

use std::cmp::Reverse;
use std::sync::Arc;

use interlock_solver::Solver;

use crate::Schema;
use crate::automaton::{Alphabet, Role, Tableau};
use crate::constraint::{Constraint, Exact, Scene};
use crate::error::{FormulaError, Mistake};
use crate::formula::{Formula, Printer, Relation, Term, Var};
use crate::syntax::{self, Checked, Place};

/// Walking a tree recurses once for each.
const MAX_FREE_VARIABLES: usize = 64;

pub(crate) struct Atom {
    pub role: Role,
    formula: Formula,
    /// What it is with no message, which for a rigid atom is what it always is.
    at_rest: Constraint,
}

pub(crate) struct Program {
    pub formula: Formula,
    pub free: Vec<(String, Var)>,
    /// The free variables, in the order of the tree's levels.
    pub levels: Vec<Var>,
    pub atoms: Vec<Atom>,
    pub tableau: Arc<Tableau>,
    pub printer: Printer,
    pub is_fully_pruned: bool,
}

impl Program {
    pub(crate) fn compile(
        text: &str,
        schema: &Schema,
        solver: &Solver,
    ) -> Result<Self, Vec<FormulaError>> {
        let Checked {
            formula,
            free,
            names,
            quantifiers,
        } = syntax::check(text, schema, Place::Rule)?;
        let is_new = |part: &Formula| match part {
            Formula::Exists(_, body) => body.temporal_operators() > 0,
            _ => {
                !part.aggregates().is_empty()
                    || part
                        .timing()
                        .is_some_and(|(window, _)| window != crate::data::Window::ALL)
            }
        };
        if formula.contains(is_new) {
            let _ = quantifiers;
            return Err(vec![Mistake::BadWindow("windows, aggregates and quantifiers around temporal operators are not supported").at(0..text.len())]);
        }
        let too_large = |needs: String| {
            vec![
                Mistake::TooLarge
                    .at(0..text.len())
                    .hint(format!("{needs}; split it into several rules")),
            ]
        };
        if free.len() > MAX_FREE_VARIABLES {
            return Err(too_large(format!(
                "it has more than {MAX_FREE_VARIABLES} free variables"
            )));
        }
        let alphabet = Alphabet::of(&formula, names.len(), schema, &mut Exact::new(solver));
        let tableau =
            Tableau::of(&formula, &alphabet).map_err(|cause| too_large(cause.to_string()))?;
        let atoms = alphabet.atoms.into_iter().map(|atom| Atom {
            role: atom.role,
            at_rest: Scene::EMPTY.instantiate(&atom.formula),
            formula: atom.formula,
        });
        Ok(Self {
            printer: Printer::new(&formula, schema, names),
            is_fully_pruned: alphabet.is_fully_pruned,
            levels: levels(&formula, &free),
            atoms: atoms.collect(),
            tableau: Arc::new(tableau),
            formula,
            free,
        })
    }

    /// What `scene` leaves of each atom.
    pub(crate) fn atoms_in(&self, scene: Scene<'_>) -> Vec<Constraint> {
        let instantiate = |atom: &Atom| match atom.role {
            Role::Observed => scene.instantiate(&atom.formula),
            Role::Rigid | Role::Guard => atom.at_rest.clone(),
        };
        self.atoms.iter().map(instantiate).collect()
    }
}

/// Any order is right. It is fastest to begin with the variables that fields name most often,
/// since a key settles the comparisons that tie its variable to later ones.
fn levels(formula: &Formula, free: &[(String, Var)]) -> Vec<Var> {
    let mut keyed = Vec::new();
    formula.walk(&mut |part| {
        if let Formula::Compare(Relation::Equal, left, right) = part {
            for (side, other) in [(left, right), (right, left)] {
                let mut is_known = true;
                other.each_var(&mut |_| is_known = false);
                if let (Term::Var(var), true) = (side, is_known) {
                    keyed.push(*var);
                }
            }
        }
    });
    let mut levels: Vec<Var> = free.iter().map(|(_, var)| *var).collect();
    levels.sort_by_key(|var| Reverse(keyed.iter().filter(|keyed| *keyed == var).count()));
    levels
}
