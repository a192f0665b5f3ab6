//! Partial and total derivatives.

use super::{Builtin, Depends, Graph, Id, Jet, Node, Number, Operator, Symbol};

impl Graph {
    /// The derivative by one symbol, with all others held fixed.
    pub fn partial(&mut self, id: Id, by: Symbol) -> Id {
        if !self.depends(id).any(by.depends()) || self.trouble.is_some() {
            return Self::ZERO;
        }
        if let Some(&known) = self.partials.get(&(id, by)) {
            return known;
        }
        let node = self.node(id);
        let mut terms: Vec<(Id, Number)> = Vec::new();
        match &*node {
            Node::Symbol(symbol) if *symbol == by => terms.push((Self::ONE, Number::ONE)),
            Node::Number(_) | Node::Symbol(_) => {}
            Node::Sum(_, parts) => {
                terms.extend(parts.iter().map(|&(part, weight)| (self.partial(part, by), weight)))
            }
            Node::Product(factors) => {
                for &(factor, power) in factors {
                    let inner = self.partial(factor, by);
                    if inner != Self::ZERO {
                        terms.push((
                            self.product([(id, 1), (factor, -1), (inner, 1)]),
                            Number::integer(power.into()),
                        ));
                    }
                }
            }
            Node::Quotient(top, bottom) => {
                let (of_top, of_bottom) = (self.partial(*top, by), self.partial(*bottom, by));
                let lost = self.multiply(id, of_bottom);
                let numerator = self.subtract(of_top, lost);
                terms.push((self.divide(numerator, *bottom), Number::ONE));
            }
            Node::Flux(axis, flux) => {
                let inner = self.partial(*flux, by);
                terms.push((self.intern(Node::Flux(*axis, inner)), Number::ONE));
            }
            // Branch by branch, since the one not taken may be NaN.
            Node::Call(Builtin::Select, arguments) => {
                let [taken, other] = [1, 2].map(|branch| self.partial(arguments[branch], by));
                terms.push((self.select(arguments[0], taken, other), Number::ONE));
            }
            // The same goes for a formula such as `min(1/x, 5)`, whose other side may be infinite.
            Node::Call(function @ (Builtin::Min | Builtin::Max), arguments)
                if self.is_verbatim() =>
            {
                let [first, second] = [0, 1].map(|side| self.partial(arguments[side], by));
                let lead = self.arithmetic(Operator::Subtract, arguments[0], arguments[1]);
                let leads = self.call(Builtin::Step, vec![lead]);
                let (taken, other) =
                    if *function == Builtin::Max { (first, second) } else { (second, first) };
                terms.push((self.select(leads, taken, other), Number::ONE));
            }
            Node::Call(_, arguments) | Node::Apply(_, arguments) => {
                for (position, &argument) in arguments.iter().enumerate() {
                    let inner = self.partial(argument, by);
                    if inner != Self::ZERO {
                        let outer = self.by_argument(id, position);
                        terms.push((self.multiply(outer, inner), Number::ONE));
                    }
                }
            }
        }
        let derivative = self.sum(terms);
        // After trouble the result is void, and a later attempt must not find it.
        if self.trouble.is_none() {
            self.partials.insert((id, by), derivative);
        }
        derivative
    }

    fn by_argument(&mut self, call: Id, position: usize) -> Id {
        match &*self.node(call) {
            Node::Apply(signature, arguments) => {
                let mut signature = signature.clone();
                signature.orders[position] = signature.orders[position].saturating_add(1);
                self.apply(signature, arguments.clone())
            }
            Node::Call(function, arguments) => {
                self.builtin_slope(call, *function, arguments, position)
            }
            _ => Self::ZERO,
        }
    }

    /// Reuses `call`, the function's own value, where that saves evaluating another one.
    fn builtin_slope(
        &mut self,
        call: Id,
        function: Builtin,
        arguments: &[Id],
        position: usize,
    ) -> Id {
        let x = arguments[0];
        let (one, half) = (Number::ONE, Number::fraction(1, 2));
        let one_plus_square = |graph: &mut Self, of: Id, sign: Number| {
            let square = graph.multiply(of, of);
            graph.sum([(Self::ONE, one), (square, sign)])
        };
        let (slope, weight) = match function {
            Builtin::Exp => (call, one),
            Builtin::Ln => (self.product([(x, -1)]), one),
            Builtin::Sqrt => (self.product([(call, -1)]), half),
            Builtin::Abs => (self.call(Builtin::Sign, vec![x]), one),
            Builtin::Sign | Builtin::Step | Builtin::Floor | Builtin::Select => (Self::ZERO, one),
            // Whoever made the call adds the integrand.
            Builtin::Integral(_) => (Self::ZERO, one),
            Builtin::Mod if position == 0 => (Self::ONE, one),
            Builtin::Mod => {
                let turns = self.divide(x, arguments[1]);
                (self.call(Builtin::Floor, vec![turns]), -one)
            }
            Builtin::Min | Builtin::Max => {
                let lead = self.subtract(x, arguments[1]);
                let sign = self.call(Builtin::Sign, vec![lead]);
                let follows_lead = (function == Builtin::Max) == (position == 0);
                (self.sum([(Self::ONE, one), (sign, if follows_lead { one } else { -one })]), half)
            }
            Builtin::Sin => (self.call(Builtin::Cos, vec![x]), one),
            Builtin::Cos => (self.call(Builtin::Sin, vec![x]), -one),
            Builtin::Tan => (one_plus_square(self, call, one), one),
            Builtin::Asin | Builtin::Acos => {
                let rest = one_plus_square(self, x, -one);
                let root = self.call(Builtin::Sqrt, vec![rest]);
                (self.product([(root, -1)]), if function == Builtin::Asin { one } else { -one })
            }
            Builtin::Atan => {
                let bottom = one_plus_square(self, x, one);
                (self.product([(bottom, -1)]), one)
            }
            Builtin::Atan2 => {
                let squares =
                    [0, 1].map(|side| (self.multiply(arguments[side], arguments[side]), one));
                let squared_radius = self.sum(squares);
                (
                    self.divide(arguments[1 - position], squared_radius),
                    if position == 0 { one } else { -one },
                )
            }
            Builtin::Arithmetic(operator) => match (operator, position) {
                (Operator::Add, _) | (Operator::Subtract, 0) => (Self::ONE, one),
                (Operator::Subtract, _) => (Self::ONE, -one),
                (Operator::Multiply, _) => (arguments[1 - position], one),
                (Operator::Divide, 0) => (self.product([(arguments[1], -1)]), one),
                (Operator::Divide, _) => (self.product([(call, 1), (arguments[1], -1)]), -one),
            },
            Builtin::Sinh => (self.call(Builtin::Cosh, vec![x]), one),
            Builtin::Cosh => (self.call(Builtin::Sinh, vec![x]), one),
            Builtin::Tanh => (one_plus_square(self, call, -one), one),
            Builtin::Sech => {
                let tanh = self.call(Builtin::Tanh, vec![x]);
                (self.multiply(call, tanh), -one)
            }
            Builtin::Erf | Builtin::Erfc => {
                let square = self.multiply(x, x);
                let exponent = self.scale(square, -one);
                let bell = self.call(Builtin::Exp, vec![exponent]);
                let pi = self.symbol(Symbol::Pi);
                let root = self.call(Builtin::Sqrt, vec![pi]);
                (
                    self.divide(bell, root),
                    Number::integer(if function == Builtin::Erf { 2 } else { -2 }),
                )
            }
            Builtin::Pow if position == 0 => {
                let lowered = self.subtract(arguments[1], Self::ONE);
                let power = self.power(x, lowered);
                (self.multiply(arguments[1], power), one)
            }
            Builtin::Pow => {
                let logarithm = self.call(Builtin::Ln, vec![x]);
                (self.multiply(call, logarithm), one)
            }
        };
        self.scale(slope, weight)
    }

    pub fn jets(&self, id: Id) -> Vec<Jet> {
        let symbols = self.symbols(id, Depends::SOLUTION).into_iter();
        symbols
            .filter_map(|symbol| if let Symbol::Jet(jet) = symbol { Some(jet) } else { None })
            .collect()
    }

    /// The total derivative by `variable`, given that of each jet.
    pub fn total(&mut self, id: Id, variable: Symbol, of_jet: impl Fn(Jet) -> Symbol) -> Id {
        let mut terms = vec![(self.partial(id, variable), Number::ONE)];
        for jet in self.jets(id) {
            let (outer, inner) = (self.partial(id, Symbol::Jet(jet)), self.symbol(of_jet(jet)));
            terms.push((self.multiply(outer, inner), Number::ONE));
        }
        self.sum(terms)
    }

    pub fn along(&mut self, id: Id, axis: usize) -> Id {
        self.total(id, Symbol::coordinate(axis), |jet| Symbol::Jet(jet.along(axis, 1)))
    }

    /// Carries out the derivatives in space that were left undone.
    pub fn by_chain_rule(&mut self, id: Id) -> Id {
        self.rewrite(id, &mut |graph, part| match *graph.node(part) {
            Node::Flux(axis, flux) => {
                let inner = graph.by_chain_rule(flux);
                Some(graph.along(inner, axis))
            }
            _ => None,
        })
    }

    /// Puts one expression per unknown, and their derivatives, in place of the jets.
    pub fn on_solution(&mut self, id: Id, solution: &[Id]) -> Id {
        self.substitute(id, &mut |graph, symbol| {
            let Symbol::Jet(jet) = symbol else { return None };
            let axes = (0..3).flat_map(|axis| std::iter::repeat_n(axis, jet.orders[axis].into()));
            Some(axes.fold(solution[jet.field], |value, axis| graph.along(value, axis)))
        })
    }
}
