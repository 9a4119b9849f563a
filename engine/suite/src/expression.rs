//! The expressions of `-m` and `-k`: terms joined by `and`, `or`, `not` and parentheses.

use std::iter::Peekable;
use std::str::FromStr;

/// Parentheses and `not`s deeper than this are refused rather than recursed into.
const MAX_DEPTH: usize = 100;

/// A parsed expression. In one of `-k`, each `Marker` is a part of an id.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MarkerExpression {
    Marker(String),
    Not(Box<MarkerExpression>),
    All(Vec<MarkerExpression>),
    Any(Vec<MarkerExpression>),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MarkerExpressionError {
    #[error("expected {expected}, found {found}")]
    Unexpected {
        expected: &'static str,
        found: String,
    },
    #[error("expected a marker name in snake_case, found `{0}`")]
    BadName(String),
    #[error("expected at most {MAX_DEPTH} levels of nesting")]
    TooDeep,
}

impl MarkerExpression {
    pub fn matches(&self, markers: &[&str]) -> bool {
        self.holds(&|name| markers.contains(&name))
    }

    /// Its value, given that of each term.
    pub(crate) fn holds(&self, term: &dyn Fn(&str) -> bool) -> bool {
        match self {
            Self::Marker(name) => term(name),
            Self::Not(inner) => !inner.holds(term),
            Self::All(parts) => parts.iter().all(|part| part.holds(term)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(term)),
        }
    }

    /// Parses an expression of `-k`, in which any word is a term.
    pub(crate) fn of_keywords(text: &str) -> Parsed {
        parse(text, Terms::Words)
    }

    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::Marker(name) => vec![name],
            Self::Not(inner) => inner.names(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::names).collect(),
        }
    }
}

impl FromStr for MarkerExpression {
    type Err = MarkerExpressionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        parse(text, Terms::Markers)
    }
}

type Parsed = Result<MarkerExpression, MarkerExpressionError>;

/// What may stand between the operators.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Terms {
    Markers,
    Words,
}

fn parse(text: &str, terms: Terms) -> Parsed {
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    let mut parser = Parser {
        tokens: spaced.split_whitespace().peekable(),
        terms,
    };
    let expression = parser.any(0)?;
    match parser.tokens.next() {
        None => Ok(expression),
        extra => Err(unexpected("`and`, `or` or the end", extra)),
    }
}

struct Parser<'a> {
    tokens: Peekable<std::str::SplitWhitespace<'a>>,
    terms: Terms,
}

impl Parser<'_> {
    fn any(&mut self, depth: usize) -> Parsed {
        self.chain("or", |parser| parser.all(depth))
            .map(MarkerExpression::Any)
    }

    fn all(&mut self, depth: usize) -> Parsed {
        self.chain("and", |parser| parser.operand(depth))
            .map(MarkerExpression::All)
    }

    fn chain(
        &mut self,
        operator: &str,
        part: impl Fn(&mut Self) -> Parsed,
    ) -> Result<Vec<MarkerExpression>, MarkerExpressionError> {
        let mut parts = vec![part(self)?];
        while self.tokens.next_if_eq(&operator).is_some() {
            parts.push(part(self)?);
        }
        Ok(parts)
    }

    fn operand(&mut self, depth: usize) -> Parsed {
        if depth > MAX_DEPTH {
            return Err(MarkerExpressionError::TooDeep);
        }
        match self.tokens.next() {
            Some("not") => Ok(MarkerExpression::Not(Box::new(self.operand(depth + 1)?))),
            Some("(") => {
                let inner = self.any(depth + 1)?;
                match self.tokens.next() {
                    Some(")") => Ok(inner),
                    other => Err(unexpected("`and`, `or` or `)`", other)),
                }
            }
            other @ (None | Some("and" | "or" | ")")) => {
                let expected = match self.terms {
                    Terms::Markers => "a marker name, `not` or `(`",
                    Terms::Words => "a part of an id, `not` or `(`",
                };
                Err(unexpected(expected, other))
            }
            Some(name) if self.terms == Terms::Words || is_marker_name(name) => {
                Ok(MarkerExpression::Marker(name.to_owned()))
            }
            Some(other) => Err(MarkerExpressionError::BadName(
                other.escape_debug().to_string(),
            )),
        }
    }
}

fn is_marker_name(name: &str) -> bool {
    name.chars()
        .all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_'))
        && !name.starts_with(|c: char| c.is_ascii_digit())
}

fn unexpected(expected: &'static str, token: Option<&str>) -> MarkerExpressionError {
    let found = token.map_or_else(
        || "the end".to_owned(),
        |token| format!("`{}`", token.escape_debug()),
    );
    MarkerExpressionError::Unexpected { expected, found }
}
