use std::fmt;

/// A parameter's value. `Display` gives the one spelling that keys use.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Real(f64),
    Count(u64),
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Real(real) if *real != 0.0 && !(1e-9..1e16).contains(&real.abs()) => {
                write!(formatter, "{real:e}")
            }
            // Adding zero turns -0 into 0.
            Value::Real(real) => (real + 0.0).fmt(formatter),
            Value::Count(count) => count.fmt(formatter),
            Value::Text(text) => text.fmt(formatter),
        }
    }
}
