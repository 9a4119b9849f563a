//! Projects as their manifests describe them, and the version of the language that each speaks.

mod loaf;
mod versions;

use crate::support::Project;

const PACKAGE: &str = "[project]\nname = \"sample\"\nversion = \"0.1.0\"\n";

/// A project with a loaf.toml, which `files` may replace, and no incan.toml.
fn loaf_project(files: &str) -> Project {
    let project = Project::new("");
    project.remove("incan.toml");
    project.write("loaf.toml", PACKAGE);
    project.add(files);
    project
}
