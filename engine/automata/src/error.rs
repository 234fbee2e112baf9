//! What can be wrong with an automaton or a policy.

use std::ops::Range;

#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub enum Flaw {
    #[error("this is not XML: {0}")]
    NotXml(String),
    /// In the plural.
    #[error("{0} are not supported")]
    Unsupported(String),
    #[error("expected {expected}, but found {found}")]
    Unexpected { expected: String, found: String },
    #[error("there is no {kind} `{name}`")]
    Unknown { kind: &'static str, name: String },
    #[error("{0}")]
    Invalid(String),
    #[error(
        "the automaton is not deterministic: {when}, both `{first}` and `{second}` are enabled"
    )]
    NotDeterministic {
        first: String,
        second: String,
        when: String,
    },
    #[error("this is too large: it has too many {0}")]
    TooLarge(&'static str),
}

#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{flaw}")]
pub struct Mistake {
    pub flaw: Box<Flaw>,
    /// In bytes of the file.
    pub span: Range<usize>,
    pub hint: String,
}

impl Flaw {
    pub(crate) fn at(self, span: &Range<usize>, hint: impl Into<String>) -> Mistake {
        Mistake {
            flaw: Box::new(self),
            span: span.clone(),
            hint: hint.into(),
        }
    }

    pub(crate) fn invalid(sentence: impl Into<String>) -> Self {
        Self::Invalid(sentence.into())
    }

    /// An empty `found` is the end of the text.
    pub(crate) fn unexpected(expected: &str, found: &str) -> Self {
        let found = match found {
            "" => "nothing more".to_owned(),
            _ => format!("`{}`", found.escape_debug()),
        };
        let expected = expected.to_owned();
        Self::Unexpected { expected, found }
    }

    pub(crate) fn unknown(kind: &'static str, name: &str) -> Self {
        let name = name.to_owned();
        Self::Unknown { kind, name }
    }
}

pub(crate) fn too_large(what: &'static str) -> Mistake {
    Flaw::TooLarge(what).at(&(0..0), "split it into several rules")
}
