//! The names under which checkpoints store the values of enums. They are part of the format, so
//! they stay as they are even if a variant is renamed.

use crate::method::Method;
use crate::plan::{StepLimit, WarningKind};

pub trait StoredName: Sized {
    fn stored_name(self) -> &'static str;
    fn from_stored_name(name: &str) -> Option<Self>;
}

/// The first match is exhaustive, so a new variant does not compile until it has a name.
macro_rules! stored_names {
    ($kind:ident { $($variant:ident = $name:literal,)* }) => {
        impl StoredName for $kind {
            fn stored_name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            fn from_stored_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

stored_names!(Method {
    Auto = "Auto",
    Compact = "Compact",
    Wide = "Wide",
    Sixth = "Sixth",
    Conservative = "Conservative",
    Classical = "Classical",
    Flux = "Flux",
    Chebyshev = "Chebyshev",
    ChebyshevSixth = "ChebyshevSixth",
});

stored_names!(StepLimit {
    Requested = "Requested",
    Diffusion = "Diffusion",
    Convection = "Convection",
    Reaction = "Reaction",
    Stability = "Stability",
    Data = "Data",
    Accuracy = "Accuracy",
});

stored_names!(WarningKind {
    LowerOrder = "LowerOrder",
    CellPeclet = "CellPeclet",
    NoMaximumPrinciple = "NoMaximumPrinciple",
    VanishingDiffusion = "VanishingDiffusion",
    IncompatibleData = "IncompatibleData",
    NotASolution = "NotASolution",
    Unstable = "Unstable",
    StepShrunk = "StepShrunk",
    MissedChange = "MissedChange",
    Inaccurate = "Inaccurate",
    Rough = "Rough",
    MethodChosen = "MethodChosen",
    NotSteady = "NotSteady",
    BeyondTable = "BeyondTable",
    ThinFront = "ThinFront",
});
