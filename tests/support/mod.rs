//! Runs the test program in a scratch folder.

#![allow(dead_code, reason = "each test program uses some of this")]

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_test-program");

/// For a workshop whose case has its own `equations`.
pub const IN_THE_CASE: &str = "";

/// Schemes that the program has not compiled. A workshop sets them on the command line.
const INTERPRETED: [(&str, &str); 7] = [
    ("line", "unknown u(x); u_t + (u^2/2)_x = a*u_xx + growth*u^2;"),
    ("plane_from_text", "unknown u(x, y); order 6; u_t + (c*u^2/2)_x = mu*(u_xx + u_yy);"),
    ("impostor", "unknown u(x, y); u_t + (c*u^2/2)_y = mu*(u_xx + u_yy);"),
    ("solid", "unknown u(x, y, z); order 6; u_t = u_xx + u_yy + u_zz - u^2;"),
    (
        "pair",
        "unknown u(x, y), v(x, y); u_t = ((1 + v^2)*u_x)_x + u_yy + sin(x + y)*v; \
         v_t = (v_xx + v_yy)/2 + u*v + exp(x - y - t);",
    ),
    (
        "can",
        "unknown T(r, z); geometry cylindrical; given D(r, z), q(t); T_t = div(D*grad(T)) + q;",
    ),
    ("biomass", "unknown X(x); X_t = X_xx;"),
];

pub const PLANE: &str = r#"domain = { x = [0, 1], y = [-0.5, 0.5] }
intervals = [20, 16]
end_time = 0.25

[parameters]
mu = 0.05
c = -1.0

[fields.u]
initial = "0.5 * sin(pi*x)^2 * cos(pi*y)^2 - 0.25"
boundary.all = { dirichlet = -0.25 }
boundary.x_max = { neumann = "0" }
"#;

/// Makes [`PLANE`] take a second or two, with frequent checkpoints and a change of method.
pub const LONG: &str = "--set intervals=[160,120] --set end_time=1.5 --set output.frames=6 --set \
                        output.checkpoint_seconds=0.01 --set output.formats=['npy','vtk','gif'] \
                        --set fields.u.boundary.x_max.dirichlet=-0.25+20*t^3";

/// Gives [`PLANE`], without its grid, a search whose last pilot is costly and meets the tolerance.
pub const THIN_FRONT: &str = "--set parameters.mu=0.001 --set end_time=2 --set tolerance=1e-3";

/// Needs [`LOAD`] as `load.csv`.
pub const CAN: &str = r#"domain = { r = [0, 1], z = [0, 2] }
intervals = [20, 34]
end_time = 0.02
seed = 5
output.probes = [[0, 1]]
[given]
D = "1 + r^2 * z"
q = { file = "load.csv" }
[fields.T]
initial = "1 + rand()"
boundary.r_max = { neumann = "q - T^4" }
boundary.z = { dirichlet = { file = "load.csv" } }
"#;
pub const LOAD: &str = "t,q\n0,1.5\n0.01,2\n0.01,1\n1,1\n";

pub struct Workshop {
    folder: tempfile::TempDir,
    pub scheme: &'static str,
}

pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { code: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn fails(self, code: i32, saying: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        assert!(
            saying.iter().all(|part| self.stderr.contains(part)),
            "wanted {saying:?} in:\n{}",
            self.stderr
        );
        self
    }
}

impl Workshop {
    pub fn new(scheme: &'static str, case: impl AsRef<[u8]>) -> Self {
        let workshop = Self { folder: tempfile::tempdir().unwrap(), scheme };
        workshop.write("case.toml", case);
        workshop
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// `launcher` comes before the program; `arguments` are split at spaces.
    pub fn start(&self, launcher: &[&str], arguments: &str) -> Child {
        let words: Vec<&str> =
            launcher.iter().copied().chain([PROGRAM]).chain(arguments.split_whitespace()).collect();
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).env("SCHEME", self.scheme).current_dir(self.folder.path());
        if let Some((_, equations)) = INTERPRETED.iter().find(|own| own.0 == self.scheme) {
            command.args(["--set", &format!("equations='{equations}'")]);
        }
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(self.start(&[], arguments))
    }

    /// Stands in for a full disk: no file may pass this many blocks.
    pub fn run_with_file_limit(&self, blocks: u32, arguments: &str) -> Outcome {
        let script = format!("ulimit -f {blocks} && exec \"$0\" \"$@\"");
        Outcome::of(self.start(&["sh", "-c", &script], arguments))
    }

    pub fn wait_for(&self, name: &str) {
        let start = Instant::now();
        while !self.path(name).exists() {
            assert!(start.elapsed() < Duration::from_secs(120), "{name} never came");
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    pub fn npy(&self, name: &str) -> Vec<f64> {
        let bytes = self.read(name);
        bytes[10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]))..]
            .as_chunks()
            .0
            .iter()
            .map(|&value| f64::from_le_bytes(value))
            .collect()
    }

    /// The names of the columns, and the rows. An empty cell is NaN.
    pub fn csv(&self, name: &str) -> (Vec<String>, Vec<Vec<f64>>) {
        let text = String::from_utf8(self.read(name)).unwrap();
        let (header, rows) = text.split_once('\n').unwrap();
        let cell = |cell: &str| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() };
        (
            header.split(',').map(String::from).collect(),
            rows.lines().map(|row| row.split(',').map(cell).collect()).collect(),
        )
    }

    pub fn summary(&self, folder: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    /// Every result but the checkpoints, and the summary but for what depends on the machine.
    #[track_caller]
    pub fn assert_same_results(&self, a: &str, b: &str) {
        let names = |folder: &str| {
            let listed = ["", "frames/"].into_iter().flat_map(|inner| {
                fs::read_dir(self.path(&format!("{folder}/{inner}"))).into_iter().flatten().map(
                    move |entry| {
                        format!("{inner}{}", entry.as_ref().unwrap().file_name().display())
                    },
                )
            });
            listed
                .filter(|name| {
                    ["npy", "png", "gif", "vti", "pvd", "csv"]
                        .iter()
                        .any(|extension| name.ends_with(extension))
                })
                .collect::<std::collections::BTreeSet<String>>()
        };
        assert_eq!(names(a), names(b));
        for name in names(a) {
            assert!(
                self.read(&format!("{a}/{name}")) == self.read(&format!("{b}/{name}")),
                "{name} differs between {a} and {b}"
            );
        }
        let [a, b] = [a, b].map(|folder| self.summary(folder));
        for key in [
            "fields",
            "intervals",
            "steps",
            "evaluations",
            "step",
            "method",
            "warnings",
            "frame_times",
            "end_time",
        ] {
            assert_eq!(a[key], b[key], "{key}");
        }
    }
}

pub fn npy_file(descr: &str, fortran_order: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{descr}', 'fortran_order': {}, 'shape': {shape}, }}\n",
        if fortran_order { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

pub fn signal(name: &str, process: impl ToString) {
    assert!(
        Command::new("sh")
            .args(["-c", "kill -s $0 $1", name, &process.to_string()])
            .status()
            .unwrap()
            .success()
    );
}

/// A line that is fine enough for implicit steps, for the scheme `line`.
pub const FINE_LINE: &str = r#"domain.x = [0, 1]
intervals = 1500
end_time = 1
parameters = { a = 0.5, growth = -1 }
fields.u = { initial = "1 + sin(2*pi*x)", boundary.x = "periodic" }
output.probes = [[0.3]]
"#;
