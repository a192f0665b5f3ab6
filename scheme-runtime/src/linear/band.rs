//! A banded matrix, and its LU factors.
//!
//! There is no pivoting, which would widen the band. The matrices here are a multiple of the
//! identity less a Jacobian, whose pivots are positive unless some mode grows within the step.

pub struct Band {
    size: usize,
    /// The diagonals that are stored on each side of the main one.
    room: usize,
    /// How many of those hold anything but zeros.
    width: usize,
    /// Row after row, each centred on its diagonal entry.
    entries: Vec<f64>,
}

impl Band {
    pub fn new(size: usize, room: usize) -> Self {
        Self { size, room, width: 0, entries: vec![0.0; size * (2 * room + 1)] }
    }

    pub fn bytes(&self) -> usize {
        8 * self.entries.len()
    }

    pub fn clear(&mut self) {
        self.entries.fill(0.0);
        self.width = 0;
    }

    #[inline]
    fn place(&self, row: usize, column: usize) -> usize {
        row * 2 * self.room + self.room + column
    }

    #[inline]
    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        debug_assert!(row.abs_diff(column) <= self.room);
        let place = self.place(row, column);
        (self.entries[place], self.width) = (value, self.width.max(row.abs_diff(column)));
    }

    /// Replaces the matrix plus `shift` times the identity with its factors: `L` below the
    /// diagonal, the reciprocal of each pivot on it, and `U` over its pivot above it. Gives the
    /// number of negative pivots.
    pub fn factor(&mut self, shift: f64) -> usize {
        if self.width <= 1 {
            return self.factor_tridiagonal(shift);
        }
        let mut negative: usize = 0;
        for step in 0..self.size {
            let (diagonal, count) = (self.place(step, step), self.width.min(self.size - 1 - step));
            let (done, later) = self.entries.split_at_mut(diagonal + count + 1);
            let reciprocal = (done[diagonal] + shift).recip();
            (done[diagonal], negative) = (reciprocal, negative + usize::from(reciprocal < 0.0));
            let upper = &mut done[diagonal + 1..];
            for below in 1..=count {
                let row = &mut later[below * 2 * self.room - count - 1..][..=count];
                let multiplier = row[0] * reciprocal;
                row[0] = multiplier;
                row[1..]
                    .iter_mut()
                    .zip(&*upper)
                    .for_each(|(entry, above)| *entry -= multiplier * above);
            }
            upper.iter_mut().for_each(|entry| *entry *= reciprocal);
        }
        negative
    }

    /// Each row waits for the one before it, so what it needs of that one is kept in registers.
    fn factor_tridiagonal(&mut self, shift: f64) -> usize {
        let (mut reciprocal, mut upper, mut negative): (f64, f64, usize) = (0.0, 0.0, 0);
        for row in self.entries.chunks_exact_mut(2 * self.room + 1) {
            let row = &mut row[self.room - 1..][..3];
            let pivot = row[1] + shift - row[0] * upper * reciprocal;
            row[0] *= reciprocal;
            (reciprocal, upper) = (pivot.recip(), row[2]);
            (row[1], row[2]) = (reciprocal, upper * reciprocal);
            negative += usize::from(pivot < 0.0);
        }
        negative
    }

    /// Replaces a right side with the solution. Assumes [`Self::factor`].
    pub fn solve(&self, values: &mut [f64]) {
        match self.width {
            0 | 1 => self.solve_narrow::<1>(values),
            2 => self.solve_narrow::<2>(values),
            3 => self.solve_narrow::<3>(values),
            _ => self.solve_wide(values),
        }
    }

    fn solve_narrow<const WIDTH: usize>(&self, values: &mut [f64]) {
        let rows = self.entries.chunks_exact(2 * self.room + 1);
        // The latest results, the nearest first. That one is subtracted last, since it is ready
        // last.
        let substitute = |latest: &mut [f64; WIDTH], value: f64, entry: &dyn Fn(usize) -> f64| {
            let result =
                (0..WIDTH).rev().fold(value, |rest, away| rest - entry(away) * latest[away]);
            *latest = std::array::from_fn(|away| if away == 0 { result } else { latest[away - 1] });
            result
        };
        let mut latest = [0.0; WIDTH];
        for (value, row) in values.iter_mut().zip(rows.clone()) {
            let lower = &row[self.room - WIDTH..][..WIDTH];
            *value = substitute(&mut latest, *value, &|away| lower[WIDTH - 1 - away]);
        }
        latest = [0.0; WIDTH];
        for (value, row) in values.iter_mut().zip(rows).rev() {
            let upper = &row[self.room..][..=WIDTH];
            *value = substitute(&mut latest, *value * upper[0], &|away| upper[1 + away]);
        }
    }

    fn solve_wide(&self, values: &mut [f64]) {
        for row in 0..self.size {
            let first = row.saturating_sub(self.width);
            let known = self.entries[self.place(row, first)..].iter().zip(&values[first..row]);
            values[row] = known.fold(values[row], |rest, (entry, value)| rest - entry * value);
        }
        for row in (0..self.size).rev() {
            let (diagonal, count) = (self.place(row, row), self.width.min(self.size - 1 - row));
            let known =
                self.entries[diagonal + 1..][..count].iter().zip(&values[row + 1..][..count]);
            let scaled = values[row] * self.entries[diagonal];
            values[row] = known.rev().fold(scaled, |rest, (entry, value)| rest - entry * value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_solves_at_every_width() {
        for (size, width) in [(1, 0), (9, 0), (9, 1), (9, 2), (9, 3), (30, 4), (30, 6), (3, 6)] {
            let entry = |row: usize, column: usize| ((7 * row + 3 * column) as f64).sin();
            let within =
                |row: usize| (0..size).filter(move |column: &usize| row.abs_diff(*column) <= width);
            let mut band = Band::new(size, 6);
            (0..size).for_each(|row| {
                within(row).for_each(|column| band.set(row, column, entry(row, column)))
            });
            let mut values: Vec<f64> = (0..size)
                .map(|row| {
                    9.0 * row as f64
                        + within(row).map(|column| entry(row, column) * column as f64).sum::<f64>()
                })
                .collect();
            assert_eq!(band.factor(9.0), 0);
            band.solve(&mut values);
            assert!(
                values
                    .iter()
                    .zip(0..)
                    .all(|(value, right)| (value - f64::from(right)).abs() < 1e-13),
                "{values:?}"
            );
        }
    }

    /// The second difference on 9 nodes has the eigenvalues `-4*sin(k*pi/20)^2`: -0.1, -0.38, -0.82
    /// and so on.
    #[test]
    fn negative_pivots_count_the_modes_that_outgrow_the_shift() {
        let mut band = Band::new(9, 2);
        for row in 0..9usize {
            (row.saturating_sub(1)..9.min(row + 2))
                .for_each(|column| band.set(row, column, if row == column { 2.0 } else { -1.0 }));
        }
        assert_eq!(band.factor(-0.5), 2);
    }
}
