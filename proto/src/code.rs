//! The hash by which a worker names an algorithm's code.

use std::sync::LazyLock;

use broadfarm_sim::{Algorithm, is_built_in};
use ring::digest::{SHA256, digest};

/// 48 bits tell apart far more edits than anyone makes.
const HASH_BYTES: usize = 6;
const MAX_HASH_CHARS: usize = 64;

fn short_hash(content: &[u8]) -> String {
    digest(&SHA256, content).as_ref()[..HASH_BYTES].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Empty for a built-in algorithm, and for one that gives no source in a program that cannot be read.
pub fn code_hash(algorithm: &dyn Algorithm) -> String {
    static OF_PROGRAM: LazyLock<String> = LazyLock::new(|| {
        let program = std::fs::read("/proc/self/exe").or_else(|_| std::fs::read(std::env::current_exe()?));
        program.map(|bytes| short_hash(&bytes)).unwrap_or_default()
    });
    match algorithm.source() {
        _ if is_built_in(algorithm.name()) => String::new(),
        Some(source) => short_hash(source.as_bytes()),
        None => OF_PROGRAM.clone(),
    }
}

/// Whether the text may stand in the field `code`.
pub fn is_code_hash(text: &str) -> bool {
    text.len() <= MAX_HASH_CHARS && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}
