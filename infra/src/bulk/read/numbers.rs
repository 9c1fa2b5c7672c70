//! Numbers with a decimal point or comma, and with or without groups of thousands.

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Mark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The number with a point and no groups, if `text` is one under this mark.
pub fn plain(text: &str, mark: Mark) -> Option<String> {
    let (decimal, group) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
    let (mantissa, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once(decimal).map_or((mantissa, None), |(whole, rest)| (whole, Some(rest)));
    let whole = if whole.is_empty() && fraction.is_some() { "0" } else { whole };

    let groups: Vec<_> = whole.split([group, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    let (first, others) = groups.split_first()?;
    let is_grouped = first.len() <= 3 && !first.starts_with('0') && others.iter().all(|group| group.len() == 3);
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_number = groups.iter().copied().chain(fraction).all(is_digits) && (others.is_empty() || is_grouped);
    let fraction = fraction.map(|digits| format!(".{digits}")).unwrap_or_default();
    is_number.then(|| format!("{sign}{}{fraction}{exponent}", groups.concat()))
}

/// The mark, if `text` is a number under only one.
pub fn evident_mark(text: &str) -> Option<Mark> {
    if !text.contains(['.', ',']) {
        return None;
    }
    match (plain(text, Mark::Point), plain(text, Mark::Comma)) {
        (Some(_), None) => Some(Mark::Point),
        (None, Some(_)) => Some(Mark::Comma),
        _ => None,
    }
}

/// Whether `text` is what a spreadsheet leaves of a number with 12 digits or more, such as `1.23457E+11`.
pub fn is_rounded(text: &str) -> bool {
    let Some((mantissa, exponent)) = text.split_once("E+") else { return false };
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    exponent.parse().is_ok_and(|exponent: usize| exponent >= 11 && digits <= exponent)
}
