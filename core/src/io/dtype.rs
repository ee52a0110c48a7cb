//! NumPy's real number types, and their conversion to `f64`.

use super::messages::excerpt;
use crate::base::error::{Error, Result};

/// A type of real number in a file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dtype {
    /// NumPy's letter: `f`, `i` or `u`.
    class: char,
    pub size: usize,
    big_endian: bool,
}

impl Dtype {
    /// The type with a descriptor such as `<f8`.
    pub fn parse(descr: &str) -> Result<Self> {
        let big_endian = descr.starts_with('>');
        let mut code = descr.trim_start_matches(['<', '>', '|', '=']).chars();
        let class = code.next().unwrap_or(' ');
        let (content, remedy) = match (class, code.as_str().parse().unwrap_or(0)) {
            ('f', size @ (2 | 4 | 8)) | ('i' | 'u', size @ (1 | 2 | 4 | 8)) => {
                return Ok(Self { class, size, big_endian });
            }
            ('f', _) => {
                ("long doubles, which differ between machines", "convert them with .astype(float)")
            }
            ('c', _) => ("complex numbers", "save real point values, not Fourier coefficients"),
            ('O', _) => ("pickled Python objects", "save one array of floats"),
            ('S' | 'U' | 'a', _) => ("text", "convert it with .astype(float)"),
            ('V', _) => ("structured records", "stack their members into one array of floats"),
            ('b', _) => ("true/false values", "convert them with .astype(float)"),
            _ => ("an unsupported type", "convert it with .astype(float)"),
        };
        Err(Error::Input(format!("the array holds {content} ({}): {remedy}", excerpt(descr))))
    }

    /// The relative spacing of this type's values once they are `f64`; none for integers.
    pub fn epsilon(self) -> Option<f64> {
        (self.class == 'f').then_some(match self.size {
            2 => half::f16::EPSILON.to_f64(),
            4 => f32::EPSILON.into(),
            _ => f64::EPSILON,
        })
    }

    /// Fills `values` from every `stride`-th number in `bytes`.
    pub fn decode(self, bytes: &[u8], stride: usize, values: &mut [f64]) {
        macro_rules! each {
            ($convert:expr) => {
                convert_all(bytes, stride, self.big_endian, values, $convert)
            };
        }
        match (self.class, self.size) {
            ('f', 2) => each!(|b| half::f16::from_le_bytes(b).to_f64()),
            ('f', 4) => each!(|b| f32::from_le_bytes(b).into()),
            ('f', _) => each!(f64::from_le_bytes),
            ('i', 1) => each!(|b| i8::from_le_bytes(b).into()),
            ('i', 2) => each!(|b| i16::from_le_bytes(b).into()),
            ('i', 4) => each!(|b| i32::from_le_bytes(b).into()),
            ('i', _) => each!(|b| i64::from_le_bytes(b) as f64),
            (_, 1) => each!(|b| u8::from_le_bytes(b).into()),
            (_, 2) => each!(|b| u16::from_le_bytes(b).into()),
            (_, 4) => each!(|b| u32::from_le_bytes(b).into()),
            (_, _) => each!(|b| u64::from_le_bytes(b) as f64),
        }
    }
}

fn convert_all<const N: usize>(
    bytes: &[u8],
    stride: usize,
    big_endian: bool,
    values: &mut [f64],
    from_little_endian: impl Fn([u8; N]) -> f64,
) {
    let numbers = bytes.as_chunks::<N>().0.iter().step_by(stride);
    for (value, mut number) in values.iter_mut().zip(numbers.copied()) {
        if big_endian {
            number.reverse();
        }
        *value = from_little_endian(number);
    }
}
