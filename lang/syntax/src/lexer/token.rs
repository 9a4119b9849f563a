//! Tokens. They hold no values: the parser reads those from the text.

use crate::Span;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Token {
    pub kind: Kind,
    pub span: Span,
}

macro_rules! kinds {
    (
        other { $($other:ident $description:literal)* }
        symbols { $($symbol:ident $glyph:literal)* }
        keywords { $($keyword:ident $word:literal $(| $alias:literal)?)* }
    ) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Kind { $($other,)* $($symbol,)* $($keyword,)* }

        impl Kind {
            pub(crate) fn of_word(word: &str) -> Self {
                match word {
                    $($word $(| $alias)? => Self::$keyword,)*
                    _ => Self::Name,
                }
            }

            /// A keyword's main spelling.
            pub(crate) fn keyword(self) -> Option<&'static str> {
                match self {
                    $(Self::$keyword => Some($word),)*
                    _ => None,
                }
            }

            /// How an error message refers to it.
            pub(crate) fn describe(self) -> &'static str {
                match self {
                    $(Self::$other => $description,)*
                    $(Self::$symbol => concat!("`", $glyph, "`"),)*
                    $(Self::$keyword => concat!("`", $word, "`"),)*
                }
            }
        }
    };
}

kinds! {
    other {
        Name "a name" Int "an integer" Float "a float" Decimal "a decimal" Suffixed "a number"
        Str "a string" Bytes "a byte string" FString "an f-string"
        Newline "the end of the line" Indent "an indented line" Dedent "the end of the block" End "the end of the file"
        Invalid "invalid text"
    }
    symbols {
        LParen "(" RParen ")" LBracket "[" RBracket "]" LBrace "{" RBrace "}"
        Comma "," Colon ":" ColonColon "::" Question "?" Arrow "->" FatArrow "=>"
        Dot "." DotDot ".." DotDotEq "..=" Ellipsis "..."
        Plus "+" Minus "-" Star "*" StarStar "**" Slash "/" SlashSlash "//" Percent "%" At "@"
        Amp "&" Pipe "|" Caret "^" Tilde "~" Shl "<<" Shr ">>" PipeForward "|>" PipeBackward "<|"
        EqEq "==" NotEq "!=" Lt "<" LtEq "<=" Gt ">" GtEq ">="
        Eq "=" PlusEq "+=" MinusEq "-=" StarEq "*=" SlashEq "/=" SlashSlashEq "//=" PercentEq "%=" AtEq "@="
        AmpEq "&=" PipeEq "|=" CaretEq "^=" ShlEq "<<=" ShrEq ">>="
    }
    keywords {
        And "and" As "as" Break "break" Case "case" Class "class" Const "const" Continue "continue" Crate "crate"
        Def "def" | "fn" Elif "elif" Else "else" Enum "enum" Extends "extends" False "false" | "False" For "for"
        From "from" If "if" Import "import" In "in" Is "is" Let "let" Loop "loop" Match "match" Model "model"
        Mut "mut" Newtype "newtype" None "None" Not "not" Or "or" Pass "pass" Pub "pub" Python "python"
        Return "return" Rust "rust" SelfValue "self" Static "static" Super "super" Trait "trait"
        True "true" | "True" Type "type" While "while" With "with" Yield "yield"
    }
}

impl Kind {
    pub(crate) fn is_word(self) -> bool {
        self == Self::Name || self.keyword().is_some()
    }

    pub(crate) fn opens(self) -> bool {
        matches!(self, Self::LParen | Self::LBracket | Self::LBrace)
    }

    pub(crate) fn closes(self) -> bool {
        matches!(self, Self::RParen | Self::RBracket | Self::RBrace)
    }

    pub(crate) fn is_layout(self) -> bool {
        matches!(
            self,
            Self::Newline | Self::Indent | Self::Dedent | Self::End
        )
    }
}
