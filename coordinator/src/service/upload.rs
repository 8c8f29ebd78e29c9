//! Receiving a database to merge.

use std::io::Write;
use std::path::Path;

use broadfarm_proto::v1::MergeChunk;
use broadfarm_store::{MergeSource, copy_database, free_bytes};
use tempfile::TempDir;
use tonic::{Status, Streaming};

/// Writes the upload to a temporary folder beside the database, which is removed when it is dropped.
pub(super) async fn receive(
    mut chunks: Streaming<MergeChunk>,
    database: &Path,
) -> Result<(MergeSource, TempDir), Status> {
    let cannot = |error: std::io::Error| {
        Status::failed_precondition(format!("the coordinator cannot keep the upload: {error}"))
    };
    let beside = database.canonicalize().map_err(cannot)?.with_file_name("");
    let folder = tempfile::Builder::new().prefix(".broadfarm-merge-").tempdir_in(beside).map_err(cannot)?;
    let (sent, copy) = (folder.path().join("sent.db"), folder.path().join("copy.db"));
    let mut file = std::fs::File::create(&sent).map_err(cannot)?;
    let (mut name, mut bytes, mut total_bytes) = (String::new(), 0, None);
    while let Some(chunk) = chunks.message().await? {
        // Stop early, so that the writer, which shares the disk, never finds it full.
        if total_bytes.is_none() && free_bytes(&sent).is_some_and(|room| room / 5 < chunk.total_bytes) {
            return Err(cannot(std::io::Error::other(
                "merging needs free space of five times the database's size",
            )));
        }
        bytes += chunk.data.len() as u64;
        if bytes > *total_bytes.get_or_insert(chunk.total_bytes) {
            break;
        }
        file.write_all(&chunk.data).map_err(cannot)?;
        name = chunk.file_name;
    }
    if total_bytes != Some(bytes) {
        return Err(Status::invalid_argument("the database did not come whole; nothing was merged"));
    }
    copy_database(&sent, &copy)
        .await
        .map_err(|error| Status::invalid_argument(format!("{name}: {error}")))?;
    std::fs::remove_file(sent).map_err(cannot)?;
    Ok((MergeSource { name, copy }, folder))
}
