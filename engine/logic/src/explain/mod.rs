//! Says why a check failed: the part of the formula, the values that it compared, and the earlier
//! messages behind them.

mod evidence;

use std::fmt::Write;

pub(crate) use evidence::Evidence;

use crate::bindings::Finding;
use crate::constraint::{Exact, Model, other_text};
use crate::formula::Formula;
use crate::memory::Memory;
use crate::program::Program;
use crate::{Compared, MessageId, Time, Type, Value};

#[derive(Debug, Default)]
pub(crate) struct Explanation {
    /// The variables that matter.
    pub binding: Model,
    pub failed: String,
    pub compared: Vec<Compared>,
    pub because: Vec<MessageId>,
    pub sentence: String,
    /// A deadline, where that is not the last instant before it passes.
    pub at: Option<Time>,
}

/// A part of the formula, and the truth that the rule needed of it.
#[derive(Clone, Copy)]
struct Need<'a> {
    part: &'a Formula,
    truth: bool,
}

impl Explanation {
    pub(crate) fn of_message(
        program: &Program,
        finding: Finding,
        id: MessageId,
        memory: &Memory<'_>,
        exact: &mut Exact,
    ) -> Self {
        let binding = completed(program, &finding);
        let whole = &program.plan.formula;
        let check = Need {
            part: whole.repeated_check().unwrap_or(whole),
            truth: true,
        };
        let promise = finding.flag.part.and_then(|part| promised(program, part));

        let mut evidence = Evidence::new(memory, binding.clone(), exact, None);
        let need = promise.unwrap_or_else(|| narrowed(check, &mut evidence));
        let is_foreseen = promise.is_none() && need.part.looks_ahead();
        if promise.is_none() {
            evidence.gather(check.part, None);
        }
        let mut because = [finding.flag.because, evidence.messages, vec![id]].concat();

        let mut evidence = Evidence::new(memory, binding, exact, Some(&program.printer));
        match (promise, need.part) {
            (Some(_), Formula::Prefix(_, _, operand)) => evidence.gather(operand, None),
            (_, part) => evidence.gather(part, None),
        }
        because.extend(&evidence.messages);
        because.extend(finding.flag.detour.iter().filter(|_| evidence.looked_back));
        let mut reasons: Vec<String> = evidence
            .missing
            .iter()
            .map(|event| format!("this message has no `{event}`"))
            .collect();
        let mut explanation = Self::new(program, need, finding.binding, evidence.compared, because);
        reasons.extend(explanation.compared.iter().map(Compared::to_string));
        let lead = match (is_foreseen, evidence.looked_back, reasons.is_empty()) {
            (true, ..) => Some("nothing that follows could satisfy the rule"),
            (_, true, _) => Some("the earlier messages say otherwise"),
            (_, _, true) => Some("this message does not fit that"),
            _ => None,
        };
        explanation.conclude(need, lead, &reasons);
        explanation
    }

    pub(crate) fn of_deadline(program: &Program, finding: Finding) -> Self {
        let whole = Need {
            part: &program.plan.formula,
            truth: true,
        };
        let need = finding
            .flag
            .part
            .and_then(|part| promised(program, part))
            .unwrap_or(whole);
        let mut explanation = Self::new(
            program,
            need,
            finding.binding,
            Vec::new(),
            finding.flag.because,
        );
        let reasons: Vec<String> = explanation
            .compared
            .iter()
            .map(Compared::to_string)
            .collect();
        explanation.conclude(need, Some("the time ran out"), &reasons);
        explanation
    }

    fn new(
        program: &Program,
        need: Need<'_>,
        binding: Model,
        mut compared: Vec<Compared>,
        mut because: Vec<MessageId>,
    ) -> Self {
        let used = need.part.free_vars();
        for (var, value) in binding.iter().filter(|(var, _)| used.contains(var)) {
            compared.push(Compared {
                term: program.printer.variable(var.id).into(),
                value: Some(value.clone()),
            });
        }
        because.sort_unstable();
        because.dedup();
        let shown = if need.truth {
            need.part.clone()
        } else {
            need.part.clone().negated()
        };
        let sentence = program.printer.formula(need.part, None);
        Self {
            binding,
            failed: program.printer.formula(&shown, None),
            compared,
            because,
            sentence,
            at: None,
        }
    }

    fn conclude(&mut self, need: Need<'_>, lead: Option<&str>, reasons: &[String]) {
        let verb = if need.truth { "requires" } else { "forbids" };
        let listed = match reasons {
            [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
            _ => reasons.concat(),
        };
        let mut sentence = format!(
            "The rule {verb} `{}`, but {}",
            self.sentence,
            lead.unwrap_or(&listed)
        );
        if lead.is_some() && !listed.is_empty() {
            let _ = write!(sentence, ": {listed}");
        }
        self.sentence = sentence;
    }
}

/// Any value will do for a variable that the finding leaves open.
fn completed(program: &Program, finding: &Finding) -> Model {
    let value = |var| {
        let found = finding
            .binding
            .iter()
            .chain(&finding.others)
            .find(|(bound, _)| *bound == var);
        (
            var,
            found.map_or_else(|| any_value(var.ty), |(_, value)| value.clone()),
        )
    };
    program.levels.iter().copied().map(value).collect()
}

fn any_value(ty: Type) -> Value {
    match ty {
        Type::Int | Type::Decimal => Value::from(0),
        Type::Bool => Value::Bool(false),
        Type::String => other_text(|_| false),
    }
}

/// The operator that an earlier message left open. It was needed false if a `not` stands above.
fn promised(program: &Program, part: usize) -> Option<Need<'_>> {
    fn polarity(formula: &Formula, part: &Formula) -> Option<bool> {
        match formula {
            _ if formula == part => Some(true),
            Formula::Not(inner) => polarity(inner, part).map(|truth| !truth),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().find_map(|it| polarity(it, part))
            }
            Formula::Prefix(_, _, inner) => polarity(inner, part),
            Formula::Iff(left, right) | Formula::Infix(_, _, left, right) => {
                polarity(left, part).or_else(|| polarity(right, part))
            }
            _ => None,
        }
    }
    let part = program.part(part)?;
    Some(Need {
        part,
        truth: polarity(&program.plan.formula, part).unwrap_or(true),
    })
}

/// Follows a need that was not met down to the part that is to blame, as far as that is one.
fn narrowed<'a>(need: Need<'a>, evidence: &mut Evidence<'_>) -> Need<'a> {
    let truth = need.truth;
    let part = match (need.part, truth) {
        (Formula::Not(part), _) => {
            return narrowed(
                Need {
                    part,
                    truth: !truth,
                },
                evidence,
            );
        }
        (Formula::Or(parts), true) if let [Formula::Not(_), then] = &parts[..] => Some(then),
        (Formula::And(parts), true) | (Formula::Or(parts), false) => {
            let truths: Vec<_> = parts
                .iter()
                .map(|part| (part, evidence.truth(part, None)))
                .collect();
            let open: Vec<_> = truths.iter().filter(|(_, found)| found.is_none()).collect();
            let wrong = truths.iter().find(|(_, found)| *found == Some(!truth));
            wrong
                .or(open.first().copied().filter(|_| open.len() == 1))
                .map(|(part, _)| *part)
        }
        _ => None,
    };
    part.map_or(need, |part| narrowed(Need { part, truth }, evidence))
}
