//! Coverage as Cobertura XML: a package for each folder, and a class for each file.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::time::SystemTime;

use incan_report::text::one_line;
use incan_report::{Coverage, FileCoverage, LineCoverage, Ratio};
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

type Document = Writer<Vec<u8>>;

/// `root` is where the files' paths start.
pub(super) fn document(coverage: &Coverage, root: &Path) -> io::Result<Vec<u8>> {
    let mut folders: BTreeMap<&str, Vec<&FileCoverage>> = BTreeMap::new();
    for file in &coverage.files {
        let folder = file.path.rsplit_once('/').map_or(".", |(folder, _)| folder);
        folders.entry(folder).or_default().push(file);
    }
    let lines = coverage.lines();
    let branches = coverage.branches();
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();

    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("coverage")
        .with_attributes([
            ("line-rate", &*rate(lines)),
            ("branch-rate", &rate(branches)),
            ("lines-covered", &lines.part.to_string()),
            ("lines-valid", &lines.whole.to_string()),
            ("branches-covered", &branches.part.to_string()),
            ("branches-valid", &branches.whole.to_string()),
            ("complexity", "0"),
            ("version", env!("CARGO_PKG_VERSION")),
            ("timestamp", &now.as_millis().to_string()),
        ])
        .write_inner_content(|xml| {
            xml.create_element("sources").write_inner_content(|xml| {
                let root = root.to_string_lossy();
                let text = one_line(&root);
                xml.create_element("source")
                    .write_text_content(BytesText::new(&text))?;
                Ok(())
            })?;
            xml.create_element("packages").write_inner_content(|xml| {
                folders
                    .iter()
                    .try_for_each(|(folder, files)| package(xml, folder, files))
            })?;
            Ok(())
        })?;
    let mut bytes = xml.into_inner();
    bytes.push(b'\n');
    Ok(bytes)
}

fn package(xml: &mut Document, folder: &str, files: &[&FileCoverage]) -> io::Result<()> {
    let name = if folder == "." {
        folder.to_owned()
    } else {
        dotted(folder)
    };
    xml.create_element("package")
        .with_attributes([
            ("name", &*name),
            (
                "line-rate",
                &rate(files.iter().map(|file| file.lines_run()).sum()),
            ),
            (
                "branch-rate",
                &rate(files.iter().map(|file| file.branches_taken()).sum()),
            ),
            ("complexity", "0"),
        ])
        .write_inner_content(|xml| {
            xml.create_element("classes")
                .write_inner_content(|xml| files.iter().try_for_each(|file| class(xml, file)))?;
            Ok(())
        })?;
    Ok(())
}

fn class(xml: &mut Document, file: &FileCoverage) -> io::Result<()> {
    xml.create_element("class")
        .with_attributes([
            ("name", &*dotted(file.path.trim_end_matches(".incn"))),
            ("filename", &one_line(&file.path)),
            ("line-rate", &rate(file.lines_run())),
            ("branch-rate", &rate(file.branches_taken())),
            ("complexity", "0"),
        ])
        .write_inner_content(|xml| {
            xml.create_element("methods").write_empty()?;
            xml.create_element("lines")
                .write_inner_content(|xml| file.lines.iter().try_for_each(|one| line(xml, one)))?;
            Ok(())
        })?;
    Ok(())
}

fn line(xml: &mut Document, line: &LineCoverage) -> io::Result<()> {
    let Ratio { part, whole } = line.branches_taken();
    let mut element = xml.create_element("line").with_attributes([
        ("number", &*line.number.to_string()),
        ("hits", &line.cases.to_string()),
        ("branch", &(whole > 0).to_string()),
    ]);
    if let Some(percent) = (part * 100).checked_div(whole) {
        element = element.with_attribute((
            "condition-coverage",
            &*format!("{percent}% ({part}/{whole})"),
        ));
    }
    element.write_empty()?;
    Ok(())
}

fn rate(ratio: Ratio) -> String {
    format!("{:.4}", ratio.percent() / 100.0)
}

fn dotted(path: &str) -> String {
    one_line(path).replace('/', ".")
}
