//! Vector calculus at one point or one mode.
//!
//! A vector's modes are stored multiplied by `i`. So `∂` is `+k` on a vector and `−k` on a scalar
//! or a tensor, and no complex number appears.

use crate::engine::Real;

pub(crate) type Vector<T> = [T; 3];
/// `m[i][j]`. In a gradient, `∂w_i/∂x_j`.
pub(crate) type Matrix<T> = [[T; 3]; 3];
/// xx, yy, zz, xy, xz, yz.
pub(crate) type Symmetric<T> = [T; 6];
/// xx, yy, xy, xz, yz of a symmetric tensor without trace.
pub(crate) type Deviator<T> = [T; 5];

/// `[f(x), f(y), f(z)]`
#[inline(always)]
pub(crate) fn each<R>(f: impl Fn(usize) -> R) -> [R; 3] {
    [f(0), f(1), f(2)]
}

/// `f(i, j)` for the six components of a symmetric tensor.
#[inline(always)]
pub(crate) fn each_pair<R>(f: impl Fn(usize, usize) -> R) -> [R; 6] {
    [f(0, 0), f(1, 1), f(2, 2), f(0, 1), f(0, 2), f(1, 2)]
}

#[inline(always)]
pub(crate) fn dot<T: Real, const N: usize>(a: [T; N], b: [T; N]) -> T {
    let mut sum = a[0] * b[0];
    for i in 1..N {
        sum += a[i] * b[i];
    }
    sum
}

#[inline(always)]
pub(crate) fn scaled<T: Real, const N: usize>(factor: T, mut a: [T; N]) -> [T; N] {
    for entry in &mut a {
        *entry *= factor;
    }
    a
}

/// `a·x + y`
#[inline(always)]
pub(crate) fn axpy<T: Real, const N: usize>(a: T, x: [T; N], mut y: [T; N]) -> [T; N] {
    for i in 0..N {
        y[i] += a * x[i];
    }
    y
}

#[inline(always)]
pub(crate) fn minus<T: Real, const N: usize>(a: [T; N], b: [T; N]) -> [T; N] {
    axpy(-T::one(), b, a)
}

/// A mode as it is, or zero for the box mean.
#[inline(always)]
pub(crate) fn without_mean<T: Real, const N: usize>(k: Vector<T>, mode: [T; N]) -> [T; N] {
    scaled(if dot(k, k) > T::zero() { T::one() } else { T::zero() }, mode)
}

/// `numerator / denominator`, or zero if the denominator is zero.
#[inline(always)]
pub(crate) fn safe_div<T: Real>(numerator: T, denominator: T) -> T {
    if denominator > T::zero() { numerator / denominator } else { T::zero() }
}

#[inline(always)]
pub(crate) fn cross<T: Real>(a: Vector<T>, b: Vector<T>) -> Vector<T> {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// Two unit vectors that make a right-handed frame with `s`.
pub(crate) fn across(s: Vector<f64>) -> [Vector<f64>; 2] {
    let unit = |v: Vector<f64>| scaled(dot(v, v).sqrt().recip(), v);
    let first = if s[0] == 0.0 && s[1] == 0.0 { [1.0, 0.0, 0.0] } else { unit([s[1], -s[0], 0.0]) };
    [first, cross(unit(s), first)]
}

/// `a_i b_j`
#[inline(always)]
pub(crate) fn outer<T: Real>(a: Vector<T>, b: Vector<T>) -> Matrix<T> {
    [scaled(a[0], b), scaled(a[1], b), scaled(a[2], b)]
}

/// `m_ij v_j`
#[inline(always)]
pub(crate) fn apply<T: Real>(m: Matrix<T>, v: Vector<T>) -> Vector<T> {
    [dot(m[0], v), dot(m[1], v), dot(m[2], v)]
}

/// `a_il b_jl`
#[inline(always)]
pub(crate) fn times_transpose<T: Real>(a: Matrix<T>, b: Matrix<T>) -> Matrix<T> {
    [apply(b, a[0]), apply(b, a[1]), apply(b, a[2])]
}

#[inline(always)]
pub(crate) fn transpose<T: Real>(m: Matrix<T>) -> Matrix<T> {
    each(|i| [m[0][i], m[1][i], m[2][i]])
}

#[inline(always)]
pub(crate) fn matrix<T: Real>([xx, yy, zz, xy, xz, yz]: Symmetric<T>) -> Matrix<T> {
    [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
}

/// All but the zz component, row by row.
#[inline(always)]
pub(crate) fn first_eight<T: Real>([x, y, z]: Matrix<T>) -> [T; 8] {
    [x[0], x[1], x[2], y[0], y[1], y[2], z[0], z[1]]
}

/// The [`first_eight`] of `m − m_zz·I`. As a flux it differs from `m` only by a pressure.
#[inline(always)]
pub(crate) fn less_zz<T: Real>(mut m: Matrix<T>) -> [T; 8] {
    (m[0][0], m[1][1]) = (m[0][0] - m[2][2], m[1][1] - m[2][2]);
    first_eight(m)
}

#[inline(always)]
pub(crate) fn with_zz<T: Real>([xx, xy, xz, yx, yy, yz, zx, zy]: [T; 8], zz: T) -> Matrix<T> {
    [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]]
}

/// The matrix without trace that has these [`first_eight`] components.
#[inline(always)]
pub(crate) fn traceless<T: Real>(eight: [T; 8]) -> Matrix<T> {
    with_zz(eight, -(eight[0] + eight[4]))
}

/// `m_ij factors_j`, with no sum.
#[inline(always)]
pub(crate) fn scaled_columns<T: Real>([x, y, z]: Vector<T>, m: Matrix<T>) -> Matrix<T> {
    let [u, v, w] = m;
    [[x * u[0], y * u[1], z * u[2]], [x * v[0], y * v[1], z * v[2]], [x * w[0], y * w[1], z * w[2]]]
}

#[inline(always)]
pub(crate) fn symmetric<T: Real>(m: Matrix<T>) -> Symmetric<T> {
    each_pair(|i, j| if i == j { m[i][i] } else { T::of(0.5) * (m[i][j] + m[j][i]) })
}

/// The symmetric part less its trace. Of a velocity gradient, it is the strain rate `S`.
#[inline(always)]
pub(crate) fn deviator<T: Real>(m: Matrix<T>) -> Deviator<T> {
    let [xx, yy, zz, xy, xz, yz] = symmetric(m);
    let mean = (xx + yy + zz) * T::of(1.0 / 3.0);
    [xx - mean, yy - mean, xy, xz, yz]
}

#[inline(always)]
pub(crate) fn expand<T: Real>([xx, yy, xy, xz, yz]: Deviator<T>) -> Matrix<T> {
    matrix([xx, yy, -(xx + yy), xy, xz, yz])
}

/// `a:b`
#[inline(always)]
pub(crate) fn contract<T: Real>(a: Deviator<T>, b: Deviator<T>) -> T {
    let shear = a[2] * b[2] + a[3] * b[3] + a[4] * b[4];
    a[0] * b[0] + a[1] * b[1] + (a[0] + a[1]) * (b[0] + b[1]) + shear + shear
}

/// `a:b`
#[inline(always)]
pub(crate) fn contract_matrices<T: Real>(a: Matrix<T>, b: Matrix<T>) -> T {
    dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2])
}

/// `|S| = √(2 S:S)`
#[inline(always)]
pub(crate) fn strain_norm<T: Real>(strain: Deviator<T>) -> T {
    (T::of(2.0) * contract(strain, strain)).sqrt()
}

/// `Σ wavenumber·|w|`: how fast advection turns the phase of the shortest wave.
#[inline(always)]
pub(crate) fn advection_rate<T: Real>(wavenumbers: Vector<T>, w: Vector<T>) -> T {
    dot(wavenumbers, [w[0].abs(), w[1].abs(), w[2].abs()])
}

/// The modes of `∂w_i/∂x_j`.
#[inline(always)]
pub(crate) fn gradient<T: Real>((k, w): (Vector<T>, Vector<T>)) -> Matrix<T> {
    outer(w, k)
}

/// The modes of `∇θ`.
#[inline(always)]
pub(crate) fn scalar_gradient<T: Real>((k, theta): (Vector<T>, T)) -> Vector<T> {
    scaled(-theta, k)
}

/// The modes of `∂_j m_ij`.
#[inline(always)]
pub(crate) fn divergence<T: Real>(k: Vector<T>, m: Matrix<T>) -> Vector<T> {
    scaled(-T::one(), apply(m, k))
}

/// The modes of `∇·w`.
#[inline(always)]
pub(crate) fn vector_divergence<T: Real>(k: Vector<T>, w: Vector<T>) -> T {
    dot(k, w)
}

/// The Leray projection `P`, which removes a gradient.
#[inline(always)]
pub(crate) fn project<T: Real>(k: Vector<T>, w: Vector<T>) -> Vector<T> {
    axpy(-safe_div(dot(k, w), dot(k, k)), k, w)
}

/// Between a file's mode and that of the staggered grid, either way. It is the reflection that exchanges
/// the directions of `k` and of `−difference`, so it keeps the energy, and what was free of one
/// divergence becomes free of the other.
#[inline(always)]
pub(crate) fn reflect<T: Real>([k, difference]: [Vector<T>; 2], w: Vector<T>) -> Vector<T> {
    let normal = axpy(safe_div(dot(k, k), dot(difference, difference)).sqrt(), difference, k);
    axpy(-safe_div(T::of(2.0) * dot(normal, w), dot(normal, normal)), normal, w)
}

/// Takes a staggered tensor's entries off the diagonal from the edges to the centres, or back. Each is
/// the `mean` of two neighbours along both of its indices.
#[inline(always)]
pub(crate) fn averaged<T: Real>([x, y, z]: Vector<T>, [u, v, w]: Matrix<T>) -> Matrix<T> {
    let (xy, xz, yz) = (x * y, x * z, y * z);
    [[u[0], xy * u[1], xz * u[2]], [xy * v[0], v[1], yz * v[2]], [xz * w[0], yz * w[1], w[2]]]
}
