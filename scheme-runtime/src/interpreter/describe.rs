//! A program as a [`Description`], entry for entry as the macro writes one.

use scheme_compiler::Program;
use scheme_compiler::algebra::Depends;
use scheme_compiler::derive::{LinearTerm, Role};
use scheme_compiler::optimise::{self, Block, Code, FluxParts, Value};

use super::exact::InterpretedSolution;
use super::keep;
use super::scalar::{Inputs, ScalarTape};
use super::sweep::InterpretedKernel;
use crate::expression::{Term, operations, variable};
use crate::kernel::{
    Compiled, Context, Coupling, Description, Exact, Line, Linearisation, Material, Scalar, Sweep,
    Volume, Volumes, Wanted,
};
use crate::material::{Average, CurvePart, CurveRecipe, Rule};
use crate::method::Method;
use crate::simd::VectorLevel;

fn keep_all<T>(items: impl IntoIterator<Item = T>) -> &'static [T] {
    items.into_iter().collect::<Vec<T>>().leak()
}

fn keep_text(text: &str) -> &'static str {
    text.to_owned().leak()
}

pub fn describe(program: &Program) -> Description {
    let Program { model, derived, balances, optimised, .. } = program;
    let (names, code, pointwise) = (&model.names, &optimised.code, &optimised.pointwise);
    let givens =
        model.givens.iter().zip(&pointwise.given_arguments).map(|(given, arguments)| Wanted {
            name: keep_text(&given.name),
            variables: keep_all(given.variables.iter().copied().map(variable)),
            arguments: terms(code, arguments),
        });
    let materials = pointwise.materials.iter();
    let depends_on = |kinds: Depends| pointwise.coefficients_depend.any(kinds);
    let linearise =
        couplings(code, &pointwise.coefficients, &derived.coefficients, names.unknowns.len());
    Description {
        name: "Equations",
        statements: keep_text(&program.identity),
        text: keep_text(&program.text),
        unknowns: keep_all(names.unknowns.iter().map(|name| keep_text(name))),
        parameters: keep_all(names.parameters.iter().map(|name| keep_text(name))),
        axes: keep_all(model.axes.iter().map(|&axis| keep_text(&names.axes[axis]))),
        radial_power: model.radial_power.into(),
        givens: keep_all(givens),
        differentiated: keep_all(pointwise.differentiated.iter().copied()),
        pages: None,
        kernels: optimised.kernels.iter().map(|own| kernel(code, own, model.axes.len())).collect(),
        refusals: keep_all(
            optimised.refusals.iter().map(|(own, why)| (method(*own), keep_text(why))),
        ),
        linearisation: Linearisation {
            on_position: depends_on(Depends::POSITION),
            on_time: depends_on(Depends::TIME),
            on_values: depends_on(Depends::VALUE),
            on_derivatives: depends_on(Depends::DERIVATIVE),
            evaluate: keep(move |at: &Context<'_>, out: &mut [Coupling]| {
                linearise(&Inputs::at(at), out)
            }),
        },
        exact: pointwise.exact.iter().map(|own| exact(code, own)).collect(),
        // Only Rust code stands in the way of the compiler's own check of a declared derivative.
        checks: Vec::new(),
        opaque: |_, _, _| f64::NAN,
        signals: terms(code, &pointwise.signals),
        materials: keep_all(materials.map(|(own, is_diffusion)| Material {
            function: term(code, own),
            is_diffusion: *is_diffusion,
        })),
        has_kink_in_derivative: pointwise.has_kink_in_derivative,
        has_nonlinear_source: keep_all(balances.iter().map(|balance| balance.has_nonlinear_source)),
        volumes: optimised.flux.as_ref().map(|parts| volumes(code, parts)),
    }
}

fn method(method: scheme_compiler::Method) -> Method {
    let name = method.name();
    Method::ALL
        .into_iter()
        .find(|own| own.name() == name)
        .expect("both spell methods as case files do")
}

fn term(code: &Code, term: &optimise::Term) -> Term {
    Term { text: keep_text(&term.text), operations: operations(code, &term.block, variable).leak() }
}

fn terms(code: &Code, all: &[optimise::Term]) -> &'static [Term] {
    keep_all(all.iter().map(|own| term(code, own)))
}

fn scalar(code: &Code, block: &Block) -> Scalar {
    let tape = ScalarTape::new(code, block, &[]);
    keep(move |at: &Context<'_>| tape.outputs::<1>(at)[0])
}

fn kernel(code: &Code, kernel: &optimise::Kernel, dimensions: usize) -> Compiled {
    let (tiers, method) = (&kernel.tiers, method(kernel.method));
    let coefficients: Vec<Value> =
        [&tiers.per_step_size.outputs[..], &tiers.per_step.outputs].concat();
    let [per_step_size, per_step] = [&tiers.per_step_size, &tiers.per_step]
        .map(|block| ScalarTape::new(code, block, &coefficients));
    let (steady, changes_in_time) = (tiers.per_step_size.outputs.len(), !per_step.is_empty());
    let loops = InterpretedKernel::new(code, tiers, &coefficients, method, dimensions);
    let per_step = move |at: &Context<'_>, out: &mut [f64]| {
        let (coefficients, changing) = out.split_at_mut(steady);
        per_step.evaluate(&Inputs { coefficients, ..Inputs::at(at) }, |index, value| {
            changing[index] = value
        });
    };
    Compiled {
        method,
        square_cells: kernel.square,
        // The cost decides between methods, so it is the macro's, or the results would differ.
        cost: tiers.cost,
        coefficients: coefficients.len(),
        per_step_size: keep(move |at: &Context<'_>, out: &mut [f64]| {
            per_step_size.evaluate(&Inputs::at(at), |index, value| out[index] = value);
        }),
        per_step: if changes_in_time { Some(keep(per_step)) } else { None },
        sweep: keep(move |level: VectorLevel, job: &Sweep<'_>| {
            loops.sweep(level, job, changes_in_time)
        }),
        peaks: tiers.peaks.iter().map(|(axis, block)| (*axis, scalar(code, block))).collect(),
        tables: tiers.tables.iter().map(|table| (table.axes, scalar(code, &table.block))).collect(),
    }
}

/// Sets each output of `block` in a matrix of couplings, where its term belongs.
fn couplings(
    code: &Code,
    block: &Block,
    terms: &[LinearTerm],
    fields: usize,
) -> impl Fn(&Inputs<'_>, &mut [Coupling]) + Sync + use<> {
    let tape = ScalarTape::new(code, block, &[]);
    let places: Vec<(usize, Role)> =
        terms.iter().map(|term| (term.equation * fields + term.field, term.role)).collect();
    move |inputs, out| {
        tape.evaluate(inputs, |index, value| match places[index] {
            (pair, Role::Reaction) => out[pair].reaction = value,
            (pair, Role::Velocity(axis)) => out[pair].velocity[axis] = value,
            (pair, Role::Diffusion(axis)) => out[pair].diffusion[axis] = value,
            (pair, Role::Mixed(axis)) => out[pair].mixed[axis] = value,
        });
    }
}

fn exact(code: &Code, exact: &optimise::Exact) -> Exact {
    let solution = InterpretedSolution::new(code, &exact.coefficients, &exact.value);
    let [gradient, residual] =
        [&exact.gradient, &exact.residual].map(|block| ScalarTape::new(code, block, &[]));
    Exact {
        values: keep(
            move |level: VectorLevel, at: &Context<'_>, line: &Line<'_>, out: &mut [f64]| {
                solution.evaluate(level, at, line, out);
            },
        ),
        gradient: keep(move |at: &Context<'_>| gradient.outputs(at)),
        residual: keep(move |at: &Context<'_>| residual.outputs(at)),
        term: term(code, &exact.term),
    }
}

fn volumes(code: &Code, parts: &FluxParts) -> Volumes {
    use scheme_compiler::discretise::Rule as Wanted;
    let scheme = &parts.scheme;
    let averages =
        scheme.averages.iter().zip(&parts.averages).map(|(average, functions)| Average {
            offset: average.site.offset.map(Into::into),
            edge: average.site.edge,
            rule: match average.rule {
                Wanted::Mean => Rule::Mean,
                Wanted::Midpoint => Rule::Midpoint,
                Wanted::Harmonic => Rule::Harmonic,
                Wanted::Mixture => Rule::Mixture,
            },
            functions: terms(code, functions),
        });
    let part = |part: &[Option<optimise::Term>; 2]| {
        let [function, integrand] =
            part.each_ref().map(|own| own.as_ref().map(|own| term(code, own)));
        CurvePart { function, integrand }
    };
    let curves = scheme.curves.iter().zip(&parts.curves).map(|(curve, parts)| CurveRecipe {
        field: curve.field,
        parts: keep_all(parts.iter().map(part)),
        weights: keep_all(curve.weights.iter().flatten().copied()),
    });
    let rates = ScalarTape::new(code, &parts.wall_rates, &[]);
    let linearise = couplings(code, &parts.coefficients, &scheme.coefficients, scheme.rates.len());
    Volumes {
        averages: keep_all(averages),
        curves: keep_all(curves),
        blurs: scheme.blurs,
        is_divergence: keep_all(scheme.is_divergence.iter().copied()),
        wall_rates: keep(move |at: &Volume<'_>, out: &mut [f64]| {
            rates.evaluate(&Inputs::in_cell(at), |field, rate| out[field] = rate);
        }),
        linearise: keep(move |at: &Volume<'_>, out: &mut [Coupling]| {
            linearise(&Inputs::in_cell(at), out)
        }),
    }
}
