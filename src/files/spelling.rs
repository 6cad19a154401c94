//! Words as people spell them, and as messages quote them.

use super::text::plain;

/// The word without case, dashes, underscores and spaces.
pub fn folded(word: &str) -> String {
    let letters = word.chars().filter_map(plain).filter(|letter| !matches!(letter, '-' | '_' | ' '));
    letters.flat_map(char::to_lowercase).collect::<String>().replace('∞', "inf")
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = folded(&excerpt(word));
    let scored = candidates.into_iter().filter_map(|candidate| {
        let other = folded(&excerpt(candidate));
        let (distance, shorter) = (strsim::osa_distance(&word, &other), word.len().min(other.len()));
        let is_part = shorter >= 4 && (other.contains(&word) || word.contains(&other));
        let is_slip = distance < shorter && distance <= word.len().div_ceil(3);
        // `Dw` is no slip for `Du`, nor `min_pole` for `max_pole`: they are other mathematics.
        let is_symbol = shorter <= 2 && distance > 0;
        let is_opposite =
            [("min", "max"), ("max", "min")].iter().any(|(one, two)| word.starts_with(one) && other.starts_with(two));
        ((is_part || is_slip) && !is_symbol && !is_opposite).then_some((distance, candidate))
    });
    scored.min_by_key(|(distance, _)| *distance).map(|(_, candidate)| candidate)
}

/// Whether the two differ only in case, or by a swap of neighbouring letters.
pub fn is_same_word(one: &str, other: &str) -> bool {
    let (one, other) = (folded(&excerpt(one)), folded(&excerpt(other)));
    let (distance, without_swaps) = (strsim::osa_distance(&one, &other), strsim::levenshtein(&one, &other));
    matches!((distance, without_swaps), (0, _) | (1, 2))
}

/// The remedy for an unknown word: the nearest candidate, or else the list of them.
pub fn suggestion(word: &str, candidates: &[&str]) -> String {
    match nearest(word, candidates.iter().copied()) {
        Some(candidate) => format!("did you mean `{candidate}`?"),
        None => format!("expected one of {}", listing(candidates)),
    }
}

pub fn listing(words: &[&str]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<_> = words.iter().take(SHOWN).map(|word| excerpt(word)).collect();
    let more = if words.len() > SHOWN { format!(" and {} more", words.len() - SHOWN) } else { String::new() };
    shown.join(", ") + &more
}

/// The start of `text`, short and safe to print.
pub fn excerpt(text: &str) -> String {
    const SHOWN: usize = 40;
    let mut letters = text.trim().chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let start: String = letters.by_ref().take(SHOWN).collect();
    if letters.next().is_some() { start + "…" } else { start }
}
