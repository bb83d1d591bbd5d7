//! Opens any file that Sadari reads as a project, and saves projects.

use sadari_compiler::{Code, Compilation, Diagnostic, Origin, Place, SourceMap, read_source};
use sadari_project::file::{ReadError, read_text, write_atomically};
use sadari_project::{Language, Project, plcopen, ron_file};
use sadari_target::Flight;
use std::path::{Path, PathBuf};

pub(crate) const EXTENSIONS: [&str; 7] = ["ron", "xml", "st", "il", "sld", "rtsp", "flight"];

#[derive(Default)]
pub(crate) struct Opened {
    pub(crate) path: PathBuf,
    pub(crate) project: Project,
    /// The text and its map, if the file is source text.
    pub(crate) text: String,
    pub(crate) map: SourceMap,
    /// What reading the file brought to light.
    pub(crate) notes: Vec<Diagnostic>,
    /// The run that a target recorded of this project.
    pub(crate) flight: Option<Flight>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum OpenError {
    #[error("{0}")]
    Unreachable(String),
    /// The file is there, but is not what it should be.
    #[error("{0}")]
    Malformed(String),
}

pub(crate) fn open(path: &Path) -> Result<Opened, OpenError> {
    // OpenPLC Editor and Beremiz keep a project in a folder.
    let path = if path.is_dir() { path.join("plc.xml") } else { path.to_owned() };
    if extension(&path) == "flight" {
        let bytes = std::fs::read(&path).map_err(|error| OpenError::Unreachable(error.to_string()))?;
        let flight = Flight::from_bytes(&bytes).map_err(OpenError::Malformed)?;
        let project = crate::deploy::project_of(&flight.bundle).map_err(OpenError::Malformed)?;
        return Ok(Opened { path, project, flight: Some(flight), ..Opened::default() });
    }
    let text = read_text(&path).map_err(|error| match error {
        ReadError::Io(error) => OpenError::Unreachable(error.to_string()),
        other => OpenError::Malformed(other.to_string()),
    })?;
    // A failed copy leaves an empty file, which some languages would take for a program that does nothing.
    if text.trim().is_empty() {
        return Err(OpenError::Malformed("the file is empty".into()));
    }
    let malformed = |error: &dyn std::error::Error| OpenError::Malformed(error.to_string());
    let language = match extension(&path).as_str() {
        "ron" => {
            return Ok(Opened {
                project: ron_file::read(&text).map_err(|error| malformed(&error))?,
                path,
                ..Opened::default()
            });
        }
        "xml" => {
            let imported = plcopen::read(&text).map_err(|error| malformed(&error))?;
            let note = |difference: plcopen::Difference| {
                let origin =
                    difference.element.map_or(Origin::Rung(difference.rung), |id| Origin::Element(difference.rung, id));
                Diagnostic::new(Code::ImportOrder, Place::Body { pou: difference.pou, origin }, difference.message)
            };
            return Ok(Opened {
                project: imported.project,
                notes: imported.differences.into_iter().map(note).collect(),
                path,
                ..Opened::default()
            });
        }
        "st" => Language::St,
        "il" => Language::Il,
        "sld" => Language::Sld,
        "rtsp" => Language::Rtsp,
        _ => return Err(OpenError::Unreachable(format!("the name must end in one of .{}", EXTENSIONS.join(", .")))),
    };
    let mut source = read_source(&text, language);
    source.project.name = path.file_stem().unwrap_or_default().to_string_lossy().into();
    Ok(Opened { path, project: source.project, text, map: source.map, notes: source.diagnostics, flight: None })
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

impl Opened {
    pub(crate) fn compile(&self) -> Compilation {
        sadari_compiler::compile(&self.project, &self.map)
    }
}

/// The project file's text, once it is known to read back as the same project.
pub(crate) fn project_text(project: &Project) -> Result<String, String> {
    let text = ron_file::write(project).map_err(|error| error.to_string())?;
    ron_file::read(&text)
        .map(|_| text)
        .map_err(|error| format!("the project would not read back, so it is not written: {error}"))
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<(), String> {
    write_atomically(path, bytes).map_err(|error| format!("cannot write {}: {error}", path.display()))
}
