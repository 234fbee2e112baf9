//! What its zones prove about a rule that is a timed automaton.

use interlock_automata::Verdict;

use super::{Memory, Profile, Promptness, Warning};
use crate::{Rule, Watch};

pub(super) fn examine(index: usize, rule: &Rule, watch: &Watch) -> (Option<Warning>, Profile) {
    let (judge, id) = (watch.judge(), rule.id());
    let warning = |code, flaw: &str, of_automaton, of_policy| {
        let hint = if watch.policy().is_some() {
            of_policy
        } else {
            of_automaton
        };
        Some(Warning::new(
            code,
            index,
            format!("rule `{id}` {flaw}"),
            hint,
        ))
    };
    let sweeping = watch.policy().and_then(|it| it.sweeping_tests().pop());
    let warning = match judge.verdict(&judge.start(0), 0) {
        Verdict::True => warning(
            "never-violated",
            "can never be violated",
            "name the locations that reject `bad...`, or those that accept `Final...`",
            "no sequence of readings reaches a `return unsafe`",
        ),
        Verdict::False => warning(
            "always-violated",
            "is violated whatever happens",
            "no accepting location can be reached",
            "",
        ),
        _ if sweeping.is_some() => {
            let flaw = "finds any reading of another vital sign unsafe, since this test's `else` takes them all";
            warning(
                "sweeping-else",
                flaw,
                "",
                "test for the unsafe levels with `else if`",
            )
            .map(|it| it.at(sweeping))
        }
        _ => None,
    };
    let profile = Profile {
        memory: if rule.per.is_some() {
            Memory::ByLiveKey
        } else {
            Memory::Constant
        },
        promptness: match watch.has_conditions() {
            true => Promptness::Unproved("any sequence of its actions is taken to be possible"),
            false => Promptness::Earliest,
        },
        is_complete: true,
    };
    (warning, profile)
}

impl Rule {
    /// What an analysis would find, if it is an automaton.
    pub fn automaton_warning(&self) -> Option<Warning> {
        examine(0, self, self.watch()?).0
    }
}
