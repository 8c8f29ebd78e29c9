//! The stored form of a [`UserList`]. Content ids are hashes of it, so it must never change.
//!
//! The tag, one byte of flags, then little-endian doubles: the origin's latitude and longitude if there is
//! one, every x, every y, and every rate if there are rates.

use super::geography::TangentPlane;
use super::{GeoPoint, UserList, UserListError};

const TAG: &[u8] = b"BFUSERS1";
const HAS_ORIGIN: u8 = 1;
const HAS_RATES: u8 = 2;

impl UserList {
    /// A form that is the same on every machine and in every version.
    pub fn to_bytes(&self) -> Vec<u8> {
        let origin = self.origin().map(|origin| [origin.latitude_deg, origin.longitude_deg]);
        let mut bytes = TAG.to_vec();
        bytes.push(origin.map_or(0, |_| HAS_ORIGIN) | self.rate_mbps().map_or(0, |_| HAS_RATES));
        let columns = [self.x_m(), self.y_m(), self.rate_mbps().unwrap_or_default()];
        let numbers = origin.iter().flatten().chain(columns.into_iter().flatten());
        bytes.extend(numbers.flat_map(|number| number.to_le_bytes()));
        bytes
    }

    /// The inverse of [`to_bytes`](Self::to_bytes), with every check that a new list gets.
    pub fn from_bytes(bytes: &[u8]) -> Result<UserList, UserListError> {
        let (&flags, body) =
            bytes.strip_prefix(TAG).and_then(<[u8]>::split_first).ok_or(UserListError::Damaged)?;
        let (mut numbers, rest) = body.as_chunks::<8>();
        let mut plane = None;
        if flags & HAS_ORIGIN != 0 {
            let (origin, users) = numbers.split_first_chunk::<2>().ok_or(UserListError::Damaged)?;
            let [latitude_deg, longitude_deg] = origin.map(f64::from_le_bytes);
            let origin = GeoPoint { latitude_deg, longitude_deg };
            if !origin.is_possible() {
                return Err(UserListError::Damaged);
            }
            (plane, numbers) = (Some(TangentPlane::new(origin)), users);
        }
        let columns = if flags & HAS_RATES != 0 { 3 } else { 2 };
        if flags > HAS_ORIGIN | HAS_RATES || !rest.is_empty() || numbers.len() % columns != 0 {
            return Err(UserListError::Damaged);
        }
        let count = numbers.len() / columns;
        let column = |index: usize| {
            numbers[index * count..][..count].iter().copied().map(f64::from_le_bytes).collect()
        };
        UserList::new(column(0), column(1), (columns == 3).then(|| column(2)), plane)
    }
}
