//! Keeps text in a CSV cell from running as a spreadsheet formula, by an apostrophe that import takes off again.
//!
//! The empty string gets one too, which tells it from null.

pub fn escape(text: String) -> String {
    if needs_apostrophe(&text) { format!("'{text}") } else { text }
}

/// Leaves alone an apostrophe that [`escape`] cannot have added, as in `'t Hooft`.
pub fn unescape(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_apostrophe(text)).unwrap_or(cell)
}

fn needs_apostrophe(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.is_empty()
        || text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
