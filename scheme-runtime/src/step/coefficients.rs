//! A kernel with the numbers it reads besides the solution: tables of position, and uniforms.

use crate::expression::{Expression, Parameters, Term};
use crate::kernel::{Compiled, Context, CurveRecipe, Description, Prefetch, Relay, Sweep, Table};
use crate::material::{Averager, Curve};
use crate::memory::{Buffer, Layout, Surface};
use crate::problem::Domain;
use crate::region::{Index, Region, Span, nodes};
use crate::{Method, Result, VectorLevel};

pub struct Coefficients {
    kernel: Compiled,
    parameters: Parameters,
    spacing: [f64; 3],
    peaks: Vec<f64>,
    tables: Vec<Table>,
    /// The rest is for the flux form.
    averages: Vec<Table>,
    recipes: Vec<(&'static CurveRecipe, Vec<[Option<Expression>; 2]>)>,
    curves: Vec<Curve>,
    frames: Vec<[f64; 2]>,
    blurs: Vec<f64>,
    /// The blur of an unknown, over the width of its frame.
    blur_share: f64,
}

/// What a cell holds, as a function of the unknown.
pub struct Content<'a> {
    pub curve: &'a Curve,
    weights: &'a [usize],
    averages: &'a [Table],
    frame: [f64; 2],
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
        let (mut room, shift) =
            ([0.0; crate::expression::MOST_FIELDS], 1e-4 * (self.frame[1] - self.frame[0]));
        let weights = self.weights_at(node, &mut room);
        let [below, own, above] =
            [value - shift, value, value + shift].map(|own| self.curve.content(own, weights));
        (above - own).min(own - below) / shift
    }

    pub fn mean_capacity(&self, weights: &[f64]) -> f64 {
        let [low, high] = self.frame.map(|end| self.curve.content(end, weights));
        (high - low) / (self.frame[1] - self.frame[0])
    }
}

/// Every average of the flux form over `region`, walls included.
fn averages(
    scheme: &Description,
    parameters: &Parameters,
    domain: &Domain,
    region: Region,
    aligned: isize,
) -> Result<Vec<Table>> {
    let mut tables: Vec<Table> = Vec::new();
    for average in scheme.volumes.iter().flat_map(|volumes| volumes.averages) {
        let functions =
            average.functions.iter().map(|term| Expression::bind(term, parameters, scheme.opaque));
        let averager = Averager::new(average, domain, functions.collect());
        let (first, varying) = (tables.len(), averager.varies());
        let (layout, mut found) =
            (Layout::broadcast(region, varying, aligned), vec![0.0; averager.outputs()]);
        for _ in &found {
            tables.push(Table { values: Buffer::new(layout.len())?, layout });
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

impl Coefficients {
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
        let around = |node: Index| {
            std::array::from_fn(|axis| {
                [-1, 0, 1].map(|by| domain.axes[axis].coordinate(node[axis] + by))
            })
        };
        // Over the whole axis, so that all ranks find the same.
        let peak = |&(axis, function): &(usize, fn(&Context<'_>) -> f64)| {
            let values = domain.axes[axis]
                .interior()
                .nodes()
                .map(|node| function(&Context { coordinates: around([node; 3]), ..base }));
            Some(values.fold(f64::NEG_INFINITY, f64::max))
                .filter(|peak| peak.is_finite())
                .unwrap_or(0.0)
        };
        let peaks: Vec<f64> = kernel.peaks.iter().map(peak).collect();

        let mut tables: Vec<Table> = Vec::new();
        for &(varying, function) in &kernel.tables {
            let layout = Layout::broadcast(region, varying, aligned);
            let mut values = Buffer::new(layout.len())?;
            // Only where the kernel's result is kept: a function may mean nothing at a wall.
            let inside = |axis: usize| {
                if domain.axes[axis].has_walls() {
                    region[axis].overlap(domain.axes[axis].interior())
                } else {
                    region[axis]
                }
            };
            for node in
                nodes(std::array::from_fn(
                    |axis| if varying[axis] { inside(axis) } else { Span::only(0) },
                ))
            {
                values[layout.offset(0, node)] =
                    function(&Context { coordinates: around(node), peaks: &peaks, node, ..base });
            }
            tables.push(Table { values, layout });
        }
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
            frames: Vec::new(),
            blurs: Vec::new(),
            blur_share: (0.2 / intervals.powi(2)).clamp(1e-6, 2e-4),
            averages,
            kernel: kernel.clone(),
            parameters: parameters.clone(),
            spacing: domain.spacing(),
            peaks,
            tables,
        })
    }

    /// Tabulates the curves, each over the frame of its unknown.
    pub fn set_frames(&mut self, frames: &[[f64; 2]]) {
        let curves = self
            .recipes
            .iter()
            .map(|(recipe, parts)| Curve::new(recipe.field, parts, frames[recipe.field]));
        (self.curves, self.frames) = (curves.collect(), frames.to_vec());
        self.blurs = frames.iter().map(|frame| self.blur_share * (frame[1] - frame[0])).collect();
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
        Some(Content { curve, weights, averages: &self.averages, frame: self.frames[field] })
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
        self.kernel.cost
    }

    pub fn bytes(&self) -> usize {
        self.tables.iter().chain(&self.averages).map(|table| 8 * table.values.len()).sum()
    }

    /// The uniforms for a step from each of `times`, one set after another; or one set for all, if
    /// nothing changes in time.
    pub fn uniforms(&self, step: f64, times: &[f64], out: &mut Vec<f64>) {
        let count = self.kernel.uniforms;
        let mut context = Context { step, ..self.context([0; 3], 0.0) };
        out.resize(count, 0.0);
        (self.kernel.constants)(&context, out);
        let Some(instants) = self.kernel.instants else { return };
        out.resize(count * times.len(), 0.0);
        for (index, &time) in times.iter().enumerate() {
            context.time = time;
            out.copy_within(..count, index * count);
            instants(&context, &mut out[index * count..][..count]);
        }
    }

    /// The sets from step number `index` on, of those that [`Self::uniforms`] made.
    #[inline]
    pub fn of_step<'a>(&self, uniforms: &'a [f64], index: usize) -> &'a [f64] {
        &uniforms[self.kernel.instants.map_or(0, |_| index * self.kernel.uniforms)..]
    }

    #[inline]
    pub fn sweep(
        &self,
        vectors: VectorLevel,
        surfaces: [&Surface<'_>; 2],
        region: Region,
        uniforms: &[f64],
        prefetch: Prefetch,
    ) {
        (self.kernel.sweep)(vectors, &Sweep { prefetch, ..self.job(surfaces, region, uniforms) });
    }

    pub fn relay(
        &self,
        vectors: VectorLevel,
        surfaces: [&Surface<'_>; 2],
        region: Region,
        uniforms: &[f64],
        relay: Relay<'_>,
    ) {
        (self.kernel.sweep)(
            vectors,
            &Sweep { relay: Some(relay), ..self.job(surfaces, region, uniforms) },
        );
    }

    #[inline]
    fn job<'a>(
        &'a self,
        [source, target]: [&'a Surface<'a>; 2],
        region: Region,
        uniforms: &'a [f64],
    ) -> Sweep<'a> {
        let (tables, parameters, curves) = (&self.tables, &self.parameters, &self.curves);
        Sweep {
            source,
            target,
            region,
            uniforms,
            tables,
            parameters,
            curves,
            prefetch: Prefetch::NOTHING,
            relay: None,
        }
    }
}
