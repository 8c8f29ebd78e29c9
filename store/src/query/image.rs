//! A consistent copy of a database that is being written, which needs no room on disk.
//!
//! While a reader holds a snapshot, SQLite checkpoints nothing later into the file. So once everything up to the
//! snapshot is checkpointed, the file alone equals the snapshot, and stays so.

use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::connection::{Connection, Mode};
use super::raw::read_file;
use super::task::Task;
use crate::files::MODE_OFFSET;
use crate::rows::Batch;
use crate::{Datum, StoreError};

const PIECE_BYTES: u64 = 256 << 10;
const TIMEOUT: Duration = Duration::from_secs(20);
const RETRY_DELAY: Duration = Duration::from_millis(250);

/// Opens a snapshot whose pages are all in the file. Returns the file's size.
fn freeze(task: &Task<'_>) -> Result<u64, StoreError> {
    let (reader, started) = (&*task.connection, Instant::now());
    let open = || Connection::open(&reader.path, Mode::Write, TIMEOUT);
    let (blocking, checkpointing) = (open()?, open()?);
    while started.elapsed() < TIMEOUT {
        task.check()?;
        // The writer waits for this instant.
        blocking.execute("BEGIN IMMEDIATE")?;
        let [pages, page_bytes] = reader.integers("BEGIN; PRAGMA page_count; PRAGMA page_size")?;
        let [is_busy, logged, checkpointed] = checkpointing.integers("PRAGMA wal_checkpoint(PASSIVE)")?;
        blocking.execute("ROLLBACK")?;
        if is_busy == 0 && logged == checkpointed {
            return Ok((pages * page_bytes) as u64);
        }
        reader.execute("ROLLBACK")?;
        std::thread::sleep(RETRY_DELAY);
    }
    Err(StoreError::Unreadable {
        path: reader.path.clone(),
        cause: "another reader is in the way; try again when it has ended".to_owned(),
    })
}

fn send_pieces(task: &Task<'_>, size: oneshot::Sender<u64>) -> Result<(), StoreError> {
    let total_bytes = freeze(task)?;
    let _ = size.send(total_bytes);
    for offset in (0..total_bytes).step_by(PIECE_BYTES as usize) {
        task.check()?;
        let mut piece = vec![0; PIECE_BYTES.min(total_bytes - offset) as usize];
        if !read_file(&task.connection.sqlite, offset, &mut piece) {
            return Err(StoreError::Damaged(task.connection.path.clone()));
        }
        if offset == 0 {
            // The copy has no log.
            piece[MODE_OFFSET..][..2].fill(1);
        }
        task.send(Batch::of_values(1, vec![Datum::Blob(piece)]))?;
    }
    Ok(())
}

/// Sends the file's size, and then the file as rows of one blob each.
pub(super) fn send_image(task: &Task<'_>, size: oneshot::Sender<u64>) -> Result<(), StoreError> {
    let sent = send_pieces(task, size);
    let _ = task.connection.execute("ROLLBACK");
    sent
}
