use super::Value;

/// The type of a field of [`Parameters`](super::Parameters), to and from a checked value.
pub(super) trait Field: Sized {
    /// `None` if the value is of another type, which a checked value never is.
    fn from_value(value: Option<&Value>) -> Option<Self>;
    fn to_value(&self) -> Option<Value>;
}

impl Field for f64 {
    fn from_value(value: Option<&Value>) -> Option<f64> {
        if let Value::Real(real) = value? { Some(*real) } else { None }
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Real(*self))
    }
}

impl Field for usize {
    fn from_value(value: Option<&Value>) -> Option<usize> {
        if let Value::Count(count) = value? { usize::try_from(*count).ok() } else { None }
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Count(*self as u64))
    }
}

impl Field for String {
    fn from_value(value: Option<&Value>) -> Option<String> {
        if let Value::Text(text) = value? { Some(text.clone()) } else { None }
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Text(self.clone()))
    }
}

impl<T: Field> Field for Option<T> {
    fn from_value(value: Option<&Value>) -> Option<Option<T>> {
        Some(T::from_value(value))
    }

    fn to_value(&self) -> Option<Value> {
        self.as_ref()?.to_value()
    }
}
