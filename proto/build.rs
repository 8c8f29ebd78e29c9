//! Generates the gRPC code with protox, so that building needs no `protoc`.

use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=broadfarm");
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_source_info(true).open_file("broadfarm/v1/farm.proto")?;
    let out_dir = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out_dir.join("descriptors.bin"), compiler.encode_file_descriptor_set())?;
    let mut builder = tonic_prost_build::configure();
    for message in ["StatusResponse", "SweepStatus", "WorkerStatus", "FailureStatus"] {
        builder = builder.type_attribute(message, "#[derive(serde::Serialize)]");
    }
    Ok(builder.compile_fds(compiler.file_descriptor_set())?)
}
