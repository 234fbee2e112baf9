//! Table 2 of the paper, with the spellings of its examples. Its errors are for clinicians.

use super::letters::{Level, Levels, Signal, simplified};
use super::times::Times;
use super::words::{Word, split};
use super::{Statement, Test};
use crate::automaton::{MILLISECOND, SECOND, nanoseconds};
use crate::error::{Flaw, Mistake};

const EXAMPLE: &str = "a test looks like `if (HR = high, TIME > 10) then`";
const UNITS: [(&[&str], i64); 4] = [
    (&["ms", "millisecond", "milliseconds"], MILLISECOND),
    (&["s", "sec", "second", "seconds"], SECOND),
    (&["min", "minute", "minutes"], 60 * SECOND),
    (&["h", "hour", "hours"], 3600 * SECOND),
];

struct Parser<'a> {
    text: &'a str,
    words: Vec<Word>,
    at: usize,
    signals: &'a [Signal],
    unit: i64,
}

pub(super) fn parse(text: &str, signals: &[Signal], unit: i64) -> Result<Vec<Statement>, Mistake> {
    let mut parser = Parser {
        text,
        words: split(text),
        at: 0,
        signals,
        unit,
    };
    parser.expect("begin", "a policy starts with `begin :=`")?;
    parser.accept(":");
    parser.accept("=");
    // The `if`s that are not closed yet.
    let (mut statements, mut open) = (Vec::new(), Vec::new());
    loop {
        while parser.accept("if") {
            open.push(statements.len());
            statements.push(Statement::If(parser.test()?));
        }
        statements.push(parser.result()?);
        if !parser.close(&mut open, &mut statements)? {
            break;
        }
    }
    if parser.is_at_end_if() || parser.peek(0) == "else" {
        return Err(parser.invalid(
            "there is no open `if` that this belongs to",
            "remove it, or add the missing `if` above",
        ));
    }
    parser.expect(
        "end",
        "a policy is one `if` or one `return`, and stops with `end;`",
    )?;
    parser.accept(";");
    match parser.peek(0) {
        "" => Ok(statements),
        _ => Err(parser.invalid(
            "the policy has already ended",
            "put each policy in a file of its own",
        )),
    }
}

impl Parser<'_> {
    fn word(&self, ahead: usize) -> &Word {
        &self.words[(self.at + ahead).min(self.words.len() - 1)]
    }

    fn peek(&self, ahead: usize) -> &str {
        &self.word(ahead).text
    }

    fn accept(&mut self, word: &str) -> bool {
        let is_next = self.peek(0) == word;
        self.at += usize::from(is_next);
        is_next
    }

    fn expect(&mut self, word: &str, hint: &str) -> Result<(), Mistake> {
        match self.accept(word) {
            true => Ok(()),
            false => Err(self.refuse(&format!("`{word}`"), hint)),
        }
    }

    fn refuse(&self, expected: &str, hint: &str) -> Mistake {
        let Word { text, span } = self.word(0);
        let written = if text.is_empty() {
            ""
        } else {
            &self.text[span.clone()]
        };
        Flaw::unexpected(expected, written).at(span, hint)
    }

    fn invalid(&self, why: &str, hint: &str) -> Mistake {
        Flaw::invalid(why).at(&self.word(0).span, hint)
    }

    fn is_at_end_if(&self) -> bool {
        self.end_if().is_some()
    }

    /// The number of words in the `end if` that is next.
    fn end_if(&self) -> Option<usize> {
        match [0, 1, 2].map(|it| self.peek(it)) {
            ["endif" | "end_if", ..] => Some(1),
            ["end", "if", _] => Some(2),
            ["end", "-", "if"] => Some(3),
            _ => None,
        }
    }

    /// Reads `end if`s. True if it has come to an `else`, which needs a statement.
    fn close(
        &mut self,
        open: &mut Vec<usize>,
        statements: &mut [Statement],
    ) -> Result<bool, Mistake> {
        let next = statements.len();
        while let Some(Statement::If(test)) = open.last().map(|it| &mut statements[*it]) {
            if test.otherwise.is_none() && self.accept("else") {
                test.otherwise = Some(next);
                return Ok(true);
            }
            let Some(length) = self.end_if() else {
                let line = self.text[..test.span.start].matches('\n').count() + 1;
                let expected = if test.otherwise.is_none() {
                    "`else` or `end if;`"
                } else {
                    "`end if;`"
                };
                let hint = format!(
                    "the `if` on line {line} is still open, and each of its branches is one `if` or one `return`"
                );
                return Err(self.refuse(expected, &hint));
            };
            self.at += length;
            self.accept(";");
            open.pop();
        }
        Ok(false)
    }

    fn result(&mut self) -> Result<Statement, Mistake> {
        let hint = "write `return safe;` or `return unsafe;`";
        if !self.accept("return") {
            return Err(self.refuse("`if` or `return`", &format!("{hint}, or another test")));
        }
        let is_safe = self.accept("safe");
        if !is_safe && !self.accept("unsafe") {
            return Err(self.refuse("`safe` or `unsafe`", hint));
        }
        self.accept(";");
        Ok(Statement::Return { is_safe })
    }

    fn test(&mut self) -> Result<Test, Mistake> {
        let start = self.word(0).span.start;
        self.expect("(", EXAMPLE)?;
        let signal = self.signal()?;
        if !["=", ",", "-", "is"].iter().any(|it| self.accept(it))
            && Level::named(self.peek(0)).is_none()
        {
            return Err(self.refuse("`=`", "a policy names a level, as in `HR = high`; the site's bands say which numbers are high"));
        }
        let levels = self.levels(&self.signals[signal])?;
        let hint = "add `, TIME = 0` to start the clock, or a time such as `, TIME > 10`";
        if !self.accept(",") || !self.accept("time") {
            return Err(self.refuse("`, TIME`", hint));
        }
        let times = self.times()?;
        let span = start..self.word(0).span.end;
        self.expect(")", EXAMPLE)?;
        self.expect("then", EXAMPLE)?;
        Ok(Test {
            signal,
            levels,
            times,
            otherwise: None,
            span,
        })
    }

    fn signal(&mut self) -> Result<usize, Mistake> {
        let names = Vec::from_iter(self.signals.iter().map(|it| it.name.as_str())).join(", ");
        let is_name = |word: &str| {
            word.starts_with(char::is_alphabetic) && word != "is" && Level::named(word).is_none()
        };
        let length = (0..4).take_while(|it| is_name(self.peek(*it))).count();
        if length == 0 {
            return Err(self.refuse("a vital sign", &format!("this site has {names}")));
        }
        let span = self.word(0).span.start..self.word(length - 1).span.end;
        let (written, name) = (
            &self.text[span.clone()],
            simplified(&self.text[span.clone()]),
        );
        self.at += length;
        self.signals
            .iter()
            .position(|it| it.is_called(&name))
            .ok_or_else(|| {
                let is_near =
                    |it: &&Signal| strsim::osa_distance(&simplified(&it.name), &name) <= 1;
                let hint = match self.signals.iter().find(is_near) {
                    Some(meant) => format!("did you mean {}?", meant.name),
                    None => format!("this site has {names}; others are added under `signals`"),
                };
                Flaw::unknown("vital sign", written).at(&span, hint)
            })
    }

    fn levels(&mut self, signal: &Signal) -> Result<Levels, Mistake> {
        let first = self.level()?;
        if self.peek(0) == "/" && !signal.is_paired {
            let hint = "two levels are for blood pressure: systolic, then diastolic";
            return Err(self.invalid(&format!("{} has only one level", signal.name), hint));
        }
        let second = self.accept("/").then(|| self.level()).transpose()?;
        if self.peek(0) == "/" {
            let why = format!("{} has at most two levels", signal.name);
            return Err(self.invalid(&why, "write systolic, then diastolic, as in `high/low`"));
        }
        Ok(Levels(first, second))
    }

    fn level(&mut self) -> Result<Level, Mistake> {
        let hint = "a policy names levels; the site's bands say which numbers they are";
        let level = Level::named(self.peek(0))
            .ok_or_else(|| self.refuse("`high`, `normal` or `low`", hint))?;
        self.at += 1;
        Ok(level)
    }

    fn times(&mut self) -> Result<Option<Times>, Mistake> {
        let relation = ["<=", ">=", "<", ">", "="]
            .into_iter()
            .find(|it| self.accept(it));
        let relation =
            relation.ok_or_else(|| self.refuse("`=`, `<`, `<=`, `>` or `>=`", EXAMPLE))?;
        let Word { text, span } = self.word(0).clone();
        let (whole, places) = text.split_once('.').unwrap_or((&text, ""));
        let thousandths = format!("{whole}{places:0<3}").parse::<i64>().ok();
        let Some(thousandths) = thousandths
            .filter(|_| whole.starts_with(|it: char| it.is_ascii_digit()) && places.len() <= 3)
        else {
            return Err(self.refuse(
                "a time",
                "write a number that is not negative, such as `10`, `1.5` or `5 min`",
            ));
        };
        self.at += 1;
        let unit = UNITS
            .iter()
            .find(|it| it.0.iter().any(|name| self.accept(name)));
        let time = nanoseconds(
            thousandths,
            (unit.map_or(self.unit, |it| it.1) / 1000).max(1),
            &span,
        )?;
        Ok((relation != "=" || time > 0).then(|| Times::of(relation, time)))
    }
}
