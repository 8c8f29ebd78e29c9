//! The parameters: declared in `list`, named by the user in [`Settings`], resolved into [`Parameters`].

mod choices;
mod drawn;
mod draws;
mod error;
mod field;
mod hints;
mod list;
mod lookup;
mod resolve;
mod settings;
mod spec;
mod value;

pub use choices::{Admission, Beam, Clouds, Environment};
pub use error::ParameterError;
pub use hints::READING_KEYS;
pub use hints::nearest_name;
pub use list::{Parameters, specs};
pub use settings::Settings;
pub use spec::{Kind, Section, Spec};
pub use value::Value;
