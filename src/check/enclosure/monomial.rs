//! Products of powers of the variables.

const BITS: usize = 6;

/// The powers are packed into one integer, so a product is a sum. The order is by total degree first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Monomial {
    degree: usize,
    powers: u128,
}

impl Monomial {
    pub const ONE: Self = Self { degree: 0, powers: 0 };
    pub const MOST_VARIABLES: usize = 128 / BITS;
    /// No power can spill into the bits of the next variable while the total degree is at most this.
    pub const MOST_DEGREE: usize = (1 << BITS) - 1;

    /// `None` past the limits.
    pub fn new(powers: &[usize]) -> Option<Self> {
        let degree = powers.iter().fold(0, |sum: usize, &power| sum.saturating_add(power));
        let fits = powers.len() <= Self::MOST_VARIABLES && degree <= Self::MOST_DEGREE;
        fits.then(|| powers.iter().enumerate().fold(Self::ONE, |all, (i, &power)| all.with_power(i, power)))
    }

    /// Whether products up to this degree in so many variables have few enough pairs of terms to finish.
    pub fn is_affordable(degree: usize, variables: usize) -> bool {
        const MOST_PAIRS: f64 = 2e6;
        (1..=2 * variables).fold(1.0, |pairs, i| pairs * (degree as f64 + i as f64) / i as f64) <= MOST_PAIRS
    }

    pub fn variable(index: usize) -> Self {
        Self::ONE.with_power(index, 1)
    }

    pub fn degree(self) -> usize {
        self.degree
    }

    pub fn power(self, variable: usize) -> usize {
        (self.powers >> (BITS * variable)) as usize & Self::MOST_DEGREE
    }

    /// How many of the first variables it takes to write this monomial.
    pub fn variables(self) -> usize {
        (128 - self.powers.leading_zeros() as usize).div_ceil(BITS)
    }

    #[must_use]
    pub fn with_power(self, variable: usize, power: usize) -> Self {
        let (old, shift) = (self.power(variable), BITS * variable);
        let degree = self.degree - old + power;
        assert!(variable < Self::MOST_VARIABLES && degree <= Self::MOST_DEGREE, "a monomial past its limits");
        Self { degree, powers: self.powers - ((old as u128) << shift) + ((power as u128) << shift) }
    }

    /// The product, unless its degree would exceed `most`.
    pub fn times(self, other: Self, most: usize) -> Option<Self> {
        let degree = self.degree + other.degree;
        (degree <= most.min(Self::MOST_DEGREE)).then(|| Self { degree, powers: self.powers + other.powers })
    }

    /// The value at `t`, with a relative error of at most `degree` roundings unless it underflows.
    pub fn at(self, t: &[f64]) -> f64 {
        (0..self.variables()).flat_map(|i| std::iter::repeat_n(t[i], self.power(i))).product()
    }
}
