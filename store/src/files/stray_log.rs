//! A WAL that belongs to another database than the one beside it. SQLite would delete it, or apply it to that file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::{LOG, LOG_HEADER_BYTES, MODE_OFFSET, has_logged_changes, numbered_names, side_file};

const FRAME_HEADER_BYTES: usize = 24;

/// Whether the first copy of the database's header in the log asks for a log. A database that was closed does
/// not, so such a log is not its own.
pub(crate) fn is_log_of_open_database(database: &Path) -> bool {
    let first_mode = || {
        let log = File::open(side_file(database, LOG)).ok()?;
        let mut header = [0; LOG_HEADER_BYTES as usize];
        log.read_exact_at(&mut header, 0).ok()?;
        let (page_bytes, salt) = (u32::from_be_bytes(*header[8..].first_chunk()?), &header[16..24]);
        for offset in (LOG_HEADER_BYTES..).step_by(FRAME_HEADER_BYTES + page_bytes as usize) {
            let mut frame = [0; FRAME_HEADER_BYTES + MODE_OFFSET + 1];
            // Frames with another salt are left over from before the WAL was last reset.
            log.read_exact_at(&mut frame, offset).ok().filter(|()| frame[8..16] == *salt)?;
            if frame[..4] == 1_u32.to_be_bytes() {
                return frame.last().copied();
            }
        }
        None
    };
    first_mode() == Some(2)
}

/// Renames a log whose database is gone.
pub(crate) fn set_log_aside(database: &Path) -> io::Result<()> {
    let log = side_file(database, LOG);
    let free_name = numbered_names(&side_file(&log, ".orphan"), "").find(|name| !name.exists());
    let Some(aside) = free_name.filter(|_| has_logged_changes(database)) else { return Ok(()) };
    std::fs::rename(&log, &aside)?;
    tracing::warn!(
        "{} was the log of a database that is no longer there, and is now {}. If that database was moved, \
         it lacks its latest results until the log lies beside it as NAME{LOG}; if it was deleted or overwritten, delete this too",
        log.display(),
        aside.display()
    );
    Ok(())
}
