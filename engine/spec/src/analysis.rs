//! Finds rules that compile but cannot be what their author meant.

use interlock_logic::Verdict;

use crate::{Diagnostic, Diagnostics, Spec};

impl Spec {
    pub fn warnings(&self) -> Diagnostics {
        let mut warnings = self.warnings.clone();
        let mut enforcer = self.enforcer();
        for ((rule, origin), (id, verdict)) in self
            .rules
            .iter()
            .zip(&self.origins)
            .zip(enforcer.verdicts())
        {
            let (flaw, hint) = match verdict {
                _ if rule.events().next().is_none() => (
                    "sees no message",
                    "name an event in it, or list some in `sees`",
                ),
                Ok(Verdict::True) => (
                    "can never be violated",
                    "look for conditions that exclude each other, or that always hold",
                ),
                Ok(Verdict::False) => (
                    "is violated by every trace",
                    "a variable that no quantifier binds stands for every value",
                ),
                Ok(Verdict::CurrentlyTrue | Verdict::CurrentlyFalse) | Err(_) => continue,
            };
            warnings.push(
                &origin.source,
                Diagnostic::warning(format!("rule `{id}` {flaw}"))
                    .at(origin.span())
                    .hint(hint),
            );
        }
        warnings
    }
}
