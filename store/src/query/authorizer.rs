//! What a user's SQL may do. A read-only connection alone would still let `VACUUM INTO` and `ATTACH` touch files.

use rusqlite::hooks::{AuthAction, AuthContext, Authorization};

pub(super) fn allow_only_reading(request: AuthContext<'_>) -> Authorization {
    const DESCRIBING: [&str; 9] = [
        "table_info",
        "table_xinfo",
        "table_list",
        "index_list",
        "index_info",
        "foreign_key_list",
        "foreign_key_check",
        "integrity_check",
        "quick_check",
    ];
    const HARMLESS_WITHOUT_ARGUMENT: [&str; 7] = [
        "user_version",
        "application_id",
        "journal_mode",
        "page_count",
        "page_size",
        "function_list",
        "compile_options",
    ];
    let is_among = |name: &str, names: &[&str]| names.iter().any(|known| known.eq_ignore_ascii_case(name));
    let is_allowed = match request.action {
        AuthAction::Select | AuthAction::Read { .. } | AuthAction::Recursive => true,
        AuthAction::Function { function_name } => {
            !is_among(function_name, &["load_extension", "fts3_tokenizer"])
        }
        AuthAction::Pragma { pragma_name, pragma_value } => {
            is_among(pragma_name, &DESCRIBING)
                || (pragma_value.is_none() && is_among(pragma_name, &HARMLESS_WITHOUT_ARGUMENT))
        }
        _ => false,
    };
    if is_allowed { Authorization::Allow } else { Authorization::Deny }
}
