//! Moves a request to another grid.

use std::rc::Rc;

use super::{Resampler, pieces};
use crate::error::Result;
use crate::grid::Domain;
use crate::method::Method;
use crate::problem::{Initial, Request};
use crate::region::{Index, Region, nodes, place_in, volume};
use crate::step::Extent;

pub fn common_divisor(counts: &[usize]) -> usize {
    counts.iter().copied().fold(0, |mut a, mut b| {
        while b > 0 {
            (a, b) = (b, a % b);
        }
        a
    })
}

/// About half of each count, in the same proportions if that can be, so that ratio 1/6 still fits.
pub fn halved(intervals: &[usize]) -> Vec<usize> {
    match common_divisor(intervals) {
        common @ 5.. => intervals.iter().map(|count| count / common * common.div_ceil(2)).collect(),
        _ => intervals.iter().map(|count| count.div_ceil(2)).collect(),
    }
}

/// The same request on another grid. `from` is its own, with the periodic axes marked. `extent` is
/// what its initial data span, if that is known.
pub fn on_grid<'a>(
    request: &Request<'a>,
    from: &Domain,
    intervals: &[usize],
    extent: Option<&Extent>,
) -> Result<Request<'a>> {
    let mut request = request.clone();
    request.domain = request.domain.with_intervals(intervals)?;
    request.has_own_grid = false;
    let mut to = request.domain;
    to.axes.iter_mut().zip(from.axes).for_each(|(axis, own)| axis.periodic = own.periodic);
    let points = 6 + 2 * usize::from(request.scheme.has(Method::Sixth));
    // Rough data are not interpolated beyond their bounds.
    let extent = extent.filter(|_| request.settings.method == Method::Flux);
    for (field, initial) in request.initial.iter_mut().enumerate() {
        let bounds = extent.map_or([f64::MIN, f64::MAX], |extent| extent.ranges[field]);
        *initial = moved(initial, [*from, to], points, bounds);
    }
    Ok(request)
}

/// Initial data for another grid.
fn moved<'a>(
    initial: &Initial<'a>,
    [from, to]: [Domain; 2],
    points: usize,
    [least, greatest]: [f64; 2],
) -> Initial<'a> {
    let Initial::Nodes { read, .. } = initial else { return initial.clone() };
    let read = Rc::clone(read);
    let resample = move |region: Region, put: &mut dyn FnMut(Index, f64)| {
        for piece in pieces(region) {
            let mut outcome = Ok(());
            let values = Resampler::keeping_means(&from, &to, piece, points).apply(&mut |block| {
                let mut values: Vec<f64> = vec![0.0; volume(block)];
                if outcome.is_ok() {
                    outcome = read(block, &mut |node, value| values[place_in(block, node)] = value);
                }
                values
            });
            outcome?;
            nodes(piece)
                .zip(values)
                .for_each(|(node, value)| put(node, value.max(least).min(greatest)));
        }
        Ok(())
    };
    Initial::Nodes { shape: Some(to.shape()), read: Rc::new(resample) }
}
