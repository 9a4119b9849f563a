//! The expressions of `-m`.

use std::iter::Peekable;
use std::str::FromStr;

/// Parentheses and `not`s deeper than this are refused rather than recursed into.
const MAX_DEPTH: usize = 100;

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
        match self {
            Self::Marker(name) => markers.contains(&name.as_str()),
            Self::Not(inner) => !inner.matches(markers),
            Self::All(parts) => parts.iter().all(|part| part.matches(markers)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(markers)),
        }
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
        let spaced = text.replace('(', " ( ").replace(')', " ) ");
        let mut parser = Parser {
            tokens: spaced.split_whitespace().peekable(),
        };
        let expression = parser.any(0)?;
        match parser.tokens.next() {
            None => Ok(expression),
            extra => Err(unexpected("`and`, `or` or the end", extra)),
        }
    }
}

type Parsed = Result<MarkerExpression, MarkerExpressionError>;

struct Parser<'a> {
    tokens: Peekable<std::str::SplitWhitespace<'a>>,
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
                Err(unexpected("a marker name, `not` or `(`", other))
            }
            Some(name) if is_marker_name(name) => Ok(MarkerExpression::Marker(name.to_owned())),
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
