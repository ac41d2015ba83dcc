//! Registers this program with Jupyter.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::error::{Error, Result};
use crate::support::files;

// The wheel installs these same files.
const SPECIFICATION: &str = include_str!("wheel/data/share/jupyter/kernels/trustlab/kernel.json");
const LOGO: &str = include_str!("wheel/data/share/jupyter/kernels/trustlab/logo-svg.svg");

/// Where Jupyter looks for the user's own kernels.
fn data_folder() -> Result<PathBuf> {
    let setting = |name| std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
    let home = |path| Some(etcetera::home_dir().ok()?.join(path));
    let usual = || match std::env::consts::OS {
        "macos" => home("Library/Jupyter"),
        "windows" => Some(setting("APPDATA")?.join("jupyter")),
        _ => Some(setting("XDG_DATA_HOME").or_else(|| home(".local/share"))?.join("jupyter")),
    };
    setting("JUPYTER_DATA_DIR")
        .or_else(usual)
        .ok_or_else(|| Error::new("cannot find your home folder").hint("give --prefix DIR"))
}

/// Registers `program` as the kernel for the user, or under `prefix`. Gives the folder that it wrote.
pub fn install(program: &Path, prefix: Option<&Path>) -> Result<PathBuf> {
    let data =
        prefix.map_or_else(data_folder, |prefix| Ok(prefix.join("share").join("jupyter")))?;
    let folder = data.join("kernels").join("trustlab");
    let failed = |cause: &dyn std::fmt::Display| {
        Error::new(format!("cannot register the kernel in {}: {cause}", folder.display()))
    };
    let program = std::path::absolute(program).map_err(|cause| failed(&cause))?;
    let program = program.to_str().ok_or_else(|| failed(&"this program's path is not Unicode"))?;
    let mut specification: Value =
        serde_json::from_str(SPECIFICATION).map_err(|cause| failed(&cause))?;
    specification["argv"] = json!([program, "kernel", "{connection_file}"]);
    std::fs::create_dir_all(&folder).map_err(|cause| failed(&cause))?;
    files::write(&folder.join("kernel.json"), format!("{specification:#}\n").as_bytes(), true)?;
    files::write(&folder.join("logo-svg.svg"), LOGO.as_bytes(), true)?;
    Ok(folder)
}
