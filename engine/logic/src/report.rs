//! Turns what a message or a deadline does to a monitor into a violation.

use std::collections::BTreeMap;

use crate::monitor::{Effect, Key, Status};
use crate::{Action, Cause, MessageId, Rule, Time, Violation};

/// `id` is that of the message, if there is one.
pub(crate) fn violation(
    rule: &Rule,
    (key, effect): &(Key, Effect),
    id: Option<MessageId>,
    time: Time,
) -> Option<Violation> {
    let bare = |cause, explanation: String, earlier: &[MessageId]| Violation {
        rule: Some(rule.id.clone()),
        cause,
        action: rule.action,
        priority: rule.priority,
        hazard: rule.hazard.clone(),
        time,
        blocked: false,
        overridden: false,
        message: explanation.clone(),
        explanation,
        failed: None,
        compared: Vec::new(),
        bindings: match (&rule.per, key) {
            (Some(name), Key::Value(Some(value))) => {
                BTreeMap::from([(name.clone(), value.clone())])
            }
            _ => BTreeMap::new(),
        },
        because: earlier.iter().copied().chain(id).collect(),
    };
    let (cause, found) = match effect {
        Effect::Moves(_) => return None,
        Effect::MeetsHalt(by) => {
            return Some(bare(
                Cause::Halted,
                "The rule is halted, and blocks all that it sees until a reset".into(),
                by,
            ));
        }
        Effect::MeetsLoss => {
            let why = "The rule is halted, since it cannot know all that was delivered";
            return Some(bare(Cause::Halted, why.into(), &[]));
        }
        Effect::Undecided(cause) => {
            return Some(bare(
                Cause::Undecided,
                format!("The rule could not be checked: {cause}"),
                &[],
            ));
        }
        Effect::Violates(_, found) => (Cause::Message, found),
        Effect::Misses(found) => (Cause::Deadline, found),
    };
    let mut violation = bare(cause, found.sentence.clone(), &[]);
    for (name, var) in &rule.program.free {
        let value = found.binding.iter().find(|(bound, _)| bound == var);
        violation
            .bindings
            .extend(value.map(|(_, value)| (name[1..].to_owned(), value.clone())));
    }
    if let Some(template) = &rule.message {
        violation.message = template.fill(&violation.bindings);
    }
    Some(Violation {
        time: found.at.unwrap_or(time),
        failed: Some(found.failed.clone()).filter(|it| !it.is_empty()),
        compared: found.compared.clone(),
        because: found.because.clone(),
        ..violation
    })
}

/// For a violation that nothing stopped. Staff must know that a rule has stopped guarding.
pub(crate) fn note_rest(rule: &Rule, violation: &mut Violation) {
    const NOTE: &str = " (the rule now rests until a reset)";
    let rests = match violation.cause {
        Cause::Undecided => rule.after_loss() == Status::Resting,
        Cause::Halted => false,
        _ => rule.action != Action::Halt && !rule.goes_on(),
    };
    if rests && violation.rule.as_deref() == Some(rule.id()) {
        if violation.explanation == violation.message {
            violation.explanation += NOTE;
        }
        violation.message += NOTE;
    }
}
