"""Lab machines with a real sshd, in a namespace. Their one user is not root.

`near` shares the coordinator's network. `far` has a network of its own at each login, with no way out.
`strict` forwards no ports, and `off` is switched off. `inner` lies behind the jump host `near`, and `locked` behind one
that asks for a password. `desk` has the config of someone who logs in by hand.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from namespace import Namespace, Process, namespace
from processes import PACKAGES, Word, attempt, background, require, run, wait_until

SSHD = PACKAGES / "usr/sbin/sshd"
HOME, USER_ID = "/run/student", 4321
USERS = f"""root:*:0:0::/root:/bin/sh
sshd:*:4320:4320::/run/sshd:/bin/false
student:*:{USER_ID}:{USER_ID}::{HOME}:/bin/bash
"""
SERVER = """ListenAddress 127.0.0.2
HostKey {folder}/key
PidFile none
UsePAM no
"""
CLIENT = """Host near
HostName 127.0.0.2
Host inner
HostName 127.0.0.2
ProxyJump near
Host locked
HostName 127.0.0.2
ProxyJump asking
Host asking
HostName 127.0.0.2
PubkeyAuthentication no
Host desk
HostName 127.0.0.2
RemoteCommand tmux attach
RequestTTY force
LocalForward 127.0.0.2:22 127.0.0.1:8888
ExitOnForwardFailure yes
LogLevel ERROR
Host off
HostName 127.0.0.3
Host far
ProxyCommand unshare --net sh -c 'ip link set lo up && exec {sshd} -i -f {folder}/sshd_config'
Host strict
ProxyCommand {sshd} -i -f {folder}/sshd_config -o AllowTcpForwarding=no
Host *
User student
IdentityFile {folder}/key
IdentityAgent none
HostKeyAlias lab
UserKnownHostsFile {folder}/known_hosts
"""


@dataclass(frozen=True)
class Lab:
    host: Namespace
    folder: Path

    @property
    def ssh_options(self) -> list[Word]:
        return ["-F", self.folder / "ssh_config"]

    def workers(self) -> list[Process]:
        return [process for process in self.host.processes() if process.arguments[1:2] == ["worker"]]


@contextmanager
def lab_machines(folder: Path, binary: Path) -> Iterator[Lab]:
    require("ssh", "ssh-keygen", SSHD)
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key")
    (folder / "known_hosts").write_text(f"lab {(folder / 'key.pub').read_text()}")
    (folder / "sshd_config").write_text(SERVER.format(folder=folder))
    (folder / "ssh_config").write_text(CLIENT.format(folder=folder, sshd=SSHD))
    with ExitStack() as daemons, namespace() as host:
        lab = Lab(host, folder)
        host.cover("/etc/passwd", USERS, folder)
        host.run("mount", "--types=tmpfs", "--options=mode=755", "run", "/run")
        host.run("install", "--directory", "/run/sshd", HOME, f"{HOME}/.ssh", f"{HOME}/my bin")
        host.run("install", "--mode=644", folder / "key.pub", f"{HOME}/.ssh/authorized_keys")
        host.run("install", binary, f"{HOME}/my bin/broadfarm")
        host.run("sh", "-c", f"echo 'printf Welcome' >{HOME}/.bashrc")
        sshd = (*host.enter(folder), SSHD, "-D", "-e", "-f", folder / "sshd_config")
        daemons.enter_context(background(*sshd, cwd=folder, log=folder / "sshd.log"))
        login = (*host.enter(folder), "ssh", *lab.ssh_options, "near", "true")
        wait_until("sshd lets the user in", lambda: attempt(*login).returncode == 0)
        yield lab
