//! Many steps along a line in one call of a kernel.

use std::cell::Cell;

use super::{Lanes, shifts_on_lines};
use crate::memory::Surface;
use crate::region::Span;
use crate::simd::WIDEST;

/// Makes a sweep along a line take many steps in one call, since the call and its checks cost as
/// much as a step on a short line does.
#[derive(Clone, Copy)]
pub(crate) struct Relay<'a> {
    pub steps: usize,
    /// The input and the output of the odd steps. The even ones have those of the sweep.
    pub others: [&'a Surface<'a>; 2],
    pub after: After<'a>,
}

impl Relay<'_> {
    #[inline(always)]
    pub fn complete<L: Lanes>(&self, token: L::Token, step: usize) {
        match self.after {
            After::Call(after) => after(step),
            After::Set(pins) => {
                for pin in pins {
                    pin.set::<L>(token, step);
                }
            }
        }
    }
}

/// What completes each step of a relay.
#[derive(Clone, Copy)]
pub(crate) enum After<'a> {
    /// Gets the number of the step.
    Call(&'a dyn Fn(usize)),
    /// Enough for Dirichlet walls. Unlike a call, it leaves the kernel's registers alone.
    Set(&'a [Pin<'a>]),
}

/// A node whose values are known beforehand.
pub(crate) struct Pin<'a> {
    /// The cache line that holds it: in the output of the even steps, and of the odd ones.
    lines: [&'a [Cell<f64>; WIDEST]; 2],
    lane: usize,
    /// 1 in that lane, and 0 in the others.
    mask: [f64; WIDEST],
    /// By step. Steps beyond its end have the `steady` value.
    values: Vec<f64>,
    steady: f64,
}

impl<'a> Pin<'a> {
    /// One value holds for every step. `None` if that is so and no sweep of `swept` overwrites the
    /// node, which is then set here.
    pub fn new(
        outputs: [&Surface<'a>; 2],
        swept: Span,
        field: usize,
        node: isize,
        values: Vec<f64>,
    ) -> Option<Self> {
        let first = outputs[0].layout.vector_start(node, WIDEST);
        let (lane, steady) = ((node - first) as usize, values[0]);
        let lines = outputs.map(|surface| surface.run(field, [0, 0, first], WIDEST).first_chunk());
        let lines = [lines[0]?, lines[1]?];
        if values.len() == 1 && Span::new(first, first + WIDEST as isize).overlap(swept).len() == 0
        {
            // The first step of the relay still reads the old value from the odd steps' output.
            if lines[1][lane].get().to_bits() == steady.to_bits() {
                lines[0][lane].set(steady);
                return None;
            }
        }
        Some(Self {
            lines,
            lane,
            mask: std::array::from_fn(|own| f64::from(own == lane)),
            values,
            steady,
        })
    }

    /// Where the next step loads whole vectors, this stores a whole one. A vector that a single
    /// value has been stored into cannot be loaded until that has reached the cache, and steps
    /// would no longer overlap.
    #[inline(always)]
    fn set<L: Lanes>(&self, token: L::Token, step: usize) {
        let line = self.lines[step % 2];
        let value = self.values.get(step).copied().unwrap_or(self.steady);
        if const { shifts_on_lines::<L>() } {
            let mask = L::load(token, &self.mask[..L::COUNT]);
            mask.select(L::splat(token, value), L::load_cells(token, line)).store_cells(line);
        } else {
            line[self.lane].set(value);
        }
    }
}
