//! Deleting, renaming, merging and mending sweeps. Each is one transaction, so a kill leaves the state before or after.

mod delete;
mod merge;
mod merged_revisions;
mod merged_sweeps;
mod recompute;
mod removal;

pub use delete::Deletion;
pub use merge::MergeSource;
pub use merged_sweeps::Merged;
pub use recompute::{Unrepeated, WrongTrials};

use crate::plans::{find, require};
use crate::{Store, StoreError};

impl Store {
    /// A sweep that was set aside is an ordinary one again.
    pub async fn rename(&mut self, name: &str, new_name: &str) -> Result<(), StoreError> {
        broadfarm_plan::check_sweep_name(new_name).map_err(StoreError::Refused)?;
        let mut transaction = self.begin().await?;
        let stored = require(&mut *transaction, name).await?;
        if name != new_name && find(&mut *transaction, new_name).await?.is_some() {
            return Err(StoreError::Refused(format!(
                "a sweep is already named `{new_name}`; rename or delete it first"
            )));
        }
        let update = sqlx::query("UPDATE plans SET name = ?, set_aside = 0 WHERE id = ?");
        update.bind(new_name).bind(stored.id).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }
}
