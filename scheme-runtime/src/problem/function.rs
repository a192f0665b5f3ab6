//! Data that users give as a function of position and time.

use std::sync::Arc;

use crate::expression::{Expression, Place, Uses};
use crate::point::sealed::Sealed;

type PlaceFn = dyn Fn([f64; 3], f64) -> f64 + Send + Sync;

#[derive(Clone)]
pub enum Function {
    /// Of the stored position and the time.
    Closure(Arc<PlaceFn>),
    /// Of the unknowns too.
    Coupled(Arc<dyn Fn(&Place<'_>) -> f64 + Send + Sync>),
    Formula(Arc<Expression>),
}

impl Function {
    pub fn of_closure<P: Sealed>(value: impl Fn(P, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::Closure(Arc::new(move |position, time| value(P::from_stored(position), time)))
    }

    pub fn of_values<P: Sealed>(
        value: impl Fn(P, f64, &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::Coupled(Arc::new(move |at| value(P::from_stored(at.position), at.time, at.values)))
    }

    pub fn constant(value: f64) -> Self {
        Expression::constant(value).into()
    }

    #[inline]
    pub fn at(&self, place: &Place<'_>) -> f64 {
        match self {
            Self::Closure(closure) => closure(place.position, place.time),
            Self::Coupled(closure) => closure(place),
            Self::Formula(formula) => formula.evaluate(place),
        }
    }

    #[inline]
    pub fn value(&self, position: [f64; 3], time: f64) -> f64 {
        self.at(&Place::new(position, time))
    }

    pub fn uses(&self) -> Uses {
        match self {
            Self::Closure(_) => Uses { axes: [true; 3], time: true, unknowns: false, opaque: true },
            Self::Coupled(_) => Uses { axes: [true; 3], time: true, unknowns: true, opaque: true },
            Self::Formula(formula) => formula.uses(),
        }
    }
}

impl From<Expression> for Function {
    fn from(expression: Expression) -> Self {
        Self::Formula(expression.into())
    }
}
