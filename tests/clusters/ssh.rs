//! `broadfarm ssh`, with a stand-in that runs the script on this machine.

use crate::support::{Lab, Output, Process};
use crate::{add_program, lab_with, whole_path};

fn ssh(lab: &Lab, arguments: &str) -> Output {
    let mut command = lab.command(&format!("ssh --access worker.access {arguments}"));
    command.env("PATH", whole_path(lab)).env("HOME", lab.path(""));
    Process::start(command).wait()
}

#[test]
fn the_worker_gets_its_flags_word_for_word_and_the_token_in_no_argument_or_variable() {
    let lab = lab_with("ssh", r#"echo "$@" > ssh-arguments; exec sh"#);
    let worker = r#"printf '%s\n' "$@" > arguments; env > environment; cat "${2#--access=}" > access"#;
    add_program(&lab, "worker", worker);
    lab.write("it's $(touch ran).py", "");
    let flags = r#"--program '~/bin/worker' --threads 3 --load "it's \$(touch ran).py" --load '~/a b.py'"#;
    ssh(&lab, &format!("me@lab1 {flags} -- -p 2222")).expect(0, "me@lab1: the worker has left");

    let folder = lab.path("").canonicalize().unwrap();
    let [here, home] = [folder.join("it's $(touch ran).py"), lab.path("a b.py")];
    let expected = format!(
        "worker\n--access=/dev/fd/3\n--threads=3\n--load={}\n--load={}\n",
        here.display(),
        home.display()
    );
    assert_eq!(lab.read("arguments").replace("//", "/"), expected);
    assert_eq!(lab.read("access"), lab.read("worker.access"));
    let (arguments, access) =
        (lab.read("ssh-arguments"), broadfarm_proto::Access::read(&lab.path("access")).unwrap());
    assert!(arguments.starts_with("-p 2222 ") && arguments.ends_with(" -- me@lab1 sh\n"), "{arguments}");
    let dry = ssh(&lab, "lab1 --dry-run").expect(0, "'lab1'");
    assert!(
        [arguments, lab.read("environment"), dry.stdout, dry.stderr]
            .iter()
            .all(|text| !text.contains(&access.token))
    );
    assert!(!lab.path("ran").exists());
}

#[test]
fn a_list_of_hosts_is_read_as_editors_save_it() {
    let lab = lab_with("ssh", "exit 1");
    let text = "# Room 2\r\n lab1\t\r\n\r\nme@lab2 # by the window\rlab1";
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [text.into(), format!("\u{feff}{text}").into_bytes(), utf16] {
        lab.write("lab.txt", content);
        let shown = ssh(&lab, "--hosts lab.txt --dry-run").expect(0, "").stderr;
        let hosts: Vec<&str> =
            shown.lines().filter_map(|line| line.split_once(" '--' ")).map(|(_, rest)| rest).collect();
        assert_eq!(hosts, ["'lab1' 'sh'", "'me@lab2' 'sh'"]);
    }
}

#[test]
fn what_is_no_host_is_refused_before_any_login() {
    let lab = lab_with("ssh", "touch ran");
    let too_many: String = (0..251).map(|number| format!("lab{number}\n")).collect();
    for (content, message) in [
        ("lab1\nlab2 slots=4", "lab.txt:2: \"lab2 slots=4\" is no host"),
        ("-oProxyCommand", "lab.txt:1:"),
        ("lab1;lab2", "lab.txt:1:"),
        ("# none\n", "lab.txt names no host"),
        (&too_many, "251 hosts are too many"),
    ] {
        lab.write("lab.txt", content);
        ssh(&lab, "--hosts lab.txt").expect(2, message);
    }
    ssh(&lab, "lab1,lab2").expect(2, "with spaces between them");
    ssh(&lab, "lab1 --load missing.py").expect(2, "missing.py: there is no such file");
    assert!(!lab.path("ran").exists());
}

#[test]
fn a_worker_that_left_while_the_connection_was_silent_is_started_again() {
    let lab = lab_with("ssh", "exec sh");
    // The minute of silence is over as soon as the first worker runs.
    let once = "[ -e silent ] && exec cat; until [ -e runs ]; do sleep 0.05; done; touch silent; exit 124";
    add_program(&lab, "timeout", once);
    let worker = "trap 'exit 0' TERM; echo run >> runs; until [ $(wc -l < runs) = 2 ]; do sleep 0.05; done";
    add_program(&lab, "worker", worker);
    ssh(&lab, "lab1 --program worker").expect(0, "lab1: the connection is lost");
    assert_eq!(lab.read("runs"), "run\nrun\n");
}

#[test]
fn hosts_that_are_lost_together_log_in_again_one_after_another() {
    let drops_once = r#"for word; do host=$last last=$word; done
echo 'broadfarm: logged in'; [ -e "$host" ] || { touch "$host"; exit 255; }"#;
    let log = ssh(&lab_with("ssh", drops_once), "lab1 lab2 lab3").expect(0, "").stderr;
    for (host, delay) in [("lab1", "1.0s"), ("lab2", "1.2s"), ("lab3", "1.4s")] {
        assert!(log.contains(&format!("{host}: the connection is lost; trying again in {delay}")), "{log}");
    }
}
