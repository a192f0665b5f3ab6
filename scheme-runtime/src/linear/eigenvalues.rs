//! The eigenvalues of a complex matrix, by the shifted QR algorithm on its Hessenberg form. Golub
//! and Van Loan describe the method in chapter 7 of Matrix Computations.

use std::ops::Range;

use num_complex::Complex64;

use super::Matrix;

const MOST_ITERATIONS_PER_VALUE: usize = 100;

/// In no order. If an entry is not finite, they are the diagonal entries.
pub fn eigenvalues(matrix: &Matrix<Complex64>) -> Vec<Complex64> {
    let size = matrix.size;
    let is_zero = |place: fn(usize, usize) -> (usize, usize)| {
        (0..size).all(|far| (0..far).all(|near| matrix[place(far, near)] == Complex64::ZERO))
    };
    let is_triangular = is_zero(|far, near| (far, near)) || is_zero(|far, near| (near, far));
    if is_triangular || !matrix.entries.iter().all(|entry| entry.is_finite()) {
        return (0..size).map(|index| matrix[(index, index)]).collect();
    }
    if size == 2 {
        return of_corner(matrix, 2).to_vec();
    }
    let mut similar = matrix.clone();
    balance(&mut similar);
    // A row's sum bounds the eigenvalues. Dividing by it keeps their squares from overflowing.
    let row_sums = similar.entries.chunks(size).map(|row| row.iter().map(Complex64::l1_norm).sum());
    let radius: f64 = row_sums.fold(f64::MIN_POSITIVE, f64::max);
    similar.entries.iter_mut().for_each(|entry| *entry /= radius);
    reduce_to_hessenberg(&mut similar);
    // If the iteration fails, the corners of a box that holds them all err on the safe side.
    let corners = || vec![Complex64::new(-1.0, 1.0), Complex64::new(-1.0, -1.0)];
    of_hessenberg(similar).unwrap_or_else(corners).into_iter().map(|value| value * radius).collect()
}

/// Of the two rows and columns before `end`.
fn of_corner(matrix: &Matrix<Complex64>, end: usize) -> [Complex64; 2] {
    let (first, last) = (end - 2, end - 1);
    let (mean, half) = (
        (matrix[(first, first)] + matrix[(last, last)]) / 2.0,
        (matrix[(first, first)] - matrix[(last, last)]) / 2.0,
    );
    let root = (half * half + matrix[(first, last)] * matrix[(last, first)]).sqrt();
    [mean + root, mean - root]
}

/// Unknowns come in any units. This rescales them until each row weighs about as much as its
/// column.
fn balance(matrix: &mut Matrix<Complex64>) {
    let size = matrix.size;
    for _ in 0..50 {
        let mut is_balanced = true;
        for index in 0..size {
            let others = (0..size).filter(|&other| other != index);
            let row: f64 = others.clone().map(|other| matrix[(index, other)].l1_norm()).sum();
            let column: f64 = others.clone().map(|other| matrix[(other, index)].l1_norm()).sum();
            // An unknown that feeds no other, or that no other feeds, is as good as uncoupled.
            let factors = match row.sqrt() / column.sqrt() {
                _ if row == 0.0 || column == 0.0 => [0.0; 2],
                factor if (0.5..2.0).contains(&factor) => continue,
                factor => [factor.recip(), factor],
            };
            is_balanced &= row == 0.0 && column == 0.0;
            for other in others {
                matrix[(index, other)] *= factors[0];
                matrix[(other, index)] *= factors[1];
            }
        }
        if is_balanced {
            return;
        }
    }
}

/// A Givens rotation of one row, or column, and the next.
#[derive(Clone, Copy)]
struct Rotation {
    first: usize,
    cosine: Complex64,
    sine: Complex64,
}

impl Rotation {
    /// The one that makes the entry below `(first, column)` zero.
    fn clearing(matrix: &Matrix<Complex64>, first: usize, column: usize) -> Self {
        let (kept, cleared) = (matrix[(first, column)], matrix[(first + 1, column)]);
        match (kept.norm_sqr() + cleared.norm_sqr()).sqrt() {
            ..1e-140 => Self { first, cosine: Complex64::ONE, sine: Complex64::ZERO },
            length => Self { first, cosine: kept / length, sine: cleared / length },
        }
    }

    fn turn_rows(self, matrix: &mut Matrix<Complex64>, columns: Range<usize>) {
        for column in columns {
            let (upper, lower) = (matrix[(self.first, column)], matrix[(self.first + 1, column)]);
            matrix[(self.first, column)] = self.cosine.conj() * upper + self.sine.conj() * lower;
            matrix[(self.first + 1, column)] = self.cosine * lower - self.sine * upper;
        }
    }

    /// After [`Self::turn_rows`], this restores the eigenvalues.
    fn turn_columns(self, matrix: &mut Matrix<Complex64>, rows: Range<usize>) {
        for row in rows {
            let (left, right) = (matrix[(row, self.first)], matrix[(row, self.first + 1)]);
            matrix[(row, self.first)] = self.cosine * left + self.sine * right;
            matrix[(row, self.first + 1)] = self.cosine.conj() * right - self.sine.conj() * left;
        }
    }
}

fn reduce_to_hessenberg(matrix: &mut Matrix<Complex64>) {
    let size = matrix.size;
    for column in 0..size - 2 {
        for row in (column + 1..size - 1).rev() {
            let rotation = Rotation::clearing(matrix, row, column);
            rotation.turn_rows(matrix, 0..size);
            rotation.turn_columns(matrix, 0..size);
        }
    }
}

/// Assumes entries of size one at most. `None` if the iteration does not converge.
fn of_hessenberg(mut matrix: Matrix<Complex64>) -> Option<Vec<Complex64>> {
    let (mut values, mut iterations): (Vec<Complex64>, usize) = (Vec::new(), 0);
    while values.len() < matrix.size {
        let end = matrix.size - values.len();
        let is_split = |row: &usize| matrix[(*row, row - 1)].l1_norm() <= f64::EPSILON;
        let block = (1..end).rfind(is_split).unwrap_or(0)..end;
        iterations = if block.len() > 2 { iterations + 1 } else { 0 };
        match block.len() {
            1 => values.push(matrix[(end - 1, end - 1)]),
            2 => values.extend(of_corner(&matrix, end)),
            _ if iterations > MOST_ITERATIONS_PER_VALUE => return None,
            _ => {
                let last = matrix[(end - 1, end - 1)];
                let [a, b] = of_corner(&matrix, end);
                let mut shift = if (a - last).l1_norm() < (b - last).l1_norm() { a } else { b };
                // The iteration can stall on a cycle of equal weights. An odd shift breaks the
                // symmetry.
                if iterations.is_multiple_of(8) {
                    shift += Complex64::new(0.7, 0.4) * matrix[(end - 1, end - 2)].l1_norm();
                }
                iterate(&mut matrix, block, shift);
            }
        }
    }
    Some(values)
}

/// Factors `block - shift` as `Q*R`, and replaces the block with `R*Q + shift`.
fn iterate(matrix: &mut Matrix<Complex64>, block: Range<usize>, shift: Complex64) {
    block.clone().for_each(|index| matrix[(index, index)] -= shift);
    let mut rotations: Vec<Rotation> = Vec::with_capacity(block.len());
    for row in block.start..block.end - 1 {
        let rotation = Rotation::clearing(matrix, row, row);
        rotation.turn_rows(matrix, row..block.end);
        rotations.push(rotation);
    }
    for rotation in rotations {
        rotation.turn_columns(matrix, block.start..rotation.first + 2);
    }
    block.for_each(|index| matrix[(index, index)] += shift);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sums of the first powers of the eigenvalues determine them all, and equal traces.
    fn assert_traces(matrix: &Matrix<Complex64>, units: impl Fn(usize) -> f64) {
        let size = matrix.size;
        let values =
            eigenvalues(&Matrix::from_fn(size, |i, j| matrix[(i, j)] * units(i) / units(j)));
        assert_eq!(values.len(), size);
        let mut power = matrix.clone();
        for exponent in 1..=size as i32 {
            let trace: Complex64 = (0..size).map(|index| power[(index, index)]).sum();
            let sum: Complex64 = values.iter().map(|value| value.powi(exponent)).sum();
            let scale: f64 = values.iter().map(|value| value.norm().powi(exponent)).sum();
            assert!((sum - trace).norm() <= 1e-10 * (scale + 1.0), "{matrix:?}: {values:?}");
            power = Matrix::from_fn(size, |i, j| {
                (0..size).map(|k| power[(i, k)] * matrix[(k, j)]).sum()
            });
        }
    }

    #[test]
    fn random_matrices_in_any_units() {
        let mut count = 0.0f64;
        let mut random = || {
            count += 1.0;
            (count.sin() * 43758.5453).fract()
        };
        for round in 0..600 {
            let (size, imaginary, emptiness) =
                (2 + round % 15, (round % 2) as f64, (round % 7) as f64 / 8.0);
            let matrix = Matrix::from_fn(size, |_, _| {
                Complex64::new(random(), imaginary * random())
                    * f64::from(random().abs() > emptiness)
            });
            assert_traces(&matrix, |_| 1.0);
            assert_traces(&matrix, |index| 1e6f64.powi(index as i32 % 4));
        }
    }

    #[test]
    fn cycles_of_equal_weights() {
        for size in 3..=16 {
            assert_traces(
                &Matrix::from_fn(size, |i, j| f64::from((i + 1) % size == j).into()),
                |_| 1.0,
            );
        }
    }
}
