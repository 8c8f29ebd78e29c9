use crate::RESULT_NAMES;

/// Why a parameter, or a combination of them, was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParameterError {
    #[error("unknown parameter `{name}`{}", advice(.name, *.near))]
    Unknown { name: String, near: Option<&'static str> },
    #[error("`{key}` = {value}: expected {expected}")]
    Invalid { key: &'static str, value: String, expected: String },
    #[error("`{first}` and `{second}` cannot be named together: {cause}")]
    Exclusive { first: &'static str, second: &'static str, cause: &'static str },
    #[error("{message}")]
    Refused { keys: Vec<&'static str>, message: String },
    #[error("`{pair}` in a parameter key is not of the form name=value")]
    MalformedKey { pair: String },
}

impl ParameterError {
    /// A refusal of the values of `keys`, for [`Algorithm::check`](crate::Algorithm::check).
    /// The message should name the keys, their values and the cause.
    pub fn refused(keys: &[&'static str], message: impl Into<String>) -> ParameterError {
        ParameterError::Refused { keys: keys.to_vec(), message: message.into() }
    }

    /// The parameters at fault, the likeliest first. Empty where the name itself is unknown.
    pub fn keys(&self) -> Vec<&'static str> {
        match self {
            ParameterError::Unknown { .. } | ParameterError::MalformedKey { .. } => Vec::new(),
            ParameterError::Invalid { key, .. } => vec![key],
            ParameterError::Exclusive { first, second, .. } => vec![first, second],
            ParameterError::Refused { keys, .. } => keys.clone(),
        }
    }
}

/// The end of the message on the unknown parameter `name`.
fn advice(name: &str, near: Option<&str>) -> String {
    match (near, name) {
        (Some(near), _) => format!("; did you mean `{near}`?"),
        (None, "x_m" | "y_m" | "offset_m" | "latitude_deg" | "longitude_deg") => {
            "; the drone's position is a result. `delta_km` places the MBS, and `users_file` the users"
                .to_owned()
        }
        (None, "altitude_m") => {
            "; the drone's altitude is a result. `min_altitude_m` and `max_altitude_m` limit it".to_owned()
        }
        (None, _) if RESULT_NAMES.contains(&name) => "; it is a result".to_owned(),
        (None, _) => String::new(),
    }
}
