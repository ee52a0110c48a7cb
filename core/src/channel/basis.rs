//! The polynomials along y.
//!
//! Each Fourier mode of the velocity has a part *along* its wavevector `k = (kx, kz)`, and a part
//! *across* it. Both are sums of `φ_n = P_n − P_(n+2)`, which vanish at the walls (Shen, SIAM J. Sci.
//! Comput. 15, 1994). By continuity, `v` is `−i|k|` times the integral of the part along `k`. That
//! integral `ψ_n` vanishes at both walls if `n > 0`. So every such sum is divergence-free, and no
//! pressure appears.

use crate::base::legendre::{gauss_points, polynomials};
use crate::engine::{Dense, Pack, Pencil, Real, Simd};

/// A function of each `n` at the Gauss points. Each is even or odd, which halves the products.
pub(super) struct Table<T> {
    to_points: Dense<T>,
    from_points: Dense<T>,
    /// Whether the function of an even `n` is odd.
    is_flipped: bool,
}

impl<T: Real> Table<T> {
    fn new(values: &[Vec<f64>], weights: &[f64], is_flipped: bool) -> Self {
        let (half, pairs) = (weights.len().div_ceil(2), values[0].len().div_ceil(2));
        let pair = |j: usize, i: usize| [0, 1].map(|n| *values[j].get(2 * i + n).unwrap_or(&0.0));
        // A point in the middle is its own mirror image.
        let weight = |j: usize| weights[j] / if 2 * j + 1 == weights.len() { 2.0 } else { 1.0 };
        Self {
            to_points: Dense::new(half, pairs, pair),
            from_points: Dense::new(pairs, half, |i, j| pair(j, i).map(|it| it * weight(j))),
            is_flipped,
        }
    }

    /// Sets `values` to the sum of the functions with these `coefficients`.
    #[inline(always)]
    pub fn sum<S: Simd>(
        &self,
        at: (S, &mut Pencil<T>),
        coefficients: &[Pack<T, S>],
        values: &mut [Pack<T, S>],
    ) {
        let last = values.len() - 1;
        self.to_points.apply(
            at,
            coefficients,
            #[inline(always)]
            |j, [even, odd]| {
                values[last - j] = if self.is_flipped { odd - even } else { even - odd };
                values[j] = even + odd;
            },
        );
    }

    /// Adds to `products` the mean product of each function with `value(j)`, for `j` up to `last`.
    #[inline(always)]
    pub fn add_products<S: Simd>(
        &self,
        at: (S, &mut Pencil<T>),
        (last, value): (usize, impl Fn(usize) -> Pack<T, S>),
        scratch: &mut [Pack<T, S>],
        products: &mut [Pack<T, S>],
    ) {
        for (j, pair) in scratch.as_chunks_mut::<2>().0[..=last / 2].iter_mut().enumerate() {
            let (lower, upper) = (value(j), value(last - j));
            let (even, odd) = (lower + upper, lower - upper);
            *pair = if self.is_flipped { [odd, even] } else { [even, odd] };
        }
        let products = products.as_chunks_mut::<2>().0;
        self.from_points.apply(
            at,
            scratch,
            #[inline(always)]
            |i, [even, odd]| products[i] = [products[i][0] + even, products[i][1] + odd],
        );
    }
}

/// The mean products of the functions of `n` with those of `n`, `n − 2` and `n − 4`. No others differ
/// from zero.
#[derive(Clone, Copy)]
pub(super) struct Bands<T> {
    pub values: [T; 3],
    pub slopes: [T; 3],
    pub integrals: [T; 3],
}

pub(super) struct Basis<T> {
    /// `φ_n`, `dφ_n/dy` and `ψ_n`.
    pub values: Table<T>,
    pub slopes: Table<T>,
    pub integrals: Table<T>,
    /// For each `n`, and then zeros for four more.
    pub bands: Vec<Bands<T>>,
    /// At each point, the sum of the `φ_n` that is nearest to one, and its slope.
    pub nearly_one: Vec<[f64; 2]>,
    /// The weight of each point in a polynomial's value at the lower wall.
    pub to_wall: Vec<f64>,
}

impl<T: Real> Basis<T> {
    /// For `count` points between walls that are `2h` apart.
    pub fn new(count: usize, h: f64) -> Self {
        let (points, size) = (gauss_points(count), count - 2);
        let weights: Vec<f64> = points.iter().map(|point| point.1 / 2.0).collect();
        let legendre = points.iter().map(|point| polynomials(point.0).take(count).collect());
        let legendre: Vec<Vec<f64>> = legendre.collect();
        let tabulate = |f: &dyn Fn(&[f64], usize) -> f64| -> Vec<Vec<f64>> {
            legendre.iter().map(|p| (0..size).map(|n| f(p, n)).collect()).collect()
        };
        let phi = |p: &[f64], n: usize| p[n] - p[n + 2];
        let values = tabulate(&phi);
        let slopes = tabulate(&|p, n| -((2 * n + 3) as f64) * p[n + 1] / h);
        // Only the mean flow uses the first and the last `n`, and it has no `v`.
        let integrals = tabulate(&|p, n| match n == 0 || n == size - 1 {
            true => 0.0,
            false => h * (phi(p, n + 1) / (2 * n + 5) as f64 - phi(p, n - 1) / (2 * n + 1) as f64),
        });
        let band = |table: &[Vec<f64>], n: usize, width: usize| {
            std::array::from_fn(|i| {
                let rows =
                    table.iter().zip(&weights).filter(|_| i < width && (2 * i..size).contains(&n));
                T::of(rows.map(|(row, weight)| weight * row[n] * row[n - 2 * i]).sum())
            })
        };
        let bands = (0..size + 4).map(|n| Bands {
            values: band(&values, n, 2),
            slopes: band(&slopes, n, 1),
            integrals: band(&integrals, n, 3),
        });
        // What it lacks of one is a multiple of the sum of `(2n + 1) P_n` over the even `n`.
        let triangle = |n: usize| ((n + 1) * (n + 2)) as f64;
        let of_one = |n: usize| 1.0 - triangle(n) / triangle((count - 1) / 2 * 2);
        let of_one = |row: &Vec<f64>| (0..size).step_by(2).map(|n| of_one(n) * row[n]).sum();
        let at_wall = |(p, weight): (&Vec<f64>, &f64)| -> f64 {
            let terms =
                p.iter().zip(0..).map(|(p, n)| f64::from((1 - n % 2 * 2) * (2 * n + 1)) * p);
            weight * terms.sum::<f64>()
        };
        Self {
            bands: bands.collect(),
            nearly_one: values.iter().zip(&slopes).map(|(a, b)| [of_one(a), of_one(b)]).collect(),
            to_wall: legendre.iter().zip(&weights).map(at_wall).collect(),
            values: Table::new(&values, &weights, false),
            slopes: Table::new(&slopes, &weights, true),
            integrals: Table::new(&integrals, &weights, true),
        }
    }
}
