//! The functions that every scheme can call.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    Exp,
    Ln,
    Sqrt,
    Abs,
    Min,
    Max,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Sech,
    Erf,
    Erfc,
    /// A power whose exponent is not a whole number; written `^`.
    Pow,
    /// -1, 0 or 1.
    Sign,
    /// 1 above zero, else 0.
    Step,
    Floor,
    /// The remainder that has the sign of the divisor.
    Mod,
    /// The second argument where the first is 1, and the third where it is 0; written `if`.
    Select,
    /// The runtime's curve of this number, at a value of its unknown. Users cannot call it.
    Integral(usize),
    /// The angle of the point `(x, y)`, written `atan2(y, x)`.
    Atan2,
    /// One operation on two operands, which nothing may regroup; see [`super::Graph::verbatim`].
    Arithmetic(Operator),
}

impl Builtin {
    pub const CALLABLE: [(&'static str, Self); 24] = [
        ("exp", Self::Exp),
        ("ln", Self::Ln),
        ("log", Self::Ln),
        ("sqrt", Self::Sqrt),
        ("abs", Self::Abs),
        ("min", Self::Min),
        ("max", Self::Max),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("atan2", Self::Atan2),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("sech", Self::Sech),
        ("erf", Self::Erf),
        ("erfc", Self::Erfc),
        ("step", Self::Step),
        ("sign", Self::Sign),
        ("floor", Self::Floor),
        ("mod", Self::Mod),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::CALLABLE.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    pub fn name(self) -> &'static str {
        match Self::CALLABLE.iter().find(|entry| entry.1 == self) {
            Some(entry) => entry.0,
            None if self == Self::Pow => "powf",
            None if self == Self::Select => "select",
            None if matches!(self, Self::Arithmetic(_)) => "arithmetic",
            None => "integral",
        }
    }

    /// The name of its method on the runtime's `Real`.
    pub fn method(self) -> &'static str {
        if self == Self::Mod { "modulo" } else { self.name() }
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Select => 3,
            Self::Min | Self::Max | Self::Pow | Self::Mod | Self::Atan2 | Self::Arithmetic(_) => 2,
            _ => 1,
        }
    }

    /// Uses `libm`, so that folded constants are the same on every host.
    pub fn apply(self, arguments: &[f64]) -> f64 {
        let x = arguments[0];
        match self {
            Self::Exp => libm::exp(x),
            Self::Ln => libm::log(x),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Min => x.min(arguments[1]),
            Self::Max => x.max(arguments[1]),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Asin => libm::asin(x),
            Self::Acos => libm::acos(x),
            Self::Atan => libm::atan(x),
            Self::Atan2 => libm::atan2(x + 0.0, arguments[1] + 0.0),
            Self::Arithmetic(Operator::Add) => x + arguments[1],
            Self::Arithmetic(Operator::Subtract) => x - arguments[1],
            Self::Arithmetic(Operator::Multiply) => x * arguments[1],
            Self::Arithmetic(Operator::Divide) => x / arguments[1],
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Sech => libm::cosh(x).recip(),
            Self::Erf => libm::erf(x),
            Self::Erfc => libm::erfc(x),
            Self::Pow => libm::pow(x, arguments[1]),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Step | Self::Select if x.is_nan() => x,
            Self::Step => f64::from(x > 0.0),
            Self::Floor => x.floor(),
            Self::Integral(_) => f64::NAN,
            Self::Mod => x - arguments[1] * (x / arguments[1]).floor(),
            Self::Select => arguments[if x > 0.5 { 1 } else { 2 }],
        }
    }
}
