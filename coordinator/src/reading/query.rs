//! `Query`: one statement, on the current data or on a snapshot that another call holds open.

use std::collections::HashMap;
use std::sync::{MutexGuard, PoisonError};

use broadfarm_proto::v1::datum::Value;
use broadfarm_proto::v1::{self, QueryChunk, QueryRequest};
use broadfarm_store::{Datum, Reader};
use tokio::sync::mpsc;
use tokio::time::timeout;
use tonic::Status;

use super::{Answer, Client, Readings, ResponseSender, query_error};

pub(super) type QueryJob = (String, ResponseSender<QueryChunk>);

fn sent(datum: &Datum) -> v1::Datum {
    let value = match datum {
        Datum::Null => None,
        Datum::Integer(integer) => Some(Value::Integer(*integer)),
        Datum::Real(real) => Some(Value::Real(*real)),
        Datum::Text(text) => Some(Value::Text(text.clone())),
        Datum::Blob(bytes) => Some(Value::Blob(bytes.clone())),
    };
    v1::Datum { value }
}

/// A chunk is one of the reader's batches, which fit into a message.
async fn answer(reader: &mut Reader, sql: &str, client: &Client<QueryChunk>) -> Result<(), Status> {
    let mut rows = reader.query(sql).await.map_err(query_error)?;
    client.send(QueryChunk { columns: rows.columns().to_vec(), ..Default::default() }).await?;
    let mut values = Vec::new();
    while let Some(row) = rows.advance().await.map_err(query_error)? {
        values.extend(row.values.iter().map(sent));
        if !rows.has_row_at_hand() {
            client.send(QueryChunk { values: std::mem::take(&mut values), ..Default::default() }).await?;
        }
    }
    Ok(())
}

impl Readings {
    fn snapshots(&self) -> MutexGuard<'_, HashMap<u64, mpsc::Sender<QueryJob>>> {
        self.snapshots.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn query(&self, request: QueryRequest) -> Result<Answer<QueryChunk>, Status> {
        let (readings, (sender, chunks)) = (self.clone(), self.sender());
        match request {
            QueryRequest { sql, hold: false, moment: 0 } => {
                let work = async move |client: &Client<_>| {
                    readings.with_reader(async |reader| answer(reader, &sql, client).await).await
                };
                tokio::spawn(sender.serve(work));
            }
            QueryRequest { sql, hold: false, moment } => {
                let gone = || {
                    Status::aborted(
                        "the coordinator no longer holds the moment that was being read; try again",
                    )
                };
                let jobs = self.snapshots().get(&moment).cloned().ok_or_else(gone)?;
                jobs.send((sql, sender)).await.map_err(|_| gone())?;
            }
            QueryRequest { sql, hold: true, moment: 0 } if sql.is_empty() => {
                let moment = getrandom::u64().map_err(|error| Status::internal(error.to_string()))?.max(1);
                let (job_sender, jobs) = mpsc::channel(1);
                self.snapshots().insert(moment, job_sender);
                tokio::spawn(async move {
                    sender.serve(async |client| readings.hold(moment, jobs, client).await).await;
                    readings.snapshots().remove(&moment);
                });
            }
            _ => return Err(Status::invalid_argument("a request that holds a moment has nothing else")),
        }
        Ok(chunks)
    }

    async fn hold(
        &self,
        moment: u64,
        mut jobs: mpsc::Receiver<QueryJob>,
        holder: &Client<QueryChunk>,
    ) -> Result<(), Status> {
        self.with_reader(async |reader| {
            reader.hold_still().await.map_err(query_error)?;
            holder.send(QueryChunk { moment, ..Default::default() }).await?;
            while let Ok(Some((sql, sender))) = timeout(holder.stall_time, jobs.recv()).await {
                sender.serve(async |client| answer(reader, &sql, client).await).await;
            }
            Err(holder.stalled())
        })
        .await
    }
}
