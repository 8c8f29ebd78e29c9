//! What `ssh` is told, and what the host's shell runs.
//!
//! The script travels on standard input. So no login shell interprets it, and the token is in no
//! command line or environment.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use broadfarm_worker::own_command;

use crate::cluster::shell::{Script, command_line, flag};
use crate::cluster::workers::{Workers, existing_file};

/// The line that the script prints once it runs.
pub(super) const LOGGED_IN: &str = "broadfarm: logged in";
/// `ssh`'s own failures. Any other status is the worker's.
pub(super) const SSH_FAILED: i32 = 255;
/// How often a byte follows the script, to show that the connection lives.
pub(super) const PULSE_INTERVAL: Duration = Duration::from_secs(10);
/// A host is not told when a laptop sleeps or a cable is pulled.
const MAX_SILENCE_S: u32 = 60;

const OPTIONS: [&str; 4] = ["-T", "-oBatchMode=yes", "-oConnectTimeout=20", "-oServerAliveInterval=20"];
/// These undo what a user's config sets up for logins by hand. The first is for an `ssh` that predates others.
const OVERRIDES: [&str; 6] = [
    "-oIgnoreUnknown=*",
    "-oRemoteCommand=none",
    "-oSessionType=default",
    "-oStdinNull=no",
    "-oForkAfterAuthentication=no",
    "-oExitOnForwardFailure=no",
];
/// Below the ports that Linux hands out by itself.
const TUNNEL_PORTS: std::ops::Range<u32> = 20_000..32_768;

pub struct Launch {
    pub workers: Workers,
    pub tunnel: bool,
    pub threads: Option<usize>,
    pub program: Option<PathBuf>,
    pub ssh_args: Vec<OsString>,
}

pub(super) struct Attempt {
    pub arguments: Vec<OsString>,
    pub script: Vec<u8>,
    /// How a line of `ssh` ends if the host refuses the tunnel.
    pub tunnel_refusal: Option<String>,
}

impl Launch {
    /// Each call reads the access file again, and draws another port.
    pub(super) fn attempt(&self, host: &str) -> anyhow::Result<Attempt> {
        let mut access = self.workers.read_access()?;
        let (mut arguments, mut tunnel_refusal) = (self.ssh_args.clone(), None);
        arguments.extend(OPTIONS.iter().chain(&OVERRIDES).map(OsString::from));
        if self.tunnel {
            let port =
                TUNNEL_PORTS.start + getrandom::u32().unwrap_or(0) % (TUNNEL_PORTS.end - TUNNEL_PORTS.start);
            let coordinator = std::mem::replace(&mut access.address, format!("127.0.0.1:{port}"));
            let forward = format!("-R{}:{}", access.address, coordinator.trim_start_matches("https://"));
            // ExitOnForwardFailure would also end `ssh` when a port of the user's own forwardings is busy.
            arguments.extend(["-oLogLevel=INFO".into(), forward.into()]);
            tunnel_refusal = Some(format!("remote port forwarding failed for listen port {port}"));
        }
        arguments.extend(["--", host, "sh"].map(OsString::from));
        Ok(Attempt { arguments, script: self.script(&access.to_toml())?, tunnel_refusal })
    }

    /// The command lines, and the script without the access file.
    pub fn preview(&self, hosts: &[String]) -> anyhow::Result<(Vec<String>, Vec<u8>)> {
        let lines = hosts.iter().map(|host| Ok(command_line("ssh", &self.attempt(host)?.arguments)));
        Ok((lines.collect::<anyhow::Result<_>>()?, self.script("(the text of the access file)\n")?))
    }

    fn script(&self, access: &str) -> anyhow::Result<Vec<u8>> {
        let mut script = Script::default();
        // In braces, so that the shell has read it all before anything else reads the input.
        script.code(format!("{{\necho '{LOGGED_IN}'\nset --"));
        match &self.program {
            Some(program) => add_path(script.code(" "), program),
            None => script.words(own_command()).code("\n[ -x \"$1\" ] || set -- broadfarm"),
        };
        // A host keeps its own choice, and need not have this machine's.
        if let Some(python) = std::env::var_os(Workers::PYTHON_VARIABLE) {
            let name = Workers::PYTHON_VARIABLE;
            script.code("\npython=").word(python).code(format!(
                "\n[ -n \"${name}\" ] || ! command -v \"$python\" >/dev/null || export {name}=\"$python\""
            ));
        }
        let mut end = "END".to_owned();
        while access.contains(&end) {
            end.push('_');
        }
        script.code(format!(
            r#"
command -v "$1" >/dev/null || {{ echo "cannot find $1; copy it to this host, and name it with --program" >&2; exit 127; }}
file=$(mktemp) || exit
exec 3>"$file" 4<&0
rm "$file"
cat >&3 <<'{end}' || exit
{access}{end}
nice -n 19 "$@" worker --access=/dev/fd/3"#
        ));
        script.words(self.threads.map(|threads| flag("threads", threads.to_string())));
        script.words(self.workers.idle_exit_flag());
        for file in &self.workers.load {
            let file = if file.starts_with("~") { file.clone() } else { existing_file(file)? };
            add_path(script.code(" --load="), &file);
        }
        script.code(format!(
            r#" </dev/null >&2 4<&- &
worker=$!
(
    while pulse=$(timeout {MAX_SILENCE_S} dd bs=1 count=1 <&4); status=$?; [ -n "$pulse" ]; do :; done
    kill "$worker"
    exit "$status"
) >/dev/null 2>&1 3>&- &
watcher=$!
wait "$worker"
status=$?
kill "$watcher" 2>/dev/null
wait "$watcher" 2>/dev/null
# A connection that timed out counts as lost, even if it comes back.
[ $? != 124 ] || status={SSH_FAILED}
exit "$status"
}}
"#
        ));
        Ok(script.into_bytes())
    }
}

/// A leading `~` is the home folder on the host.
fn add_path<'a>(script: &'a mut Script, path: &Path) -> &'a mut Script {
    match path.strip_prefix("~") {
        Ok(in_home) => script.code("\"$HOME\"/").word(in_home),
        Err(_) => script.word(path),
    }
}
