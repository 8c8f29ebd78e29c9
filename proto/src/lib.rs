//! The gRPC protocol and the access files.

mod access;
mod code;
mod connection;
mod offers;
mod results;
mod status;
mod submissions;

pub use access::{Access, AccessError, Role, SERVER_NAME};
pub use code::{code_hash, is_code_hash};
pub use connection::{Connection, ControlClient, WorkClient, describe, is_certificate_error, is_transient};

/// The code generated from `broadfarm/v1/farm.proto`.
pub mod v1 {
    tonic::include_proto!("broadfarm.v1");

    /// For gRPC reflection.
    pub const FILE_DESCRIPTOR_SET: &[u8] = tonic::include_file_descriptor_set!("descriptors");
}

/// Rises only when workers and coordinators of different releases can no longer work together.
pub const PROTOCOL_VERSION: u32 = 1;

pub const MAX_MESSAGE_BYTES: usize = 16 << 20;

/// The longest worker name.
pub const MAX_NAME_BYTES: usize = 200;

/// Where a fault's cause is cut.
pub const MAX_CAUSE_CHARS: usize = 2000;
