//! Writes a TDL formula in the rule language.

mod compare;
mod term;

use std::collections::HashMap;

use interlock_logic::{Type, Value};

use super::ast::{Expr, Node, Operator, Path, too_large};
use super::probe::{Probe, Question};
use super::{Parsed, mistake, unsupported};

/// For one formula, and for all the conditions under which probes are needed.
const MAX_BYTES: usize = 256 << 10;

/// The formula, and each probe with the condition under which a message must answer it.
pub(super) fn rule(formula: &Expr, event: &str) -> Parsed<(String, Vec<(Probe, String)>)> {
    let mut lowering = Lowering {
        event,
        is_in_query: false,
        guards: Vec::new(),
        probes: Vec::new(),
        need_bytes: 0,
        free: HashMap::new(),
        bound: Vec::new(),
    };
    let formula = lowering.formula(formula)?.text;
    let probes = lowering.probes.into_iter();
    let probes = probes.map(|(probe, needs)| (probe, needs.join(" or ")));
    Ok((formula, probes.collect()))
}

struct Formula {
    /// It can stand beside any operator.
    text: String,
    /// The message at hand decides it: it has no variable and no temporal operator.
    is_closed: bool,
}

struct Lowering<'a> {
    event: &'a str,
    /// Inside an XQuery, formulas are conditions on the event's fact.
    is_in_query: bool,
    /// What must hold of a message for the part at hand to matter.
    guards: Vec<String>,
    probes: Vec<(Probe, Vec<String>)>,
    need_bytes: usize,
    free: HashMap<String, Type>,
    bound: Vec<(String, Type)>,
}

impl Formula {
    fn closed(text: String) -> Self {
        Self {
            text,
            is_closed: true,
        }
    }

    fn negated(&self) -> Self {
        Self {
            text: format!("(not {})", self.text),
            is_closed: self.is_closed,
        }
    }

    fn joined(parts: &[Self], word: &str) -> Self {
        let text = Vec::from_iter(parts.iter().map(|part| &*part.text)).join(&format!(" {word} "));
        Self {
            text: if parts.len() == 1 {
                text
            } else {
                format!("({text})")
            },
            is_closed: parts.iter().all(|part| part.is_closed),
        }
    }
}

impl Lowering<'_> {
    fn formula(&mut self, expr: &Expr) -> Parsed<Formula> {
        let formula = match &expr.node {
            Node::Literal(Value::Bool(truth)) => Formula::closed(truth.to_string()),
            Node::Path(path) => Formula::closed(self.probe(expr, path, Question::Exists)?),
            Node::Variable(name, Type::Bool) => Formula {
                text: self.variable(expr, name, Type::Bool)?,
                is_closed: false,
            },
            Node::Apply(operator, parts) => self.connective(expr, *operator, parts)?,
            Node::Literal(_) | Node::Variable(..) => return not_a_formula(expr),
        };
        match formula.text.len() {
            ..=MAX_BYTES => Ok(formula),
            _ => too_large(&expr.span),
        }
    }

    fn connective(&mut self, expr: &Expr, operator: Operator, parts: &[Expr]) -> Parsed<Formula> {
        Ok(match operator {
            Operator::Prefix(_) | Operator::Infix(_) | Operator::Release => {
                // Its parts are read in other messages too, whatever holds in this one.
                let guards = std::mem::take(&mut self.guards);
                let text = self.temporal(expr, operator, parts)?;
                self.guards = guards;
                Formula {
                    text,
                    is_closed: false,
                }
            }
            Operator::Quantifier(word) => self.quantified(expr, word, parts)?,
            Operator::Wrapper => self.formula(&exactly::<1>(expr, parts)?[0])?,
            Operator::Query => {
                self.is_in_query = true;
                let query = self.formula(&exactly::<1>(expr, parts)?[0])?;
                self.is_in_query = false;
                Formula {
                    text: format!("`{}`({})", self.event, query.text),
                    ..query
                }
            }
            Operator::Not => self.formula(&exactly::<1>(expr, parts)?[0])?.negated(),
            Operator::And => self.junction(at_least(1, expr, parts)?, "and")?,
            Operator::Or => self.junction(at_least(1, expr, parts)?, "or")?,
            Operator::Implies => self.junction(exactly::<2>(expr, parts)?, "implies")?,
            Operator::Iff => self.equivalence(exactly(expr, parts)?)?,
            Operator::Xor => self.equivalence(exactly(expr, parts)?)?.negated(),
            Operator::If => {
                let [condition, then, otherwise] = exactly(expr, parts)?;
                let holds = self.formula(condition)?;
                let fails = holds.negated();
                let then = self.assuming(&holds, |it| it.formula(then))?;
                let otherwise = self.assuming(&fails, |it| it.formula(otherwise))?;
                let cases = [[holds, then], [fails, otherwise]];
                Formula::joined(&cases.map(|case| Formula::joined(&case, "and")), "or")
            }
            _ if !self.is_in_query => {
                let hint = "write `<P><sym><xquery>` around it";
                return mistake(&expr.span, "this stands outside an `<xquery>`", hint);
            }
            _ => self.atom(expr, operator, parts)?,
        })
    }

    fn temporal(&mut self, expr: &Expr, operator: Operator, parts: &[Expr]) -> Parsed<String> {
        if let Operator::Prefix(word) = operator {
            let [part] = exactly(expr, parts)?;
            return Ok(format!("({word} {})", self.formula(part)?.text));
        }
        let [left, right] = exactly(expr, parts)?;
        let (left, right) = (self.formula(left)?.text, self.formula(right)?.text);
        Ok(match operator {
            Operator::Infix(word) => format!("({left} {word} {right})"),
            _ => format!("({right} unless ({left} and {right}))"),
        })
    }

    /// A part matters only while the earlier ones leave the result open.
    fn junction(&mut self, parts: &[Expr], word: &str) -> Parsed<Formula> {
        let (outer, mut done) = (self.guards.len(), Vec::new());
        for part in parts {
            let part = self.formula(part)?;
            match word {
                "or" => self.guard(&part.negated()),
                _ => self.guard(&part),
            }
            done.push(part);
        }
        self.guards.truncate(outer);
        Ok(Formula::joined(&done, word))
    }

    fn equivalence(&mut self, [left, right]: &[Expr; 2]) -> Parsed<Formula> {
        Ok(Formula::joined(
            &[self.formula(left)?, self.formula(right)?],
            "iff",
        ))
    }

    fn quantified(&mut self, expr: &Expr, word: &str, parts: &[Expr]) -> Parsed<Formula> {
        let (variables, body) = at_least(2, expr, parts)?.split_at(parts.len() - 1);
        let (outer, mut names) = (self.bound.len(), Vec::new());
        for variable in variables {
            let Node::Variable(name, ty) = &variable.node else {
                let hint = "a quantifier holds its variables, and then one formula";
                return mistake(&variable.span, "expected a variable", hint);
            };
            self.bound.push((name.clone(), *ty));
            names.push(format!("${name}"));
        }
        let body = self.formula(&body[0])?.text;
        self.bound.truncate(outer);
        Ok(Formula {
            text: format!("({word} {}: {body})", names.join(", ")),
            is_closed: false,
        })
    }

    fn variable(&mut self, expr: &Expr, name: &str, ty: Type) -> Parsed<String> {
        let declared = match self.bound.iter().rfind(|(bound, _)| bound == name) {
            Some((_, declared)) => *declared,
            None => *self.free.entry(name.into()).or_insert(ty),
        };
        if declared != ty {
            let message = format!("`{name}` is {ty} here, and {declared} before");
            return mistake(&expr.span, message, "give it one sort, or use two names");
        }
        Ok(format!("${name}"))
    }

    fn guard(&mut self, formula: &Formula) {
        match (formula.is_closed, self.is_in_query) {
            (true, true) => self
                .guards
                .push(format!("`{}`({})", self.event, formula.text)),
            (true, false) => self.guards.push(formula.text.clone()),
            (false, _) => {}
        }
    }

    fn assuming<T>(&mut self, guard: &Formula, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.guards.len();
        self.guard(guard);
        let lowered = lower(self);
        self.guards.truncate(outer);
        lowered
    }

    /// The field that holds the answer.
    fn probe(&mut self, expr: &Expr, path: &Path, question: Question) -> Parsed<String> {
        let need = match &self.guards[..] {
            [] => "true".to_owned(),
            guards => guards.join(" and "),
        };
        self.need_bytes += need.len();
        if self.need_bytes > MAX_BYTES {
            return too_large(&expr.span);
        }
        let is_same = |it: &Probe| it.path.key == path.key && it.question == question;
        if let Some((probe, needs)) = self.probes.iter_mut().find(|(it, _)| is_same(it)) {
            needs.push(need);
            return Ok(format!("`{}`", probe.name));
        }
        let mut name = question.about(&path.written).replace('`', "'");
        if self.probes.iter().any(|(other, _)| other.name == name) {
            name += &format!(" #{}", self.probes.len());
        }
        let (field, path) = (format!("`{name}`"), path.clone());
        self.probes.push((
            Probe {
                name,
                path,
                question,
            },
            vec![need],
        ));
        Ok(field)
    }
}

fn exactly<'a, const N: usize>(expr: &Expr, parts: &'a [Expr]) -> Parsed<&'a [Expr; N]> {
    let found = parts.try_into();
    found.or_else(|_| miscounted(expr, &N.to_string(), parts))
}

fn at_least<'a>(count: usize, expr: &Expr, parts: &'a [Expr]) -> Parsed<&'a [Expr]> {
    match parts.len() >= count {
        true => Ok(parts),
        false => miscounted(expr, &format!("{count} or more"), parts),
    }
}

fn miscounted<T>(expr: &Expr, wanted: &str, parts: &[Expr]) -> Parsed<T> {
    let message = format!("this has {} operands, and takes {wanted}", parts.len());
    mistake(
        &expr.span,
        message,
        "`<AND>` and `<OR>` join several formulas",
    )
}

fn not_a_formula<T>(expr: &Expr) -> Parsed<T> {
    if let Node::Apply(Operator::Sequence, _) = expr.node {
        return unsupported(&expr.span, "a sequence in place of one formula");
    }
    let message = "expected something that is true or false, but this is a value";
    mistake(&expr.span, message, "compare it with something")
}
