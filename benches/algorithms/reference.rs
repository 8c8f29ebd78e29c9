//! The NumPy and SciPy baseline, as a child process that stays warm.

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use broadfarm_sim::Population;
use tempfile::NamedTempFile;

pub struct Reference {
    child: Child,
    replies: BufReader<ChildStdout>,
    users: NamedTempFile,
}

impl Reference {
    pub fn start() -> Result<Reference, Box<dyn Error>> {
        let python = std::env::var_os("BROADFARM_PYTHON").unwrap_or_else(|| "python3".into());
        let users = NamedTempFile::new()?;
        let mut child = Command::new(&python)
            .args(["-B", concat!(env!("CARGO_MANIFEST_DIR"), "/benches/time_reference.py")])
            // These would hold OpenBLAS to slower kernels, and idle threads would count as CPU time.
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE")
            .envs([("OPENBLAS_NUM_THREADS", "1"), ("OMP_NUM_THREADS", "1")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| format!("cannot run {}: {error}; set BROADFARM_PYTHON", python.display()))?;
        let replies = BufReader::new(child.stdout.take().expect("piped above"));
        Ok(Reference { child, replies, users })
    }

    /// The satisfied users and the CPU seconds of `algorithm`, with one `name=value` pair as the scenario.
    pub fn run(
        &mut self,
        algorithm: &str,
        users: &Population,
        pair: &str,
    ) -> Result<(u32, f64), Box<dyn Error>> {
        let row = |user: usize| {
            format!("{},{},{}\n", users.x_m()[user], users.y_m()[user], users.rate_mbps()[user])
        };
        let rows: String = (0..users.len()).map(row).collect();
        std::fs::write(self.users.path(), format!("x_m,y_m,rate_mbps\n{rows}"))?;
        let requests = self.child.stdin.as_mut().expect("piped at the start");
        let mut reply = String::new();
        if writeln!(requests, "{algorithm}\t{}\t{pair}", self.users.path().display()).is_ok() {
            self.replies.read_line(&mut reply)?;
        }
        let (count, seconds) = reply
            .trim()
            .split_once(' ')
            .ok_or("the baseline did not answer; BROADFARM_PYTHON must name a Python with NumPy and SciPy")?;
        Ok((count.parse()?, seconds.parse()?))
    }
}

impl Drop for Reference {
    fn drop(&mut self) {
        // Waiting closes the child's input, which ends it.
        let _ = self.child.wait();
    }
}
