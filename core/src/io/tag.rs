//! The comment in a `.npy` header that carries a field's time, viscosity and box down a pipe.

use super::messages::excerpt;
use crate::base::choices::Dealias;
use crate::base::error::{Error, Result};
use crate::base::geometry::Geometry;
use crate::base::grid::Grid;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What a sidecar would say of an array.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Tag {
    pub time: Option<f64>,
    pub viscosity: Option<f64>,
    #[serde(rename = "box")]
    pub lengths: Option<[f64; 3]>,
    #[serde(rename = "walls", default, skip_serializing_if = "Geometry::is_periodic")]
    pub geometry: Geometry,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub eps_sgs: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tau_w: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dealias: Option<Dealias>,
    /// Whether the array's edges have not been tested.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unchecked: bool,
}

impl Tag {
    /// Whether a reader would assume something else without it.
    pub fn is_needed(&self) -> bool {
        let is_of_a_run = self.viscosity.is_some() || self.seed.is_some() || self.dealias.is_some();
        self.has_box() || !self.geometry.is_periodic() || self.has_time() || is_of_a_run
    }

    pub(super) fn has_box(&self) -> bool {
        self.lengths.is_some_and(|lengths| lengths != Grid::default_lengths(self.geometry))
    }

    pub(super) fn has_time(&self) -> bool {
        self.time.is_some_and(|time| time != 0.0)
    }

    pub(super) fn is_possible(&self) -> bool {
        self.lengths.is_none_or(|sides| Grid::new([Grid::MIN_POINTS; 3], sides).is_ok())
            && self.viscosity.is_none_or(|viscosity| viscosity >= 0.0)
    }

    /// Splits the text of a header into its dictionary and its tag.
    pub(super) fn split(header: &str) -> Result<(&str, Option<Self>)> {
        match header.split_once('#').filter(|(before, _)| before.trim_end().ends_with('}')) {
            Some((dictionary, comment)) => Ok((dictionary, Some(Self::parse(comment.trim())?))),
            None => Ok((header, None)),
        }
    }

    fn parse(text: &str) -> Result<Self> {
        let damaged = |cause: &str| {
            Error::Input(format!(
                "the tag {} in the .npy header is damaged ({cause}): write the field again, with \
                 no tag or with one like # {{\"time\": 9, \"viscosity\": 0.01, \"box\": [1, 2, 3]}}",
                excerpt(text)
            ))
        };
        #[derive(Deserialize)]
        struct Parsed {
            #[serde(flatten)]
            tag: Tag,
            #[serde(flatten)]
            unknown: BTreeMap<String, serde_json::Value>,
        }
        let Parsed { tag, unknown } =
            serde_json::from_str(text).map_err(|error| damaged(&error.to_string()))?;
        match unknown.keys().next() {
            // A misspelt key would lose a value.
            Some(key) => Err(damaged(&format!("it has the unknown key {}", excerpt(key)))),
            None if tag.is_possible() => Ok(tag),
            None => Err(damaged("its box or viscosity is impossible")),
        }
    }

    /// The text that follows the header's dictionary. A reader tests every tagged array, so it leaves
    /// out `unchecked`. Some readers take no header of over 256 bytes, which may cost it `eps_sgs`.
    pub fn comment(&self) -> String {
        let text = |eps_sgs| {
            let tag = Self { eps_sgs, unchecked: false, ..*self };
            format!(" # {}", serde_json::to_string(&tag).expect("plain data"))
        };
        Some(text(self.eps_sgs)).filter(|whole| whole.len() <= 170).unwrap_or_else(|| text(None))
    }
}
