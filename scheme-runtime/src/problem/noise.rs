//! Random numbers that depend on their place alone, and so not on threads or ranks.

use std::f64::consts::TAU;
use std::rc::Rc;

use super::Initial;
use crate::grid::Domain;
use crate::region::{Index, Region, nodes};

/// The random numbers of one node; see
/// [`Builder::initial_with_noise`](crate::Builder::initial_with_noise).
#[derive(Clone, Debug)]
pub struct Noise {
    key: u64,
    calls: u64,
}

/// The output function of SplitMix64. Stored cases depend on it, so it must never change.
fn mixed(state: u64, word: u64) -> u64 {
    let mut bits = (state ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

impl Noise {
    /// `name` is that of the unknown, or of the given data.
    pub(crate) fn new(seed: u64, name: &str, node: Index) -> Self {
        let words = name.bytes().map(u64::from).chain(node.map(|index| index as u64));
        Self { key: words.fold(mixed(0, seed), mixed), calls: 0 }
    }

    fn pair(&mut self) -> [f64; 2] {
        self.calls += 1;
        [0, 1].map(|half| {
            (mixed(mixed(self.key, self.calls), half) >> 11) as f64 / (1u64 << 53) as f64
        })
    }

    /// Uniform on `[0, 1)`, as `rand()` is in a case file.
    pub fn uniform(&mut self) -> f64 {
        self.pair()[0]
    }

    /// Of mean 0 and variance 1, as `randn()` is.
    pub fn normal(&mut self) -> f64 {
        // The transform of Box and Muller, through `libm` so that every system gives the same bits.
        let [radius, angle] = self.pair();
        (-2.0 * libm::log(1.0 - radius)).sqrt() * libm::cos(TAU * angle)
    }
}

type Noisy<'a> = dyn Fn([f64; 3], &mut Noise) -> f64 + 'a;

impl<'a> Initial<'a> {
    /// Noise belongs to the nodes of one grid. Any other grid interpolates it, as it does an array.
    pub fn noisy(domain: Domain, seed: u64, name: &'static str, value: Rc<Noisy<'a>>) -> Self {
        let read = move |region: Region, put: &mut dyn FnMut(Index, f64)| {
            nodes(region).for_each(|node| {
                put(node, value(domain.position(node), &mut Noise::new(seed, name, node)))
            });
            Ok(())
        };
        Self::Nodes { shape: None, read: Rc::new(read) }
    }
}
