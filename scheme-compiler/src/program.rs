//! The whole pipeline, and its result.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashSet;

use crate::algebra::{Graph, Trouble};
use crate::check::{self, Model, blame};
use crate::derive::{self, Balance, Derived};
use crate::discretise::{self, Update};
use crate::error::{Error, Result, Span, all};
use crate::explain::{self, Explanation};
use crate::lex::{self, Dialect, Ident, Source};
use crate::method::Method;
use crate::optimise::{Optimised, Optimiser};
use crate::stack::with_deep_stack;
use crate::{limits, parse};

/// All that the passes make of one scheme. It borrows nothing.
pub struct Program {
    /// The statements without spaces or comments, by which checkpoints know the scheme.
    pub identity: String,
    /// The statements as a text that [`Source::retyped`] reads.
    pub text: String,
    pub graph: Graph,
    pub model: Model,
    pub derived: Derived,
    /// One for each method but the flux form.
    pub updates: Vec<Update>,
    /// The equations as the flux form reads them.
    pub balances: Vec<Balance>,
    pub optimised: Optimised,
    source: Source,
}

impl Source {
    /// The statements in `text`, with parameters of these names.
    pub fn from_text(text: &str, parameters: &[impl AsRef<str>]) -> Result<Self> {
        if parameters.len() > limits::PARAMETERS {
            let message =
                format!("there may be at most {} parameters; drop some", limits::PARAMETERS);
            return Err(Error::new(Span::Parameter(limits::PARAMETERS), message));
        }
        if let Some(index) = parameters.iter().position(|name| !lex::is_name(name.as_ref())) {
            let message = "a parameter's name has only letters, digits and `_`, and starts with no \
                           digit; rename it";
            return Err(Error::new(Span::Parameter(index), message));
        }
        let names = || parameters.iter().map(AsRef::as_ref);
        let mut seen: FxHashSet<String> = FxHashSet::default();
        if let Some(index) = names().position(|name| !seen.insert(lex::spelled_out(name))) {
            let message =
                "another parameter has this name, or its Greek letter spelt out; keep one";
            return Err(Error::new(Span::Parameter(index), message));
        }
        let mut source = Self::new(text, parameters, Dialect::Text)?;
        lex::unify_spellings(&mut source.tokens, names().chain(["pi"]));
        Ok(source)
    }

    /// The source of a [`Program`] again, from its `text`.
    pub fn retyped(text: &str, parameters: &[impl AsRef<str>]) -> Result<Self> {
        Self::new(text, parameters, Dialect::Macro)
    }

    fn new(text: &str, parameters: &[impl AsRef<str>], dialect: Dialect) -> Result<Self> {
        let parameters = parameters.iter().enumerate();
        let parameters = parameters.map(|(index, name)| Ident {
            text: name.as_ref().into(),
            span: Span::Parameter(index),
        });
        Ok(Self { dialect, parameters: parameters.collect(), tokens: lex::tokens(text, dialect)? })
    }

    /// As [`Program::identity`]. Assumes tokens within the limits, as those of a text are.
    pub fn identity(&self) -> String {
        lex::identity(&self.tokens)
    }
}

impl Program {
    /// Derives every method that the source asks for and that fits its equations.
    pub fn new(source: &Source) -> Result<Self> {
        with_deep_stack(|| Self::compile(source))
    }

    /// Terms are ordered by when the graph first met them. So the order of the passes here decides
    /// the order of sums, and with it the last bit of every result.
    fn compile(source: &Source) -> Result<Self> {
        let mut graph = Graph::new();
        let model = check::check(&mut graph, source, &parse::statements(source)?)?;
        let derived = derive::derive(&mut graph, &model)?;
        let mut updates = discretise::corrected(&mut graph, &model, &derived);

        let mut optimiser = Optimiser::new(&mut graph, &model);
        updates.iter().for_each(|update| optimiser.add_update(update));
        let pointwise = optimiser.pointwise(&derived)?;
        let balances = derive::balances(optimiser.graph(), &model)?;
        let flux_scheme = discretise::flux(optimiser.graph(), &model, &balances);
        optimiser.add_flux(flux_scheme);
        for method in [Method::Chebyshev, Method::ChebyshevSixth] {
            let rates = discretise::rates(optimiser.graph(), &model, &derived, method);
            optimiser.add_update(&rates);
            updates.push(rates);
        }
        let optimised = optimiser.finish(pointwise);
        require_methods(&model, &optimised)?;

        let (identity, text) = (source.identity(), lex::retyped(&source.tokens));
        let source = source.clone();
        Ok(Self { identity, text, graph, model, derived, updates, balances, optimised, source })
    }

    /// The derivation, for people. It is made apart, since a run does not need it.
    pub fn explain(&mut self) -> Explanation {
        let program = Mutex::new(self);
        with_deep_stack(|| {
            let mut program = program.lock().unwrap_or_else(PoisonError::into_inner);
            let Self { graph, source, model, derived, updates, balances, optimised, .. } =
                &mut **program;
            explain::explain(graph, source, model, derived, updates, balances, optimised)
        })
    }
}

/// A method that is left out is no mistake, unless it was asked for by name or none remains.
fn require_methods(model: &Model, optimised: &Optimised) -> Result<()> {
    let listed = model.methods.listed.iter().flatten();
    all(listed.map(|(method, name)| match optimised.refusal(*method) {
        Some(why) => Err(Error::new(
            name.span,
            format!("`{name}` does not fit this equation: {why}. Take it out of `methods`"),
        )),
        None => Ok(()),
    }))?;
    if optimised.kernels.is_empty() {
        let trouble = Trouble::TooLarge("operations in one kernel", limits::OPERATIONS);
        return Err(blame(optimised.first_trouble.unwrap_or(trouble), model.equations[0].span));
    }
    Ok(())
}
