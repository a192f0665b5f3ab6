//! What can go wrong, with its cause and its remedy.

use crate::face::Face;
use crate::method::Method;
use crate::simd::VectorLevel;
use crate::text::{at_most, bytes, number, place, sizes};

/// `Result` with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A problem that cannot be set up, or a run that cannot go on. Each message names the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages document the fields")]
pub enum Error {
    /// An axis is empty, reversed or not finite.
    #[error(
        "the domain along {axis} runs from {start} to {end}; give finite ends, the lower first \
         and far enough apart to tell the nodes apart"
    )]
    #[non_exhaustive]
    EmptyDomain { axis: &'static str, start: f64, end: f64 },

    /// The grid is too coarse for the stencil or the walls.
    #[error("the grid has too few intervals along {axis} ({given}); use at least {least}")]
    #[non_exhaustive]
    TooFewIntervals { axis: &'static str, given: usize, least: usize },

    /// The grid does not fit in memory.
    #[error(
        "this grid needs {} of memory, more than can be had here; use fewer intervals",
        bytes(*.needed)
    )]
    #[non_exhaustive]
    TooLarge { needed: f64 },

    /// Equations from text have a mistake. The message quotes it, with a mark under the place.
    #[error("{message}")]
    #[non_exhaustive]
    InvalidEquations {
        /// Of the first mistake, counted from 1, unless that lies in no one place.
        line: Option<usize>,
        message: String,
    },

    /// A parameter is NaN or infinite.
    #[error("the parameter `{name}` is {value}; give a finite number")]
    #[non_exhaustive]
    NonFiniteParameter { name: &'static str, value: f64 },

    /// Initial or boundary data are NaN or infinite somewhere.
    #[error(
        "the {data} of `{field}` is not finite at {}, t = {}; correct it there",
        place(.axes, .position), number(*.time)
    )]
    #[non_exhaustive]
    NonFiniteData {
        field: &'static str,
        data: &'static str,
        time: f64,
        position: Vec<f64>,
        axes: &'static [&'static str],
    },

    /// The equation has no finite coefficients on the initial data.
    #[error(
        "the coefficients in the equation of `{field}` are not finite on the initial data; look \
         for a division by zero, or a root or logarithm of a negative number"
    )]
    #[non_exhaustive]
    NonFiniteCoefficients { field: &'static str },

    /// The problem is not parabolic.
    #[error(
        "the diffusion of `{field}` along {direction} is {} at t = {}, and must be positive; \
         check the sign of the coefficient and, if it depends on the solution, of the data. An \
         equation that runs backward from final data, as for an option's price, needs the time \
         that remains in place of t",
        number(*.value), number(*.time)
    )]
    #[non_exhaustive]
    DiffusionNotPositive { field: &'static str, direction: &'static str, value: f64, time: f64 },

    /// The coupling of a system makes waves that nothing damps.
    #[error(
        "no step is stable for `{}` at t = {}: their coupling makes waves that nothing damps, as \
         in the wave equation or Schrödinger's; give the unknowns some diffusion of their own",
        .fields.join("`, `"), number(*.time)
    )]
    #[non_exhaustive]
    NoStableStep { fields: &'static [&'static str], time: f64 },

    /// A step, ratio, time or count is out of its range.
    #[error("the {setting} is {value:?}; it must be {requirement}")]
    #[non_exhaustive]
    InvalidSetting { setting: &'static str, value: f64, requirement: &'static str },

    /// No unknown has this name.
    #[error("there is no unknown `{name}`; use `{}`", .known.join("` or `"))]
    #[non_exhaustive]
    UnknownField { name: String, known: &'static [&'static str] },

    /// The face belongs to an axis that the equation lacks.
    #[error("the equation has no face {face}; use a face of one of its axes")]
    #[non_exhaustive]
    UnknownFace { face: Face },

    /// An unknown has neither initial data nor an exact solution.
    #[error("`{field}` has no initial data; give some, or an exact solution")]
    #[non_exhaustive]
    MissingInitial { field: &'static str },

    /// A face has no condition.
    #[error(
        "`{field}` has no boundary condition on {wall}; give one for every face, such as a Neumann \
         condition of zero where the flow leaves"
    )]
    #[non_exhaustive]
    MissingBoundary { field: &'static str, face: Face, wall: String },

    /// Something refers to an exact solution that does not exist.
    #[error(
        "`{field}` has no exact solution; add `exact {field} = ...;` to the macro, or give the \
         data another way"
    )]
    #[non_exhaustive]
    MissingExact { field: &'static str },

    /// An axis is periodic on one face or for one unknown, and not on another.
    #[error(
        "`{field}` is not periodic on {wall}, though that axis is periodic elsewhere; make both \
         of its faces periodic for every unknown, or none"
    )]
    #[non_exhaustive]
    HalfPeriodic { field: &'static str, face: Face, wall: String },

    /// A Robin condition does not determine the value at the wall.
    #[error(
        "the Robin condition of `{field}` on {wall} (a = {a}, b = {b}) does not fix the wall's \
         value on this grid; a and b must be finite and not both zero, and opposite signs need a \
         finer grid"
    )]
    #[non_exhaustive]
    InvalidRobin { field: &'static str, face: Face, wall: String, a: f64, b: f64 },

    /// A wall gives a flux, and the equation has none.
    #[error(
        "`{field}` cannot have a flux on {wall}, since its equation is not a divergence there; \
         write it as `c*{field}_t = (k*{field}_x)_x - (v*{field})_x + source`, or give a Neumann \
         or Robin condition"
    )]
    #[non_exhaustive]
    NotADivergence { field: &'static str, face: Face, wall: String },

    /// Given data are missing, or do not fit what the macro declares.
    #[error("the given data `{name}` will not do: {reason}")]
    #[non_exhaustive]
    InvalidGiven { name: String, reason: String },

    /// The rows are no function of their first column. They count from 1.
    #[error("row {row} of the table: {reason}")]
    #[non_exhaustive]
    InvalidTable { row: usize, reason: &'static str },

    /// A table does not cover the run's times, or the domain.
    #[error(
        "the table for {name} covers {variable} from {} to {}, and {} is needed; add rows, or check \
         their units",
        number(.covered[0]), number(.covered[1]), number(*.needed)
    )]
    #[non_exhaustive]
    TableTooShort { name: String, variable: &'static str, covered: [f64; 2], needed: f64 },

    /// The radius of a sphere or a cylinder is negative or periodic.
    #[error(
        "`{axis}` is a radius, so it cannot be negative or periodic; start it at 0 or above, with walls"
    )]
    #[non_exhaustive]
    InvalidRadius { axis: &'static str },

    /// An array does not match the grid.
    #[error(
        "the array for `{field}` is {}, but {} is needed; an axis of n intervals has n + 1 nodes, \
         or n if it is periodic",
        sizes(.given), sizes(.expected)
    )]
    #[non_exhaustive]
    WrongShape { field: &'static str, given: Vec<usize>, expected: Vec<usize> },

    /// A slice given to a [`Stepper`](crate::Stepper) does not match its grid.
    #[error("a slice has {given} values; give {expected}, one for each unknown and node")]
    #[non_exhaustive]
    WrongLength { given: usize, expected: usize },

    /// Initial data could not be read.
    #[error("cannot read {source_name}: {reason}")]
    #[non_exhaustive]
    Unreadable { source_name: String, reason: String },

    /// The equation does not fit the method.
    #[error("{}", unavailable(*.method, .reason, *.need))]
    #[non_exhaustive]
    MethodUnavailable {
        method: Method,
        reason: &'static str,
        /// Why no other method will do, if none will.
        need: Option<&'static str>,
    },

    /// The declared derivative of an opaque function disagrees with its differences.
    #[error(
        "`{derivative}` is not the derivative of `{function}`: at {} it gives {}, where \
         differences give {}; correct it",
        number(*.at), number(*.declared), number(*.measured)
    )]
    #[non_exhaustive]
    WrongDerivative {
        derivative: &'static str,
        function: &'static str,
        at: f64,
        declared: f64,
        measured: f64,
    },

    /// The requested step would make the solution grow without bound.
    #[error(
        "the step {} is unstable for the {method} method at t = {}: the largest stable step is \
         {}; use that, leave the step to be chosen, or allow unstable steps",
        number(*.step), number(*.time), at_most(*.largest)
    )]
    #[non_exhaustive]
    Unstable { method: Method, step: f64, largest: f64, time: f64 },

    /// Convection outweighs diffusion so much that the method is unstable at any step.
    #[error(
        "the cell Péclet number along {axis} is {}, at which the {method} method is unstable \
         beside a wall; use at least {least} intervals, or a method of lower order",
        number(*.peclet)
    )]
    #[non_exhaustive]
    Unresolved { method: Method, axis: &'static str, peclet: f64, least: usize },

    /// The solution left the range of `f64`, or grows too fast for any step. The solver keeps the
    /// last good state.
    #[error(
        "`{field}` blew up at t = {}, at {}; if the true solution stays bounded, use a finer grid \
         or a smaller step, and keep its functions within their domains",
        number(*.time), place(.axes, .position)
    )]
    #[non_exhaustive]
    BlowUp { field: &'static str, time: f64, position: Vec<f64>, axes: &'static [&'static str] },

    /// This processor lacks the requested instructions.
    #[error("this processor has no {level} vectors; use one of `VectorLevel::available()`")]
    #[non_exhaustive]
    VectorLevelUnavailable { level: VectorLevel },

    /// Threads or MPI could not be started.
    #[error("cannot start {what}: {reason}")]
    #[non_exhaustive]
    CannotStart { what: &'static str, reason: String },

    /// The grid cannot be shared among this many ranks.
    #[error(
        "{} intervals cannot be shared among {ranks} ranks, each at least {least} nodes thick; \
         use fewer ranks or a finer grid",
        sizes(.intervals)
    )]
    #[non_exhaustive]
    ShareTooThin { intervals: Vec<usize>, ranks: usize, least: usize },

    /// Another rank failed; that rank has the error itself.
    #[error("on rank {rank}: {message}")]
    #[non_exhaustive]
    OtherRank { rank: usize, message: String },
}

/// A `reason` has its own remedy after a semicolon, if there is one.
fn unavailable(method: Method, reason: &str, need: Option<&str>) -> String {
    let remedy = if need.is_some() || reason.contains(';') {
        ""
    } else {
        "; use `auto`, or change the equation"
    };
    let need = need.map_or(String::new(), |need| format!("{need}, but "));
    format!("{need}the {method} method is not available for this equation: {reason}{remedy}")
}

/// Passes a number that is finite and above zero.
pub(crate) fn positive(setting: &'static str, value: f64) -> Result<f64> {
    if value.is_finite() && value > 0.0 {
        Ok(value)
    } else {
        Err(Error::InvalidSetting { setting, value, requirement: "finite and above zero" })
    }
}
