//! The thresholds that steer a run or a study, each with the failure that it prevents. Constants
//! that follow from a formula stand beside that formula instead.

// Round-off.

/// A bound is met within this factor, so that a step which was computed to meet it does.
pub const ROUNDED_ONE: f64 = 1.0 + 1e-9;
/// Values within this share of each other are the same, so that round-off is no feature.
pub const FLAT: f64 = 1e-9;
/// Beyond this many steps from zero, round-off in the time would swallow a step.
pub const MOST_STEPS: f64 = 1e15;
/// Values below this are cleared, or their differences would be slow, subnormal numbers.
pub const FAINT: f64 = 1e-290;
/// But none above this share of the initial data, or a problem in tiny units would vanish.
pub const FAINT_SHARE: f64 = 1e-200;
/// Clearing needs the ranges, which would slow corrected steps if they were found more often.
pub const CORRECTED_STEPS_PER_CLEARING: u64 = 256;
/// A long step can decay by far more.
pub const CONTROLLED_STEPS_PER_CLEARING: u64 = 16;
/// An unknown of this size has blown up, and its wall's data are not to blame for the overflow.
pub const OVERFLOWING: f64 = 1e100;

// The data.

/// Methods pass the range of their data by this share, which is no fault of a table or a curve.
pub const OVERSHOOT: f64 = 1e-4;
/// Curves reach this share of the spread beyond it, or each step would tabulate them anew.
pub const CURVE_ROOM: f64 = 0.25;
/// Initial data this near to a wall's agree with it, as when both were typed with seven digits.
pub const AGREEMENT: f64 = 1e-7;
/// Data are unresolved once a cell's mean is this share of their size away from the value at its
/// node. Until then the nodes alone are more accurate than means would be.
pub const UNRESOLVED_DATA: f64 = 0.05;
/// What moves by less than this share of the spread gets no mean, or every far tail would.
pub const SLIGHT_DATA: f64 = 1e-4;
/// Rust code may jump where its second difference is this share of the spread. Less is too common.
pub const SHARP_BEND: f64 = 0.2;
/// Initial data on less of the domain's length are a spike, whose height would void any tolerance.
pub const SPIKE_WIDTH: f64 = 0.025;
/// An exact solution may leave this share of its equation's terms, as its constants are rounded.
pub const RESIDUAL: f64 = 1e-6;

// Surveys and stability.

/// States between the ends of the ranges, since a front passes through values that no node has.
pub const SURVEYED_VALUES: f64 = 65.0;
/// A routine survey visits about this many nodes, or it would cost more than the steps.
pub const SURVEYED_NODES: usize = 1024;
/// At a front where diffusion vanishes, it undershoots zero by this share without running backward.
pub const UNDERSHOOT: f64 = 0.05;
/// A wave that loses less than this per radian has no stable step, and is refused.
pub const LEAST_DAMPING: f64 = 1e-6;
/// Diffusion below this share of the greatest vanishes, and must not force the step to zero.
pub const VANISHING: f64 = 1e-3;
/// Central differences oscillate above 2. Any nearer to it, the number would be printed as 2.
pub const CELL_PECLET: f64 = 2.001;
/// Beside a wall, the sixth-order stencil grows at any step once the cell Péclet number is near 11.
pub const SIXTH_PECLET: f64 = 8.0;
/// It grows too if the diffusion's eigenvalues have a higher ratio of imaginary to real part.
pub const SIXTH_TURNING: f64 = 0.5;
/// A mode may grow this many times as fast as the equations' fastest, which no step gets exactly.
pub const GROWTH_ALLOWED: f64 = 1.5;
/// An undamped oscillation grows by this much per step at any step, which is no instability.
pub const SPURIOUS_GROWTH: f64 = 1e-4;
/// Rounded coefficients must be stable at this many times the step, to vouch for the true ones.
pub const ROOM: f64 = 1.15;
/// The same for a system whose walls may take more than half of its step.
pub const ROOM_AT_WALLS: f64 = 2.5;
/// Up to this step times its rate, a reaction cannot upset stable unknowns, and is not analysed.
pub const WEAK_COUPLING: f64 = 0.17;

// Roughness.

/// An argument of `exp` or `sin` may move by one, and this more per axis, or smooth data seem rough.
pub const GENTLE_PER_AXIS: f64 = 1.2;
/// A steep function must move by this share of its size on a cell, or every far tail would be rough.
pub const WILD_SHARE: f64 = 0.03;
/// The chain rule fails where a diffusion changes by more than this factor across a cell.
pub const MOST_CONTRAST: f64 = 3.0;
/// After this many boxes of values, it is cheaper to look at the cells themselves.
pub const BOXES_OF_VALUES: usize = 300;
/// A front oscillates if its fourth differences are this share of its second: `tanh` on 2.7 cells.
pub const STEEP_FRONT: f64 = 0.75;
/// Below this share of the spread, that is no reason to give up the order.
pub const FRONT_HEIGHT: f64 = 1e-3;
/// A solution that fails within this factor of its first size has met a root, and has not blown up.
pub const MODEST_GROWTH: f64 = 1e3;
/// The same, for one that starts from zero.
pub const MODEST_SIZE: f64 = 1e30;

// What lies between the nodes.

/// Lines along each other axis that are searched, since all would have to be sent to one rank.
pub const SAMPLED_LINES: usize = 24;
/// Samples of data that have no bounds, which find a feature of a ten-thousandth of a line.
pub const DOMAIN_SAMPLES: usize = 1 << 14;
/// A wall has one axis less.
pub const WALL_SAMPLES: usize = 1 << 11;
/// Data must pass the nodes around them by this share of their range; a smooth peak does by an eighth.
pub const UNSEEN_MARGIN: f64 = 0.5;
/// A layer at a wall bends this many times more than the next cells; a root of the distance does not.
pub const ABRUPT_AT_WALL: f64 = 16.0;
/// A jump rises this many times more than both its neighbours, as `tanh(x/w)` does at spacing `2*w`.
pub const ABRUPT_INSIDE: f64 = 3.0;
/// A front can stall if one cell holds this share of the spread,
pub const JUMP_HEIGHT: f64 = 0.25;
/// and grows this many times faster than a cell is crossed. Nagumo's is pinned from there on.
pub const SHARPENING: f64 = 8.0;
/// The grid that a warning names brings that down to this, or the front's speed would still be off.
pub const RESOLVED_SHARPENING: f64 = 0.1;
/// A run in which the reaction grows by a smaller exponent is too short for it to matter.
pub const GROWTH_THAT_MATTERS: f64 = 3.0;
/// A fast decay such as `-k*a*b` seems to grow by this share wherever `b` undershoots zero.
pub const GROWTH_BESIDE_DECAY: f64 = 0.05;
/// Ripples of this share of the spread show a grid that is too coarse, which must not pass for chaos.
pub const RESOLVED_RIPPLE: f64 = 1e-5;

// Corrected steps.

/// The Courant number, summed over the axes, beyond which the error in time would lead.
pub const COURANT: f64 = 0.5;
/// The same for the step times the reaction's rate.
pub const REACTION_PER_STEP: f64 = 0.1;
/// An oscillation that turns this many times faster than it decays lasts, and its phase drifts.
pub const LASTING: f64 = 2.0;
/// So a step that would turn it by more than this angle
pub const MOST_TURN: f64 = 0.04;
/// is cut to this one.
pub const CUT_TURN: f64 = 0.01;
/// The error in time that these bounds lead to. A lower tolerance tightens them.
pub const USUAL_STEP_ERROR: f64 = 2e-3;
/// Ratio 1/6 may pass them by this factor, since the wide stencil would cost more,
pub const LEEWAY_FOR_SPEED: f64 = 2.0;
/// and by this one where there is no wide stencil, since the order would then fall to 2.
pub const LEEWAY_FOR_ORDER: f64 = 6.0;
/// A step is chosen at this share of the stable one, since the coefficients move between checks,
pub const STABLE_SHARE: f64 = 0.9;
/// and is kept up to this one, or every check would change it.
pub const KEPT_STABLE_SHARE: f64 = 0.95;
/// For the same reason, its other bounds must move by this factor before it follows.
pub const PATIENCE: f64 = 1.5;
/// No step grows by more at once, since what was seen says little about a far longer one.
pub const STEP_GROWTH: f64 = 4.0;
/// A step that has shrunk by this factor is chasing a singularity, and would never get there.
pub const MOST_SHRINKAGE: f64 = 1e-12;
/// Signals are sampled for steps of at most this many first ones, or a pulse could slip through.
pub const LOOKAHEAD_OVER_FIRST: f64 = 1e3;
/// Between two checks lie at most this many steps, so that no instability gets far,
pub const CHECK_INTERVAL: u64 = 64;
/// and this much of the reaction's time scale.
pub const REACTION_PER_CHECK: f64 = 0.5;
/// Up to this many nodes checks start at every step, since one step can change everything.
pub const SMALL_GRID: usize = 1 << 15;
/// A check costs as much as hundreds of steps on a line, so they thin out to this many steps
pub const CALM_CHECK_INTERVAL: u64 = 8192;
/// while the step times all rates is below this, which is far from any limit.
pub const CALM_LOAD: f64 = 0.2;
/// Ranges that have moved by this share of themselves outdate a survey.
pub const MOTION: f64 = 0.05;

// Error control.

/// The error in time at the end, over the spread, that stays below that of order 4 on usual grids.
pub const HIGH_ORDER_ERROR: f64 = 2e-6;
/// The same for the flux form, over the square of the intervals;
pub const FLUX_ERROR: f64 = 0.5;
/// but no less, or fine grids would crawl,
pub const LEAST_FLUX_ERROR: f64 = 1e-7;
/// and no more, or coarse ones would leave their bounds.
pub const MOST_FLUX_ERROR: f64 = 2e-4;
/// Steps that aim at a greater error go unstable before error control sees it.
pub const MOST_ERROR: f64 = 0.02;
/// Below this, the defect of an explicit step is round-off.
pub const LEAST_ERROR: f64 = 1e-10;
/// The share of the error at the end that one classical step may estimate, as the errors add up.
pub const EMBEDDED_SHARE: f64 = 0.1;
/// At a shock the defect is this times the Courant number at any step, which would shrink for ever.
pub const SHOCK_DEFECT: f64 = 0.03;
/// Without a tolerance, errors follow a decay down to this share of the spread; zero costs nothing.
pub const LEAST_SPREAD: f64 = 0.02;
/// So short a step, times the spectral radius, is always taken: growth from nothing is never right.
pub const FREE_STEP: f64 = 1e-5;
/// A step is this share of the one that would just do, or half of them would be rejected.
pub const CAUTION: f64 = 0.85;
/// It shrinks no further at once, since a huge error says little about the right step.
pub const STEP_SHRINKAGE: f64 = 0.1;
/// An error this many times the allowance is an instability, so the spectrum is bounded anew.
pub const SURPRISING_ERROR: f64 = 4.0;
/// The classical integrator is credited with this many times a Chebyshev step, or it is never tried.
pub const CLASSICAL_GAIN: f64 = 3.0;
/// The short integrators are the more accurate, so they may cost this many times as much.
pub const SHORT_PREFERENCE: f64 = 1.6;
/// A family that has covered this share of a run is kept by its companions, whose errors then scale,
pub const USUAL_FAMILY_SHARE: f64 = 0.95;
/// unless it costs this many times as much there.
pub const FAMILY_PREFERENCE: f64 = 4.0;
/// A companion's step may be this much longer than the scaled usual one, or it would never vary.
pub const COMPANION_LEEWAY: f64 = 1.3;
/// The implicit steps' shortfall fades by this per step, so that they are tried again after a front,
pub const SHORTFALL_KEPT: f64 = 0.97;
/// and is at most this, so that it fades in time.
pub const MOST_SHORTFALL: f64 = 1e3;
/// An implicit step damps a mode that grows by a greater exponent, while it is too small to be seen.
pub const GROWTH_PER_IMPLICIT_STEP: f64 = 0.3;
/// That leaves about this error in the mode, so the exponent follows a tolerance.
pub const USUAL_GROWTH_ERROR: f64 = 2e-3;
/// Beyond this step times the spectral radius, round-off in the Jacobian hides the slow modes.
pub const LONGEST_REACH: f64 = 1e11;
/// A drift of an integral below this share of the error in time is round-off, and is removed.
pub const DRIFT_SHARE: f64 = 0.01;
/// Round-off in a Chebyshev step grows as the square of its stages.
pub const MOST_STAGES: usize = 1000;
/// Within this distance of zero any integrator is as good as stable, even on the imaginary axis.
pub const NEAR_ZERO: f64 = 0.4;
/// The coefficients grow between two surveys, so the spectral radius is raised by this,
pub const RADIUS_SAFETY: f64 = 1.12;
/// and the rate that bounds a step of the flux form by this.
pub const LOAD_SAFETY: f64 = 1.04;
/// Nodes go in and out of a ramp, whose stiffness one survey can miss; so it fades only by this.
pub const RADIUS_KEPT: f64 = 0.7;
/// Where a limiter leaves error control blind, a step is at most this share of the reaction's time.
pub const REACTION_PER_LIMITED_STEP: f64 = 0.15;
/// A step is at most this share of a signal's time scale, or its stages could all miss a swing;
pub const STEP_PER_TIME_SCALE: f64 = 0.25;
/// and less if it aims below this error, since a quadrature's error escapes the defect.
pub const USUAL_SIGNAL_ERROR: f64 = 1e-5;
/// A step is at most this many times the run's age, or it would overflow where nothing happens.
pub const STEP_PER_AGE: f64 = 1e3;
/// Surveys are this frequent where an instability would not show in the error at once,
pub const EVALUATIONS_PER_SURVEY: u64 = 96;
/// and this frequent for explicit steps of diffusion, where it does.
pub const DIFFUSIVE_EVALUATIONS_PER_SURVEY: u64 = 512;

// Long steps in place of corrected ones.

/// The first corrected steps let a sharp start smooth out, on which long steps would fail.
pub const STEPS_BEFORE_LONG: u64 = 256;
/// A run of up to this many corrected steps keeps them, since they are the more accurate.
pub const CHEAP_STEPS: f64 = 2_000.0;
/// Without a tolerance so does one of up to this many steps
pub const COSTLY_STEPS: f64 = 250_000.0;
/// and this many node updates, which take about a second.
pub const COSTLY_UPDATES: f64 = 3e9;
/// Long steps must promise this gain, since accuracy will shorten them,
pub const GAIN_TO_TRY: f64 = 3.0;
/// and must keep this one, which is lower so that a run does not go back and forth.
pub const GAIN_TO_KEEP: f64 = 1.5;
/// They are judged after this many steps, since the first ones are short.
pub const STEPS_PER_REVIEW: u64 = 32;
/// Reading and writing one unknown costs this many operations, without which stages seem free.
pub const STAGE_COST: f64 = 20.0;

// Rest.

/// Without a tolerance, the distance still to go that counts as rest, over the spread.
pub const REST_DISTANCE: f64 = 1e-6;
/// With one, this share of it, since the grid needs the rest.
pub const REST_SHARE: f64 = 0.1;
/// Looks are this far apart in age, so that a rate can be seen to fall,
pub const AGE_PER_LOOK: f64 = 1.25;
/// and this many explicit steps, whose noise alternates.
pub const STEPS_PER_LOOK: u64 = 4;
/// So many calm looks span three times the age, over which a transient falls to its cube.
pub const CALM_LOOKS_BESIDE_GROWTH: u32 = 7;
/// A step is at most this share of the age, or the looks would come too late;
pub const STEP_PER_AGE_NEAR_REST: f64 = 0.1;
/// or this share, while each step is looked at and rest is not near.
pub const STEP_PER_AGE_BEFORE_REST: f64 = 0.5;
/// A fast transient can hide a slow one, so the rate must be harmless for this many ages at least,
pub const NEAR_HORIZON: f64 = 1e3;
/// and up to the end time if that is within this many. Beyond, no rate would be small enough.
pub const FAR_HORIZON: f64 = 1e6;
/// A change below this share of the values is round-off, whose rate never falls.
pub const REST_ROUND_OFF: f64 = 256.0 * f64::EPSILON;
/// It says nothing in the first steps, which are too short for anything to move.
pub const STEPS_TO_TRUST_ROUND_OFF: u64 = 400;
/// A change below this share of the distance allowed is the noise of error control.
pub const REST_NOISE: f64 = 1e-3;
/// Nodes that a look keeps, since checkpoints store them.
pub const REST_SAMPLES: f64 = 4096.0;

// The estimate. Work is counted in node updates of the heat equation in 2D, a few to a nanosecond.

/// Without a tolerance, a relative error above this draws a warning.
pub const NOTICEABLE: f64 = 0.01;
/// Richardson's rule is exact only in the limit, and the estimate must err high.
pub const SAFETY: f64 = 1.3;
/// An order beyond this ratio to the method's is chance if higher, and if lower drifts with the grid,
pub const KEPT_ORDER: f64 = 0.8;
/// so that the estimate needs more room.
pub const SAFETY_AT_LOWER_ORDER: f64 = 2.0;
/// Two differences whose cosine is less have no common leading term, and show an order by chance.
pub const ALIKE_SHAPES: f64 = 0.7;
/// A grid that is off by this share of the spread foretells no other,
pub const FAR_OFF: f64 = 0.1;
/// and one that is off by this has another solution, so any order that it shows is chance.
pub const ASTRAY: f64 = 0.3;
/// Differences that fall at a lower order do not converge.
pub const STALLED_ORDER: f64 = 0.75;
/// The order that is assumed for them, since the estimate would else be infinite.
pub const LEAST_ORDER: f64 = 0.5;
/// If the finer grid's range is then this many times as wide, all grids may have smeared it away.
pub const WIDENING: f64 = 1.25;
/// An error of up to this many times the likely round-off is round-off, and no grid lowers it.
pub const ROUND_OFFS: f64 = 30.0;
/// A spread of up to this many is that of a constant, whose relative error means nothing.
pub const CONSTANT_ROUND_OFFS: f64 = 1e3;
/// With fewer steps a coarser grid cannot take longer ones, so the error in time is measured apart.
pub const FEW_STEPS: u64 = 48;
/// A finer grid tells more than coarser ones. Up to this work it is lost in the set-up.
pub const FREE_WORK: f64 = 5e6;
/// An error near the threshold is worth this, since small grids can show the right order by chance.
pub const CONFIRMING_WORK: f64 = 6e7;
/// A run pays this if the coarser ones do not converge, or show a large error on a given grid;
pub const DOUBTING_WORK: f64 = 2e8;
/// and this, if it has no coarser one and there would else be no estimate.
pub const LAST_RESORT_WORK: f64 = 1e11;

// The search.

/// The share of the tolerance that the steps get at first, since they mostly do better.
pub const FIRST_TIME_SHARE: f64 = 0.7;
/// What a measured error in time is brought down to,
pub const TIME_SHARE: f64 = 0.2;
/// and that in space. The estimate errs high, so a run that aimed at more would be repeated.
pub const SPACE_SHARE: f64 = 0.4;
/// Time or an axis is worth refining only if it causes this share of the error.
pub const PART_MATTERS: f64 = 0.25;
/// That part is measured against a run that is allowed this many times as much, and is cheap.
pub const LOOSER: f64 = 8.0;
/// Such a measure says little about steps that aim more than this factor lower.
pub const MOST_TIGHTENING: f64 = 0.01;
/// Measuring each axis costs too much unless the next run is this many times the work.
pub const CHEAP_SPLIT: f64 = 6.0;
/// Axes whose factors are within this ratio grow alike, or ratio 1/6 would be lost for little.
pub const ALIKE_FACTORS: f64 = 1.3;
/// An order holds only so far, so no grid is more than this many times finer than the one before.
pub const MOST_GROWTH: f64 = 4.0;
/// The flux form may be in use only because the grid is coarse, and would foretell too fine a one.
pub const MOST_GROWTH_IN_FLUX_FORM: f64 = 2.5;
/// Pilots that may fail on a line before the problem itself is blamed. More axes share them.
pub const MOST_FAILURES: u32 = 6;
/// Runs that may miss what was foretold, so that a search ends.
pub const MOST_REPEATS: u32 = 4;
/// The work of one run while finer grids bring no gain, as at a shock, which none would end;
pub const PATIENT_WORK: f64 = 3e9;
/// the same for a smooth solution that is merely not resolved yet;
pub const PATIENT_WORK_WHILE_UNRESOLVED: f64 = 9e10;
/// and at all, per rank, so that no search starts on days of work unasked.
pub const MOST_WORK: f64 = 2e12;
/// Evaluations under error control grow as this power of the intervals, between 1 and 2.
pub const CONTROLLED_WORK_POWER: f64 = 1.3;
/// A sweep over fewer nodes takes as long as one over this many.
pub const LEAST_NODES: f64 = 1000.0;
/// The same for corrected steps, of which one call takes many.
pub const LEAST_CORRECTED_NODES: f64 = 100.0;
/// A forecast may take this many node updates, so that it stays a moment,
#[cfg(feature = "cli")]
pub const FORECAST_WORK: f64 = 7.5e8;
/// and tries a grid of more nodes than this only in coarser form.
#[cfg(feature = "cli")]
pub const FORECAST_NODES: usize = 1 << 16;
