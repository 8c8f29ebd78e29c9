//! Keeps polling cheap for the sweep, however large it is and however many pages are open.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use serde::Serialize;
use tokio::sync::Mutex;

use crate::failure::Failure;

const LEAST_PAUSE: Duration = Duration::from_secs(1);
/// An answer is kept for this many times the work that it took.
const PAUSE_PER_WORK: u32 = 50;
const MOST_KEPT: usize = 32;

#[derive(Serialize)]
pub(crate) struct Answer<T> {
    data: T,
    /// Whether it was computed for this request.
    is_fresh: bool,
    /// When to ask again.
    wait_ms: u64,
}

struct Kept<T> {
    data: T,
    work: Duration,
    expires: Instant,
}

/// Answers, each kept until it may be computed again. One is computed at a time.
pub(crate) struct Paced<T>(Mutex<HashMap<String, Kept<T>>>);

/// The lesser of two timings counts, so that one slow moment does not freeze the page.
fn pause(work: Duration, earlier_work: Option<Duration>) -> Duration {
    (work.min(earlier_work.unwrap_or_default()) * PAUSE_PER_WORK).max(LEAST_PAUSE)
}

impl<T: Clone> Paced<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    pub async fn answer(
        &self,
        question: &str,
        compute: impl Future<Output = Result<T, Failure>>,
    ) -> Result<Answer<T>, Failure> {
        let mut answers = self.0.lock().await;
        let started = Instant::now();
        let is_fresh = answers.get(question).is_none_or(|kept| kept.expires <= started);
        if is_fresh {
            let (data, work) = (compute.await?, started.elapsed());
            let earlier_work = answers.remove(question).map(|kept| kept.work);
            if answers.len() >= MOST_KEPT {
                answers.clear();
            }
            answers.insert(
                question.to_owned(),
                Kept { data, work, expires: Instant::now() + pause(work, earlier_work) },
            );
        }
        let kept = &answers[question];
        let wait_ms = kept.expires.saturating_duration_since(Instant::now()).as_millis() as u64 + 1;
        Ok(Answer { data: kept.data.clone(), is_fresh, wait_ms })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_answers_are_kept_longer_unless_they_were_slow_only_once() {
        let ms = Duration::from_millis;
        assert_eq!(pause(ms(2), Some(ms(2))), ms(1000));
        assert_eq!(pause(ms(400), Some(ms(300))), ms(15_000));
        assert_eq!([pause(ms(400), Some(ms(2))), pause(ms(400), None)], [ms(1000); 2]);
    }

    #[tokio::test]
    async fn an_answer_is_computed_again_only_once_it_has_expired() {
        let paced = Paced::new();
        let expiring = |expires| Kept { data: "kept", work: Duration::ZERO, expires };
        paced.0.lock().await.insert("later".into(), expiring(Instant::now() + Duration::from_secs(3600)));
        paced.0.lock().await.insert("now".into(), expiring(Instant::now()));
        for (question, data) in [("later", "kept"), ("now", "new"), ("other", "new")] {
            let answer = paced.answer(question, async { Ok("new") }).await.unwrap();
            assert_eq!((answer.data, answer.is_fresh), (data, data == "new"));
        }
    }
}
