//! One host's worker, from the login to its end.

use std::io::ErrorKind;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWriteExt, BufReader};
use tokio::process::{ChildStdin, Command};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::launch::{Attempt, LOGGED_IN, Launch, PULSE_INTERVAL, SSH_FAILED};
use crate::exit::say;

/// A gateway's sshd drops logins when more than ten are under way.
const LOGIN_SPACING: Duration = Duration::from_millis(200);
/// The second is for a tunnel's port that was taken. More could get the user banned from the host.
const FIRST_LOGIN_TRIES: u32 = 2;
const FIRST_RETRY_DELAY: Duration = Duration::from_secs(1);
const LONGEST_RETRY_DELAY: Duration = Duration::from_secs(300);
/// Linux has it.
const SETSID: &str = "/usr/bin/setsid";
/// A worker takes at most 9 s to hand in.
const STOP_TIME: Duration = Duration::from_secs(15);

/// Runs a worker on `host` until it leaves or `stop`, and again after each lost connection. Returns whether
/// all went well; if not, it has said why. `turn` is the host's place in the list.
pub async fn keep_working(launch: &Launch, host: &str, turn: u32, stop: &CancellationToken) -> bool {
    let ended = reconnect(launch, host, LOGIN_SPACING * turn, stop).await;
    ended.inspect_err(|error| say(format_args!("{host}: {error:#}"))).is_ok()
}

async fn reconnect(
    launch: &Launch,
    host: &str,
    stagger: Duration,
    stop: &CancellationToken,
) -> anyhow::Result<()> {
    let (mut tries, mut last_connected, mut backoff, mut delay) = (0, None, FIRST_RETRY_DELAY, stagger);
    while stop.run_until_cancelled(sleep(delay)).await.is_some() {
        let Some((status, has_logged_in)) = connect(launch, host, stop).await? else {
            say(format_args!("{host}: no answer; a worker there leaves by itself within a minute"));
            break;
        };
        if status.success() && has_logged_in {
            say(format_args!("{host}: the worker has left"));
            break;
        }
        if stop.is_cancelled() {
            break;
        }
        if status.code().is_some_and(|code| code != SSH_FAILED) {
            bail!("{} ended with {status}", if has_logged_in { "the worker" } else { "the login" });
        }
        tries += 1;
        backoff = if has_logged_in || tries == 1 {
            FIRST_RETRY_DELAY
        } else {
            LONGEST_RETRY_DELAY.min(backoff * 2)
        };
        // Hosts behind one gateway lose their connections together.
        delay = backoff + stagger;
        if has_logged_in {
            last_connected = Some(Instant::now());
            say(format_args!(
                "{host}: the connection is lost; trying again in {delay:.1?}, until it answers"
            ));
        }
        match last_connected {
            None if tries == FIRST_LOGIN_TRIES => bail!(
                "giving up; `ssh {host}` must work without asking anything{}",
                if launch.tunnel { ", and its sshd must allow port forwarding" } else { "" }
            ),
            Some(then) if launch.workers.idle_exit.is_some_and(|span| then.elapsed() > span) => {
                bail!("giving up, since it has been away for longer than --idle-exit")
            }
            _ => {}
        }
    }
    Ok(())
}

/// How `ssh` ended and whether the script had started, or nothing if it had to be killed.
async fn connect(
    launch: &Launch,
    host: &str,
    stop: &CancellationToken,
) -> anyhow::Result<Option<(ExitStatus, bool)>> {
    let Attempt { arguments, script, tunnel_refusal } = launch.attempt(host)?;
    // Out of Ctrl-C's reach, since the worker hands in through its tunnel. And without a terminal, since a
    // jump host's `ssh` does not get BatchMode, and its prompt would stop both for good.
    let has_setsid = Path::new(SETSID).exists();
    let mut command = Command::new(if has_setsid { SETSID } else { "ssh" });
    match has_setsid {
        true => command.arg("ssh"),
        false => command.process_group(0),
    };
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut ssh = match command.kill_on_drop(true).spawn() {
        Err(error) if error.kind() == ErrorKind::NotFound => bail!("there is no ssh on this machine's PATH"),
        started => started.context("cannot start ssh")?,
    };
    let (Some(input), Some(output), Some(log)) = (ssh.stdin.take(), ssh.stdout.take(), ssh.stderr.take())
    else {
        bail!("ssh has no pipes");
    };
    let (mut has_logged_in, refused) = (false, CancellationToken::new());
    let ending = async {
        let overdue = async {
            stop.run_until_cancelled(feed(input, &script)).await;
            stop.cancelled().await;
            sleep(STOP_TIME).await;
        };
        tokio::select! {
            status = ssh.wait() => Some(status),
            () = overdue => None,
            () = refused.cancelled() => None,
        }
    };
    let status = {
        // Whatever else comes on standard output is a login script's greeting.
        let mut lines = std::pin::pin!(async {
            tokio::join!(
                each_line(output, |line| has_logged_in |= line.ends_with(LOGGED_IN)),
                each_line(log, |line| {
                    say(format_args!("{host}: {line}"));
                    if tunnel_refusal.as_ref().is_some_and(|refusal| line.ends_with(refusal)) {
                        refused.cancel();
                    }
                }),
            )
        });
        let mut ending = std::pin::pin!(ending);
        tokio::select! {
            _ = &mut lines => ending.await,
            status = &mut ending => {
                // A shared connection's master may keep the pipes open.
                let _ = timeout(FIRST_RETRY_DELAY, lines).await;
                status
            }
        }
    };
    if refused.is_cancelled() {
        return Ok(Some((ExitStatus::from_raw(SSH_FAILED << 8), false)));
    }
    Ok(status.transpose()?.map(|status| (status, has_logged_in)))
}

/// Dropping it closes the input, which makes the worker hand in and leave.
async fn feed(mut input: ChildStdin, script: &[u8]) {
    let mut next = script;
    while input.write_all(next).await.is_ok() {
        sleep(PULSE_INTERVAL).await;
        next = b".";
    }
}

async fn each_line(pipe: impl AsyncRead + Unpin, mut take: impl FnMut(&str)) {
    let mut lines = BufReader::new(pipe).split(b'\n');
    while let Ok(Some(line)) = lines.next_segment().await {
        take(String::from_utf8_lossy(&line).trim_end());
    }
}
