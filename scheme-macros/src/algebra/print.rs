//! Expressions as text in the macro's own language.

use rustc_hash::FxHashMap;

use super::{Builtin, Graph, Id, Jet, Node, Number, Polynomial, Symbol, WallInput};

/// What the user calls things.
#[derive(Clone, Default)]
pub struct Names {
    pub unknowns: Vec<String>,
    pub parameters: Vec<String>,
    /// Empty for an axis that the equation lacks.
    pub axes: [String; 3],
    pub arguments: Vec<String>,
}

impl Names {
    pub fn jet(&self, jet: Jet) -> String {
        let subscripts: String = self
            .axes
            .iter()
            .zip(jet.orders)
            .map(|(axis, order)| axis.repeat(order.into()))
            .collect();
        let name = &self.unknowns[jet.field];
        if subscripts.is_empty() { name.clone() } else { format!("{name}_{subscripts}") }
    }

    /// `wanted`, with primes added while the user has a thing of that name.
    pub fn fresh(&self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.parameters.contains(&name)
            || self.axes.contains(&name)
            || self.unknowns.contains(&name)
        {
            name.push('\'');
        }
        name
    }

    pub fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Pi => self.fresh("pi"),
            Symbol::Step => self.fresh("tau"),
            Symbol::Spacing(axis) => self.fresh(&format!("h_{}", self.axes[axis])),
            Symbol::Parameter(index) => self.parameters[index].clone(),
            Symbol::Peak(index) => format!("peak{index}"),
            Symbol::Time => "t".into(),
            Symbol::Coordinate { axis, .. } => self.axes[axis].clone(),
            Symbol::Jet(jet) | Symbol::Difference(jet) => self.jet(jet),
            Symbol::Rate(field) => format!("{}_t", self.unknowns[field]),
            Symbol::Argument(index) => self.arguments[index].clone(),
            Symbol::Average { index, .. } => format!("average{index}"),
            Symbol::Blur(field) => format!("{}_blur", self.unknowns[field]),
            Symbol::Wall(WallInput::Side { axis, is_high }) => {
                format!("at_{}_{}", self.axes[axis], if is_high { "max" } else { "min" })
            }
            Symbol::Wall(WallInput::HasInflow { field, axis }) => {
                format!("{}_has_inflow_{}", self.unknowns[field], self.axes[axis])
            }
            Symbol::Wall(WallInput::Inflow { field, axis }) => {
                format!("{}_inflow_{}", self.unknowns[field], self.axes[axis])
            }
        }
    }
}

/// A longer operand is given a name; written out, shared operands could grow exponentially.
const LONGEST_OPERAND: usize = 70;

pub struct Printer<'a> {
    graph: &'a Graph,
    names: &'a Names,
    operands: FxHashMap<Id, String>,
    /// `w1 = ...` for each operand that was named, innermost first.
    pub definitions: Vec<String>,
}

impl<'a> Printer<'a> {
    pub fn new(graph: &'a Graph, names: &'a Names) -> Self {
        Self { graph, names, operands: FxHashMap::default(), definitions: Vec::new() }
    }

    pub fn expression(&mut self, id: Id) -> String {
        match &*self.graph.node(id) {
            Node::Number(number) => number.to_string(),
            Node::Symbol(symbol) => self.names.symbol(*symbol),
            Node::Sum(..) | Node::Product(_) => {
                let terms = self.graph.terms(id).into_iter();
                join(
                    terms
                        .map(|(term, weight)| self.term(&self.graph.factors(term), weight))
                        .collect(),
                    " ",
                )
            }
            Node::Quotient(top, bottom) => {
                format!("{}/{}", self.operand(*top), self.operand(*bottom))
            }
            Node::Call(Builtin::Pow, arguments) => {
                format!("{}^{}", self.operand(arguments[0]), self.operand(arguments[1]))
            }
            Node::Call(Builtin::Select, arguments) => {
                let condition = match &*self.graph.node(arguments[0]) {
                    Node::Call(Builtin::Step, lead) => format!("{} > 0", self.operand(lead[0])),
                    _ => format!("{} > 1/2", self.operand(arguments[0])),
                };
                self.call("if", &arguments[1..]).replacen('(', &format!("({condition}, "), 1)
            }
            Node::Call(function, arguments) => self.call(function.name(), arguments),
            Node::Apply(signature, arguments) => self.call(
                &self.graph.functions[signature.function].name_of(&signature.orders),
                arguments,
            ),
            Node::Flux(axis, flux) => {
                format!(
                    "({})_{}",
                    self.expression(*flux),
                    self.names.axes.get(*axis).map_or("t", String::as_str)
                )
            }
        }
    }

    /// Without names for its parts, and cut off after `longest` letters.
    pub fn in_full(&mut self, id: Id, longest: usize) -> String {
        let mut text = self.expression(id);
        for definition in self.definitions.iter().rev() {
            if let Some((name, value)) = definition.split_once(" = ") {
                text =
                    text.replace(name, &format!("({value})")).chars().take(longest + 9).collect();
            }
        }
        match text.char_indices().nth(longest) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text,
        }
    }

    /// One signed term after another, with `separator` before each sign.
    pub fn polynomial(&mut self, polynomial: &Polynomial, separator: &str) -> String {
        let mut terms: Vec<(bool, String)> =
            polynomial.terms().map(|(monomial, weight)| self.term(monomial, weight)).collect();
        terms.sort_by_key(|(_, text)| text.len());
        join(terms, separator)
    }

    fn call(&mut self, name: &str, arguments: &[Id]) -> String {
        let arguments: Vec<String> = arguments
            .iter()
            .map(|&id| {
                let text = self.operand(id);
                let bare = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
                bare.unwrap_or(&text).to_owned()
            })
            .collect();
        if arguments.is_empty() {
            name.to_owned()
        } else {
            format!("{name}({})", arguments.join(", "))
        }
    }

    /// Whether it is negative, and its text without the sign.
    fn term(&mut self, factors: &[(Id, i32)], weight: Number) -> (bool, String) {
        let mut factors = factors.to_vec();
        factors.sort_by_key(|&(factor, _)| match *self.graph.node(factor) {
            Node::Symbol(Symbol::Jet(jet)) => (2 + jet.order(), None),
            Node::Symbol(symbol) => (0, Some(symbol)),
            _ => (1, None),
        });
        let (mut above, mut below): (Vec<String>, Vec<String>) = (Vec::new(), Vec::new());
        if weight.abs() != Number::ONE || factors.iter().all(|factor| factor.1 < 0) {
            above.push(weight.abs().to_string());
        }
        for (factor, power) in factors {
            let text = self.operand(factor);
            let text = if power.abs() == 1 { text } else { format!("{text}^{}", power.abs()) };
            if power > 0 { &mut above } else { &mut below }.push(text);
        }
        below.insert(0, above.join("*"));
        (weight.is_negative(), below.join("/"))
    }

    /// In brackets, unless it binds tightly.
    pub fn operand(&mut self, id: Id) -> String {
        if let Some(known) = self.operands.get(&id) {
            return known.clone();
        }
        let text = self.expression(id);
        let binds_tightly = match &*self.graph.node(id) {
            Node::Number(number) => number.as_integer().is_some_and(|whole| whole >= 0),
            Node::Call(function, _) => *function != Builtin::Pow,
            Node::Symbol(_) | Node::Apply(..) => true,
            _ => false,
        };
        let text = if text.len() > LONGEST_OPERAND {
            let name = self.names.fresh(&format!("w{}", self.definitions.len() + 1));
            self.definitions.push(format!("{name} = {text}"));
            name
        } else if binds_tightly {
            text
        } else {
            format!("({text})")
        };
        self.operands.insert(id, text.clone());
        text
    }
}

fn join(terms: Vec<(bool, String)>, separator: &str) -> String {
    let mut text = String::new();
    for (negative, term) in terms {
        match (text.is_empty(), negative) {
            (true, false) => {}
            (true, true) => text.push('-'),
            (false, _) => text += &format!("{separator}{} ", if negative { '-' } else { '+' }),
        }
        text += &term;
    }
    if text.is_empty() { "0".into() } else { text }
}
