//! Expressions as text.

use rustc_hash::FxHashMap;

use super::{Builtin, Depends, Graph, Id, Names, Node, Notation, Number, Symbol};

/// A longer operand is given a name; written out, shared operands could grow exponentially.
const LONGEST_OPERAND: usize = 70;
const LONGEST_LATEX_OPERAND: usize = 36;

/// One term of a sum.
#[derive(Clone)]
pub struct Signed {
    pub is_negative: bool,
    /// Without the sign.
    pub text: String,
}

pub struct Printer<'a> {
    graph: &'a Graph,
    names: &'a Names,
    notation: Notation,
    /// Whether each derivative of an unknown is written as the difference quotient that stands for
    /// it.
    pub writes_quotients: bool,
    operands: FxHashMap<(Id, bool), String>,
    /// The name and the text of each operand that was named, innermost first.
    pub definitions: Vec<(String, String)>,
}

impl<'a> Printer<'a> {
    pub fn new(graph: &'a Graph, names: &'a Names, notation: Notation) -> Self {
        Self {
            graph,
            names,
            notation,
            writes_quotients: false,
            operands: FxHashMap::default(),
            definitions: Vec::new(),
        }
    }

    /// Goes on under other names for the arguments, with the abbreviations made so far.
    pub fn rename(&mut self, names: &'a Names) {
        self.names = names;
        self.operands.retain(|&(id, _), _| !self.graph.depends(id).any(Depends::ARGUMENT));
    }

    pub fn expression(&mut self, id: Id) -> String {
        let notation = self.notation;
        match &*self.graph.node(id) {
            Node::Symbol(Symbol::Jet(jet)) if self.writes_quotients && jet.order() > 0 => {
                notation.quotient(self.names, *jet)
            }
            Node::Symbol(symbol) => notation.symbol(self.names, *symbol),
            Node::Number(_) | Node::Sum(..) | Node::Product(_) | Node::Quotient(..) => {
                join(&self.terms(id))
            }
            Node::Call(Builtin::Pow, arguments) => {
                let exponent = if notation == Notation::Plain {
                    self.operand(arguments[1])
                } else {
                    self.argument(arguments[1])
                };
                notation.power(&self.base(arguments[0]), &exponent)
            }
            Node::Call(Builtin::Select, arguments) => {
                let condition = match &*self.graph.node(arguments[0]) {
                    Node::Call(Builtin::Step, lead) => format!("{} > 0", self.operand(lead[0])),
                    _ => format!("{} > 1/2", self.operand(arguments[0])),
                };
                let arguments =
                    [condition, self.argument(arguments[1]), self.argument(arguments[2])];
                format!(
                    "{}{}",
                    notation.pick("if", "\\operatorname{if}"),
                    notation.bracketed(&arguments.join(", "))
                )
            }
            Node::Call(Builtin::Sqrt, arguments) if notation == Notation::Latex => {
                format!("\\sqrt{{{}}}", self.argument(arguments[0]))
            }
            Node::Call(function, arguments) => {
                self.call(&notation.builtin(self.names, function.name()), arguments)
            }
            Node::Apply(signature, arguments) => {
                let function = &self.graph.functions[signature.function];
                let shown = if function.is_kept { function.shown() } else { arguments.len() };
                self.call(
                    &notation.function(self.names, function, &signature.orders),
                    &arguments[..shown],
                )
            }
            Node::Flux(axis, flux) => {
                let axis = self.names.axes.get(*axis).map_or("t", String::as_str);
                let (text, is_call) = (
                    self.expression(*flux),
                    matches!(&*self.graph.node(*flux), Node::Apply(own, _) if self.graph.functions[own.function].shown() > 0),
                );
                notation.subscripted(&if is_call { text } else { notation.bracketed(&text) }, axis)
            }
        }
    }

    /// The terms of `id`, which need not be a sum.
    pub fn terms(&mut self, id: Id) -> Vec<Signed> {
        let mut terms = self.graph.terms(id);
        // `u - 1` reads better than `-1 + u`.
        if terms.first().is_some_and(|first| first.0 == Graph::ONE && first.1.is_negative()) {
            terms.rotate_left(1);
        }
        let terms = terms.into_iter();
        terms.map(|(term, weight)| self.term(&self.graph.factors(term), weight)).collect()
    }

    /// Without names for its parts, and cut off after `longest` letters.
    pub fn in_full(&mut self, id: Id, longest: usize) -> String {
        let mut text = self.expression(id);
        for (name, value) in self.definitions.iter().rev() {
            text = text.replace(name, &format!("({value})")).chars().take(longest + 9).collect();
        }
        match text.char_indices().nth(longest) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text,
        }
    }

    fn call(&mut self, name: &str, arguments: &[Id]) -> String {
        let arguments: Vec<String> = arguments.iter().map(|&id| self.argument(id)).collect();
        if arguments.is_empty() {
            name.to_owned()
        } else {
            format!("{name}{}", self.notation.bracketed(&arguments.join(", ")))
        }
    }

    pub fn term(&mut self, factors: &[(Id, i32)], weight: Number) -> Signed {
        let apart = |&(factor, power): &(Id, i32)| match *self.graph.node(factor) {
            Node::Quotient(top, bottom) if power == 1 => {
                [self.graph.factors(top), vec![(bottom, -1)]].concat()
            }
            _ => vec![(factor, power)],
        };
        let mut factors: Vec<(Id, i32)> = factors.iter().flat_map(apart).collect();
        let notation = self.notation;
        factors.sort_by_key(|&(factor, _)| match *self.graph.node(factor) {
            Node::Symbol(Symbol::Jet(jet)) => (2 + jet.order(), None, None),
            Node::Symbol(symbol) => (0, Some(symbol), None),
            Node::Apply(ref signature, _) => (1, None, Some(signature.clone())),
            _ => (1, None, None),
        });
        let (mut above, mut below): (Vec<String>, Vec<String>) = (Vec::new(), Vec::new());
        let (size, constants) = self.graph.unfolded(weight.abs());
        if size != Number::ONE || factors.iter().all(|factor| factor.1 < 0) {
            above.push(notation.number(size));
        }
        below.extend(constants.into_iter().map(|constant| notation.number(constant)));
        let divisors = below.len() + factors.iter().filter(|factor| factor.1 < 0).count();
        for (factor, power) in factors {
            let text = match power.unsigned_abs() {
                1 if power < 0 && divisors == 1 && notation == Notation::Latex => {
                    self.argument(factor)
                }
                // A power binds more tightly than a product or a sign.
                1 if matches!(*self.graph.node(factor), Node::Call(Builtin::Pow, _)) => {
                    self.argument(factor)
                }
                1 => self.operand(factor),
                size => notation.power(&self.base(factor), &size.to_string()),
            };
            if power > 0 { &mut above } else { &mut below }.push(text);
        }
        Signed {
            is_negative: weight.is_negative(),
            text: notation.over(&above.join(notation.times()), &below),
        }
    }

    /// An operand that is about to be raised to a power.
    fn base(&mut self, id: Id) -> String {
        let is_quotient =
            self.writes_quotients && self.graph.as_jet(id).is_some_and(|jet| jet.order() > 0);
        let text = self.operand(id);
        if is_quotient && self.notation == Notation::Latex {
            self.notation.bracketed(&text)
        } else {
            text
        }
    }

    /// In brackets, unless it binds tightly.
    pub fn operand(&mut self, id: Id) -> String {
        let text = self.argument(id);
        let binds_tightly = match &*self.graph.node(id) {
            Node::Number(_) => text.chars().all(|letter| letter.is_ascii_digit() || letter == '.'),
            Node::Call(function, _) if *function != Builtin::Pow => true,
            Node::Symbol(_) | Node::Apply(..) | Node::Flux(..) => true,
            _ => self.definitions.iter().any(|(name, _)| *name == text),
        };
        if binds_tightly { text } else { self.notation.bracketed(&text) }
    }

    /// Without brackets, or else a name for it.
    fn argument(&mut self, id: Id) -> String {
        let key = (id, self.writes_quotients && self.graph.depends(id).any(Depends::DERIVATIVE));
        if let Some(known) = self.operands.get(&key) {
            return known.clone();
        }
        let mut text = self.expression(id);
        if self.notation.width(&text) > self.notation.pick(LONGEST_OPERAND, LONGEST_LATEX_OPERAND) {
            let name =
                self.notation.name(&self.names.fresh(&format!("w{}", self.definitions.len() + 1)));
            self.definitions.push((name.clone(), std::mem::replace(&mut text, name)));
        }
        self.operands.insert(key, text.clone());
        text
    }
}

/// Each term with its sign, ready to be joined by spaces. A first term has no plus.
pub fn with_signs(terms: &[Signed]) -> Vec<String> {
    let signed =
        |(index, Signed { is_negative, text }): (usize, &Signed)| match (index, is_negative) {
            (0, false) => text.clone(),
            (0, true) => format!("-{text}"),
            (_, false) => format!("+ {text}"),
            (_, true) => format!("- {text}"),
        };
    if terms.is_empty() { vec!["0".into()] } else { terms.iter().enumerate().map(signed).collect() }
}

fn join(terms: &[Signed]) -> String {
    with_signs(terms).join(" ")
}
