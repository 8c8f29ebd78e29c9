//! What a worker says that it can compute.

use broadfarm_sim::{self as sim, OptionSpec, OptionValue, specs};

use crate::v1::{Algorithm, OptionDeclaration, OptionKind, Worker};

const KINDS: [(sim::OptionKind, OptionKind); 4] = [
    (sim::OptionKind::Whole, OptionKind::Whole),
    (sim::OptionKind::Number, OptionKind::Number),
    (sim::OptionKind::Text, OptionKind::Text),
    (sim::OptionKind::Flag, OptionKind::Flag),
];

/// The default of an option that may stay without a value.
const NO_VALUE: &str = "null";

impl Worker {
    /// For the field `parameters`.
    pub fn later_parameters() -> Vec<String> {
        specs().iter().filter(|spec| !spec.is_in_first_protocol()).map(|spec| spec.name.to_owned()).collect()
    }
}

impl Algorithm {
    /// As a worker offers it.
    pub fn offer(algorithm: &dyn sim::Algorithm) -> Self {
        let declare = |spec: OptionSpec| OptionDeclaration {
            kind: KINDS.iter().find(|(ours, _)| *ours == spec.kind).map_or(0, |&(_, sent)| sent.into()),
            default: match &spec.default {
                Some(default) => default.to_json(),
                None if spec.is_optional => NO_VALUE.to_owned(),
                None => String::new(),
            },
            name: spec.name,
        };
        Self {
            name: algorithm.name().to_owned(),
            version: algorithm.version(),
            options: String::new(),
            declared_options: algorithm.options().into_iter().map(declare).collect(),
            code: crate::code_hash(algorithm),
        }
    }

    /// The options of an offer. One of a kind that this release does not know is left out.
    pub fn option_specs(&self) -> Vec<OptionSpec> {
        let spec = |declared: &OptionDeclaration| {
            let &(kind, _) = KINDS.iter().find(|(_, sent)| *sent == declared.kind())?;
            let is_optional = declared.default == NO_VALUE;
            let has_default = !declared.default.is_empty() && !is_optional;
            let mut spec = OptionSpec::new(
                &declared.name,
                kind,
                has_default.then(|| OptionValue::parse(&declared.default)),
            );
            spec.is_optional = is_optional;
            Some(spec)
        };
        self.declared_options.iter().filter_map(spec).collect()
    }
}
