//! What a picture shows: a sample of a field that is small enough to keep.

use std::fmt;

use crate::api::Field;
use crate::cluster::Ranks;
use crate::kernel::Line;
use crate::region::{LANES, Span, nodes};
use crate::run::Run;
use crate::space::Selection;
use crate::text::number;

/// Nodes per axis that a line, and a map, can show.
const MOST_NODES: [usize; 2] = [8192, 600];

/// A picture of a field at one time, with axes: a line in 1D, a heat map in 2D, and the three
/// middle slices in 3D. It keeps its own copy of the values, thinned out on a large grid.
#[derive(Clone)]
#[must_use]
pub struct Plot {
    pub(crate) title: String,
    pub(crate) panels: Vec<Panel>,
    /// The ends of the colour bar, or of the vertical axis.
    pub(crate) range: [f64; 2],
    pub(crate) contours: bool,
    ranks: Ranks,
}

#[derive(Clone)]
pub struct Panel {
    pub caption: String,
    /// One for a line, two for a map.
    pub axes: Vec<PanelAxis>,
    /// With the last axis fastest. Empty on all ranks but the first.
    pub values: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct PanelAxis {
    pub name: &'static str,
    pub ends: [f64; 2],
    pub nodes: usize,
}

impl Plot {
    /// The field's values.
    pub fn solution<P>(field: &Field<'_, P>) -> Self {
        Self::of(field.run, field.index, false)
    }

    /// The field less its exact solution, if it has one.
    #[must_use]
    pub fn error<P>(field: &Field<'_, P>) -> Option<Self> {
        field.run.problem.has_exact(field.index).then(|| Self::of(field.run, field.index, true))
    }

    pub(crate) fn of(run: &Run, field: usize, less_exact: bool) -> Self {
        let domain = &run.problem.domain;
        let slices: &[Option<usize>] =
            if domain.dimensions == 3 { &[Some(2), Some(1), Some(0)] } else { &[None] };
        let panels: Vec<Panel> =
            slices.iter().map(|&fixed| Panel::new(run, field, fixed, less_exact)).collect();
        let name = run.problem.scheme.unknowns[field];
        let title = format!(
            "{}{name} at t = {}",
            if less_exact { "error of " } else { "" },
            number(run.time())
        );
        let mut plot = Self {
            title,
            panels,
            range: [0.0; 2],
            contours: false,
            ranks: run.problem.settings.ranks.clone(),
        };
        plot.range = plot.range_of_values();
        plot
    }

    pub(crate) fn range_of_values(&self) -> [f64; 2] {
        let values =
            self.panels.iter().flat_map(|panel| &panel.values).filter(|value| value.is_finite());
        values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, greatest], &value| {
            [least.min(value), greatest.max(value)]
        })
    }

    /// Replaces the title, which otherwise names the field and the time.
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Draws contour lines on a map, at the marks of its colour bar.
    pub fn with_contours(self) -> Self {
        Self { contours: true, ..self }
    }

    pub(super) fn ranks(&self) -> &Ranks {
        &self.ranks
    }
}

impl fmt::Debug for Plot {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Plot")
            .field("title", &self.title)
            .field("range", &self.range)
            .finish_non_exhaustive()
    }
}

impl Panel {
    /// Through the middle of the `fixed` axis, if there is one.
    fn new(run: &Run, field: usize, fixed: Option<usize>, less_exact: bool) -> Self {
        let (domain, mut selection) =
            (&run.problem.domain, Selection::of(run.problem.domain.nodes()));
        let mut panel = Self { caption: String::new(), axes: Vec::new(), values: Vec::new() };
        for &axis in domain.used() {
            let (name, line, count) =
                (domain.axis_name(axis), domain.axes[axis], selection.counts[axis]);
            if fixed == Some(axis) {
                (selection.first[axis], selection.counts[axis]) = (count as isize / 2, 1);
                panel.caption = format!("{name} = {}", number(line.coordinate(count as isize / 2)));
                continue;
            }
            let stride = count.div_ceil(MOST_NODES[usize::from(domain.dimensions > 1)]);
            let nodes = count.div_ceil(stride);
            (selection.stride[axis], selection.counts[axis]) = (stride, nodes);
            panel.axes.push(PanelAxis {
                name,
                ends: [line.start, line.coordinate(((nodes - 1) * stride) as isize)],
                nodes,
            });
        }
        panel.values = run.gather(run.shown_level, field, selection);
        if less_exact {
            for (place, value) in nodes(selection.counts.map(|count| Span::new(0, count as isize)))
                .zip(&mut panel.values)
            {
                let (through, mut exact) = (domain.position(selection.node(place)), [0.0]);
                run.problem.exact_values(
                    field,
                    &Line { through, axis: LANES, coordinates: &[through[LANES]] },
                    run.time(),
                    &mut exact,
                );
                *value -= exact[0];
            }
        }
        panel
    }

    /// The value of a map at these shares of its width and height, between its nodes.
    pub fn interpolated(&self, shares: [f64; 2]) -> f64 {
        let [(i, s), (j, t)] = [0, 1].map(|axis| {
            let place = shares[axis] * (self.axes[axis].nodes - 1) as f64;
            let cell = (place as usize).min(self.axes[axis].nodes - 2);
            (cell, place - cell as f64)
        });
        let along = |i: usize| {
            (1.0 - t) * self.values[i * self.axes[1].nodes + j]
                + t * self.values[i * self.axes[1].nodes + j + 1]
        };
        (1.0 - s) * along(i) + s * along(i + 1)
    }
}
