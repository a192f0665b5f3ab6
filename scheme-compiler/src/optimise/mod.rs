//! Turns updates into straight-line code, with few operations and each done as rarely as it can be.
//!
//! It assumes that sums and products may be reordered. Once it has ordered them, no later pass
//! does, so every vector level rounds alike.

mod code;
mod collect;
mod extract;
mod nest;
mod pointwise;
mod product;
mod separate;
mod stencil;
mod tiers;
mod translate;
mod volumes;

use std::collections::BTreeSet;

use crate::algebra::{Graph, Id, Names, Number, Polynomial, Signature, Symbol, Trouble};
use crate::check::{Model, untroubled};
use crate::derive::Derived;
use crate::discretise::{FluxScheme, LeftOut, Update};
use crate::error::{Error, Result, Span};
use crate::limits;
use crate::method::Method;
pub use code::{Code, Op, Value, with_offset};
pub use pointwise::{Exact, Pointwise, Term};
pub use tiers::{Block, Import, Tiers};
use translate::Translator;
pub use volumes::FluxParts;

pub struct Optimised {
    pub code: Code,
    pub kernels: Vec<Kernel>,
    /// Why each method without a kernel has none.
    pub refusals: Vec<(Method, String)>,
    pub pointwise: Pointwise,
    /// What the flux form's kernel needs around it.
    pub flux: Option<FluxParts>,
    /// The first limit that a method passed.
    pub first_trouble: Option<Trouble>,
}

impl Optimised {
    /// Why `method` has no kernel, if it has none.
    pub fn refusal(&self, method: Method) -> Option<&str> {
        self.refusals.iter().find(|refusal| refusal.0 == method).map(|refusal| refusal.1.as_str())
    }
}

pub struct Kernel {
    pub method: Method,
    /// Valid only where all spacings are equal.
    pub square: bool,
    pub tiers: Tiers,
}

impl Kernel {
    /// Operations are interned, so equal results are the same values.
    pub fn computes_the_same_as(&self, other: &Self) -> bool {
        let outputs = |kernel: &Self| {
            let peaks = kernel.tiers.peaks.iter().flat_map(|(_, block)| &block.outputs);
            kernel.tiers.update.outputs.iter().chain(peaks).copied().collect::<Vec<Value>>()
        };
        (self.square, self.method.gives_rates(), outputs(self))
            == (other.square, other.method.gives_rates(), outputs(other))
    }
}

/// Makes the code of one scheme, in which all its kernels share their operations.
pub struct Optimiser<'a> {
    translator: Translator<'a>,
    model: &'a Model,
    kernels: Vec<Kernel>,
    left_out: Vec<(Method, LeftOut)>,
    flux: Option<FluxParts>,
}

impl<'a> Optimiser<'a> {
    pub fn new(graph: &'a mut Graph, model: &'a Model) -> Self {
        let translator = Translator::new(graph, &model.names);
        Self { translator, model, kernels: Vec::new(), left_out: Vec::new(), flux: None }
    }

    /// For the passes that run between two kernels.
    pub fn graph(&mut self) -> &mut Graph {
        self.translator.graph
    }

    pub fn add_update(&mut self, Update { method, polynomials, .. }: &Update) {
        let polynomials = match polynomials {
            Ok(polynomials) => polynomials,
            Err(why) => return self.left_out.push((*method, why.clone())),
        };
        let are_increments = !method.gives_rates();
        let general = match self.kernel(|own| own.tiers(polynomials, are_increments, false)) {
            Ok(tiers) => Kernel { method: *method, square: false, tiers },
            Err(why) => return self.left_out.push((*method, why)),
        };
        // Square cells let mirrored terms share a coefficient. A second kernel costs compile
        // time, so only the methods that `auto` is likely to take get one, and only if it saves a
        // twentieth. The unknowns of a system seldom diffuse alike, and then need `wide`.
        let is_likely =
            *method == Method::Compact || (*method == Method::Wide && polynomials.len() > 1);
        if is_likely
            && self.model.axes.len() > 1
            && let Ok(tiers) = self.kernel(|own| own.tiers(polynomials, are_increments, true))
            && 20 * tiers.cost <= 19 * general.tiers.cost
        {
            self.kernels.push(Kernel { method: *method, square: true, tiers });
        }
        self.kernels.push(general);
    }

    pub fn add_flux(&mut self, scheme: std::result::Result<FluxScheme, LeftOut>) {
        let mut parts: Option<FluxParts> = None;
        let tiers = scheme.and_then(|scheme| {
            self.kernel(|own| {
                let (tiers, made) = volumes::translate(&mut own.translator, own.model, scheme);
                parts = Some(made);
                // A guessed derivative only bounds a speed here, for which it is good enough.
                (tiers, BTreeSet::new())
            })
        });
        match tiers {
            Ok(tiers) => {
                self.kernels.push(Kernel { method: Method::Flux, square: false, tiers });
                self.flux = parts;
            }
            Err(why) => self.left_out.push((Method::Flux, why)),
        }
    }

    /// Every method needs these, so trouble with them is a mistake.
    pub fn pointwise(&mut self, derived: &Derived) -> Result<Pointwise> {
        self.graph().renew_budget();
        let pointwise = pointwise::translate(&mut self.translator, self.model, derived);
        require_manufactured_derivatives(&mut self.translator, self.model)?;
        untroubled(self.translator.graph, self.model.equations[0].span)?;
        Ok(pointwise)
    }

    pub fn finish(self, pointwise: Pointwise) -> Optimised {
        let Self { translator, kernels, left_out, flux, .. } = self;
        let first_trouble = left_out.iter().find_map(|(_, why)| match why {
            LeftOut::Trouble(trouble) => Some(*trouble),
            LeftOut::Unfit(_) => None,
        });
        let refusals = left_out.iter().map(|(method, why)| (*method, why.reason())).collect();
        Optimised { code: translator.finish(), kernels, refusals, pointwise, flux, first_trouble }
    }

    /// Runs `make` within the limits of one kernel. It gives the derivatives that it lacks, too.
    fn kernel(
        &mut self,
        make: impl FnOnce(&mut Self) -> (Tiers, BTreeSet<Signature>),
    ) -> std::result::Result<Tiers, LeftOut> {
        self.graph().renew_budget();
        let (tiers, missing) = make(self);
        if tiers.size() > limits::OPERATIONS {
            self.graph().give_up(Trouble::TooLarge("operations in one kernel", limits::OPERATIONS));
        }
        match self.graph().trouble.take() {
            Some(trouble) => Err(LeftOut::Trouble(trouble)),
            None if missing.is_empty() => Ok(tiers),
            None => Err(LeftOut::Unfit(undeclared(self.graph(), &missing))),
        }
    }

    /// With the derivatives that it needs and lacks.
    fn tiers(
        &mut self,
        polynomials: &[Polynomial],
        are_increments: bool,
        square: bool,
    ) -> (Tiers, BTreeSet<Signature>) {
        let (translator, axes) = (&mut self.translator, &self.model.axes);
        let mut peaks: Vec<separate::Peak> = Vec::new();
        let mut results: Vec<Value> = Vec::new();
        for (field, polynomial) in polynomials.iter().enumerate() {
            let graph = &mut *translator.graph;
            let mut polynomial = undivided(graph, polynomial, square.then_some(axes[0]));
            polynomial = separate::exponentials(graph, &polynomial, &mut peaks);
            if square {
                polynomial = collect::mirrored(graph, &polynomial);
            }
            results.push(nest::cheapest(translator, are_increments.then_some(field), &polynomial));
        }
        let peaks: Vec<(usize, Value)> =
            peaks.into_iter().map(|peak| (peak.axis, translator.expression(peak.of))).collect();
        (Tiers::new(&translator.code, &results, &peaks, axes.len()), translator.missing(&results))
    }
}

/// One expression by itself, in the form in which it was written.
pub fn translated(graph: &mut Graph, names: &Names, id: Id) -> Result<(Code, Block)> {
    let mut translator = Translator::new(graph, names);
    let block = pointwise::block(&mut translator, &[id]);
    match translator.missing(&block.outputs) {
        missing if missing.is_empty() => Ok((translator.code, block)),
        missing => Err(Error::new(Span::Whole, undeclared(translator.graph, &missing))),
    }
}

/// Moves the spacings out of the difference quotients and into the coefficients. With
/// `common_axis`, that axis's spacing stands for all.
fn undivided(graph: &mut Graph, increment: &Polynomial, common_axis: Option<usize>) -> Polynomial {
    let spacing =
        |graph: &mut Graph, axis: usize| graph.symbol(Symbol::Spacing(common_axis.unwrap_or(axis)));
    increment.substitute(graph, |graph, atom| {
        let replaced = graph.substitute(atom, &mut |graph, symbol| match symbol {
            Symbol::Spacing(axis) => Some(spacing(graph, axis)),
            Symbol::Jet(jet) => {
                let mut factors = vec![(graph.symbol(Symbol::Difference(jet)), 1)];
                for (axis, order) in jet.orders.into_iter().map(i32::from).enumerate() {
                    factors
                        .extend([(spacing(graph, axis), -order), (graph.integer(2), -(order % 2))]);
                }
                Some(graph.product(factors))
            }
            _ => None,
        });
        Some(match graph.as_jet(atom) {
            Some(_) => Polynomial::expand(graph, replaced),
            None => Polynomial::term(vec![(replaced, 1)], Number::ONE),
        })
    })
}

fn undeclared(graph: &Graph, missing: &BTreeSet<Signature>) -> String {
    let call = |signature: &Signature| {
        let function = &graph.functions[signature.function];
        format!("{}({})", function.name_of(&signature.orders), function.arguments.join(", "))
    };
    let calls: Vec<String> = missing.iter().map(call).collect();
    format!(
        "Rust code cannot be differentiated, so it needs `{}` declared, as in `{} = {{ ... }};`",
        calls.join("`, `"),
        calls[0]
    )
}

/// A source from guessed derivatives would make the solution only nearly exact.
fn require_manufactured_derivatives(translator: &mut Translator<'_>, model: &Model) -> Result<()> {
    let sources: Vec<Value> = model
        .equations
        .iter()
        .map(|equation| translator.expression(equation.manufactured))
        .collect();
    let missing = translator.missing(&sources);
    missing.first().map_or(Ok(()), |first| {
        let message =
            format!("`manufactured` takes derivatives; {}", undeclared(translator.graph, &missing));
        Err(Error::new(model.function_spans[first.function], message))
    })
}
