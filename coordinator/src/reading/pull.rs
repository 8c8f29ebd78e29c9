//! `Pull`: the whole database, at no risk to its writer.

use std::fs::File;
use std::path::Path;

use broadfarm_proto::v1::PullChunk;
use broadfarm_store::{Datum, Reader, StoreError};
use tokio::io::AsyncReadExt;
use tonic::Status;

use super::{Answer, Client, Readings};

const CHUNK_BYTES: u64 = 256 << 10;
/// Disk space that is kept free for the writer's WAL.
const SPARE_BYTES: u64 = 64 << 20;

fn failed(error: StoreError) -> Status {
    match error {
        StoreError::Limit(limit) => Status::resource_exhausted(format!(
            "the coordinator has no room for a copy, and stopped sending the database itself: {limit}. \
             Free some of its disk, or `pause` its sweeps while you pull"
        )),
        other => Status::internal(format!("the coordinator cannot send its database: {other}")),
    }
}

/// Makes an unlinked copy beside the database, if as much disk space would still be free afterwards.
async fn copy(database: &Path, reader: &mut Reader) -> Option<File> {
    let folder = database.canonicalize().ok()?.with_file_name("");
    let size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size";
    let size_bytes = reader.query(size).await.ok()?.next().await.ok()??.first()?.as_number()? as u64;
    if broadfarm_store::free_bytes(&folder)? < 2 * size_bytes + SPARE_BYTES {
        return None;
    }
    // A folder is used so that SQLite's journal is removed with the copy.
    let folder = tempfile::Builder::new().prefix(".broadfarm-pull-").tempdir_in(folder).ok()?;
    let path = folder.path().join("copy.db");
    reader.snapshot(&path).await.ok()?;
    File::open(path).ok()
}

async fn send_file(file: File, client: &Client<PullChunk>) -> Result<(), Status> {
    let (total_bytes, mut file) = (file.metadata()?.len(), tokio::fs::File::from_std(file));
    loop {
        let mut data = Vec::with_capacity(CHUNK_BYTES as usize);
        if (&mut file).take(CHUNK_BYTES).read_to_end(&mut data).await? == 0 {
            return Ok(());
        }
        client.send(PullChunk { data, total_bytes }).await?;
    }
}

async fn send_image(reader: &mut Reader, client: &Client<PullChunk>) -> Result<(), Status> {
    let (total_bytes, mut pieces) = reader.image().await.map_err(failed)?;
    while let Some(Datum::Blob(data)) = pieces.next().await.map_err(failed)?.and_then(|mut row| row.pop()) {
        client.send(PullChunk { data, total_bytes }).await?;
    }
    Ok(())
}

impl Readings {
    pub fn pull(&self) -> Answer<PullChunk> {
        let (readings, (sender, chunks)) = (self.clone(), self.sender());
        tokio::spawn(sender.serve(async move |client| readings.send_database(client).await));
        chunks
    }

    /// Prefer a copy: it lets the WAL be checkpointed at once, however slow the client is.
    async fn send_database(&self, client: &Client<PullChunk>) -> Result<(), Status> {
        let copied = self.with_reader(async |reader| {
            let turn = self.copying.lock().await;
            let file = copy(&self.database, reader).await;
            drop(turn);
            if file.is_none() {
                send_image(reader, client).await?;
            }
            Ok(file)
        });
        match copied.await? {
            Some(file) => send_file(file, client).await,
            None => Ok(()),
        }
    }
}
