//! Running trials in the processes of one loaded file.

use std::sync::Mutex;

use broadfarm_sim::{Plan, Problem};
use broadfarm_worker::{lock, retire_after_job};

use super::code::Code;
use super::conversation::Conversation;
use super::declaration::Backend;
use super::process::Process;

pub struct Program {
    code: Code,
    /// More are started as threads need them.
    idle: Mutex<Vec<Conversation>>,
}

impl Program {
    pub fn new(code: Code, running: Option<Process>) -> Self {
        let idle = running.map(|process| Conversation::new(process, code.python.is_some()));
        Self { code, idle: Mutex::new(idle.into_iter().collect()) }
    }

    pub fn code(&self) -> &Code {
        &self.code
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        lock(&self.idle).drain(..).for_each(Conversation::close);
    }
}

impl Backend for Program {
    fn solve(&self, algorithm: &str, problem: &Problem) -> Result<Plan, String> {
        let idle = lock(&self.idle).pop();
        let mut conversation = match idle {
            Some(conversation) => conversation,
            None => Conversation::new(self.code.start()?, self.code.python.is_some()),
        };
        match conversation.trial(algorithm, problem) {
            Ok(answer) => {
                lock(&self.idle).push(conversation);
                answer
            }
            Err(breach) => {
                // The next computing process starts the program anew, outside any trial's time.
                retire_after_job();
                Err(format!("{} {breach}", self.code.name))
            }
        }
    }
}
