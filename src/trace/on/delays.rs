//! A set of lengths of time, summed up in a fixed amount of memory.

use std::fmt;
use std::time::Duration;

/// Each doubling of the time is divided into 2 to the power of this many buckets.
const FINE_BITS: u32 = 3;
/// Times are counted in steps of this many nanoseconds.
const STEP: u64 = 16;
/// The last bucket has all times from about five minutes on.
const BUCKETS: usize = 256;

/// Some lengths of time: the waits that are due to one line, or the holds that it took.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Delays {
    total: Duration,
    longest: Duration,
    count: u64,
    buckets: [u64; BUCKETS],
}

/// A bucket's number is a small floating-point number: an exponent, and then `FINE_BITS` digits.
fn bucket_of(nanos: u64) -> usize {
    let steps = nanos / STEP;
    let exponent = (steps | 1).ilog2().saturating_sub(FINE_BITS);
    let bucket = (u64::from(exponent) << FINE_BITS) + (steps >> exponent);
    (bucket as usize).min(BUCKETS - 1)
}

/// The shortest time in a bucket.
fn start_of(bucket: usize) -> Duration {
    let exponent = (bucket >> FINE_BITS).saturating_sub(1);
    let digits = bucket - (exponent << FINE_BITS);
    Duration::from_nanos((digits as u64 * STEP) << exponent)
}

impl Delays {
    #[inline]
    pub(crate) fn add(&mut self, nanos: u64) {
        let time = Duration::from_nanos(nanos);
        self.total = self.total.saturating_add(time);
        self.longest = self.longest.max(time);
        self.count += 1;
        self.buckets[bucket_of(nanos)] += 1;
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.total = self.total.saturating_add(other.total);
        self.longest = self.longest.max(other.longest);
        self.count += other.count;
        for (ours, theirs) in self.buckets.iter_mut().zip(other.buckets) {
            *ours += theirs;
        }
    }

    /// Returns their sum.
    #[must_use]
    pub fn total(&self) -> Duration {
        self.total
    }

    /// Returns the longest of them.
    #[must_use]
    pub fn longest(&self) -> Duration {
        self.longest
    }

    /// Returns how many there are.
    #[must_use]
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Returns the time that `percent` of them did not exceed, or zero if there are none.
    ///
    /// It is never too low. For times from 128 ns to four minutes, it is at most an eighth too high.
    ///
    /// # Panics
    ///
    /// If `percent` is not from 0 to 100.
    #[must_use]
    #[track_caller]
    pub fn percentile(&self, percent: f64) -> Duration {
        assert!(
            (0.0..=100.0).contains(&percent),
            "a percentile is from 0 to 100, not {percent}"
        );
        let wanted = ((self.count as f64 * percent / 100.0).ceil() as u64).max(1);
        let mut seen = 0;
        for (bucket, count) in self.buckets[..BUCKETS - 1].iter().enumerate() {
            seen += count;
            if seen >= wanted {
                return start_of(bucket + 1).min(self.longest);
            }
        }
        self.longest
    }
}

impl Default for Delays {
    fn default() -> Self {
        Self {
            total: Duration::ZERO,
            longest: Duration::ZERO,
            count: 0,
            buckets: [0; BUCKETS],
        }
    }
}

impl fmt::Debug for Delays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Delays")
            .field("total", &self.total)
            .field("longest", &self.longest)
            .field("count", &self.count)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_never_too_low_and_at_most_an_eighth_too_high() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut times =
            Vec::from_iter((0..1000).map(|_| 128 + (random.u64(..1 << 37) >> random.u32(..37))));
        let mut delays = Delays::default();
        for &time in &times {
            delays.add(time);
        }
        times.sort_unstable();
        for percent in 1..=100 {
            let exact = Duration::from_nanos(times[percent * 10 - 1]);
            let found = delays.percentile(percent as f64);
            assert!(
                (exact..=exact * 9 / 8).contains(&found),
                "{found:?} for {exact:?}"
            );
        }
        delays.add(u64::MAX);
        assert_eq!(delays.percentile(100.0), delays.longest());
        assert_eq!(Delays::default().percentile(50.0), Duration::ZERO);
    }
}
