//! What a misspelled name was meant to be.

/// Asks after the closest of `known`, if one is nearly what was written.
pub fn did_you_mean<'n>(written: &str, known: impl IntoIterator<Item = &'n str>) -> Option<String> {
    // Any two names of one or two letters are close.
    let tolerance = match written.chars().count() {
        ..3 => 0,
        length => (length + 1) / 3,
    };
    let lowercase = written.to_lowercase();
    let scored = known
        .into_iter()
        .map(|name| (strsim::osa_distance(&lowercase, &name.to_lowercase()), name));
    let (_, closest) = scored
        .filter(|&(distance, name)| distance <= tolerance && name != written)
        .min()?;
    Some(format!("did you mean `{closest}`?"))
}

#[cfg(test)]
mod tests {
    use super::did_you_mean;

    #[test]
    fn only_a_near_name_is_suggested() {
        let suggestion = |written| did_you_mean(written, ["width", "height", "x", "ID"]);
        assert_eq!(
            suggestion("hieght").as_deref(),
            Some("did you mean `height`?")
        );
        assert_eq!(suggestion("id").as_deref(), Some("did you mean `ID`?"));
        assert_eq!(
            [suggestion("y"), suggestion("depth_of"), suggestion("width")],
            [None, None, None]
        );
    }
}
