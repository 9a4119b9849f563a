//! Paths as text: relative to the project's root, with `/`, and `..` only at the front. The root is the empty path.

pub fn join(folder: &str, relative: &str) -> String {
    let mut path = String::with_capacity(folder.len() + relative.len() + 1);
    path.push_str(folder);
    for part in relative
        .split('/')
        .filter(|part| !matches!(*part, "" | "."))
    {
        if part == ".." && !path.is_empty() && name(&path) != ".." {
            path.truncate(parent(&path).len());
        } else {
            if !path.is_empty() {
                path.push('/');
            }
            path.push_str(part);
        }
    }
    path
}

pub fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

pub fn name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// The rest of `path`, if it is `folder` or lies in it.
pub fn below<'a>(folder: &str, path: &'a str) -> Option<&'a str> {
    let rest = match path.strip_prefix(folder)? {
        rest if folder.is_empty() || rest.is_empty() => rest,
        rest => rest.strip_prefix('/')?,
    };
    (rest != ".." && !rest.starts_with("../")).then_some(rest)
}

/// `path` as seen from `folder`, which lies in the project.
pub fn relative(folder: &str, path: &str) -> String {
    let mut base = folder;
    let mut ups = String::new();
    while !base.is_empty() && below(base, path).is_none() {
        base = parent(base);
        ups.push_str("../");
    }
    ups + below(base, path).unwrap_or(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joining_normalizes() {
        assert_eq!(join("a/b", "./../c/"), "a/c");
        assert_eq!(join("a", "../../../lib"), "../../lib");
        assert_eq!(join("", "."), "");
    }

    #[test]
    fn a_prefix_of_a_name_is_not_a_folder() {
        assert_eq!(below("src", "src2/a"), None);
        assert_eq!(below("", "../lib"), None);
        assert_eq!(below("src", "src/a"), Some("a"));
        assert_eq!(relative("apps/a", "libs/x.incn"), "../../libs/x.incn");
        assert_eq!(relative("a", "../x.incn"), "../../x.incn");
    }
}
