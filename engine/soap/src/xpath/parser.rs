//! Recursive descent over the grammar of XPath 1.0.

use super::ast::{Comparison, Expr, NodeTest, Operator, Step};
use super::axes::Axis;
use super::scanner::{Name, Scanner};
use super::{Namespaces, XPathError, functions};
use crate::xml::{Kind, XML_NAMESPACE};

/// Bounds the recursion of the parser and of the evaluator.
const DEEPEST_NESTING: usize = 32;

/// Loosest binding first.
const LEVELS: &[&[(&str, Operator)]] = &[
    &[("or", Operator::Or)],
    &[("and", Operator::And)],
    &[
        ("=", Operator::Compare(Comparison::Equal)),
        ("!=", Operator::Compare(Comparison::NotEqual)),
    ],
    &[
        ("<=", Operator::Compare(Comparison::LessOrEqual)),
        ("<", Operator::Compare(Comparison::Less)),
        (">=", Operator::Compare(Comparison::GreaterOrEqual)),
        (">", Operator::Compare(Comparison::Greater)),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[
        ("*", Operator::Multiply),
        ("div", Operator::Divide),
        ("mod", Operator::Remainder),
    ],
];

type Parsed<T> = Result<T, XPathError>;

pub(super) fn parse(text: &str, namespaces: &Namespaces) -> Parsed<Expr> {
    let mut parser = Parser {
        scanner: Scanner::new(text),
        namespaces,
        depth: 0,
    };
    let expr = parser.expression()?;
    if !parser.scanner.at_end() {
        return Err(parser.scanner.expected("an operator or the end"));
    }
    Ok(expr)
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    namespaces: &'a Namespaces,
    depth: usize,
}

impl Parser<'_> {
    fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.chain(LEVELS))
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        if self.depth == DEEPEST_NESTING {
            return Err(XPathError::new(format!(
                "the XPath is nested more than {DEEPEST_NESTING} deep"
            )));
        }
        self.depth += 1;
        let expr = parse(self);
        self.depth -= 1;
        expr
    }

    fn chain(&mut self, levels: &[&[(&str, Operator)]]) -> Parsed<Expr> {
        let Some((operators, tighter)) = levels.split_first() else {
            return self.unary();
        };
        let first = self.chain(tighter)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(token, _)| self.scanner.eat(token))
        {
            rest.push((operator, self.chain(tighter)?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            Expr::Chain(Box::new(first), rest)
        })
    }

    fn unary(&mut self) -> Parsed<Expr> {
        if self.scanner.eat("-") {
            return Ok(Expr::Negate(Box::new(self.nested(Self::unary)?)));
        }
        let first = self.path()?;
        if !self.scanner.sees("|") {
            return Ok(first);
        }
        let mut members = vec![nodes_for("`|`", first)?];
        while self.scanner.eat("|") {
            members.push(nodes_for("`|`", self.path()?)?);
        }
        Ok(Expr::Union(members))
    }

    fn path(&mut self) -> Parsed<Expr> {
        let mut steps = Vec::new();
        let start = if let Some(primary) = self.primary()? {
            let start = self.filter(primary)?;
            if !self.scanner.sees("/") {
                return Ok(start);
            }
            nodes_for("`/`", start)?
        } else if self.scanner.sees("/") {
            let mut ahead = self.scanner;
            if !ahead.sees("//") && ahead.eat("/") && !ahead.sees_step() {
                self.scanner = ahead;
                return Ok(Expr::Root);
            }
            Expr::Root
        } else {
            steps.push(self.step()?);
            Expr::ContextNode
        };
        loop {
            if self.scanner.eat("//") {
                push_at_any_depth(&mut steps, self.step()?);
            } else if self.scanner.eat("/") {
                steps.push(self.step()?);
            } else {
                return Ok(Expr::Path(Box::new(start), steps));
            }
        }
    }

    fn primary(&mut self) -> Parsed<Option<Expr>> {
        if self.scanner.sees("$") {
            return Err(XPathError::new("an XPath cannot use variables")
                .with_hint("read the value into a field, and compare it in the rule's formula"));
        }
        if self.scanner.eat("(") {
            let inner = self.expression()?;
            self.scanner.require(")")?;
            return Ok(Some(inner));
        }
        if let Some(text) = self.scanner.literal()? {
            return Ok(Some(Expr::Literal(text.to_owned())));
        }
        if let Some(number) = self.scanner.number() {
            return Ok(Some(Expr::Number(number)));
        }
        let mut ahead = self.scanner;
        match ahead.name() {
            Some(name) if node_type(&name).is_none() && ahead.eat("(") => {
                self.scanner = ahead;
                self.call(&name).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn call(&mut self, name: &Name<'_>) -> Parsed<Expr> {
        let mut arguments = Vec::new();
        while !self.scanner.eat(")") {
            if !arguments.is_empty() && !self.scanner.eat(",") {
                return Err(self.scanner.expected("`,` or `)`"));
            }
            arguments.push(self.expression()?);
        }
        match name.prefix {
            Some(prefix) => functions::check_call(&format!("{prefix}:{}", name.local), arguments),
            None => functions::check_call(name.local, arguments),
        }
    }

    fn filter(&mut self, primary: Expr) -> Parsed<Expr> {
        let predicates = self.predicates()?;
        if predicates.is_empty() {
            return Ok(primary);
        }
        Ok(Expr::Filter(
            Box::new(nodes_for("a predicate", primary)?),
            predicates,
        ))
    }

    fn predicates(&mut self) -> Parsed<Vec<Expr>> {
        let mut predicates = Vec::new();
        while self.scanner.eat("[") {
            predicates.push(self.expression()?);
            self.scanner.require("]")?;
        }
        Ok(predicates)
    }

    fn step(&mut self) -> Parsed<Step> {
        if self.scanner.eat("..") {
            return Ok(Step::any_node(Axis::Parent));
        }
        if self.scanner.eat(".") {
            return Ok(Step::any_node(Axis::Itself));
        }
        let axis = self.axis()?;
        Ok(Step {
            axis,
            test: self.node_test(axis)?,
            predicates: self.predicates()?,
        })
    }

    fn axis(&mut self) -> Parsed<Axis> {
        if self.scanner.eat("@") {
            return Ok(Axis::Attribute);
        }
        let mut ahead = self.scanner;
        match ahead.name() {
            Some(Name {
                prefix: None,
                local,
            }) if ahead.eat("::") => {
                self.scanner = ahead;
                Axis::named(local).ok_or_else(|| XPathError::new(format!("unknown axis `{local}`")))
            }
            _ => Ok(Axis::Child),
        }
    }

    fn node_test(&mut self, axis: Axis) -> Parsed<NodeTest> {
        let name = self
            .scanner
            .name()
            .ok_or_else(|| self.scanner.expected("a name or a value"))?;
        if let Some(mut test) = node_type(&name).filter(|_| self.scanner.eat("(")) {
            if test.kind == Some(Kind::Instruction) {
                test.local_name = self.scanner.literal()?.map(str::to_owned);
            }
            self.scanner.require(")")?;
            return Ok(test);
        }
        let local_name = (name.local != "*").then(|| name.local.to_owned());
        let namespace = match name.prefix {
            Some(prefix) => Some(self.namespace(prefix)?),
            None => local_name.as_ref().map(|_| String::new()),
        };
        let is_known = |namespace: &&String| {
            name.prefix.is_some() && crate::Version::of_namespace(namespace).is_none()
        };
        let known = self.namespaces.values().filter(is_known);
        Ok(NodeTest {
            kind: Some(axis.principal_kind()),
            namespace,
            local_name,
            told_apart: known.cloned().collect(),
        })
    }

    fn namespace(&self, prefix: &str) -> Parsed<String> {
        match self.namespaces.get(prefix) {
            Some(namespace) => Ok(namespace.clone()),
            None if prefix == "xml" => Ok(XML_NAMESPACE.to_owned()),
            None => {
                let known: Vec<_> = self.namespaces.keys().map(String::as_str).collect();
                let hint = match known.as_slice() {
                    [] => "add it under `namespaces`".to_owned(),
                    _ => format!("add it under `namespaces`, which has: {}", known.join(", ")),
                };
                Err(
                    XPathError::new(format!("the prefix `{prefix}` is not declared"))
                        .with_hint(hint),
                )
            }
        }
    }
}

fn node_type(name: &Name<'_>) -> Option<NodeTest> {
    let kind = match (name.prefix, name.local) {
        (None, "node") => None,
        (None, "text") => Some(Kind::Text),
        (None, "comment") => Some(Kind::Comment),
        (None, "processing-instruction") => Some(Kind::Instruction),
        _ => return None,
    };
    Some(NodeTest {
        kind,
        ..NodeTest::default()
    })
}

/// Adds `//step`. Without a predicate that could count positions, one scan is enough.
fn push_at_any_depth(steps: &mut Vec<Step>, mut step: Step) {
    if step.axis == Axis::Child && step.predicates.is_empty() {
        step.axis = Axis::Descendant;
    } else {
        steps.push(Step::any_node(Axis::DescendantOrSelf));
    }
    steps.push(step);
}

fn nodes_for(user: &str, expr: Expr) -> Parsed<Expr> {
    if !expr.selects_nodes() {
        return Err(XPathError::new(format!(
            "{user} needs nodes, not a string, number or boolean"
        )));
    }
    Ok(expr)
}
