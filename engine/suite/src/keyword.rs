//! What `-k` matches.

use incan_syntax::{Change, Language};

use crate::{CaseRef, MarkerExpression, MarkerExpressionError};

/// How `-k` is read. A run takes the first reading under which it matches a case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spelling {
    /// As a part of the RFC's id.
    Rfc,
    /// As a part of the toolchain's id.
    Toolchain,
    /// As an id whose path starts at another folder than this run's ids do, in the RFC's spelling.
    RfcFromElsewhere,
    /// Likewise, in the toolchain's.
    ToolchainFromElsewhere,
    /// As an expression whose terms are parts of the RFC's id.
    Expression,
    /// As an expression with a term that no such id holds: each may be a part of either id.
    MixedExpression,
}

/// A case, with the path of its file from the id root.
pub(crate) type Placed<'a> = (CaseRef<'a>, &'a str);

#[derive(Clone, Debug)]
pub(crate) struct Keyword {
    /// As typed.
    pub text: String,
    exact: bool,
    /// Whether the language takes every `-k` for an expression, and ignores case.
    is_always_expression: bool,
    /// `text`, in lower case if case is ignored.
    needle: String,
    /// `None` if it is only to be taken as it stands.
    expression: Option<Result<MarkerExpression, MarkerExpressionError>>,
    /// The id root's absolute path, with a `/` at its end; or empty if that is not known.
    id_root: String,
}

impl Keyword {
    pub(crate) fn new(text: &str, exact: bool, language: Language, id_root: String) -> Self {
        let is_always_expression = language.has(Change::KeywordExpressions) && !exact;
        let mut words = text.split([' ', '\t', '(', ')']);
        let has_operator = words.any(|word| ["and", "or", "not"].contains(&word));
        let is_expression =
            !exact && !text.trim().is_empty() && (has_operator || is_always_expression);
        let needle = match is_always_expression {
            true => text.trim().to_lowercase(),
            false => text.to_owned(),
        };
        Self {
            text: text.to_owned(),
            exact,
            is_always_expression,
            needle,
            expression: is_expression.then(|| MarkerExpression::of_keywords(text)),
            id_root,
        }
    }

    /// The reading for a run of these cases.
    pub(crate) fn spelling<'a>(&self, cases: impl Iterator<Item = Placed<'a>> + Clone) -> Spelling {
        let terms = match &self.expression {
            Some(Ok(expression)) => expression.names(),
            _ => Vec::new(),
        };
        let is_compound = !terms.is_empty() && terms != [self.text.trim()];
        let mut literal = vec![Spelling::Rfc, Spelling::Toolchain];
        if self.text.contains("::") {
            literal.extend([Spelling::RfcFromElsewhere, Spelling::ToolchainFromElsewhere]);
        }
        if is_compound && self.is_always_expression {
            literal.clear();
        }
        let matches_any = |&spelling: &Spelling| {
            cases
                .clone()
                .any(|(case, path)| self.matches(case, path, spelling))
        };
        if let Some(spelling) = literal.into_iter().find(matches_any) {
            return spelling;
        }
        let is_in_an_id = |term: &&str| {
            let term = self.folded(term.to_string());
            cases
                .clone()
                .any(|(case, path)| self.folded(case.id(path)).contains(&term))
        };
        match is_compound {
            true if terms.iter().all(is_in_an_id) => Spelling::Expression,
            true => Spelling::MixedExpression,
            false => Spelling::Toolchain,
        }
    }

    pub(crate) fn matches(&self, case: CaseRef<'_>, path: &str, spelling: Spelling) -> bool {
        let in_full = || format!("{}{path}", self.id_root);
        match spelling {
            _ if self.exact && case.test.name == self.text => true,
            Spelling::Rfc => self.is_in(case.id(path)),
            Spelling::Toolchain => self.is_in(case.toolchain_id(path)),
            Spelling::RfcFromElsewhere => self.is_in_longer(case.id(&in_full())),
            Spelling::ToolchainFromElsewhere => self.is_in_longer(case.toolchain_id(&in_full())),
            Spelling::Expression => self.holds_of([case.id(path)]),
            Spelling::MixedExpression => self.holds_of([case.id(path), case.toolchain_id(path)]),
        }
    }

    /// What is wrong with it, if the language demands an expression and it is none.
    pub(crate) fn error(&self) -> Option<&MarkerExpressionError> {
        self.malformation().filter(|_| self.is_always_expression)
    }

    /// Why it matched none of the cases.
    pub(crate) fn explain<'a>(&self, cases: impl Iterator<Item = Placed<'a>> + Clone) -> String {
        let text = &self.text;
        let mut cause = match self.malformation() {
            Some(error) => format!("no id contains `{text}`, and it is no expression: {error}"),
            None if self.exact => format!("no test has the id or the name `{text}`"),
            None if self.expression.is_some() => format!("no id matches `{text}`"),
            None => format!("no id contains `{text}`"),
        };
        let lowercase = text.to_lowercase();
        let is_miscased =
            |(case, path): Placed<'_>| case.id(path).to_lowercase().contains(&lowercase);
        let names = cases.clone().map(|(case, _)| case.test.name.as_str());
        let names = names.flat_map(|name| [name, name.trim_start_matches("test_")]);
        if !self.exact && cases.clone().any(is_miscased) {
            cause += "; upper and lower case differ";
        } else if let Some(suggestion) = incan_syntax::did_you_mean(text, names) {
            cause += &format!("; {suggestion}");
        } else if text.contains(['*', '|', '^', '$']) {
            cause += "; -k takes no pattern, but parts of ids joined by `and`, `or` and `not`";
        }
        cause
    }

    fn malformation(&self) -> Option<&MarkerExpressionError> {
        self.expression.as_ref()?.as_ref().err()
    }

    fn folded(&self, text: String) -> String {
        if self.is_always_expression {
            text.to_lowercase()
        } else {
            text
        }
    }

    fn is_in(&self, id: String) -> bool {
        if self.exact {
            id == self.text || without_case(&id) == self.text
        } else {
            self.folded(id).contains(&self.needle)
        }
    }

    /// As [`Self::is_in`], for an id with an absolute path, of which any number of leading folders may be left out.
    fn is_in_longer(&self, id: String) -> bool {
        let is_tail_of = |id: &str| {
            id.strip_suffix(self.text.trim_start_matches("./"))
                .is_some_and(|folders| folders.is_empty() || folders.ends_with('/'))
        };
        if self.exact {
            is_tail_of(&id) || is_tail_of(without_case(&id))
        } else {
            self.is_in(id)
        }
    }

    fn holds_of<const N: usize>(&self, ids: [String; N]) -> bool {
        let Some(Ok(expression)) = &self.expression else {
            return false;
        };
        let ids = ids.map(|id| self.folded(id));
        expression.holds(&|term| {
            let term = self.folded(term.to_owned());
            ids.iter().any(|id| id.contains(&term))
        })
    }
}

/// An id up to the brackets of its case.
fn without_case(id: &str) -> &str {
    let name = id.find("::").unwrap_or(0);
    id[name..]
        .find('[')
        .map_or(id, |bracket| &id[..name + bracket])
}
