//! How declared names appear to consumers, and what to suggest for a misspelt one.

/// The JSON name of a property: `Sku` gives `sku`, `URLPath` gives `urlPath`.
pub fn camel_case(name: &str) -> String {
    let capitals = name.bytes().take_while(u8::is_ascii_uppercase).count();
    let word_follows = name.as_bytes().get(capitals).is_some_and(u8::is_ascii_lowercase);
    let lowered = if capitals > 1 && word_follows { capitals - 1 } else { capitals };
    let (head, tail) = name.split_at(lowered);
    head.to_ascii_lowercase() + tail
}

/// The candidate that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let allowed = (name.len() / 3).max(1);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= allowed)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// ` Did you mean 'x'?`, or nothing, to end a message with.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, candidates).map(|found| format!(" Did you mean '{found}'?")).unwrap_or_default()
}

/// A caller's text, shortened so that an error never echoes a whole body.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{}…", text.split_at(end).0),
        None => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acronyms_are_lowered_as_one_word() {
        let lowered = ["Sku", "URLPath", "ID", "OrderID", "A", "X509Cert"].map(camel_case);
        assert_eq!(lowered, ["sku", "urlPath", "id", "orderID", "a", "x509Cert"]);
    }

    #[test]
    fn only_a_close_name_is_suggested() {
        assert_eq!(nearest("qauntity", ["quality", "quantity"]), Some("quantity"));
        assert_eq!(nearest("colour", ["quantity"]), None);
    }
}
