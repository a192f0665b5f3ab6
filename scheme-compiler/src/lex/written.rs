//! Statements as the user wrote them, in one spacing, whether they came from a macro or a text.

use super::{Delimiter, Token, without_attributes};

/// One text for each statement that is not empty. Assumes [`super::within_limits`].
pub(crate) fn statements_as_written(tokens: &[Token]) -> Vec<String> {
    let statements = tokens.split(|token| token.is_punct(';')).map(spaced);
    statements.filter(|text| !text.is_empty()).collect()
}

fn spaced(tokens: &[Token]) -> String {
    let (mut text, mut follows_operand) = (String::new(), false);
    for token in without_attributes(tokens) {
        let mut is_operand = true;
        match token {
            Token::Punct(symbol, _) => {
                is_operand = false;
                match symbol {
                    '=' if text.ends_with("< ") || text.ends_with("> ") => {
                        text.insert(text.len() - 1, '=');
                    }
                    '+' | '-' | '=' | '<' | '>' if follows_operand => {
                        text += &format!(" {symbol} ");
                    }
                    ',' => text += ", ",
                    _ => text.push(*symbol),
                }
            }
            // After an operand, a word is a subscript, a joint of conditions, or the name that a
            // keyword introduces.
            Token::Ident(word) if follows_operand && !word.text.starts_with('_') => {
                is_operand = !["and", "or"].contains(&word.text.as_str());
                text += &format!(" {}{}", word.name(), if is_operand { "" } else { " " });
            }
            Token::Ident(word) => text += &word.name(),
            Token::Literal(own) if own.text.starts_with('-') => text += &format!("({})", own.text),
            Token::Literal(own) if follows_operand => text += &format!(" {}", own.text),
            Token::Literal(own) => text += &own.text,
            Token::Group(group) if group.delimiter == Delimiter::Brace => text += "{ ... }",
            Token::Group(group) => text += &format!("({})", spaced(&group.tokens)),
        }
        follows_operand = is_operand;
    }
    text
}
