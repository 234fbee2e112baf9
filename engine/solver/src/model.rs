//! Reads the reply to `get-value`.

use std::iter::Peekable;

#[derive(Clone, Debug, Eq, PartialEq)]
pub enum ModelValue {
    Bool(bool),
    /// Both parts are decimal numerals.
    Fraction {
        negative: bool,
        numerator: String,
        denominator: String,
    },
    /// A value with no such spelling, like the root of a polynomial.
    Other,
}

enum Expr<'a> {
    Word(&'a str),
    List(Vec<Expr<'a>>),
}

pub(crate) fn parse(output: &str) -> Option<Vec<ModelValue>> {
    let spaced = output.replace('(', " ( ").replace(')', " ) ");
    let Expr::List(pairs) = expr(&mut spaced.split_whitespace().peekable())? else {
        return None;
    };
    pairs
        .iter()
        .map(|pair| match pair {
            Expr::List(pair) => pair.get(1).map(value),
            Expr::Word(_) => None,
        })
        .collect()
}

fn expr<'a>(words: &mut Peekable<impl Iterator<Item = &'a str>>) -> Option<Expr<'a>> {
    match words.next()? {
        "(" => {
            let mut items = Vec::new();
            while words.next_if_eq(&")").is_none() {
                items.push(expr(words)?);
            }
            Some(Expr::List(items))
        }
        ")" => None,
        word => Some(Expr::Word(word)),
    }
}

fn value(expr: &Expr<'_>) -> ModelValue {
    let fraction = |numerator: &str, denominator: &str| ModelValue::Fraction {
        negative: false,
        numerator: numerator.to_owned(),
        denominator: denominator.to_owned(),
    };
    match expr {
        Expr::Word("true") => ModelValue::Bool(true),
        Expr::Word("false") => ModelValue::Bool(false),
        Expr::Word(numeral) => fraction(numeral, "1"),
        Expr::List(items) => match items.as_slice() {
            [Expr::Word("/"), Expr::Word(above), Expr::Word(below)] => fraction(above, below),
            [Expr::Word("-"), inner] => {
                let mut value = value(inner);
                if let ModelValue::Fraction { negative, .. } = &mut value {
                    *negative = !*negative;
                }
                value
            }
            _ => ModelValue::Other,
        },
    }
}
