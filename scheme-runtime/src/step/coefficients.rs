//! A kernel with the numbers it reads besides the solution: tables of position, and uniforms.

use crate::kernel::{Compiled, Context, Prefetch, Sweep, Table};
use crate::memory::{Buffer, Layout, Surface};
use crate::problem::Domain;
use crate::region::{Index, Region, Span, nodes};
use crate::{Result, VectorLevel};

pub struct Coefficients {
    kernel: Compiled,
    parameters: Vec<f64>,
    spacing: [f64; 3],
    peaks: Vec<f64>,
    tables: Vec<Table>,
}

impl Coefficients {
    /// Tabulates over `region`, with rows aligned as the fields' are.
    pub fn new(
        kernel: &Compiled,
        parameters: &[f64],
        domain: &Domain,
        region: Region,
        aligned: isize,
    ) -> Result<Self> {
        let base = Context::new(parameters, domain.spacing(), 0.0);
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
                    function(&Context { coordinates: around(node), peaks: &peaks, ..base });
            }
            tables.push(Table { values, layout });
        }
        Ok(Self {
            kernel: kernel.clone(),
            parameters: parameters.to_vec(),
            spacing: domain.spacing(),
            peaks,
            tables,
        })
    }

    pub fn cost(&self) -> usize {
        self.kernel.cost
    }

    pub fn bytes(&self) -> usize {
        self.tables.iter().map(|table| 8 * table.values.len()).sum()
    }

    /// The uniforms for a step from each of `times`, one set after another.
    pub fn uniforms(&self, step: f64, times: &[f64], out: &mut Vec<f64>) {
        let count = self.kernel.uniforms;
        let mut context = Context {
            step,
            peaks: &self.peaks,
            ..Context::new(&self.parameters, self.spacing, 0.0)
        };
        out.resize(count * times.len(), 0.0);
        (self.kernel.constants)(&context, &mut out[..count]);
        for (index, &time) in times.iter().enumerate() {
            context.time = time;
            out.copy_within(..count, index * count);
            (self.kernel.instants)(&context, &mut out[index * count..][..count]);
        }
    }

    /// The set for step number `index`, of those that [`Self::uniforms`] made.
    #[inline]
    pub fn of_step<'a>(&self, uniforms: &'a [f64], index: usize) -> &'a [f64] {
        &uniforms[index * self.kernel.uniforms..][..self.kernel.uniforms]
    }

    #[inline]
    pub fn sweep(
        &self,
        vectors: VectorLevel,
        [source, target]: [&Surface<'_>; 2],
        region: Region,
        uniforms: &[f64],
        prefetch: Prefetch,
    ) {
        (self.kernel.sweep)(
            vectors,
            &Sweep {
                source,
                target,
                region,
                uniforms,
                tables: &self.tables,
                parameters: &self.parameters,
                prefetch,
            },
        );
    }
}
