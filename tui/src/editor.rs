//! Opening a line in the user's editor.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub(crate) path: PathBuf,
    pub(crate) line: u32,
    pub(crate) column: u32,
}

/// Returns when the editor does. The error is a sentence for the user.
pub(crate) fn open(target: &Target) -> Result<(), String> {
    let setting = ["EDITOR", "VISUAL"]
        .iter()
        .filter_map(|name| std::env::var(name).ok())
        .find(|v| !v.trim().is_empty());
    let setting = setting.ok_or("set $EDITOR to open files from here")?;
    let words = if Path::new(&setting).is_file() {
        Some(vec![setting.clone()])
    } else {
        shlex::split(&setting)
    };
    let words = words.unwrap_or_default();
    let (program, flags) = words
        .split_first()
        .ok_or_else(|| format!("$EDITOR is not a command: {setting}"))?;
    match Command::new(program)
        .args(flags)
        .args(arguments(program, target))
        .status()
    {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("{program} ended with {status}")),
        Err(error) => Err(format!("cannot start {program}: {error}")),
    }
}

fn arguments(program: &str, Target { path, line, column }: &Target) -> Vec<OsString> {
    let mut place = path.as_os_str().to_owned();
    place.push(format!(":{line}:{column}"));
    match program.rsplit('/').next().unwrap_or(program) {
        "code" | "code-insiders" | "codium" | "cursor" | "windsurf" => vec!["--goto".into(), place],
        "subl" | "zed" | "zeditor" | "hx" | "helix" => vec![place],
        "idea" | "pycharm" | "rustrover" | "kate" | "mate" => {
            vec!["--line".into(), line.to_string().into(), path.into()]
        }
        _ => vec![format!("+{line}").into(), path.into()],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_editor_is_told_the_line_in_its_own_way() {
        let target = Target {
            path: "/a b/x.incn".into(),
            line: 7,
            column: 5,
        };
        assert_eq!(arguments("vim", &target), ["+7", "/a b/x.incn"]);
        assert_eq!(
            arguments("/usr/bin/code", &target),
            ["--goto", "/a b/x.incn:7:5"]
        );
        assert_eq!(arguments("hx", &target), ["/a b/x.incn:7:5"]);
        assert_eq!(arguments("idea", &target), ["--line", "7", "/a b/x.incn"]);
    }
}
