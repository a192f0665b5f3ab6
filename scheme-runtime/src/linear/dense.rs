//! A square matrix with one row for each unknown of a system.

use std::ops::{AddAssign, Div, Index, IndexMut, Mul};

#[derive(Clone, Debug, PartialEq)]
pub struct Matrix<T> {
    pub size: usize,
    /// Row after row.
    pub entries: Vec<T>,
}

impl<T> Matrix<T> {
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let entries = (0..size * size).map(|index| entry(index / size, index % size));
        Self { size, entries: entries.collect() }
    }
}

impl Matrix<f64> {
    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, |row, column| f64::from(row == column))
    }

    /// Replaces `right` with the `x` of `self * x = right`, by Gaussian elimination with partial
    /// pivoting. If the matrix is singular, the result is not finite.
    pub fn solve(mut self, right: &mut [f64]) {
        let size = self.size;
        for step in 0..size {
            let weight = |row: &usize| self[(*row, step)].abs();
            let pivot = (step..size).max_by(|a, b| weight(a).total_cmp(&weight(b))).unwrap_or(step);
            (0..size)
                .for_each(|column| self.entries.swap(step * size + column, pivot * size + column));
            right.swap(step, pivot);
            for row in step + 1..size {
                let factor = self[(row, step)] / self[(step, step)];
                (step..size)
                    .for_each(|column| self[(row, column)] -= factor * self[(step, column)]);
                right[row] -= factor * right[step];
            }
        }
        for row in (0..size).rev() {
            let known: f64 =
                (row + 1..size).map(|column| self[(row, column)] * right[column]).sum();
            right[row] = (right[row] - known) / self[(row, row)];
        }
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.entries[row * self.size + column]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.entries[row * self.size + column]
    }
}

impl AddAssign for Matrix<f64> {
    fn add_assign(&mut self, other: Self) {
        self.entries.iter_mut().zip(other.entries).for_each(|(sum, term)| *sum += term);
    }
}

impl Mul for Matrix<f64> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::from_fn(self.size, |row, column| {
            (0..self.size).map(|inner| self[(row, inner)] * other[(inner, column)]).sum()
        })
    }
}

impl Mul<f64> for Matrix<f64> {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.entries.iter_mut().for_each(|entry| *entry *= factor);
        self
    }
}

impl Div<f64> for Matrix<f64> {
    type Output = Self;

    fn div(mut self, divisor: f64) -> Self {
        self.entries.iter_mut().for_each(|entry| *entry /= divisor);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zero_on_the_diagonal_is_no_obstacle_and_a_singular_matrix_shows() {
        let matrix = Matrix { size: 3, entries: vec![0.0, 2.0, 1.0, 1.0, 1.0, 0.0, 4.0, 0.0, 1.0] };
        let mut right = [7.0, 3.0, 7.0];
        matrix.solve(&mut right);
        assert_eq!(right, [1.0, 2.0, 3.0]);

        let mut right = [1.0, 3.0];
        Matrix { size: 2, entries: vec![1.0, 2.0, 2.0, 4.0] }.solve(&mut right);
        assert!(!right[0].is_finite());
    }
}
