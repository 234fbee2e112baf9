//! Parses tokens by precedence climbing.

use super::ast::{Bounds, Expr, Node, Quantifier};
use super::lexer::{self, KEYWORDS, Token};
use super::operators::{Level, Operator, operator};
use crate::data::UNITS;
use crate::error::{FormulaError, Mistake, Span, did_you_mean};
use crate::formula::{Arithmetic, Function, Prefix};
use crate::{Number, Value};

/// Every later pass recurses over the tree, so its depth is bounded here.
pub(super) const MAX_DEPTH: usize = 100;

type Parsed = Result<Expr, FormulaError>;

pub(crate) fn parse(text: &str) -> Parsed {
    let mut tokens = lexer::tokens(text)?;
    tokens.reverse();
    let mut parser = Parser {
        text,
        tokens,
        end_of_last: 0,
        nesting: 0,
    };
    let formula = parser.expression(Level::Iff)?;
    match parser.peek() {
        Token::End => Ok(formula),
        _ => Err(parser.unexpected("an operator or the end of the formula")),
    }
}

struct Parser<'a> {
    text: &'a str,
    /// Those still to read, last first.
    tokens: Vec<(Token, Span)>,
    end_of_last: usize,
    nesting: usize,
}

impl Parser<'_> {
    fn expression(&mut self, loosest: Level) -> Parsed {
        self.nesting += 1;
        if self.nesting > 2 * MAX_DEPTH {
            return Err(too_deep(self.span()));
        }
        let start = self.span().start;
        let mut left = self.operand()?;
        while let Some((operator, level, right_level)) = operator(self.peek())
            && level >= loosest
        {
            self.advance();
            let node = self.joined(left, operator, right_level)?;
            left = self.finish(start, node)?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn joined(
        &mut self,
        left: Expr,
        operator: Operator,
        level: Level,
    ) -> Result<Node, FormulaError> {
        let left = Box::new(left);
        let right = |parser: &mut Self| parser.expression(level).map(Box::new);
        Ok(match operator {
            Operator::Iff => Node::Iff(left, right(self)?),
            Operator::Implies => Node::Implies(left, right(self)?),
            Operator::Or => Node::Or(self.chain(*left, "or", level)?),
            Operator::And => Node::And(self.chain(*left, "and", level)?),
            Operator::Temporal(infix) => Node::Infix(infix, self.window()?, left, right(self)?),
            Operator::Compare(relation) => Node::Compare(relation, left, right(self)?),
            Operator::In => Node::In(left, right(self)?),
            Operator::Arithmetic(sign) => Node::Arithmetic(sign, left, right(self)?),
        })
    }

    /// Kept flat, so that a long list of alternatives is not a deep tree.
    fn chain(
        &mut self,
        first: Expr,
        keyword: &str,
        level: Level,
    ) -> Result<Vec<Expr>, FormulaError> {
        let mut parts = vec![first, self.expression(level)?];
        while self.eat(keyword) {
            parts.push(self.expression(level)?);
        }
        Ok(parts)
    }

    fn operand(&mut self) -> Parsed {
        let span = self.span();
        let node = match self.peek().clone() {
            Token::Fixed("(") => {
                self.advance();
                let inner = self.expression(Level::Iff)?;
                self.expect(")", "an operator or `)`")?;
                return Ok(Expr {
                    span: span.start..self.end_of_last,
                    ..inner
                });
            }
            Token::Fixed(keyword @ ("exists" | "forall")) => {
                self.advance();
                let exists = keyword == "exists";
                return self.quantified(
                    span.start,
                    if exists {
                        Quantifier::Exists
                    } else {
                        Quantifier::Forall
                    },
                );
            }
            Token::Fixed("not") => {
                self.advance();
                Node::Not(Box::new(self.expression(Level::Comparison)?))
            }
            Token::Fixed(sign @ ("-" | "+")) => {
                self.advance();
                let zero = self.finish(span.start, Node::Literal(Value::from(0)))?;
                let sign = if sign == "-" {
                    Arithmetic::Subtract
                } else {
                    Arithmetic::Add
                };
                Node::Arithmetic(
                    sign,
                    Box::new(zero),
                    Box::new(self.expression(Level::Primary)?),
                )
            }
            Token::Fixed(keyword)
                if let Some(prefix) =
                    Prefix::ALL.into_iter().find(|it| it.keyword() == keyword) =>
            {
                self.advance();
                Node::Prefix(
                    prefix,
                    self.window()?,
                    Box::new(self.expression(Level::Comparison)?),
                )
            }
            Token::Fixed("[") => {
                self.advance();
                Node::List(self.list("]", "`,` or `]`")?)
            }
            Token::Fixed(_) | Token::End => return Err(self.unexpected("a formula or a value")),
            Token::Name(name) => {
                self.advance();
                self.named(name, span.clone())?
            }
            Token::Literal(Value::Number(number)) => {
                self.advance();
                match UNITS
                    .iter()
                    .find(|(unit, _)| matches!(self.peek(), Token::Name(name) if name == unit))
                {
                    Some((_, nanos)) => self.take(Node::Duration(
                        &number * &Number::ratio((*nanos).into(), 1_000_000),
                    )),
                    None => Node::Literal(Value::Number(number)),
                }
            }
            Token::Literal(value) => self.take(Node::Literal(value)),
            Token::Variable(name) => self.take(Node::Variable(name)),
            Token::StampField(name) => self.take(Node::StampField(name)),
        };
        self.finish(span.start, node)
    }

    fn quantified(&mut self, start: usize, quantifier: Quantifier) -> Parsed {
        let mut names = Vec::new();
        while names.is_empty() || self.eat(",") {
            let Token::Variable(name) = self.peek().clone() else {
                return Err(self.unexpected("a variable such as `$x`"));
            };
            names.push(self.take(name));
        }
        self.expect(":", "`:`")?;
        let body = self.expression(Level::Iff)?;
        names.into_iter().rev().try_fold(body, |body, name| {
            self.finish(start, Node::Quantified(quantifier, name, Box::new(body)))
        })
    }

    fn named(&mut self, name: String, span: Span) -> Result<Node, FormulaError> {
        let function = Function::ALL
            .into_iter()
            .find(|it| it.keyword() == &self.text[span.clone()]);
        if let (Some(function), Token::Fixed("(" | "[")) = (function, self.peek()) {
            return self.aggregate(function);
        }
        if !self.eat("(") {
            return Ok(Node::Name(name));
        }
        Ok(Node::Event(
            name,
            span,
            self.list(")", "an operator, `,` or `)`")?,
        ))
    }

    /// Also `min(a, b)` and `max(a, b)`.
    fn aggregate(&mut self, function: Function) -> Result<Node, FormulaError> {
        let bounds = self.window()?;
        self.expect("(", "`(`")?;
        let first = Box::new(self.expression(Level::Iff)?);
        let node = match function {
            Function::Min | Function::Max if bounds.is_empty() && self.eat(",") => {
                let extreme = if function == Function::Min {
                    Arithmetic::Min
                } else {
                    Arithmetic::Max
                };
                Node::Arithmetic(extreme, first, Box::new(self.expression(Level::Iff)?))
            }
            _ => {
                let field = self.eat(".").then(|| self.operand()).transpose()?;
                Node::Aggregate(function, bounds, first, field.map(Box::new))
            }
        };
        self.expect(")", "`)`")?;
        Ok(node)
    }

    fn list(&mut self, close: &str, expected: &'static str) -> Result<Vec<Expr>, FormulaError> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",", expected)?;
            }
            items.push(self.expression(Level::Iff)?);
        }
        Ok(items)
    }

    fn window(&mut self) -> Result<Bounds, FormulaError> {
        if !self.eat("[") {
            return Ok(Vec::new());
        }
        let shown = |error: FormulaError| {
            error.hint(
                "a window looks like `[0, 250ms]` or `[1s, *]`; the units are us, ms, s, min and h",
            )
        };
        let mut bounds = vec![self.expression(Level::Primary).map_err(shown)?];
        self.expect(",", "`,`").map_err(shown)?;
        if !self.eat("*") {
            bounds.push(self.expression(Level::Primary).map_err(shown)?);
        }
        self.expect("]", "`]`").map_err(shown)?;
        Ok(bounds)
    }

    fn finish(&self, start: usize, mut node: Node) -> Parsed {
        let (span, depth) = (start..self.end_of_last, node.depth());
        if depth > MAX_DEPTH {
            return Err(too_deep(span));
        }
        Ok(Expr { node, span, depth })
    }

    fn peek(&self) -> &Token {
        self.tokens.last().map_or(&Token::End, |(token, _)| token)
    }

    fn span(&self) -> Span {
        self.tokens.last().map_or(0..0, |(_, span)| span.clone())
    }

    fn advance(&mut self) {
        self.end_of_last = self.span().end;
        self.tokens.pop();
    }

    fn take<T>(&mut self, made_from_token: T) -> T {
        self.advance();
        made_from_token
    }

    fn eat(&mut self, spelling: &str) -> bool {
        matches!(self.peek(), Token::Fixed(next) if *next == spelling) && self.take(true)
    }

    fn expect(&mut self, spelling: &str, expected: &'static str) -> Result<(), FormulaError> {
        if self.eat(spelling) {
            Ok(())
        } else {
            Err(self.unexpected(expected))
        }
    }

    fn unexpected(&self, expected: &'static str) -> FormulaError {
        let (span, text) = (self.span(), &self.text[self.span()]);
        if *self.peek() == Token::End {
            let found = "the end of the formula".to_owned();
            let hint = "something is missing here: check that each parenthesis is closed";
            return Mistake::Unexpected { expected, found }.at(span).hint(hint);
        }
        // In `alwys a` the word before is the misspelt one.
        let before = self.text[..self.end_of_last]
            .rsplit([' ', '('])
            .next()
            .unwrap_or_default();
        let misspelt = [text, before]
            .into_iter()
            .filter(|word| word.len() > 1 && !KEYWORDS.contains(word))
            .find_map(|word| did_you_mean(word, KEYWORDS));
        let hint = misspelt.unwrap_or_else(|| match self.peek() {
            Token::Fixed(word) if KEYWORDS.contains(word) => {
                format!("`{word}` is an operator; a name that is spelt like one goes in backticks")
            }
            _ => "join parts with `and`, `or` or `implies`, and match each parenthesis".to_owned(),
        });
        Mistake::Unexpected {
            expected,
            found: format!("`{text}`"),
        }
        .at(span)
        .hint(hint)
    }
}

pub(super) fn too_deep(span: Span) -> FormulaError {
    Mistake::TooDeep(MAX_DEPTH)
        .at(span)
        .hint("split it into several rules")
}
