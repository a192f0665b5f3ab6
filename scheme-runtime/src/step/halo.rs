//! Fills the nodes around a subdomain from those beside it. On a periodic axis that may be itself.

use crate::cluster::{Message, Ranks};
use crate::memory::Surface;
use crate::problem::Subdomain;
use crate::region::{LANES, ROWS, Region, SLABS, Span, rows, volume};

pub struct Halo {
    subdomain: Subdomain,
    rank: usize,
    /// How many nodes one step reads on each side.
    reach: usize,
    /// Each direction that has a neighbour, faces, edges and corners alike, with that neighbour.
    neighbours: Vec<([isize; 3], usize)>,
    sends: Vec<Message>,
    receives: Vec<Message>,
}

impl Halo {
    pub fn new(subdomain: Subdomain, rank: usize, reach: usize) -> Self {
        let directions =
            crate::region::nodes([Span::new(-1, 2); 3]).filter(|&direction| direction != [0; 3]);
        let neighbours: Vec<([isize; 3], usize)> = directions
            .filter_map(|direction| Some((direction, subdomain.neighbour(direction)?)))
            .collect();
        let message = |&(_, other): &([isize; 3], usize)| {
            (other != rank).then(|| Message { rank: other, values: Vec::new() })
        };
        // Both ranks must list their messages in the same order. What leaves in one direction
        // arrives from the opposite one, and the list of directions read backward is the list of
        // their opposites.
        let (sends, receives) = (
            neighbours.iter().filter_map(message).collect(),
            neighbours.iter().rev().filter_map(message).collect(),
        );
        Self { subdomain, rank, reach, neighbours, sends, receives }
    }

    /// Makes the halo good for `steps` steps. `meanwhile` runs while messages travel, and may read
    /// all but the nodes of other ranks.
    pub fn refresh(
        &mut self,
        ranks: &Ranks,
        surface: &Surface<'_>,
        fields: usize,
        steps: usize,
        meanwhile: &mut dyn FnMut(&mut dyn FnMut()),
    ) {
        let (own, depth) =
            (self.subdomain.with_margins(self.reach, 0), (steps * self.reach) as isize);
        // The layer just inside the subdomain toward `direction`, or the one just outside.
        let layer = |direction: [isize; 3], outside: bool| -> Region {
            let out = if outside { depth } else { 0 };
            std::array::from_fn(|axis| match direction[axis] {
                -1 => Span::new(own[axis].start - out, own[axis].start - out + depth),
                1 => Span::new(own[axis].end + out - depth, own[axis].end + out),
                _ => own[axis],
            })
        };
        let runs = |region: Region| {
            (0..fields).flat_map(move |field| {
                rows(region).map(move |first| surface.run(field, first, region[LANES].len()))
            })
        };
        let remote = self
            .neighbours
            .iter()
            .filter(|neighbour| neighbour.1 != self.rank)
            .map(|neighbour| neighbour.0);

        for &(direction, _) in self.neighbours.iter().filter(|neighbour| neighbour.1 == self.rank) {
            (0..fields).for_each(|field| {
                copy(
                    field,
                    surface,
                    layer(direction.map(|step| -step), false),
                    surface,
                    layer(direction, true),
                )
            });
        }
        for (direction, message) in remote.clone().zip(&mut self.sends) {
            message.values.clear();
            runs(layer(direction, false))
                .for_each(|run| message.values.extend(run.iter().map(std::cell::Cell::get)));
        }
        for (direction, message) in remote.clone().rev().zip(&mut self.receives) {
            message.values.resize(fields * volume(layer(direction, true)), 0.0);
        }
        ranks.exchange(&self.sends, &mut self.receives, meanwhile);
        for (direction, message) in remote.rev().zip(&self.receives) {
            let region = layer(direction, true);
            for (run, values) in runs(region).zip(message.values.chunks(region[LANES].len())) {
                run.iter().zip(values).for_each(|(cell, &value)| cell.set(value));
            }
        }
    }
}

/// Copies one field between two regions of one shape.
pub fn copy(field: usize, input: &Surface<'_>, from: Region, output: &Surface<'_>, to: Region) {
    let (length, shift) = (from[LANES].len(), [0, 1].map(|axis| to[axis].start - from[axis].start));
    for slab in from[SLABS].nodes() {
        for row in from[ROWS].nodes() {
            let values = input.run(field, [slab, row, from[LANES].start], length);
            let cells =
                output.run(field, [slab + shift[0], row + shift[1], to[LANES].start], length);
            values.iter().zip(cells).for_each(|(value, cell)| cell.set(value.get()));
        }
    }
}
