use std::process::ExitCode;

fn main() -> ExitCode {
    broadfarm::main(broadfarm::sim::Registry::builtin())
}
