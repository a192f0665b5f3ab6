//! Formulas of case files, as straight-line code for the runtime to evaluate.

use crate::algebra::{External, Graph, Names, Symbol};
use crate::check::{Draw, Outline, Vocabulary, lower_formula, untroubled};
use crate::error::{Error, Result, Span};
use crate::lex::{self, Dialect, Source};
use crate::optimise::{Block, Code, Op, translated};
use crate::stack::with_deep_stack;
use crate::{limits, parse};

/// The names of one scheme, as its formulas see them.
pub struct Definitions(Outline);

pub struct Formula {
    pub code: Code,
    /// Its one output is the value. A draw is the input [`Symbol::Argument`] of its number.
    pub block: Block,
    /// Without spaces and in one spelling, to tell whether two cases are the same.
    pub identity: String,
    /// In the order written.
    pub draws: Vec<Draw>,
    /// The parameters that it reads, directly or through definitions.
    pub parameters: Vec<usize>,
    /// The names that it takes for built-in ones, though the scheme defines them otherwise.
    pub overruled: Vec<String>,
}

impl Definitions {
    /// Assumes a source that compiles.
    pub fn new(source: &Source) -> Result<Self> {
        with_deep_stack(|| Outline::gather(source, &parse::statements(source)?).map(Self))
    }

    /// The formula in `text`, differentiated by each of `variables` in turn.
    pub fn formula(
        &self,
        text: &str,
        vocabulary: &Vocabulary,
        variables: &[Symbol],
    ) -> Result<Formula> {
        if text.len() > limits::FORMULA_LENGTH {
            let message = format!(
                "a formula may have at most {} characters; shorten it, or give the data as a .npy \
                 file",
                limits::FORMULA_LENGTH
            );
            return Err(Error::new(Span::Whole, message));
        }
        let tokens = lex::tokens(text, Dialect::Formula)?;
        if tokens.is_empty() {
            return Err(Error::new(Span::Whole, "the formula is empty; write one, such as \"0\""));
        }
        with_deep_stack(|| {
            let graph = &mut Graph::verbatim();
            let lowered = lower_formula(graph, &self.0, vocabulary, &tokens)?;
            let value = variables.iter().fold(lowered.value, |value, &by| {
                graph.renew_budget();
                graph.partial(value, by)
            });
            let arguments: Vec<String> = vec!["rand()".into(); lowered.draws.len()];
            let names = Names { arguments, ..self.0.names.clone() };
            let (code, block) = translated(graph, &names, value)?;
            untroubled(graph, Span::Whole)?;
            block
                .values
                .iter()
                .try_for_each(|&value| self.require_known(code.op(value), vocabulary))?;
            let (identity, draws, parameters) =
                (lowered.identity, lowered.draws, lowered.parameters);
            Ok(Formula { code, block, identity, draws, parameters, overruled: lowered.overruled })
        })
    }

    /// A definition can bring in what the formula itself could not have named.
    fn require_known(&self, op: &Op, vocabulary: &Vocabulary) -> Result<()> {
        let lacking = match *op {
            Op::Input(Symbol::Argument(_)) => return Ok(()),
            Op::Input(symbol) if !vocabulary.variables.contains(&symbol) => {
                format!("`{}`", self.0.names.symbol(symbol))
            }
            Op::Opaque(External::Given { index, .. }, _) if index >= vocabulary.givens => {
                format!("`{}`", self.0.givens[index].name)
            }
            Op::Opaque(External::Rust(_), _) if !vocabulary.has_rust => "a function in Rust".into(),
            _ => return Ok(()),
        };
        let message =
            format!("this depends on {lacking}, which has no value here; write it without");
        Err(Error::new(Span::Whole, message))
    }
}
