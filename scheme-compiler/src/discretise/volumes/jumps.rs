//! Smooths the jumps of a source that move through the grid, or that the solution decides.
//!
//! `step(s)` becomes the share of the cell in which `s > 0`, with `s` taken as linear there. That
//! keeps order 2, and spares error control a jump each time the front passes a node. Where `s` is
//! flat, as under a thermostat, the jump becomes a ramp that starts at zero and is as wide as the
//! runtime's *blur* of the unknown, which also falls at order 2.

use super::Volumes;
use crate::algebra::{Builtin, Depends, Graph, Id, Node, Number, Symbol};

impl Volumes<'_> {
    pub(super) fn with_jumps_smoothed(&mut self, source: Id) -> Id {
        let mut calls: Vec<Id> = Vec::new();
        self.graph.visit(source, Depends::TIME | Depends::VALUE, |id, node| {
            if matches!(node, Node::Call(Builtin::Step | Builtin::Sign | Builtin::Select, _)) {
                calls.push(id);
            }
        });
        // Operands are older than what is made of them, so inner calls come first.
        calls.sort_unstable();
        let mut smoothed: Vec<(Id, Id)> = Vec::new();
        for call in calls {
            let Node::Call(function, arguments) = &*self.graph.node(call) else { continue };
            let inner: Vec<Id> =
                arguments.iter().map(|&id| replaced(self.graph, id, &smoothed)).collect();
            let image = match function {
                Builtin::Select if inner[0] != arguments[0] => {
                    Some(self.mixed([inner[0], inner[1], inner[2]]))
                }
                Builtin::Step => self.share_above_zero(inner[0]),
                Builtin::Sign => {
                    let negated = self.graph.scale(inner[0], -Number::ONE);
                    let shares =
                        self.share_above_zero(inner[0]).zip(self.share_above_zero(negated));
                    shares.map(|(above, below)| self.graph.subtract(above, below))
                }
                _ => None,
            };
            smoothed.extend(image.map(|image| (call, image)));
        }
        replaced(self.graph, source, &smoothed)
    }

    /// `None` for a jump that time alone decides, on which steps land.
    fn share_above_zero(&mut self, lead: Id) -> Option<Id> {
        if !self.graph.depends(lead).any(Depends::POSITION | Depends::VALUE) {
            return None;
        }
        let jets = self.graph.jets(lead);
        let slopes: Vec<Id> =
            jets.iter().map(|&jet| self.graph.partial(lead, Symbol::Jet(jet))).collect();
        let mut across_cell = Graph::ZERO;
        for &axis in self.axes {
            let (slope, spacing) = (
                self.graph.partial(lead, Symbol::coordinate(axis)),
                self.graph.symbol(Symbol::Spacing(axis)),
            );
            let mut change = self.graph.multiply(slope, spacing);
            for (jet, &slope) in jets.iter().zip(&slopes) {
                let rise = self.limited_rise(jet.field, axis, 0, false);
                let term = self.graph.multiply(slope, rise);
                change = self.graph.add(change, term);
            }
            let size = self.graph.call(Builtin::Abs, vec![change]);
            across_cell = self.graph.add(across_cell, size);
        }
        let tiny = self.graph.number(Number::TINY);
        let mut width = self.graph.add(across_cell, tiny);
        for (jet, &slope) in jets.iter().zip(&slopes) {
            let (size, blur) = (
                self.graph.call(Builtin::Abs, vec![slope]),
                self.graph.symbol(Symbol::Blur(jet.field)),
            );
            let term = self.graph.multiply(size, blur);
            (width, self.blurs) = (self.graph.add(width, term), true);
        }
        // Clamped before the division, so that its derivative is zero and not NaN outside the ramp.
        let reach = self.graph.sum([(lead, Number::ONE), (across_cell, Number::fraction(1, 2))]);
        let reach = self.graph.call(Builtin::Max, vec![reach, Graph::ZERO]);
        let reach = self.graph.call(Builtin::Min, vec![reach, width]);
        Some(self.graph.product([(reach, 1), (width, -1)]))
    }

    /// `if`, in a cell of which only a share meets the condition. A branch that is NaN at the node
    /// gives way to the other.
    fn mixed(&mut self, [share, taken, other]: [Id; 3]) -> Id {
        let lesser = self.graph.call(Builtin::Min, vec![taken, other]);
        let [safe_taken, safe_other] =
            [taken, other].map(|branch| match self.graph.depends(branch).any(Depends::VARYING) {
                true => self.graph.call(Builtin::Max, vec![branch, lesser]),
                false => branch,
            });
        let blended = self.blend(safe_other, safe_taken, share);
        let nearly_all = self.graph.number(Number::rounded(1.0 - 1e-12));
        let missing = self.graph.subtract(nearly_all, share);
        let [is_any, is_partial] =
            [share, missing].map(|id| self.graph.call(Builtin::Step, vec![id]));
        let where_any = self.graph.select(is_partial, blended, taken);
        self.graph.select(is_any, where_any, other)
    }
}

fn replaced(graph: &mut Graph, id: Id, images: &[(Id, Id)]) -> Id {
    graph.rewrite(id, &mut |_, part| {
        images.iter().find(|entry| entry.0 == part).map(|entry| entry.1)
    })
}
