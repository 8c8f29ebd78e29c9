//! The gRPC protocol and the access files.
