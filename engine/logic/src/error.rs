//! What can go wrong: a mistake in a formula, or a message on which no verdict can be had.

use std::ops::Range;

use interlock_solver::SolverError;

use crate::Type;

/// Bytes of a formula's text.
pub(crate) type Span = Range<usize>;

#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{mistake}")]
pub struct FormulaError {
    pub mistake: Mistake,
    pub span: Span,
    pub hint: Option<String>,
}

#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Mistake {
    #[error("`{0}` has no meaning in a formula")]
    Stray(String),
    #[error("this {0} is never closed")]
    Unclosed(&'static str),
    #[error("expected {expected}, found {found}")]
    Unexpected {
        expected: &'static str,
        found: String,
    },
    #[error("the formula is nested more than {0} deep")]
    TooDeep(usize),
    #[error("there is no event `{0}`")]
    UnknownEvent(String),
    #[error("event `{event}` has no field `{field}`")]
    UnknownField { event: String, field: String },
    #[error("`{0}` is not a value here")]
    NoFactHere(String),
    #[error("{0} cannot be compared with {1}")]
    Incomparable(Type, Type),
    #[error("expected a number, but this is {0}")]
    NotNumeric(Type),
    #[error("`{field}` is never {value}")]
    NeverTakes { field: String, value: String },
    #[error("expected something that is true or false, but this is {0}")]
    NotACondition(Type),
    #[error("expected a value, but this is a formula")]
    NotATerm,
    #[error("`mod 0` has no meaning")]
    ModZero,
    #[error("{0} cannot be used here")]
    Misplaced(&'static str),
    #[error("this duration has no unit")]
    NoUnit,
    #[error("{0}")]
    BadWindow(&'static str),
    #[error("`{0}` is both a field and a constant")]
    Ambiguous(String),
    #[error("`{name}` takes {expected} arguments, not {found}")]
    Arguments {
        name: String,
        expected: usize,
        found: usize,
    },
    #[error("this quantifier cannot be monitored: {0}")]
    Unmonitorable(&'static str),
    #[error("the rule has no variable `{0}`")]
    UnknownVariable(String),
    #[error("no event of this rule has a field `{0}`")]
    UnknownKey(String),
    #[error("the formula is too large to compile")]
    TooLarge,
}

impl Mistake {
    pub(crate) fn at(self, span: Span) -> FormulaError {
        FormulaError {
            mistake: self,
            span,
            hint: None,
        }
    }
}

impl FormulaError {
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }
}

/// No verdict could be reached. This is never read as "allow".
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Undecided {
    #[error(transparent)]
    Solver(#[from] SolverError),
    #[error("it would need more than {limit} {what}")]
    Limit { what: &'static str, limit: usize },
}

/// A hint for a misspelt name: the nearest candidate, or else the first few.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 12;
    let candidates: Vec<&str> = candidates.into_iter().collect();
    if let Some(nearest) = did_you_mean(word, candidates.iter().copied()) {
        return nearest;
    }
    let shown: Vec<String> = candidates
        .iter()
        .take(SHOWN)
        .map(|name| format!("`{name}`"))
        .collect();
    match candidates.len() {
        0 => "none is declared".to_owned(),
        1..=SHOWN => format!("the choices are {}", shown.join(", ")),
        _ => format!("the choices include {}", shown.join(", ")),
    }
}

/// The question "did you mean ...?", if a candidate is near enough to `word`.
pub fn did_you_mean<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let word = word.to_lowercase();
    let distance = |name: &str| strsim::osa_distance(&word, &name.to_lowercase());
    let nearest = candidates.into_iter().min_by_key(|name| distance(name))?;
    (distance(nearest) <= word.len().div_ceil(3)).then(|| format!("did you mean `{nearest}`?"))
}
