//! Running the program in a folder of its own.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub const ROSENBROCK: &str = "100*(y - x^2)^2 + (1 - x)^2";

pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// With a copy of each file in a folder of the project.
    pub fn with_copies(self, folder: &Path) -> Self {
        for entry in std::fs::read_dir(folder)
            .unwrap()
            .map(Result::unwrap)
            .filter(|entry| entry.path().is_file())
        {
            std::fs::copy(entry.path(), self.0.path().join(entry.file_name())).unwrap();
        }
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env("TRUSTLAB_HISTORY", self.path("history"))
            .env_remove("COLUMNS")
            .env_remove("NO_COLOR");
        command
    }

    pub fn trustlab(&self) -> Command {
        self.command(env!("CARGO_BIN_EXE_trustlab"))
    }

    pub fn feed(&self, arguments: &[&str], input: &str) -> Ran {
        finish(self.trustlab().args(arguments), input)
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.feed(arguments, "")
    }

    pub fn json(&self, arguments: &[&str]) -> Value {
        let ran = self.run(&[arguments, &["--json"]].concat());
        assert!(ran.status < 2, "{arguments:?}: {}", ran.err);
        let answer: Value = serde_json::from_str(&ran.out).unwrap();
        let has_failed = answer["status"].as_str().is_some_and(|status| status != "converged");
        assert_eq!(ran.status, i32::from(has_failed), "{arguments:?}");
        answer
    }
}

pub fn finish(command: &mut Command, input: &str) -> Ran {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran {
        status: output.status.code().unwrap_or_else(|| panic!("{command:?} crashed: {err}")),
        out,
        err,
    }
}

impl Ran {
    #[track_caller]
    pub fn done(self) -> String {
        assert_eq!(self.status, 0, "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn refused(self, cause: &str) {
        assert!(
            self.status == 2 && self.err.contains(cause),
            "wanted `{cause}`, got {}: {}",
            self.status,
            self.err
        );
    }
}

pub fn run(arguments: &[&str]) -> Ran {
    Folder::new().run(arguments)
}

pub fn json(arguments: &[&str]) -> Value {
    Folder::new().json(arguments)
}

pub fn script(code: &str) -> Ran {
    run(&["-e", code])
}

/// The numbers in a JSON value, in order.
pub fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::Object(entries) => entries.values().flat_map(numbers).collect(),
        _ => vec![value.as_f64().unwrap_or(f64::NAN)],
    }
}

/// The value, the gradient and the Hessian that `diff --at` gives.
pub fn derivatives(answer: &Value) -> Value {
    ["value", "gradient", "hessian"].map(|key| answer["at"][key].clone()).into()
}

#[track_caller]
pub fn assert_close(got: &Value, wanted: &[f64], tolerance: f64) {
    let got = numbers(got);
    let is_close =
        |(got, wanted): (&f64, &f64)| (got - wanted).abs() <= tolerance * wanted.abs().max(1.0);
    assert!(
        got.len() == wanted.len() && got.iter().zip(wanted).all(is_close),
        "{got:?}, wanted {wanted:?}"
    );
}

/// The numbers that a script prints, which must raise no warning.
#[track_caller]
pub fn printed(code: &str) -> Vec<f64> {
    let ran = run(&["-e", code]);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{code}");
    ran.out.lines().map(|line| line.parse().unwrap()).collect()
}
