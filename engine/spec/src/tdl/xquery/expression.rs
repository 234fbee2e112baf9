//! XQuery's expressions, loosest binding first.

use interlock_logic::{Number, Type, Value, suggest};

use super::{Parser, name, qualified_name};
use crate::tdl::ast::{Expr, Node, Operator, Relation, apply, expr};
use crate::tdl::{Parsed, mistake, spelling, unsupported};

/// Longer signs first.
const RELATIONS: [(&str, &str, Relation); 6] = [
    ("!=", "ne", Relation::Unequal),
    ("<=", "le", Relation::AtMost),
    (">=", "ge", Relation::AtLeast),
    ("=", "eq", Relation::Equal),
    ("<", "lt", Relation::Less),
    (">", "gt", Relation::Greater),
];
const MAX_VARIABLES: usize = 256;

impl Parser<'_> {
    pub(super) fn sequence(&mut self) -> Parsed<Expr> {
        self.list(",", Operator::Sequence, Self::single)
    }

    pub(super) fn single(&mut self) -> Parsed<Expr> {
        #[rustfmt::skip]
        const OTHERS: [[&str; 2]; 6] = [
            ["for", "$"], ["some", "$"], ["every", "$"], ["switch", "("], ["typeswitch", "("], ["try", "{"],
        ];
        let start = self.start();
        if let Some([word, _]) = OTHERS.iter().find(|tokens| self.eat_all(*tokens)) {
            return unsupported(&self.since(start), &format!("XQuery's `{word}` expression"));
        }
        self.nested(|parser| {
            if parser.eat_all(&["let", "$"]) {
                parser.let_expression()
            } else if parser.eat_all(&["if", "("]) {
                let condition = parser.sequence()?;
                parser.expect(")")?;
                parser.expect("then")?;
                let then = parser.single()?;
                parser.expect("else")?;
                let parts = vec![condition, then, parser.single()?];
                apply(Operator::If, parts, parser.since(start))
            } else {
                parser.list("or", Operator::Or, |parser| {
                    parser.list("and", Operator::And, Self::comparison)
                })
            }
        })
    }

    fn let_expression(&mut self) -> Parsed<Expr> {
        let outer = self.variables.len();
        self.binding()?;
        while self.eat_all(&[",", "$"]) || self.eat_all(&["let", "$"]) {
            self.binding()?;
        }
        self.expect("return")?;
        let body = self.single();
        self.variables.truncate(outer);
        body
    }

    /// What follows the `$`.
    pub(super) fn binding(&mut self) -> Parsed<()> {
        let start = self.start();
        let name = self.name();
        let span = self.since(start);
        if self.variables.len() >= MAX_VARIABLES {
            return crate::tdl::ast::too_large(&span);
        }
        let ty = self.eat("as").then(|| self.schema_type()).transpose()?;
        self.expect(":=")?;
        let value = match (self.single()?, ty) {
            (value, Some(ty)) => apply(Operator::Cast(ty), vec![value], span)?,
            (value, None) => value,
        };
        self.variables.push((name, value));
        Ok(())
    }

    fn list(
        &mut self,
        separator: &str,
        operator: Operator,
        part: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let start = self.start();
        let first = part(self)?;
        let mut parts = vec![first.clone()];
        while self.eat(separator) {
            parts.push(part(self)?);
        }
        match parts.len() {
            1 => Ok(first),
            _ => apply(operator, parts, self.since(start)),
        }
    }

    fn comparison(&mut self) -> Parsed<Expr> {
        let start = self.start();
        let left = self.sum()?;
        if ["<<", ">>", "=>"]
            .iter()
            .any(|it| self.rest().starts_with(it))
        {
            return self.unexpected("a comparison");
        }
        for (sign, word, relation) in RELATIONS {
            let operator = match () {
                () if self.eat(sign) => Operator::CompareAny(relation),
                () if self.eat(word) => Operator::CompareValues(relation),
                () => continue,
            };
            return apply(operator, vec![left, self.sum()?], self.since(start));
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed<Expr> {
        let products = [
            ("*", Operator::Arithmetic("*")),
            ("mod", Operator::Remainder),
        ];
        let sums = ["+", "-"].map(|sign| (sign, Operator::Arithmetic(sign)));
        self.chain(sums, &|parser| parser.chain(products, &Self::cast))
    }

    fn chain(
        &mut self,
        operators: [(&str, Operator); 2],
        part: &dyn Fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let start = self.start();
        let mut left = part(self)?;
        while let Some((_, operator)) = operators.iter().find(|(sign, _)| self.eat(sign)) {
            left = apply(*operator, vec![left, part(self)?], self.since(start))?;
        }
        Ok(left)
    }

    fn cast(&mut self) -> Parsed<Expr> {
        let start = self.start();
        let is_negative = !self.eat("+") && self.eat("-");
        let mut value = self.union()?;
        if is_negative {
            let zero = expr(Node::Literal(0.into()), self.since(start))?;
            value = match &value.node {
                Node::Literal(Value::Number(size)) => {
                    let number = Value::Number(size * &Number::from(-1));
                    expr(Node::Literal(number), self.since(start))?
                }
                _ => apply(
                    Operator::Arithmetic("-"),
                    vec![zero, value],
                    self.since(start),
                )?,
            };
        }
        if !self.eat_all(&["cast", "as"]) {
            return Ok(value);
        }
        apply(
            Operator::Cast(self.schema_type()?),
            vec![value],
            self.since(start),
        )
    }

    fn schema_type(&mut self) -> Parsed<Type> {
        let start = self.start();
        let name = qualified_name(self.raw());
        self.at += name.len();
        self.eat("?");
        match name.strip_prefix("xs:").and_then(spelling::schema_type) {
            Some(ty) => Ok(ty),
            None => unsupported(&self.since(start), &format!("the type `{name}`")),
        }
    }

    /// `None`, with nothing eaten, where a path begins.
    pub(super) fn primary(&mut self) -> Parsed<Option<Expr>> {
        let start = self.start();
        let rest = self.raw();
        let is_digit = |it: char| it.is_ascii_digit();
        let found = if rest.starts_with(['"', '\'']) {
            expr(
                Node::Literal(Value::from(&*self.string()?)),
                self.since(start),
            )
        } else if rest.strip_prefix('.').unwrap_or(rest).starts_with(is_digit) {
            self.number()
        } else if rest.starts_with('<') {
            self.constructor()
        } else if self.eat("$") {
            let name = self.name();
            let bound = self.variables.iter().rfind(|(known, _)| *known == name);
            bound
                .map(|(_, value)| Ok(value.clone()))
                .unwrap_or_else(|| {
                    let known = suggest(name, self.variables.iter().map(|(known, _)| *known));
                    let hint =
                        format!("{known}; a variable of the logic is `<intVar>{name}</intVar>`");
                    mistake(
                        &self.since(start),
                        format!("no `let` binds `${name}`"),
                        &hint,
                    )
                })
        } else if self.eat_all(&["(", ")"]) {
            unsupported(&self.since(start), "the empty sequence `()`")
        } else if self.eat("(") {
            let inner = self.sequence()?;
            self.expect(")").map(|()| inner)
        } else {
            return self.call();
        };
        found.map(Some)
    }

    fn number(&mut self) -> Parsed<Expr> {
        let (start, rest) = (self.at, self.raw());
        let mut last = ' ';
        let end = rest.find(|next: char| {
            let is_sign = matches!((last, next), ('e' | 'E', '+' | '-'));
            last = next;
            !(next.is_ascii_digit() || matches!(next, '.' | 'e' | 'E') || is_sign)
        });
        let digits = &rest[..end.unwrap_or(rest.len())];
        self.at += digits.len();
        match Number::parse_scientific(digits) {
            Ok(number) if name(self.raw()).is_empty() => {
                expr(Node::Literal(Value::Number(number)), self.since(start))
            }
            _ => mistake(
                &self.since(start),
                "this is not a number",
                "write it like `12` or `0.5`",
            ),
        }
    }
}
