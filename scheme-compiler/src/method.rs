//! The methods that can be generated, and the choice among them.

use crate::error::{Error, Result, all};
use crate::lex::{Ident, nearest_name};

/// Named as the runtime's `Method`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Classical,
    Compact,
    Conservative,
    Wide,
    Sixth,
    Chebyshev,
    ChebyshevSixth,
    Flux,
}

impl Method {
    pub const ALL: [Self; 8] = [
        Self::Classical,
        Self::Compact,
        Self::Conservative,
        Self::Wide,
        Self::Sixth,
        Self::Chebyshev,
        Self::ChebyshevSixth,
        Self::Flux,
    ];

    /// Whether its kernel gives rates, for the runtime to integrate, and not the next values.
    pub fn gives_rates(self) -> bool {
        matches!(self, Self::Flux | Self::Chebyshev | Self::ChebyshevSixth)
    }

    /// The highest time derivative that it is made from.
    pub fn time_derivatives(self) -> usize {
        match self {
            Self::Classical | Self::Chebyshev | Self::ChebyshevSixth | Self::Flux => 1,
            Self::Compact | Self::Conservative | Self::Wide => 2,
            Self::Sixth => 3,
        }
    }

    pub fn is_sixth_order(self) -> bool {
        matches!(self, Self::Sixth | Self::ChebyshevSixth)
    }

    /// As case files spell it.
    pub fn name(self) -> String {
        format!("{self:?}").replace("vSixth", "v6").to_lowercase()
    }
}

/// The methods that a scheme asks for.
#[derive(Clone, Debug)]
pub struct Selection {
    /// Those of its `methods` statement, if it has one.
    pub listed: Option<Vec<(Method, Ident)>>,
    order: u8,
}

impl Selection {
    /// `order` is that of the scheme's `order` statement.
    pub(crate) fn new(names: Option<&[Ident]>, order: u8) -> Result<Self> {
        let known = Method::ALL.map(Method::name);
        let find = |name: &Ident| match known.iter().position(|own| *own == name.text) {
            Some(index) => Ok((Method::ALL[index], name.clone())),
            None => Err(Error::new(
                name.span,
                format!("`{name}` is not a method; {}", nearest_name(&name.text, &known)),
            )),
        };
        Ok(Self { listed: names.map(|names| all(names.iter().map(find))).transpose()?, order })
    }

    /// Why `method` is not to be generated, if so. To list a method of order 6 is to ask for it.
    pub fn excludes(&self, method: Method) -> Option<String> {
        match &self.listed {
            Some(listed) if listed.iter().all(|own| own.0 != method) => {
                let names: Vec<String> = listed.iter().map(|own| own.0.name()).collect();
                let (names, own) = (names.join(", "), method.name());
                Some(format!("its statement `methods {names};` leaves it out; add `{own}` there"))
            }
            None if method.is_sixth_order() && self.order < 6 => {
                Some("its macro does not say `order 6;`".into())
            }
            _ => None,
        }
    }

    pub fn wants(&self, method: Method) -> bool {
        self.excludes(method).is_none()
    }
}
