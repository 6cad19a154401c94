//! The parts of a study that runs as several processes, and the tag that says they belong together.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::grid::MAX_POINTS;

/// Part `index` of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

/// Equal in two rows only if they come from the same problem, grid and number of shards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct StudyTag {
    pub fingerprint: u32,
    pub points: usize,
    pub shards: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// Points are dealt out like cards, since neighbours cost about the same. Each round starts one shard
    /// further on, or a shard could draw the same costly value of the last key every time.
    pub fn of(point: usize, count: usize) -> Self {
        Self { index: ((point - 1) + (point - 1) / count) % count + 1, count }
    }

    pub fn holds(self, point: usize) -> bool {
        Self::of(point, self.count) == self
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        let numbers = numbers.filter(|(index, count)| (1..=*count).contains(index));
        numbers.map(|(index, count)| Self { index, count }).ok_or("expected I/N with I from 1 to N, such as 2/8")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

impl From<StudyTag> for String {
    fn from(tag: StudyTag) -> Self {
        format!("{}-{}-{:08x}", tag.points, tag.shards, tag.fingerprint)
    }
}

impl TryFrom<String> for StudyTag {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let read = || {
            let [points, shards, fingerprint] = text.split('-').collect::<Vec<_>>()[..] else { return None };
            Some(Self {
                points: points.parse().ok().filter(|points| (1..=MAX_POINTS).contains(points))?,
                shards: shards.parse().ok().filter(|&shards| shards > 0)?,
                fingerprint: u32::from_str_radix(fingerprint, 16).ok().filter(|_| fingerprint.len() == 8)?,
            })
        };
        read().ok_or_else(|| format!("`{text}` is no study tag"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_split_the_points_evenly() {
        for (points, count) in [(22, 2), (22, 4), (3, 5), (1000, 7)] {
            let size = |index| (1..=points).filter(|&point| Shard { index, count }.holds(point)).count();
            assert_eq!((1..=count).map(size).sum::<usize>(), points);
            assert!((1..=count).all(|index| size(index).abs_diff(points / count) <= 1));
        }
    }

    #[test]
    fn shards_count_from_one() {
        assert_eq!("2/8".parse(), Ok(Shard { index: 2, count: 8 }));
        assert!(["0/8", "9/8", "1/0", "2", "a/b"].iter().all(|text| text.parse::<Shard>().is_err()));
    }
}
