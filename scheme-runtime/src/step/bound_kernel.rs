//! A kernel, bound to one grid: with its tables of position, its coefficients and its curves.

use crate::error::Result;
use crate::expression::{Expression, Parameters, Term};
use crate::grid::Domain;
use crate::kernel::{
    Compiled, Context, CurveRecipe, Description, InKernel, NodeTable, Prefetch, Relay, Scalar,
    Sweep,
};
use crate::material::{Averager, Curve};
use crate::memory::{Buffer, Layout, Surface};
use crate::method::Method;
use crate::region::{Index, Region, Span, nodes};
use crate::simd::VectorLevel;

pub struct BoundKernel {
    compiled: Compiled,
    parameters: Parameters,
    spacing: [f64; 3],
    peaks: Vec<f64>,
    tables: Vec<NodeTable>,
    /// The rest is for the flux form.
    averages: Vec<NodeTable>,
    recipes: Vec<(&'static CurveRecipe, Vec<[Option<Expression>; 2]>)>,
    curves: Vec<Curve>,
    curve_ranges: Vec<[f64; 2]>,
    blurs: Vec<f64>,
    /// The blur of an unknown, over the width of its range.
    blur_share: f64,
}

/// What a cell holds, as a function of the unknown.
pub struct Content<'a> {
    pub curve: &'a Curve,
    weights: &'a [usize],
    averages: &'a [NodeTable],
    curve_range: [f64; 2],
}

impl Content<'_> {
    #[inline]
    pub fn weights_at<'w>(&self, node: Index, room: &'w mut [f64]) -> &'w [f64] {
        room.iter_mut()
            .zip(self.weights)
            .for_each(|(weight, &index)| *weight = self.averages[index].at(node));
        &room[..self.weights.len()]
    }

    /// The lesser slope of the content, just above and just below `value`.
    pub fn capacity(&self, node: Index, value: f64) -> f64 {
        let (mut room, shift) = (
            [0.0; crate::expression::MOST_FIELDS],
            1e-4 * (self.curve_range[1] - self.curve_range[0]),
        );
        let weights = self.weights_at(node, &mut room);
        let [below, own, above] =
            [value - shift, value, value + shift].map(|own| self.curve.content(own, weights));
        (above - own).min(own - below) / shift
    }

    pub fn mean_capacity(&self, weights: &[f64]) -> f64 {
        let [low, high] = self.curve_range.map(|end| self.curve.content(end, weights));
        (high - low) / (self.curve_range[1] - self.curve_range[0])
    }
}

/// Every average of the flux form over `region`, walls included.
fn averages(
    scheme: &Description,
    parameters: &Parameters,
    domain: &Domain,
    region: Region,
    aligned: isize,
) -> Result<Vec<NodeTable>> {
    let mut tables: Vec<NodeTable> = Vec::new();
    for average in scheme.volumes.iter().flat_map(|volumes| volumes.averages) {
        let functions =
            average.functions.iter().map(|term| Expression::bind(term, parameters, scheme.opaque));
        let averager = Averager::new(average, domain, functions.collect());
        let (first, varying) = (tables.len(), averager.varies());
        let (layout, mut found) =
            (Layout::broadcast(region, varying, aligned), vec![0.0; averager.outputs()]);
        for _ in &found {
            tables.push(NodeTable { values: Buffer::new(layout.len())?, layout });
        }
        let thin =
            std::array::from_fn(|axis| if varying[axis] { region[axis] } else { Span::only(0) });
        averager.over(thin, &mut found, &mut |node, values| {
            for (table, &value) in tables[first..].iter_mut().zip(values) {
                table.values[layout.offset(0, node)] = value;
            }
        });
    }
    Ok(tables)
}

/// By axis: the coordinates of the node before, of `node` itself, and of the node after.
fn coordinates_around(domain: &Domain, node: Index) -> [[f64; 3]; 3] {
    let mut coordinates = [[0.0; 3]; 3];
    for &axis in domain.used() {
        coordinates[axis] = [-1, 0, 1].map(|by| domain.axes[axis].coordinate(node[axis] + by));
    }
    coordinates
}

/// The greatest value of `function` over the whole axis, so that all ranks find the same.
fn peak(domain: &Domain, context: &Context<'_>, axis: usize, function: Scalar) -> f64 {
    let value = |node: isize| {
        function(&Context { coordinates: coordinates_around(domain, [node; 3]), ..*context })
    };
    let greatest =
        domain.axes[axis].interior().nodes().map(value).fold(f64::NEG_INFINITY, f64::max);
    if greatest.is_finite() { greatest } else { 0.0 }
}

/// Evaluates `function` only where the kernel's result is kept, since it may mean nothing at a
/// wall.
fn tabulate(
    domain: &Domain,
    context: &Context<'_>,
    layout: Layout,
    region: Region,
    varying: [bool; 3],
    function: Scalar,
) -> Result<NodeTable> {
    let span = |axis: usize| match domain.axes[axis] {
        _ if !varying[axis] => Span::only(0),
        line if line.has_walls() => region[axis].overlap(line.interior()),
        _ => region[axis],
    };
    let mut values = Buffer::new(layout.len())?;
    for node in nodes(std::array::from_fn(span)) {
        values[layout.offset(0, node)] =
            function(&Context { coordinates: coordinates_around(domain, node), node, ..*context });
    }
    Ok(NodeTable { values, layout })
}

impl BoundKernel {
    /// Tabulates over `region`, with rows aligned as the fields' are.
    pub fn new(
        scheme: &Description,
        kernel: &Compiled,
        parameters: &Parameters,
        domain: &Domain,
        region: Region,
        aligned: isize,
    ) -> Result<Self> {
        let volumes = scheme.volumes.filter(|_| kernel.method == Method::Flux);
        let averages = volumes
            .map_or(Ok(Vec::new()), |_| averages(scheme, parameters, domain, region, aligned))?;
        let base =
            Context { averages: &averages, ..Context::new(parameters, domain.spacing(), 0.0) };
        let peaks: Vec<f64> = kernel
            .peaks
            .iter()
            .map(|&(axis, function)| peak(domain, &base, axis, function))
            .collect();
        let with_peaks = Context { peaks: &peaks, ..base };
        let tables = kernel.tables.iter().map(|&(varying, function)| {
            tabulate(
                domain,
                &with_peaks,
                Layout::broadcast(region, varying, aligned),
                region,
                varying,
                function,
            )
        });
        let tables = tables.collect::<Result<Vec<NodeTable>>>()?;
        let bind = |term: Option<Term>| {
            term.map(|term| Expression::bind(&term, parameters, scheme.opaque))
        };
        let recipes = volumes.iter().flat_map(|volumes| volumes.curves).map(|recipe| {
            (
                recipe,
                recipe.parts.iter().map(|part| [part.function, part.integrand].map(bind)).collect(),
            )
        });
        let intervals = domain.intervals().into_iter().max().unwrap_or(1) as f64;
        Ok(Self {
            recipes: recipes.collect(),
            curves: Vec::new(),
            curve_ranges: Vec::new(),
            blurs: Vec::new(),
            blur_share: (0.2 / intervals.powi(2)).clamp(1e-6, 2e-4),
            averages,
            compiled: kernel.clone(),
            parameters: parameters.clone(),
            spacing: domain.spacing(),
            peaks,
            tables,
        })
    }

    /// Tabulates the curves, each over the range of its unknown.
    pub fn set_curve_ranges(&mut self, curve_ranges: &[[f64; 2]]) {
        let curves = self
            .recipes
            .iter()
            .map(|(recipe, parts)| Curve::new(recipe.field, parts, curve_ranges[recipe.field]));
        (self.curves, self.curve_ranges) = (curves.collect(), curve_ranges.to_vec());
        self.blurs = curve_ranges
            .iter()
            .map(|curve_range| self.blur_share * (curve_range[1] - curve_range[0]))
            .collect();
    }

    pub fn curves(&self) -> &[Curve] {
        &self.curves
    }

    /// If the unknown is stepped in its content.
    #[inline]
    pub fn content(&self, field: usize) -> Option<Content<'_>> {
        let index = self
            .recipes
            .iter()
            .position(|(recipe, _)| recipe.field == field && !recipe.weights.is_empty())?;
        let (curve, weights) = (&self.curves[index], self.recipes[index].0.weights);
        Some(Content {
            curve,
            weights,
            averages: &self.averages,
            curve_range: self.curve_ranges[field],
        })
    }

    #[inline]
    pub fn context(&self, node: Index, time: f64) -> Context<'_> {
        Context {
            peaks: &self.peaks,
            averages: &self.averages,
            node,
            blurs: &self.blurs,
            ..Context::new(&self.parameters, self.spacing, time)
        }
    }

    pub fn cost(&self) -> usize {
        self.compiled.cost
    }

    pub fn bytes(&self) -> usize {
        self.tables.iter().chain(&self.averages).map(|table| 8 * table.values.len()).sum()
    }

    /// The coefficients for a step from each of `times`, one set after another; or one set for all,
    /// if nothing changes in time.
    pub fn coefficients(&self, step: f64, times: &[f64], out: &mut Vec<f64>) {
        let count = self.compiled.coefficients;
        let mut context = Context { step, ..self.context([0; 3], 0.0) };
        out.resize(count, 0.0);
        (self.compiled.per_step_size)(&context, out);
        let Some(per_step) = self.compiled.per_step else { return };
        out.resize(count * times.len(), 0.0);
        for (index, &time) in times.iter().enumerate() {
            context.time = time;
            out.copy_within(..count, index * count);
            per_step(&context, &mut out[index * count..][..count]);
        }
    }

    /// The sets from step number `index` on, of those that [`Self::coefficients`] made.
    #[inline]
    pub fn of_step<'a>(&self, coefficients: &'a [f64], index: usize) -> &'a [f64] {
        &coefficients[self.compiled.per_step.map_or(0, |_| index * self.compiled.coefficients)..]
    }

    #[inline]
    pub fn sweep(
        &self,
        vectors: VectorLevel,
        surfaces: [&Surface<'_>; 2],
        region: Region,
        coefficients: &[f64],
        prefetch: Prefetch,
    ) {
        (self.compiled.sweep)(
            vectors,
            &Sweep { prefetch, ..self.job(surfaces, region, coefficients) },
        );
    }

    /// A sweep that stores a stage in place of the rates.
    #[inline]
    pub fn sweep_stage(
        &self,
        vectors: VectorLevel,
        surfaces: [&Surface<'_>; 2],
        region: Region,
        coefficients: &[f64],
        prefetch: Prefetch,
        stage: InKernel<'_>,
    ) {
        (self.compiled.sweep)(
            vectors,
            &Sweep { prefetch, stage: Some(stage), ..self.job(surfaces, region, coefficients) },
        );
    }

    pub fn relay(
        &self,
        vectors: VectorLevel,
        surfaces: [&Surface<'_>; 2],
        region: Region,
        coefficients: &[f64],
        relay: Relay<'_>,
    ) {
        (self.compiled.sweep)(
            vectors,
            &Sweep { relay: Some(relay), ..self.job(surfaces, region, coefficients) },
        );
    }

    #[inline]
    fn job<'a>(
        &'a self,
        [input, output]: [&'a Surface<'a>; 2],
        region: Region,
        coefficients: &'a [f64],
    ) -> Sweep<'a> {
        let (tables, parameters, curves) = (&self.tables, &self.parameters, &self.curves);
        Sweep {
            input,
            output,
            region,
            coefficients,
            tables,
            parameters,
            curves,
            prefetch: Prefetch::NOTHING,
            relay: None,
            stage: None,
        }
    }
}
