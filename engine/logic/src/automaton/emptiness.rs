//! Finds the states from which the automaton accepts some endless run, by the fixed point of
//! Emerson and Lei.

use biodivine_lib_bdd::{Bdd, BddVariable};

use super::algebra::{Algebra, Built};
use super::alphabet::Role;
use super::tableau::{Slot, Tense};

/// The result is over the slots' bits and the rigid atoms.
pub(super) fn live_states(
    algebra: &mut Algebra<'_>,
    atoms: &[(BddVariable, Role)],
    slots: &[Slot],
    letters: &Bdd,
    fairness: &[Bdd],
) -> Built {
    let variables = algebra.variables;
    let count = usize::from(variables.num_vars());
    let mut steps = Steps {
        relation: letters.clone(),
        remembered: vec![None; count],
        renamed: vec![None; count],
        hidden: vec![false; count],
    };
    for (variable, role) in atoms {
        steps.hidden[variable.to_index()] = *role == Role::Observed;
    }
    for slot in slots {
        match slot.tense {
            Tense::Past => steps.remembered[slot.bit.to_index()] = Some(slot.value.clone()),
            Tense::Future { due } => {
                let kept = algebra.iff(&variables.mk_var(due), &slot.value)?;
                steps.relation = algebra.and(&steps.relation, &kept)?;
                steps.renamed[due.to_index()] = Some(variables.mk_var(slot.bit));
                steps.hidden[slot.bit.to_index()] = true;
            }
        }
    }

    let any_step = algebra.constant(true);
    let mut live = algebra.constant(true);
    loop {
        let mut still = steps.before(algebra, &live, &any_step)?;
        for condition in fairness {
            let mut reaching = steps.before(algebra, &still, condition)?;
            loop {
                let earlier = steps.before(algebra, &reaching, &any_step)?;
                let wider = algebra.or(&reaching, &earlier)?;
                if wider == reaching {
                    break;
                }
                reaching = wider;
            }
            still = algebra.and(&still, &reaching)?;
        }
        still = algebra.and(&still, &live)?;
        if still == live {
            return Ok(live);
        }
        live = still;
    }
}

/// The transitions, with each list indexed by variable.
struct Steps {
    /// The letter is possible, and the promises that fall due are kept.
    relation: Bdd,
    /// What each memory holds after the step.
    remembered: Vec<Option<Bdd>>,
    /// From a promise that falls due to its usual bit.
    renamed: Vec<Option<Bdd>>,
    /// The letter, and the promises after the step.
    hidden: Vec<bool>,
}

impl Steps {
    /// The states with a step into `targets` that meets `condition`.
    fn before(&self, algebra: &mut Algebra<'_>, targets: &Bdd, condition: &Bdd) -> Built {
        let arrives = algebra.compose(targets, &self.remembered)?;
        let step = algebra.all([&arrives, condition, &self.relation])?;
        let sources = algebra.exists(&step, |variable| self.hidden[variable.to_index()])?;
        algebra.compose(&sources, &self.renamed)
    }
}
