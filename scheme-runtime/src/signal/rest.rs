//! Whether the signals have come to rest, as they must before a solution can.

use super::{Signal, Signals};
use crate::expression::{Bounds, Place};
use crate::problem::{Function, Problem};
use crate::region::{Index, nodes, scattered, volume};
use crate::step::Extent;

/// The nodes at which a formula is enclosed; the nodes and the times at which Rust code is sampled.
const ENCLOSED_NODES: usize = 1 << 16;
const SAMPLED_NODES: usize = 32;
const SAMPLED_TIMES: usize = 4096;

impl Signals {
    /// Whether no signal moves by more than this `share` of its size between the two `times`.
    pub fn stay_still(
        &self,
        problem: &Problem,
        extent: &Extent,
        times: [f64; 2],
        share: f64,
    ) -> bool {
        let middles: Vec<f64> = (0..problem.fields())
            .map(|field| extent.ranges[field][0] + extent.spread(field) / 2.0)
            .collect();
        self.signals.iter().zip(&self.pieces).all(|(signal, piece)| {
            let floor = signal.wall.map_or(0.0, |(field, unit)| unit * extent.spread(field));
            let allowed = share * piece.size(floor);
            let stays = |node: Index| {
                signal.movement(
                    &problem.settings.breaks,
                    problem.domain.position(node),
                    &middles,
                    times,
                ) <= allowed
            };
            let most = if signal.function.uses().opaque { SAMPLED_NODES } else { ENCLOSED_NODES };
            if volume(signal.nodes) <= most {
                nodes(signal.nodes).all(stays)
            } else {
                scattered(signal.nodes, most).all(stays)
            }
        })
    }
}

impl Signal {
    /// The greatest value less the least, at one place.
    fn movement(
        &self,
        breaks: &[f64],
        position: [f64; 3],
        values: &[f64],
        [from, to]: [f64; 2],
    ) -> f64 {
        if let Function::Formula(formula) = &self.function
            && !formula.uses().opaque
        {
            let values: Vec<[f64; 2]> = values.iter().map(|&value| [value; 2]).collect();
            let position = position.map(|coordinate| [coordinate; 2]);
            return formula
                .enclose(&Bounds { position, time: [from, to], values: &values, allowance: 1.0 })
                .width();
        }
        if breaks.iter().any(|time| (from..to).contains(time)) {
            return f64::INFINITY;
        }
        let times = (0..=SAMPLED_TIMES)
            .map(|index| from + (to - from) * (index as f64 / SAMPLED_TIMES as f64));
        let samples = times.map(|time| self.function.at(&Place { position, time, values }));
        let [least, greatest] = samples.fold([f64::MAX, f64::MIN], |[least, greatest], value| {
            [least.min(value), greatest.max(value)]
        });
        greatest - least
    }
}
