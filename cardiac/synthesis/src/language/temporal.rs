//! Compiles what looks along a run: the property and the costs.

use super::conditions::{compared, connected, is_comparison};
use super::numbers::is_aggregate;
use super::{Form, Mistake, Reach, Scope, Syntax};
use crate::cost::Aggregate;
use crate::expression::{Condition, Linear};
use crate::number::ONE;
use crate::property::{Formula, Property, Window};

fn looks_ahead(form: &Form<'_>) -> bool {
    is_aggregate(form) || matches!(form, Form::Apply("always" | "eventually" | "until", ..))
}

struct Builder<'a> {
    scope: Scope<'a>,
    atoms: Vec<Condition>,
    untils: usize,
}

impl Scope<'_> {
    pub(crate) fn property(&self, syntax: &Syntax<'_>) -> Result<Property, Mistake> {
        let mut builder = Builder {
            scope: *self,
            atoms: Vec::new(),
            untils: 0,
        };
        let formula = builder.formula(syntax)?;
        Ok(Property {
            formula,
            atoms: builder.atoms,
            untils: builder.untils,
        })
    }

    /// The aggregates' slots begin at `first_slot`.
    pub(crate) fn cost(
        &self,
        syntax: &Syntax<'_>,
        first_slot: usize,
    ) -> Result<(Linear, Vec<Aggregate>), Mistake> {
        let mut aggregates = Vec::new();
        let total = self
            .narrowed(Reach::Parameters)
            .number_with(syntax, &mut |it| {
                aggregates.push(self.aggregate(it)?);
                Ok(Linear::slot(first_slot + aggregates.len() - 1))
            })?;
        Ok((total, aggregates))
    }

    fn aggregate(&self, syntax: &Syntax<'_>) -> Result<Aggregate, Mistake> {
        let malformed = || {
            syntax.mistake("this needs a window with an end, and one argument").hint(
                "write `count[0, 60s](condition)`, or `sum` or `avg` as in `avg[0, 60s](value when condition)`",
            )
        };
        let Form::Apply(name, _, parts) = &syntax.form else {
            return Err(malformed());
        };
        let (Window { from, to: Some(to) }, [part]) = (self.window(syntax)?, &parts[..]) else {
            return Err(malformed());
        };
        let (value, when) = match &part.form {
            _ if *name == "count" => (Linear::constant(ONE), self.condition(part)?),
            Form::Apply("when", _, sides) => (self.number(&sides[0])?, self.condition(&sides[1])?),
            _ => (self.number(part)?, Condition::TRUE),
        };
        Ok(Aggregate {
            from,
            to,
            when,
            value,
            is_mean: *name == "avg",
        })
    }

    fn window(&self, syntax: &Syntax<'_>) -> Result<Window, Mistake> {
        let Form::Apply(_, Some(window), _) = &syntax.form else {
            return Ok(Window { from: 0, to: None });
        };
        let from = self.constant(&window.from)?.0;
        let to = window
            .to
            .as_ref()
            .map(|it| self.constant(it))
            .transpose()?
            .map(|it| it.0);
        if from < 0 || to.is_some_and(|it| it < from) {
            return Err(window
                .from
                .mistake("a window begins at 0 or later, and not after its end"));
        }
        Ok(Window { from, to })
    }
}

impl Builder<'_> {
    fn formula(&mut self, syntax: &Syntax<'_>) -> Result<Formula, Mistake> {
        let (Form::Apply(operator, _, parts), true) = (&syntax.form, syntax.has(&looks_ahead))
        else {
            return self.atom(syntax).map(Formula::Atom);
        };
        Ok(match *operator {
            "not" => self.formula(&parts[0])?.negated(),
            "and" | "or" | "implies" => {
                let sides = [self.formula(&parts[0])?, self.formula(&parts[1])?];
                connected(operator, sides, Formula::All, Formula::negated)
            }
            "eventually" => {
                let right = self.formula(&parts[0])?;
                self.until(syntax, None, right)?
            }
            "always" => {
                let right = self.formula(&parts[0])?.negated();
                self.until(syntax, None, right)?.negated()
            }
            "until" => {
                let (left, right) = (self.formula(&parts[0])?, self.formula(&parts[1])?);
                self.until(syntax, Some(left), right)?
            }
            _ if is_comparison(operator) => self.counting(operator, parts)?,
            _ => {
                return Err(syntax
                    .mistake("a formula is needed here")
                    .hint("compare a count, as in `count[0, 7](VP) >= 1`"));
            }
        })
    }

    fn atom(&mut self, syntax: &Syntax<'_>) -> Result<usize, Mistake> {
        self.atoms.push(self.scope.condition(syntax)?);
        Ok(self.atoms.len() - 1)
    }

    fn until(
        &mut self,
        syntax: &Syntax<'_>,
        left: Option<Formula>,
        right: Formula,
    ) -> Result<Formula, Mistake> {
        self.untils += 1;
        Ok(Formula::Until {
            number: self.untils - 1,
            window: self.scope.window(syntax)?,
            left: left.map(Box::new),
            right: Box::new(right),
        })
    }

    fn counting(&mut self, operator: &str, sides: &[Syntax<'_>]) -> Result<Formula, Mistake> {
        let (constants, mut counts) = (self.scope.narrowed(Reach::Constants), Vec::new());
        let mut count = |syntax: &Syntax<'_>| match &syntax.form {
            Form::Apply("count", _, parts) if parts.len() == 1 => {
                counts.push((self.scope.window(syntax)?, self.atom(&parts[0])?));
                Ok(Linear::slot(counts.len() - 1))
            }
            _ => Err(syntax.mistake("a property can only count, as in `count[0, 7](VP)`")),
        };
        let left = constants.number_with(&sides[0], &mut count)?;
        let right = constants.number_with(&sides[1], &mut count)?;
        if let Some(side) = [&left, &right].iter().position(|it| !it.others.is_empty()) {
            return Err(sides[side].mistake("counts can only be added up, with whole factors"));
        }
        Ok(Formula::Counting(compared(operator, left, right), counts))
    }
}
