//! How long a plan's trials take, from a few that are run and thrown away.

use std::f64::consts::SQRT_2;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use broadfarm_plan::Plan;
use broadfarm_sim::{Registry, run_trial_with};

const MAX_SAMPLES: u64 = 200;
const SAMPLING_TIME: Duration = Duration::from_millis(300);
/// A sample that takes longer is given up, and the estimate becomes a lower limit.
const TIMEOUT: Duration = Duration::from_secs(3);
/// Steps of the golden ratio spread any number of samples evenly over the points.
const GOLDEN_STEP: f64 = 0.618_033_988_749_895;

pub struct TrialCost {
    pub seconds: f64,
    pub is_lower_limit: bool,
}

/// The mean time of one of the algorithm's trials on one core, over the plan's points and options.
pub fn trial_cost(plan: &Plan, name: &str, registry: &Registry) -> TrialCost {
    let (plan, name, registry) = (plan.clone(), name.to_owned(), registry.clone());
    let (sender, samples) = mpsc::channel();
    std::thread::spawn(move || -> Option<()> {
        let started = Instant::now();
        for sample in (0..MAX_SAMPLES).take_while(|_| started.elapsed() < SAMPLING_TIME) {
            let place = (0.5 + sample as f64 * GOLDEN_STEP).fract();
            let point = plan.point((place * plan.point_count() as f64) as u64).ok()?;
            let variants: Vec<_> = plan.algorithms.iter().filter(|choice| choice.name == name).collect();
            let options =
                &variants[((0.5 + sample as f64 * SQRT_2).fract() * variants.len() as f64) as usize].options;
            let timed = Instant::now();
            let _ =
                run_trial_with(registry.get(&name)?, options, &point, u64::from(plan.seeds.first) + sample);
            sender.send(timed.elapsed()).ok()?;
        }
        None
    });
    let mut times = Vec::new();
    let is_lower_limit = loop {
        match samples.recv_timeout(TIMEOUT) {
            Ok(time) => times.push(time),
            Err(mpsc::RecvTimeoutError::Disconnected) => break times.is_empty(),
            Err(mpsc::RecvTimeoutError::Timeout) => {
                times.push(TIMEOUT);
                break true;
            }
        }
    };
    TrialCost {
        seconds: times.iter().sum::<Duration>().as_secs_f64() / times.len().max(1) as f64,
        is_lower_limit,
    }
}
