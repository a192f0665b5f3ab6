//! Boxes of nodes.
//!
//! Inside the crate every grid has three axes: slabs, rows within a slab, and lanes within a row.
//! The user's last axis is always the lanes; an axis that is not in use has the one node 0. Nodes
//! are numbered over the whole grid, whichever rank or tile holds them.

pub const SLABS: usize = 0;
pub const ROWS: usize = 1;
pub const LANES: usize = 2;

pub type Index = [isize; 3];

/// The stored axis of each of the user's axes.
pub const fn used_axes(dimensions: usize) -> &'static [usize] {
    match dimensions {
        1 => &[LANES],
        2 => &[SLABS, LANES],
        _ => &[SLABS, ROWS, LANES],
    }
}

/// A half-open range that is `Copy`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: isize,
    pub end: isize,
}

impl Span {
    #[inline]
    pub const fn new(start: isize, end: isize) -> Self {
        Self { start, end }
    }

    #[inline]
    pub const fn only(node: isize) -> Self {
        Self::new(node, node + 1)
    }

    #[inline]
    pub fn len(self) -> usize {
        (self.end - self.start).max(0) as usize
    }

    #[inline]
    pub fn nodes(self) -> std::ops::Range<isize> {
        self.start..self.end
    }

    #[inline]
    pub fn grown(self, [low, high]: [usize; 2]) -> Self {
        Self::new(self.start - low as isize, self.end + high as isize)
    }

    #[inline]
    pub fn overlap(self, other: Self) -> Self {
        Self::new(self.start.max(other.start), self.end.min(other.end))
    }

    /// Piece `index` of `count` nearly equal ones, cut at multiples of `grain` from the start.
    pub fn piece(self, index: usize, count: usize, grain: usize) -> Self {
        let cut = |index: usize| match index {
            _ if index == count => self.end,
            _ => self.start + (self.len() / grain * index / count * grain) as isize,
        };
        Self::new(cut(index), cut(index + 1))
    }
}

pub type Region = [Span; 3];

/// Where `node` stands among the nodes of `region`, in storage order.
pub fn place_in(region: Region, node: Index) -> usize {
    (0..3).fold(0, |place, axis| {
        place * region[axis].len() + (node[axis] - region[axis].start) as usize
    })
}

pub fn volume(region: Region) -> usize {
    region.iter().map(|span| span.len()).product()
}

#[inline]
pub fn with_span(mut region: Region, axis: usize, span: Span) -> Region {
    region[axis] = span;
    region
}

/// The first node of each row, in storage order.
pub fn rows(region: Region) -> impl Iterator<Item = Index> {
    let slabs = region[SLABS].nodes().filter(move |_| region[LANES].len() > 0);
    slabs
        .flat_map(move |slab| region[ROWS].nodes().map(move |row| [slab, row, region[LANES].start]))
}

/// Every node, in storage order.
pub fn nodes(region: Region) -> impl Iterator<Item = Index> {
    rows(region)
        .flat_map(move |[slab, row, _]| region[LANES].nodes().map(move |lane| [slab, row, lane]))
}

/// `region` cut in two along its longest axis, or `region` itself if it is one node.
pub fn halves(region: Region) -> impl Iterator<Item = Region> {
    let axis = (0..3).max_by_key(|&axis| region[axis].len()).unwrap_or(LANES);
    let count = region[axis].len().min(2);
    (0..count).map(move |half| with_span(region, axis, region[axis].piece(half, count, 1)))
}

/// `count` nodes spread evenly over `region`, from its middle on. Irrational strides keep them from
/// lining up with anything.
pub fn scattered(region: Region, count: usize) -> impl Iterator<Item = Index> {
    const STRIDES: [f64; 3] = [0.754_877_666, 0.414_213_562, 0.618_033_989];
    (0..count).map(move |index| {
        std::array::from_fn(|axis| {
            let share = (0.5 + index as f64 * STRIDES[axis]).fract();
            region[axis].start + (share * region[axis].len() as f64) as isize
        })
    })
}
