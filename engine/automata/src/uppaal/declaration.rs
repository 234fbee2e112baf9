//! The names that a file declares. What a monitor cannot use is an error only where it is used.

use std::collections::HashMap;
use std::ops::Range;

use super::expression::constant;
use super::tokens::Tokens;
use super::{Settings, unsupported};
use crate::error::{Flaw, Mistake};

const PREFIXES: [&str; 6] = ["const", "broadcast", "urgent", "meta", "hybrid", "typedef"];

#[derive(Clone)]
pub(super) enum Meaning {
    Clock(usize),
    /// By its declared name, which a parameter that refers to it does not have.
    Channel(String),
    Constant(i64),
    /// A template, and its arguments.
    Process(String, Vec<Meaning>),
    Unsupported(&'static str),
}

#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub(super) settings: Settings<'a>,
    pub(super) clocks: Vec<String>,
    pub(super) system: Option<(Vec<String>, Range<usize>)>,
    names: HashMap<String, Meaning>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(settings: Settings<'a>) -> Self {
        Self {
            settings,
            clocks: Vec::new(),
            system: None,
            names: HashMap::new(),
        }
    }

    pub(super) fn find(&self, name: &str) -> Option<&Meaning> {
        self.names.get(name)
    }

    /// Takes a name, which must stand for something that a monitor can use.
    pub(super) fn take(
        &self,
        tokens: &mut Tokens,
        kind: &'static str,
    ) -> Result<(String, &Meaning), Mistake> {
        let name = tokens.name()?;
        match self.find(&name) {
            Some(Meaning::Unsupported(what)) => Err(unsupported(
                &format!("{what}, such as `{name}`,"),
                &tokens.span,
            )),
            Some(meaning) => Ok((name, meaning)),
            None if matches!(&*name, "forall" | "exists" | "sum") => {
                Err(unsupported("quantifiers", &tokens.span))
            }
            None => Err(Flaw::unknown(kind, &name).at(
                &tokens.span,
                "declare it, as in `clock x;`, `chan a;` or `const int N = 5;`",
            )),
        }
    }

    pub(super) fn declare(&mut self, tokens: &mut Tokens) -> Result<(), Mistake> {
        while !tokens.is_empty() {
            if tokens.accept(";") {
            } else if tokens.accept("system") {
                return self.system(tokens);
            } else if matches!(tokens.peek(1), "=" | ":=" | "(") {
                self.process(tokens)?;
            } else if tokens.peek(1) == "priority" {
                tokens.take();
                return Err(unsupported("priorities", &tokens.span));
            } else {
                self.variables(tokens)?;
            }
        }
        Ok(())
    }

    /// Gives a template's parameters their values.
    pub(super) fn bind(
        &mut self,
        tokens: &mut Tokens,
        arguments: &[Meaning],
    ) -> Result<(), Mistake> {
        let mut arguments = arguments.iter();
        while !tokens.is_empty() {
            kind_of(tokens)?;
            tokens.accept("&");
            let name = tokens.name()?;
            let feature = format!("template parameters with no argument, such as `{name}`,");
            let value = arguments
                .next()
                .ok_or_else(|| unsupported(&feature, &tokens.span))?;
            self.names.insert(name, value.clone());
            tokens.accept(",");
        }
        Ok(())
    }

    /// What follows the `system` line, such as a Gantt chart, means nothing to a monitor.
    fn system(&mut self, tokens: &mut Tokens) -> Result<(), Mistake> {
        let (span, mut names) = (tokens.span.clone(), vec![tokens.name()?]);
        while tokens.accept(",") {
            names.push(tokens.name()?);
        }
        if tokens.accept("<") {
            return Err(unsupported("priorities", &tokens.span));
        }
        self.system = Some((names, span));
        tokens.expect(";")
    }

    fn process(&mut self, tokens: &mut Tokens) -> Result<(), Mistake> {
        let name = tokens.name()?;
        if tokens.accept("(") && !tokens.accept(")") {
            return Err(unsupported("processes with parameters", &tokens.span));
        }
        tokens.take();
        let (template, mut arguments) = (tokens.name()?, Vec::new());
        tokens.expect("(")?;
        while !tokens.accept(")") {
            arguments.push(match self.find(tokens.peek(0)) {
                Some(Meaning::Channel(_) | Meaning::Clock(_)) => {
                    self.take(tokens, "name")?.1.clone()
                }
                _ => Meaning::Constant(constant(tokens, self)?),
            });
            tokens.accept(",");
        }
        self.names
            .insert(name, Meaning::Process(template, arguments));
        tokens.expect(";")
    }

    fn variables(&mut self, tokens: &mut Tokens) -> Result<(), Mistake> {
        let (prefixes, kind) = kind_of(tokens)?;
        let has = |prefix: &str| prefixes.iter().any(|it| it == prefix);
        loop {
            let name = tokens.name()?;
            if tokens.peek(0) == "(" {
                tokens.skip_to(&[]);
                self.names.insert(name, Meaning::Unsupported("functions"));
                return Ok(());
            }
            let meaning = match &*kind {
                _ if has("typedef") => Meaning::Unsupported("types as values"),
                "chan" if tokens.peek(0) == "[" => Meaning::Unsupported("arrays of channels"),
                _ if tokens.peek(0) == "[" => Meaning::Unsupported("arrays"),
                "chan" if has("urgent") => Meaning::Unsupported("urgent channels"),
                "chan" => Meaning::Channel(name.clone()),
                "clock" if has("hybrid") || !matches!(tokens.peek(0), "," | ";") => {
                    Meaning::Unsupported("clocks that are hybrid or do not start at 0")
                }
                "clock" => {
                    self.clocks.push(name.clone());
                    Meaning::Clock(self.clocks.len())
                }
                "double" => Meaning::Unsupported("floating-point numbers"),
                _ if tokens.peek(1) == "{" || kind == "struct" => Meaning::Unsupported("records"),
                _ if has("const") => self.constant(&name, tokens)?,
                // An assignment to it would be refused, so it keeps this value.
                "int" if has_plain_value(tokens) => self.constant(&name, tokens)?,
                _ => Meaning::Unsupported("data variables"),
            };
            if matches!(meaning, Meaning::Unsupported(_)) {
                tokens.skip_to(&[",", ";"]);
            }
            self.names.insert(name, meaning);
            if !tokens.accept(",") {
                return tokens.expect(";");
            }
        }
    }

    fn constant(&self, name: &str, tokens: &mut Tokens) -> Result<Meaning, Mistake> {
        let span = tokens.span.clone();
        if !tokens.accept(":=") {
            tokens.expect("=")?;
        }
        let written = constant(tokens, self)?;
        let value = (self.settings.constant)(name).unwrap_or(Ok(written));
        let refuse =
            |why| Flaw::Invalid(why).at(&span, "change the spec's constant, or its `time_unit`");
        value.map(Meaning::Constant).map_err(refuse)
    }
}

fn has_plain_value(tokens: &Tokens) -> bool {
    matches!(tokens.peek(0), "=" | ":=")
        && tokens.peek(1).parse::<i64>().is_ok()
        && matches!(tokens.peek(2), "," | ";")
}

/// The words before a type, and its name.
fn kind_of(tokens: &mut Tokens) -> Result<(Vec<String>, String), Mistake> {
    let mut prefixes = Vec::new();
    while PREFIXES.contains(&tokens.peek(0)) {
        prefixes.push(tokens.take());
    }
    let kind = tokens.name()?;
    for (open, close) in [("[", "]"), ("{", "}")] {
        if tokens.accept(open) {
            tokens.skip_to(&[close]);
            tokens.expect(close)?;
        }
    }
    Ok((prefixes, kind))
}
