//! Finding a parameter in the list.

use super::hints::nearest_parameter;
use super::list::Key;
use super::{ParameterError, Spec, specs};

impl Spec {
    /// The parameter called `name`. The error suggests a near one.
    pub fn find(name: &str) -> Result<&'static Spec, ParameterError> {
        specs().iter().find(|spec| spec.name == name).ok_or_else(|| ParameterError::Unknown {
            name: name.escape_debug().to_string(),
            near: nearest_parameter(name),
        })
    }

    /// Whether every worker knows it. The others go only to workers that say so.
    pub fn is_in_first_protocol(&self) -> bool {
        self.index <= Key::optimal_max_boxes as usize
    }
}
