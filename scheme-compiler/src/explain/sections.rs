//! The sections of the explanation, in the order of the paper's derivation.

use super::cancellation::Cancellations;
use super::functions::FunctionEntry;
use super::page::{Page, Pieces};
use super::reading::{Reading, geometry};
use super::sums::{Author, signed, unbroken};
use crate::algebra::{Graph, Jet, Monomial, Names, Notation, Number, Polynomial, Printer, Symbol};
use crate::check::Model;
use crate::derive::Balance;
use crate::discretise::{FaceForm, Update};
use crate::method::Method;
use crate::optimise::Optimised;

pub struct Derivation<'a> {
    pub graph: &'a Graph,
    pub model: &'a Model,
    pub reading: &'a Reading,
    /// Each with the names of its arguments.
    pub functions: &'a [(FunctionEntry, Names)],
    pub optimised: &'a Optimised,
    pub balances: &'a [Balance],
}

impl<'a> Derivation<'a> {
    pub fn written(&self, notation: Notation) -> String {
        let printer = Printer::new(self.graph, &self.model.names, notation);
        let mut author = Author { graph: self.graph, printer, page: Page::new(notation) };
        self.statement(&mut author);
        if let Some(geometry) = geometry(self.model, |axis| format!("${}$", notation.name(axis))) {
            author.page.prose(&geometry);
        }
        self.functions(&mut author);
        self.time_derivatives(&mut author);
        self.differences(&mut author);
        author.printer.writes_quotients = true;
        for method in
            [Method::Classical, Method::Wide, Method::Compact, Method::Conservative, Method::Sixth]
        {
            if let Some(update) = self.reading.update(method) {
                self.update(&mut author, update);
            }
        }
        self.rates(&mut author);
        author.printer.writes_quotients = false;
        if self.can_run(Method::Flux) {
            author.page.heading("The flux method, of order 2");
            author.page.prose("It balances the cell around each node, with the fluxes $J$ taken at the cell's faces.");
            for (field, balance) in self.balances.iter().enumerate() {
                author.balance(self.model, field, balance);
            }
        }
        if !author.printer.definitions.is_empty() {
            author.page.heading("Abbreviations");
        }
        for (name, text) in std::mem::take(&mut author.printer.definitions) {
            author.equation(&name, &[vec![text]]);
        }
        self.methods(&mut author.page);
        author.page.finish()
    }

    fn can_run(&self, method: Method) -> bool {
        self.optimised.kernels.iter().any(|kernel| kernel.method == method)
    }

    fn unknown(&self, notation: Notation, field: usize) -> String {
        notation.name(&self.model.names.unknowns[field])
    }

    fn next(&self, notation: Notation, field: usize) -> String {
        let unknown = self.unknown(notation, field);
        notation
            .pick(self.model.names.fresh(&format!("{unknown}_next")), format!("{unknown}^{{n+1}}"))
    }

    fn step(&self, notation: Notation) -> String {
        notation.symbol(&self.model.names, Symbol::Step)
    }

    /// Plain text quotes the user. LaTeX sets the two sides of each equation as mathematics.
    fn statement(&self, author: &mut Author<'_>) {
        if author.page.notation == Notation::Plain {
            author.page.heading("The equation as written");
            return author.page.quote(&self.reading.quoted(self.graph, self.model));
        }
        if !self.reading.sides.is_empty() {
            author.page.heading("The equation as written");
        }
        for sides in &self.reading.sides {
            let [left, right] = sides.map(|side| unbroken(&author.printer.terms(side)));
            let terms = [left, vec![vec!["=".to_owned()]], right].concat();
            let rows = author.page.rows(&terms, 0);
            author.page.display(&rows);
        }
    }

    fn functions(&self, author: &mut Author<'a>) {
        let notation = author.page.notation;
        if !self.functions.is_empty() {
            author.page.heading("Its functions, and their derivatives");
        }
        for (FunctionEntry { signature, origin, formula }, names) in self.functions {
            let function = &self.graph.functions[signature.function];
            let mut left = notation.function(names, function, &signature.orders);
            let shown = names.arguments[..function.shown()].iter();
            let shown: Vec<String> = shown.map(|own| notation.name(own)).collect();
            if !shown.is_empty() {
                left += &notation.bracketed(&shown.join(", "));
            }
            author.printer.rename(names);
            let terms = formula.map(|formula| unbroken(&author.printer.terms(formula)));
            let rows = terms.map(|terms| author.page.rows(&terms, 0));
            author.page.remarked(&left, rows.as_deref(), origin.remark());
        }
        author.printer.rename(&self.model.names);
    }

    fn time_derivatives(&self, author: &mut Author<'_>) {
        let notation = author.page.notation;
        let titles = ["Its time derivative", "Its second time derivative"].into_iter();
        for (index, title) in titles.enumerate().take(self.reading.time_derivatives.len()) {
            author.page.heading(title);
            if index > 0 {
                author.page.prose("Differentiate the equation by time, and use the equation itself to replace each time derivative on the right.");
            }
            for (field, derivative) in self.reading.time_derivatives[index].iter().enumerate() {
                author.polynomial(
                    &notation.derivative(&self.model.names, field, &"t".repeat(index + 1)),
                    derivative,
                );
            }
        }
    }

    fn differences(&self, author: &mut Author<'_>) {
        let (notation, names, axis) = (author.page.notation, &self.model.names, self.model.axes[0]);
        let (u, step, h) = (
            self.unknown(notation, 0),
            self.step(notation),
            notation.symbol(names, Symbol::Spacing(axis)),
        );
        let (times, squared) = (notation.times(), notation.power(&h, "2"));
        let [above, below] =
            ["+", "-"].map(|sign| format!("{u}({} {sign} {h})", notation.name(&names.axes[axis])));
        let [first, second, third, fourth] =
            [1, 2, 3, 4].map(|order| notation.quotient(names, Jet::value(0).along(axis, order)));
        let over = |top: String, bottom: &str| {
            notation.over(&notation.pick(format!("({top})"), top), &[bottom.to_owned()])
        };
        let [u_t, u_tt] = ["t", "tt"].map(|letters| notation.derivative(names, 0, letters));
        let half = notation.over(&notation.power(&step, "2"), &["2".into()]);
        author.page.heading("From derivatives to differences");
        author.page.prose(&format!(
            "An update over a step ${step}$ is the Taylor series ${u} + {step}{times}{u_t} + {half}{times}{u_tt}$, cut \
             short or carried further. Its derivatives become central difference quotients on the spacing ${h}$. A higher \
             quotient is the second one, applied to a lower one."
        ));
        author.equation(
            &first,
            &[vec![over(
                format!("{above} - {below}"),
                &notation.pick(format!("(2*{h})"), format!("2{h}")),
            )]],
        );
        author
            .equation(&second, &[vec![over(format!("{above} - 2{times}{u} + {below}"), &squared)]]);
        for (order, own, higher, divisor) in [(1, first, third, "6"), (2, second, fourth, "12")] {
            let (error, rest) =
                (notation.over(&squared, &[divisor.into()]), notation.power(&h, "4"));
            let derivative = notation.symbol(names, Symbol::Jet(Jet::value(0).along(axis, order)));
            author.equation(
                &derivative,
                &[vec![format!("{own} - {error}{times}{higher} + O({rest})")]],
            );
        }
    }

    fn update(&self, author: &mut Author<'_>, update: &Update) {
        let notation = author.page.notation;
        let (order, remark) = match update.method {
            Method::Classical => {
                ("2", "Forward Euler: the first term of the series, with plain quotients.")
            }
            Method::Wide => (
                "4",
                "Both terms, with the quotients of the first corrected. It reaches two nodes to each side.",
            ),
            Method::Compact => (
                "4 at step ratio 1/6",
                "This is the paper's scheme. At any other ratio its order is 2.",
            ),
            Method::Conservative => {
                ("4 at step ratio 1/6", "The compact update, written with fluxes.")
            }
            _ => ("6", "Three terms of the series, with the quotients of the first two corrected."),
        };
        author.page.heading(&format!("The {} update, of order {order}", update.method.name()));
        if let (Method::Compact, Some(cancellations)) = (update.method, &self.reading.cancellations)
        {
            self.cancel(author, cancellations);
        }
        author.page.prose(remark);
        if let Some(form) = &update.face_form {
            return self.through_faces(author, form);
        }
        for (field, increment) in update.polynomials.iter().flatten().enumerate() {
            let by_power = author.by_powers(increment);
            author.series(
                &self.next(notation, field),
                &self.unknown(notation, field),
                &self.step(notation),
                &by_power,
            );
        }
    }

    fn cancel(&self, author: &mut Author<'_>, Cancellations { diffusions, terms }: &Cancellations) {
        let (notation, names) = (author.page.notation, &self.model.names);
        let along = |axis: usize| notation.indexed("r", &names.axes[axis], |own| names.fresh(own));
        let ratio = |field: usize, axis: usize| match names.unknowns.len() {
            1 => along(axis),
            _ => format!("{}[{}]", along(axis), self.unknown(notation, field)),
        };
        let listed = |sum: &Polynomial| {
            sum.terms()
                .map(|(monomial, weight)| (monomial.clone(), weight))
                .collect::<Vec<(Monomial, Number)>>()
        };
        author
            .page
            .prose("A step ratio is the diffusion times the step, over the square of the spacing:");
        for (field, &axis) in (0..diffusions.len())
            .flat_map(|field| self.model.axes.iter().map(move |axis| (field, axis)))
        {
            let per_area = notation.over(
                &self.step(notation),
                &[notation.power(&notation.symbol(names, Symbol::Spacing(axis)), "2")],
            );
            let (is_negative, mut pieces) =
                author.times(&listed(&diffusions[field][axis]), &per_area);
            pieces[0] = pieces[0].trim_start_matches(&format!("1{}", notation.times())).to_owned();
            author.equation(&ratio(field, axis), &signed(vec![(is_negative, pieces)]));
        }
        author.page.prose(
            "These are all the terms of the wide update that reach beyond the nearest neighbours:",
        );
        for (equation, terms) in terms.iter().enumerate() {
            let mut written: Vec<(bool, Pieces)> = Vec::new();
            for term in terms {
                let [own, other] = [equation, term.field].map(|field| ratio(field, term.axis));
                let mean =
                    if term.field == equation { own } else { format!("({own} + {other})/2") };
                let factor = format!(
                    "({mean} - {}){}{}",
                    notation.number(Number::fraction(1, 6)),
                    notation.times(),
                    author.printer.operand(term.quotient)
                );
                written.push(author.times(&listed(&term.cofactor), &factor));
            }
            let far = format!(
                "{}[{}]",
                notation.pick("far", "\\mathrm{far}"),
                self.unknown(notation, equation)
            );
            author.equation(&far, &signed(written));
        }
        author.page.prose(
            "Each vanishes when every step ratio is 1/6, so the compact update leaves them out.",
        );
    }

    fn through_faces(&self, author: &mut Author<'_>, form: &FaceForm) {
        let (notation, names) = (author.page.notation, &self.model.names);
        let mut by_power = [&form.first, &form.second]
            .map(|part| if part.is_zero() { Vec::new() } else { author.collected(part) });
        let mut fluxes: Vec<(String, &Polynomial)> = Vec::new();
        for (terms, (is_negative, letter, parts)) in
            by_power.iter_mut().zip([(true, "F", &form.fluxes), (false, "G", &form.corrections)])
        {
            for &axis in self.model.axes.iter().filter(|&&axis| !parts[axis].is_zero()) {
                let flux = format!("{letter}[{}]", notation.name(&names.axes[axis]));
                let sign = match (terms.is_empty(), is_negative) {
                    (true, true) => "-",
                    (true, false) => "",
                    (false, true) => "- ",
                    (false, false) => "+ ",
                };
                terms.push(vec![format!(
                    "{sign}{}",
                    notation.subscripted(&format!("({flux})"), &names.axes[axis])
                )]);
                fluxes.push((flux, &parts[axis]));
            }
            terms.extend(terms.is_empty().then(|| vec!["0".to_owned()]));
        }
        author.series(
            &self.next(notation, 0),
            &self.unknown(notation, 0),
            &self.step(notation),
            &by_power,
        );
        if !fluxes.is_empty() {
            author.page.prose(
                "Each flux is differenced between the two faces of a cell. At a face it is the mean over the face's two \
                 nodes, with the quotient along its own axis taken across the face.",
            );
        }
        fluxes.into_iter().for_each(|(name, flux)| author.polynomial(&name, flux));
    }

    fn rates(&self, author: &mut Author<'_>) {
        let notation = author.page.notation;
        let gives_rates = |update: &&Update| update.method.gives_rates();
        for Update { method, polynomials, .. } in self.reading.updates.iter().filter(gives_rates) {
            let order = if *method == Method::Chebyshev { 4 } else { 6 };
            author.page.heading(&format!("The {} method, of order {order}", method.name()));
            author.page.prose("It integrates these rates in long steps, under error control.");
            for (field, rate) in polynomials.iter().flatten().enumerate() {
                author.polynomial(&notation.derivative(&self.model.names, field, "t"), rate);
            }
        }
    }

    fn methods(&self, page: &mut Page) {
        let general = self.optimised.kernels.iter().filter(|kernel| !kernel.square);
        let available = general.map(|kernel| (kernel.method, "available".to_owned()));
        let refused = self
            .optimised
            .refusals
            .iter()
            .map(|(method, why)| (*method, format!("not available: {why}")));
        let mut verdicts: Vec<(Method, String)> = available.chain(refused).collect();
        verdicts.sort_by_key(|verdict| verdict.0 as usize);
        page.heading("Methods");
        page.list(
            &verdicts.into_iter().map(|(method, verdict)| (method.name(), verdict)).collect::<Vec<(
                String,
                String,
            )>>(
            ),
        );
    }
}
