//! Formulas in case files. The compiler reads them, as it does the equations.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use scheme_compiler::algebra::{Jet, Symbol};
use scheme_compiler::check::{Draw, Vocabulary};
use scheme_compiler::{Definitions, Result, Source};

use crate::expression::{
    Datum, Derivatives, Expression, Opaque, Operation, Parameters, Place, operations, variable,
};
use crate::grid::Domain;
use crate::kernel::Description;
use crate::problem::Noise;

/// The names that a formula may use: the scheme's definitions, and what has a value where it stands.
#[derive(Clone)]
pub struct Scope {
    definitions: Arc<Definitions>,
    vocabulary: Vocabulary,
    /// For the functions in Rust and the given data that a formula may call.
    parameters: Parameters,
    opaque: Opaque,
    /// Given data in an unknown get its value as their only one, whichever unknown it is.
    has_one_value: bool,
    /// Shared by all the scopes of a case.
    overruled: Arc<Mutex<BTreeSet<String>>>,
}

impl Scope {
    /// No parameter has a value yet.
    pub fn new(scheme: &Description) -> Result<Self> {
        let count = scheme.parameters.len();
        Ok(Self {
            definitions: Definitions::new(&Source::retyped(scheme.text, scheme.parameters)?)?
                .into(),
            vocabulary: Vocabulary { parameters: vec![None; count], ..Vocabulary::default() },
            parameters: Parameters { numbers: vec![f64::NAN; count], data: Vec::new() },
            opaque: scheme.opaque,
            has_one_value: false,
            overruled: Arc::default(),
        })
    }

    pub fn set_parameter(&mut self, index: usize, value: f64) {
        (self.vocabulary.parameters[index], self.parameters.numbers[index]) = (Some(value), value);
    }

    /// Allows functions in Rust. They may read any parameter, so all must have their values.
    pub fn with_rust(mut self) -> Self {
        self.vocabulary.has_rust = true;
        self
    }

    /// Adds the axes and the time.
    pub fn with_coordinates(mut self, domain: &Domain) -> Self {
        let axes = domain.used().iter().copied().map(Symbol::coordinate);
        self.vocabulary.variables.extend(axes.chain([Symbol::Time]));
        self
    }

    pub fn with_unknowns(mut self, count: usize) -> Self {
        self.vocabulary.variables.extend((0..count).map(|field| Symbol::Jet(Jet::value(field))));
        self
    }

    /// For given data with these arguments. Rust is left out, as it cannot be differentiated.
    pub fn with_arguments(mut self, arguments: &[Operation]) -> Self {
        self.vocabulary.variables.extend(arguments.iter().map(|&argument| match argument {
            Operation::Coordinate(axis) => Symbol::coordinate(axis),
            Operation::Unknown(field) => Symbol::Jet(Jet::value(field)),
            _ => Symbol::Time,
        }));
        (self.vocabulary.has_rust, self.has_one_value) = (false, true);
        self
    }

    /// Adds the next of the scheme's given data.
    pub fn add_datum(&mut self, datum: Datum) {
        self.parameters.data.push(datum.into());
        self.vocabulary.givens += 1;
    }

    /// Allows `rand()` and `randn()`. They take the places of the unknowns, so the scope has none.
    pub fn with_noise(mut self) -> Self {
        self.vocabulary.has_noise = true;
        self
    }

    pub fn parse(&self, written: &str) -> Result<Formula> {
        self.derivative(written, &[])
    }

    /// A formula keeps the meaning that it had before it could see definitions. That is worth a word
    /// wherever the formulas read so far have met one with a built-in name.
    pub fn warnings(&self) -> Vec<String> {
        let names = self.overruled.lock().unwrap_or_else(PoisonError::into_inner);
        let warning = |name: &String| {
            format!(
                "`{name}` in a formula of the case is the built-in one, and not the one that the equations define; rename that to use it here"
            )
        };
        names.iter().map(warning).collect()
    }

    /// For a formula of [`Self::with_arguments`]. One whose derivative passes the limits has NaN for
    /// it, which the solver refuses.
    pub fn derivatives(self, written: String) -> Derivatives {
        Arc::new(move |orders: [u8; 3]| {
            let each = self.vocabulary.variables.iter().zip(orders);
            let by: Vec<Symbol> = each.flat_map(|(&by, order)| vec![by; order.into()]).collect();
            self.derivative(&written, &by)
                .map_or(Expression::constant(f64::NAN), |own| own.expression)
        })
    }

    fn derivative(&self, written: &str, by: &[Symbol]) -> Result<Formula> {
        let compiled = self.definitions.formula(written, &self.vocabulary, by)?;
        self.overruled.lock().unwrap_or_else(PoisonError::into_inner).extend(compiled.overruled);
        let operations = operations(&compiled.code, &compiled.block, |symbol| match symbol {
            Symbol::Argument(draw) => Operation::Unknown(draw),
            Symbol::Jet(_) if self.has_one_value => Operation::Unknown(0),
            other => variable(other),
        });
        Ok(Formula {
            expression: Expression::new(operations, &self.parameters, self.opaque),
            text: compiled.identity,
            draws: compiled.draws,
            parameters: compiled.parameters,
        })
    }
}

#[derive(Clone)]
pub struct Formula {
    pub expression: Expression,
    /// Without spaces and in one spelling, to tell whether two cases are the same.
    pub text: String,
    /// In the order in which they are written.
    pub draws: Vec<Draw>,
    /// The parameters that it reads.
    pub parameters: Vec<usize>,
}

impl Formula {
    pub fn constant(value: f64) -> Self {
        let (expression, text) = (Expression::constant(value), format!("{value:?}"));
        Self { expression, text, draws: Vec::new(), parameters: Vec::new() }
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.expression.as_constant()
    }

    #[cfg(test)]
    pub fn evaluate(&self, position: [f64; 3], time: f64) -> f64 {
        self.expression.evaluate(&Place::new(position, time))
    }

    pub fn evaluate_with(&self, noise: &mut Noise, position: [f64; 3], time: f64) -> f64 {
        let drawn = self.draws.iter().map(|draw| match draw {
            Draw::Uniform => noise.uniform(),
            Draw::Normal => noise.normal(),
        });
        self.expression.evaluate(&Place { position, time, values: &drawn.collect::<Vec<f64>>() })
    }
}
