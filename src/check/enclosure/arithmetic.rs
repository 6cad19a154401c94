//! Sums and products of enclosures.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use super::rounding::{add_wide, add_wide_product, share_lost, two_sum, upwards};
use super::{Enclosure, Monomial, Precision, Term};
use crate::linalg::{Matrix, add_product, is_zero, zeros};

/// A product whose every entry is a sum of products of entries.
struct Bilinear {
    shape: (usize, usize),
    /// At most this many of them are not zero, given the operands' magnitudes. A zero adds no rounding error.
    count: fn(&Matrix, &Matrix) -> usize,
    add: fn(&mut Matrix, &Matrix, &Matrix),
    add_wide: fn(&mut Matrix, &mut Matrix, &Matrix, &Matrix),
}

impl Enclosure {
    /// The product entry by entry. A `factor` of one entry multiplies every entry.
    pub fn times(&self, factor: &Self) -> Self {
        assert!(factor.shape() == self.shape() || factor.shape() == (1, 1), "factors of different sizes");
        fn pairs<'a>(left: &'a Matrix, right: &'a Matrix) -> impl Iterator<Item = (&'a f64, &'a f64)> {
            left.as_slice().iter().zip(right.as_slice().iter().cycle())
        }
        let entrywise = Bilinear {
            shape: self.shape(),
            count: |_, _| 1,
            add: |sum, left, right| {
                sum.as_mut_slice().iter_mut().zip(pairs(left, right)).for_each(|(sum, (a, b))| *sum += a * b);
            },
            add_wide: |high, low, left, right| {
                let sums = high.as_mut_slice().iter_mut().zip(low.as_mut_slice());
                sums.zip(pairs(left, right)).for_each(|((high, low), (a, b))| add_wide(high, low, *a, *b));
            },
        };
        self.product(factor, &entrywise)
    }

    pub fn scaled(&self, factor: f64) -> Self {
        self.times(&Self::number(factor))
    }

    /// `M + Mᵀ`.
    pub fn plus_transposed(&self) -> Self {
        self.transposed() + self
    }

    pub fn trace(&self) -> Self {
        let diagonal = self.picked((1, self.nrows()), |_, j| Some((j, j)));
        &diagonal * &Self::exact(&Matrix::from_element(self.nrows(), 1, 1.0))
    }

    /// Write the operands as A + a and B + b, with polynomials A and B of magnitudes |A| and |B|, and remainders within
    /// the radii. Then the radius of the result covers |A| (share lost · |B| + |b|) + |a| (|B| + |b|), and the
    /// magnitudes of the terms whose degree is too high.
    fn product(&self, other: &Self, kind: &Bilinear) -> Self {
        let precision = self.precision.with(other.precision);
        let (own, others) = (self.polynomial_magnitude(|_| true), other.polynomial_magnitude(|_| true));
        let count = (kind.count)(&own, &others) * self.terms.len().min(other.terms.len());
        let mut radius = zeros(kind.shape.0, kind.shape.1);
        (kind.add)(&mut radius, &own, &upwards(&others * share_lost(count, precision.wide) + &other.radius));
        if !is_zero(&self.radius) {
            (kind.add)(&mut radius, &self.radius, &upwards(others + &other.radius));
        }
        for degree in (0..=self.degree()).filter(|degree| degree + other.degree() > precision.degree) {
            let left = self.polynomial_magnitude(|monomial| monomial.degree() == degree);
            let right = other.polynomial_magnitude(|monomial| degree + monomial.degree() > precision.degree);
            (kind.add)(&mut radius, &left, &right);
        }
        let mut result = Self { terms: BTreeMap::new(), radius: upwards(radius), precision };
        for (monomial, term) in self.term_products(other, kind, precision) {
            result.insert(monomial, normalised(term));
        }
        result
    }

    fn term_products(&self, other: &Self, kind: &Bilinear, precision: Precision) -> BTreeMap<Monomial, Term> {
        let empty = || zeros(kind.shape.0, kind.shape.1);
        let mut sums = BTreeMap::new();
        for (one, left) in &self.terms {
            // The terms are in order of degree, so the first that is too high ends the row.
            let kept = other.terms.iter().map_while(|(two, right)| Some((one.times(*two, precision.degree)?, right)));
            for (monomial, right) in kept {
                let start = || Term { high: empty(), low: precision.wide.then(empty) };
                let Term { high, low } = sums.entry(monomial).or_insert_with(start);
                let Some(low) = low else {
                    (kind.add)(high, &left.high, &right.high);
                    continue;
                };
                (kind.add_wide)(high, low, &left.high, &right.high);
                left.low.iter().for_each(|left| (kind.add)(low, left, &right.high));
                right.low.iter().for_each(|right| (kind.add)(low, &left.high, right));
            }
        }
        sums
    }

    pub fn degree(&self) -> usize {
        self.terms.last_key_value().map_or(0, |(monomial, _)| monomial.degree())
    }
}

/// The entries that are not zero in the fullest row of `left`, or in the fullest column of `right` if those are fewer.
fn overlap(left: &Matrix, right: &Matrix) -> usize {
    let mut in_rows = vec![0; left.nrows()];
    for column in left.as_slice().chunks(left.nrows().max(1)) {
        in_rows.iter_mut().zip(column).for_each(|(count, entry)| *count += usize::from(*entry != 0.0));
    }
    let in_column = |column: &[f64]| column.iter().filter(|entry| **entry != 0.0).count();
    let in_columns = right.as_slice().chunks(right.nrows().max(1)).map(in_column);
    in_rows.into_iter().max().min(in_columns.max()).unwrap_or(0)
}

/// The same number, with the low part made small.
fn normalised(mut term: Term) -> Term {
    if let Some(low) = &mut term.low {
        let pairs = term.high.as_mut_slice().iter_mut().zip(low.as_mut_slice());
        pairs.for_each(|(high, low)| (*high, *low) = two_sum(*high, *low));
    }
    term
}

/// The sum of two coefficients. Every step is exact, and whatever the result cannot hold goes into `radius`.
fn add_terms(one: Term, other: &Term, wide: bool, radius: &mut Matrix) -> Term {
    let (mut high, mut carries) = (one.high, other.high.clone());
    let pairs = high.as_mut_slice().iter_mut().zip(carries.as_mut_slice());
    pairs.for_each(|(high, carry)| (*high, *carry) = two_sum(*high, *carry));
    let lows = one.low.iter().chain(&other.low);
    if !wide {
        for lost in lows.chain([&carries]) {
            radius.as_mut_slice().iter_mut().zip(lost.as_slice()).for_each(|(radius, lost)| *radius += lost.abs());
        }
        return Term { high, low: None };
    }
    for addend in lows {
        for ((low, addend), radius) in
            carries.as_mut_slice().iter_mut().zip(addend.as_slice()).zip(radius.as_mut_slice())
        {
            let (sum, lost) = two_sum(*low, *addend);
            (*low, *radius) = (sum, *radius + lost.abs());
        }
    }
    let low = Some(carries);
    normalised(Term { high, low })
}

impl Add<&Enclosure> for Enclosure {
    type Output = Self;

    fn add(mut self, other: &Self) -> Self {
        self.precision = self.precision.with(other.precision);
        self.radius += &other.radius;
        for (monomial, term) in &other.terms {
            let total = match self.terms.remove(monomial) {
                Some(own) => add_terms(own, term, self.precision.wide, &mut self.radius),
                None => term.clone(),
            };
            self.insert(*monomial, total);
        }
        Self { radius: upwards(self.radius), ..self }
    }
}

impl Neg for Enclosure {
    type Output = Self;

    fn neg(mut self) -> Self {
        let parts = self.terms.values_mut().flat_map(|term| std::iter::once(&mut term.high).chain(&mut term.low));
        parts.for_each(Matrix::neg_mut);
        self
    }
}

impl Neg for &Enclosure {
    type Output = Enclosure;

    fn neg(self) -> Enclosure {
        -self.clone()
    }
}

impl Sub<&Enclosure> for Enclosure {
    type Output = Self;

    fn sub(self, other: &Self) -> Self {
        self + &-other
    }
}

impl Mul for &Enclosure {
    type Output = Enclosure;

    fn mul(self, other: Self) -> Enclosure {
        assert_eq!(self.ncols(), other.nrows(), "factors of unfit sizes");
        let shape = (self.nrows(), other.ncols());
        self.product(other, &Bilinear { shape, count: overlap, add: add_product, add_wide: add_wide_product })
    }
}

impl Mul<&Enclosure> for Enclosure {
    type Output = Self;

    fn mul(self, other: &Self) -> Self {
        &self * other
    }
}

/// A sum with a borrowed left operand works on a copy.
macro_rules! by_copy {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for &Enclosure {
            type Output = Enclosure;
            fn $method(self, other: Self) -> Enclosure {
                self.clone().$method(other)
            }
        }
    )*};
}

/// The same operators for a right operand that is owned.
macro_rules! by_value {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator<Enclosure> for &Enclosure {
            type Output = Enclosure;
            fn $method(self, other: Enclosure) -> Enclosure {
                self.$method(&other)
            }
        }

        impl $operator for Enclosure {
            type Output = Enclosure;
            fn $method(self, other: Enclosure) -> Enclosure {
                self.$method(&other)
            }
        }
    )*};
}

by_copy!(Add add, Sub sub);
by_value!(Add add, Sub sub, Mul mul);
