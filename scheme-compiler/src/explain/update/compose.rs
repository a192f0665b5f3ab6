//! Puts the function together: its signature, and the sections of its body.

use super::identifiers::Thing;
use super::listing::Listing;
use super::quotients;
use super::rust::{HELPERS, RustWriter};
use super::terms::{Collected, Sums};
use crate::algebra::{Depends, Jet, Symbol};
use crate::check::Model;
use crate::explain::functions::{self, FunctionEntry, Origin};
use crate::explain::page::WIDTH;
use crate::method::Method;

pub struct Composer<'a> {
    pub writer: RustWriter<'a>,
    pub model: &'a Model,
    pub method: Method,
    /// Each after those that it calls.
    pub entries: &'a [FunctionEntry],
}

impl Composer<'_> {
    /// The later parts are written first, since they decide what the earlier ones must provide.
    pub fn whole(mut self, quoted: &[String], remarks: &[String], sums: &[Sums]) -> String {
        let mut body = Listing::new(1);
        self.functions(&mut body);
        self.step(&mut body, sums);
        let (quotients, helpers) = (self.quotients(), self.helpers());

        let name = self.method.name();
        let mut head = Listing::opening(&format!("The {name} update of one node, for"), quoted);
        remarks.iter().for_each(|remark| head.comment(remark));
        self.signature(&mut head);
        head.text + &quotients.text + &helpers.text + &body.text + "}\n"
    }

    fn signature(&mut self, head: &mut Listing) {
        let (Model { names, axes, .. }, identifiers) = (self.model, &mut self.writer.identifiers);
        let closure =
            |count: usize, of: &str| format!("impl Fn({}) -> f64", vec![of; count].join(", "));
        let fields = 0..names.unknowns.len();
        let mut inputs: Vec<(Thing, String, &str)> = Vec::new();
        for field in fields.clone() {
            inputs.push((Thing::Around(Jet::value(field)), closure(axes.len(), "i32"), ""));
        }
        let numbers = [Symbol::Step]
            .into_iter()
            .chain(axes.iter().map(|&axis| Symbol::Spacing(axis)))
            .chain(axes.iter().map(|&axis| Symbol::coordinate(axis)))
            .chain([Symbol::Time])
            .chain((0..names.parameters.len()).map(Symbol::Parameter));
        inputs.extend(numbers.map(|symbol| (Thing::Symbol(symbol), "f64".into(), "")));
        let mut supplied: Vec<&FunctionEntry> =
            self.entries.iter().filter(|own| own.formula.is_none()).collect();
        supplied.sort_by_key(|entry| functions::rank(&entry.signature));
        for FunctionEntry { signature, origin, .. } in supplied {
            let count = self.writer.graph.functions[signature.function].shown();
            let kind = if count == 0 { "f64".into() } else { closure(count, "f64") };
            inputs.push((Thing::Function(signature.clone()), kind, origin.remark()));
        }
        for (function, _) in HELPERS.iter().filter(|helper| helper.1.is_none()) {
            let thing = Thing::Own(function.method().into());
            inputs.push((thing, closure(1, "f64"), "`std` lacks it"));
        }
        inputs.retain(|input| identifiers.used.contains(&input.0));

        let indices = quotients::indices(axes.len());
        let away = axes
            .iter()
            .zip(indices)
            .map(|(&axis, index)| format!("{index} along {}", names.axes[axis]));
        let away = away.collect::<Vec<String>>().join(", ").replacen(" along", " nodes along", 1);
        head.comment(&format!(
            "`{}({})` is the old value {away} from this node, and `{}` is the step.",
            identifiers.of(Thing::Around(Jet::value(0))),
            indices.join(", "),
            identifiers.symbol(Symbol::Step),
        ));
        let arguments = self
            .entries
            .iter()
            .flat_map(|own| &self.writer.graph.functions[own.signature.function].arguments);
        let is_unusual =
            |name: &String| name.contains("__") || name.chars().any(char::is_uppercase);
        let lints = [
            identifiers.all().chain(arguments).any(is_unusual).then_some("non_snake_case"),
            (inputs.len() > 7).then_some("clippy::too_many_arguments"),
        ];
        let lints: Vec<&str> = lints.into_iter().flatten().collect();
        if !lints.is_empty() {
            head.line(&format!("#[allow({})]", lints.join(", ")));
        }
        head.line("pub fn update(");
        for (thing, kind, remark) in inputs {
            head.line(&format!("    {}: {kind},{}", identifiers.of(thing), trailing(remark)));
        }
        head.line(&match fields.len() {
            1 => ") -> f64 {".to_owned(),
            count => format!(") -> [f64; {count}] {{"),
        });
    }

    fn quotients(&mut self) -> Listing {
        let mut listing = Listing::new(1);
        listing.comment("Central difference quotients stand for the derivatives.");
        for (name, value) in quotients::quotients(&mut self.writer.identifiers, &self.model.axes) {
            match value.split_once("| ") {
                Some((start, body)) if name.len() + value.len() + 12 > WIDTH => {
                    listing.line(&format!("let {name} = {start}| {{"));
                    listing.wrapped(2, body);
                    listing.line("};");
                }
                _ => listing.wrapped(1, &format!("let {name} = {value};")),
            }
        }
        listing
    }

    fn helpers(&mut self) -> Listing {
        let (mut listing, identifiers) = (Listing::new(1), &mut self.writer.identifiers);
        let closures =
            HELPERS.iter().filter_map(|own| Some((Thing::Own(own.0.method().into()), own.1?)));
        for (thing, value) in closures.chain([(Thing::Symbol(Symbol::Pi), "std::f64::consts::PI")])
        {
            if identifiers.used.contains(&thing) {
                listing.text.extend(listing.text.is_empty().then_some('\n'));
                listing.line(&format!("let {} = {value};", identifiers.of(thing)));
            }
        }
        listing
    }

    fn functions(&mut self, body: &mut Listing) {
        let (graph, mut last) = (self.writer.graph, None);
        for FunctionEntry { signature, origin, formula } in self.entries {
            let (Some(formula), function) = (*formula, &graph.functions[signature.function]) else {
                continue;
            };
            if last.replace(signature.function) != Some(signature.function) {
                body.section(&self.title(&function.name));
            }
            let name = self.writer.identifiers.of(Thing::Function(signature.clone()));
            let remark = if *origin == Origin::Derived { "" } else { origin.remark() };
            let end = format!(";{}", trailing(remark));
            if function.shown() > 0 {
                let closure = self.writer.closure(&function.arguments[..function.shown()], formula);
                body.closure(&name, &closure, &end);
            } else {
                let terms = self.writer.value(formula);
                body.lets(&self.writer.take_lets());
                body.formula(&format!("let {name} = "), &terms, &end);
            }
        }
    }

    /// The definition as written. The only functions without one are those of `manufactured`.
    fn title(&self, name: &str) -> String {
        match self.model.wording.definition(name) {
            Some(statement) => statement.into(),
            None if name.trim_end_matches('_').ends_with("exact") => {
                "The manufactured solution.".into()
            }
            None => "The source that makes it a solution.".into(),
        }
    }

    fn step(&mut self, body: &mut Listing, sums: &[Sums]) {
        let (unknowns, tau) =
            (&self.model.names.unknowns, self.writer.identifiers.symbol(Symbol::Step));
        let mut results: Vec<String> = Vec::new();
        body.section("The Euler step.");
        for (field, Sums { rate, .. }) in sums.iter().enumerate() {
            let rate = self.named_sum(body, Thing::Symbol(Symbol::Rate(field)), rate, false);
            let identifiers = &mut self.writer.identifiers;
            let value = identifiers.symbol(Symbol::Jet(Jet::value(field)));
            results.push(identifiers.own(&format!("{}_euler", unknowns[field])));
            body.wrapped(1, &format!("let {} = {value} + {tau} * {rate};", results[field]));
        }
        let with_defect = sums.iter().enumerate().filter(|own| !own.1.defect.is_empty());
        for (index, (field, Sums { defect, .. })) in with_defect.enumerate() {
            if index == 0 {
                body.section(
                    "The terms in h^2 by which its quotients fall short of the derivatives.",
                );
            }
            let thing = Thing::Own(format!("{}_t_defect", unknowns[field]));
            results[field] += &format!(" + {tau} * {}", self.named_sum(body, thing, defect, false));
        }
        let seconds = sums.iter().flat_map(|own| &own.second);
        let mut constants =
            seconds.flat_map(|own| self.writer.graph.symbols(own.1, Depends::PARAMETER));
        let is_corrected = constants.any(|symbol| matches!(symbol, Symbol::Spacing(_)));
        body.section(match (self.method, is_corrected) {
            (Method::Compact, _) => {
                "The correction: the second time derivative, by the equation. Its third and fourth \
                 derivatives along one axis are left out, as they cancel the quotients' errors at \
                 step ratio 1/6."
            }
            (_, false) => "The correction: the second time derivative, by the equation.",
            _ => {
                "The correction: the second time derivative, by the equation. Terms over the square \
                 of the radius are large near the centre, so their quotients are corrected too."
            }
        });
        for (field, Sums { second, .. }) in sums.iter().enumerate() {
            let thing = Thing::Own(format!("{}_tt", unknowns[field]));
            let second = self.named_sum(body, thing, second, true);
            results[field] += &format!(" + {tau}.powi(2) / 2.0 * {second}");
        }
        body.text.push('\n');
        if let [only] = &results[..] {
            return body.wrapped(1, only);
        }
        body.line("[");
        results.iter().for_each(|result| body.wrapped(2, &format!("{result},")));
        body.line("]");
    }

    fn named_sum(
        &mut self,
        body: &mut Listing,
        thing: Thing,
        sum: &Collected,
        has_highest_first: bool,
    ) -> String {
        let terms = self.writer.collected(sum, has_highest_first);
        let name = self.writer.identifiers.of(thing);
        body.lets(&self.writer.take_lets());
        body.sum(&format!("let {name} = "), &terms, ";");
        name
    }
}

fn trailing(remark: &str) -> String {
    if remark.is_empty() { String::new() } else { format!(" // {remark}") }
}
