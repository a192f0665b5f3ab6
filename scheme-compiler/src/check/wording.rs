//! The statements that the pages for people quote.

use super::outline::Outline;
use crate::lex::{Source, statements_as_written};
use crate::parse::{Kind, Statement};

#[derive(Clone, Default)]
pub struct Wording {
    /// The equations, and then any manufactured solutions.
    pub equations: Vec<String>,
    /// The name and the statement of each definition.
    pub definitions: Vec<(String, String)>,
}

impl Wording {
    pub(super) fn new(source: &Source, statements: &[Statement], outline: &Outline) -> Self {
        let (mut wording, mut solutions) = (Self::default(), Vec::new());
        let mut definitions = outline.definitions.iter().peekable();
        for (statement, text) in statements.iter().zip(statements_as_written(&source.tokens)) {
            match statement {
                Statement::Equality(left, _) => {
                    let defined = definitions.next_if(|definition| {
                        matches!(&left.kind, Kind::Name(name) | Kind::Call(name, _)
                            if name.span == definition.span)
                    });
                    match defined {
                        Some(own) => wording.definitions.push((own.name.clone(), text)),
                        None => wording.equations.push(text),
                    }
                }
                Statement::Solution { manufactured: true, .. } => solutions.push(text),
                _ => {}
            }
        }
        wording.equations.extend(solutions);
        wording
    }

    pub fn definition(&self, name: &str) -> Option<&str> {
        self.definitions.iter().find(|own| own.0 == name).map(|own| own.1.as_str())
    }
}
