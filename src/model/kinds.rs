//! The choices that files spell as words.

use std::fmt;

/// A choice among a few words.
pub trait Named: Copy + 'static {
    const ALL: &'static [Self];

    /// The word that files use.
    fn name(self) -> &'static str;
}

macro_rules! named {
    ($(#[$doc:meta])* $kind:ident { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $kind {
            $($(#[$variant_doc])* $variant,)+
        }

        impl $crate::model::Named for $kind {
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad($crate::model::Named::name(*self))
            }
        }
    };
}
pub(super) use named;

named! {
    /// A design method: one for each paper, and one for each measure.
    #[non_exhaustive]
    Method {
        /// De Souza, Barbosa and Fu: the error variance of an uncertain discrete descriptor plant.
        RobustVariance = "robust-variance",
        /// Xu, Lam and Zou: the H∞ error of an admissible continuous descriptor plant.
        SingularHinf = "singular-hinf",
        /// Darouach: the H∞ error of a rectangular or unstable descriptor plant with inputs.
        Unbiased = "unbiased",
        /// De Souza, Fu and Trofino: the L2 gain under time-varying parameters.
        RobustHinf = "robust-hinf",
        /// Xu, Lu and Zou: the H∞ error of a 2-D singular Roesser plant.
        Roesser2d = "roesser-2d",
        /// No paper's: the least error variance, by any route. For one plant that is Kalman's filter.
        Kalman = "kalman",
        /// No paper's: the least H∞ error, by any route.
        Hinf = "hinf",
    }
}

named! {
    /// Whether σx is the derivative or the next sample.
    Time {
        /// The derivative.
        Continuous = "continuous",
        /// The next sample.
        Discrete = "discrete",
    }
}

named! {
    /// What γ bounds.
    #[non_exhaustive]
    Measure {
        /// The steady-state variance of the error under white noise of unit covariance.
        Variance = "variance",
        /// The energy gain from the disturbance to the error.
        Hinf = "hinf",
    }
}

named! {
    /// The Lyapunov function of a robust method.
    #[non_exhaustive]
    Lyapunov {
        /// It varies with the parameters.
        ParameterDependent = "parameter-dependent",
        /// One for the whole uncertainty set.
        Common = "common",
    }
}

named! {
    /// The iteration of `roesser-2d`.
    #[non_exhaustive]
    Algorithm {
        /// Alternation on the bilinear inequality.
        Bmi = "bmi",
        /// The gain formula of the Riccati inequality.
        Riccati = "riccati",
    }
}

named! {
    /// How a design is computed.
    #[non_exhaustive]
    Solver {
        /// The fastest path that applies, then the others if it fails.
        Auto = "auto",
        /// The LMI, by Clarabel.
        Clarabel = "clarabel",
        /// The LMI, by the structured interior-point solver.
        Structured = "structured",
        /// Riccati equations, for plants with no uncertainty.
        Riccati = "riccati",
        /// A search over the filter itself, for a problem that states a measure.
        Direct = "direct",
    }
}

named! {
    /// Which blocks of a structured filter's transfer matrix may be nonzero.
    #[non_exhaustive]
    Pattern {
        /// Those on the diagonal.
        Diagonal = "diagonal",
        /// Those on and below the diagonal.
        LowerTriangular = "lower-triangular",
        /// Those on and above the diagonal.
        UpperTriangular = "upper-triangular",
    }
}

impl Method {
    pub(crate) fn authors(self) -> &'static str {
        match self {
            Self::RobustVariance => "de-souza-barbosa-fu",
            Self::SingularHinf => "xu-lam-zou",
            Self::Unbiased => "darouach",
            Self::RobustHinf => "de-souza-fu-trofino",
            Self::Roesser2d => "xu-lu-zou",
            Self::Kalman | Self::Hinf => self.name(),
        }
    }

    /// What γ bounds for this method.
    pub fn measure(self) -> Measure {
        if matches!(self, Self::RobustVariance | Self::Kalman) { Measure::Variance } else { Measure::Hinf }
    }

    /// Whether the problem states a measure, and leaves the route to dfilt.
    pub(crate) fn states_measure(self) -> bool {
        matches!(self, Self::Kalman | Self::Hinf)
    }

    /// The kinds of time that the method serves, the default first.
    pub(crate) fn times(self) -> &'static [Time] {
        match self {
            Self::RobustVariance | Self::Roesser2d => &[Time::Discrete],
            Self::SingularHinf | Self::RobustHinf => &[Time::Continuous],
            Self::Unbiased | Self::Kalman | Self::Hinf => &[Time::Continuous, Time::Discrete],
        }
    }
}

impl Measure {
    /// The method of a problem that states this measure.
    pub(crate) fn method(self) -> Method {
        match self {
            Self::Variance => Method::Kalman,
            Self::Hinf => Method::Hinf,
        }
    }
}

impl Pattern {
    pub(crate) fn allows(self, block_row: usize, block_column: usize) -> bool {
        match self {
            Self::Diagonal => block_row == block_column,
            Self::LowerTriangular => block_row >= block_column,
            Self::UpperTriangular => block_row <= block_column,
        }
    }
}
