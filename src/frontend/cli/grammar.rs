//! The commands and their flags.

use clap::builder::PossibleValue;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint};
use clap_complete::Shell;

use super::input::Flags;
use super::output::{Exit, Output, Subject};
use crate::options::{Entry, Group, Takes, choices, entries};
use crate::report::{Block, Report, record};
use crate::script::{REPLAYS, replay_groups, replay_summary};
use crate::support::error::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  trustlab                                      open the REPL
  trustlab replay hook                          a worked example from the thesis
  trustlab diff \"x^4 + x*y\" --at 1,2
  trustlab minimize \"100(y - x^2)^2 + (1 - x)^2\" --x0 -1.2,1 --trace --plot
  trustlab maximize \"x*y\" --x0 1,1 --subject-to \"x + y <= 10; x >= 0\"
  trustlab fit data.csv --model \"y = a*exp(-k*t)\" --start a=5,k=1

A formula or a list of numbers may be @FILE.
Exit status: 0 done, 1 ran but did not converge, 2 bad input or a script error.";

/// Each subcommand, and a line about it.
const COMMANDS: &[(&str, &str)] = &[
    ("replay", "Work through an example from the sources; with no name, list them"),
    ("explore", "Step through a run, slide its radius and drag its start, here or in a browser"),
    ("diff", "The gradient and Hessian of a formula, written out or at a point"),
    ("step", "One step, for a gradient and a Hessian or for a formula, with its workings"),
    ("minimize", "Minimise a formula"),
    ("maximize", "Maximise a formula"),
    ("lsq", "Minimise half the sum of squares of residuals parted by `;`"),
    ("solve", "Solve a square nonlinear system of equations parted by `;`"),
    ("stationary", "Find and classify every stationary point in a box, with a proof"),
    ("fit", "Fit a model to a data file"),
    ("mle", "Maximise the likelihood of a data file"),
    ("compare", "Run several strategies on one function, side by side"),
    ("bench", "Run strategies, rules and Hessians against sets of problems"),
    #[cfg(feature = "jupyter")]
    ("kernel", "Run as a Jupyter kernel, or register with Jupyter"),
    ("completions", "Print a completion script for a shell"),
];

pub fn command_names() -> Vec<&'static str> {
    COMMANDS.iter().map(|(name, _)| *name).collect()
}

fn option(key: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(key).long(key.replace('_', "-")).value_name(value).help(help).allow_hyphen_values(true)
}

fn switch(key: &'static str, help: &'static str) -> Arg {
    Arg::new(key).long(key.replace('_', "-")).help(help).action(ArgAction::SetTrue)
}

fn operand(key: &'static str, help: &'static str) -> Arg {
    Arg::new(key).value_name(key.to_uppercase()).help(help).allow_hyphen_values(true)
}

/// Values that help and completion list, while the option's own code judges them.
#[derive(Clone)]
struct Listed(Vec<(&'static str, &'static str)>);

impl clap::builder::TypedValueParser for Listed {
    type Value = String;

    fn parse_ref(
        &self,
        _: &Command,
        _: Option<&Arg>,
        value: &std::ffi::OsStr,
    ) -> std::result::Result<String, clap::Error> {
        Ok(value.to_string_lossy().into_owned())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let value =
            |(name, about): &(&'static str, &'static str)| PossibleValue::new(*name).help(*about);
        (!self.0.is_empty()).then(|| Box::new(self.0.iter().map(value)) as _)
    }
}

fn flag(&Entry { key, help, takes, .. }: &Entry) -> Arg {
    match takes {
        Takes::Switch => switch(key, help),
        Takes::Number => option(key, "X", help),
        Takes::Count => option(key, "N", help),
        Takes::Name => option(key, "NAME", help).value_parser(Listed(choices(key))),
        Takes::Text => option(key, "TEXT", help),
        Takes::Values => option(key, "VALUES", help).action(ArgAction::Append),
        Takes::Condition => option(key, "CONDITION", help).action(ArgAction::Append),
    }
}

fn solver_options() -> impl Iterator<Item = Arg> {
    let common = ["strategy", "rule", "hessian", "radius", "max_iter", "max_evals", "gtol"];
    entries(&[Group::Solver]).map(move |entry| {
        flag(entry).help_heading("Solver").hide_short_help(!common.contains(&entry.key))
    })
}

fn formula_options() -> impl Iterator<Item = Arg> {
    let layout = entries(&[Group::Layout])
        .map(|entry| flag(entry).help_heading("The files of --data").hide_short_help(true));
    [
        operand("formula", "The formula, or @FILE; to minimise, also MODEL.nl"),
        option(
            "vars",
            "NAMES",
            "The variables in order, as x,y or u[20,30],t [default: natural order]",
        ),
        option("n", "N", "The size of x[…]; a shorter point repeats to fill it"),
        option("data", "FILE", "A file's columns as vectors, by name; or with A=FILE, all its numbers as A. May be repeated").action(ArgAction::Append).value_hint(ValueHint::FilePath),
    ].into_iter().chain(layout)
}

fn subject_to() -> Arg {
    let help =
        "Constraints parted by `;`, as \"x + y <= 1; 0 <= x <= 2\", or @FILE. May be repeated";
    option("subject_to", "CONSTRAINTS", help).action(ArgAction::Append)
}

fn own_derivatives() -> [Arg; 2] {
    [
        option("grad", "FORMULAS", "Your own gradient, as \"2x; 2y\""),
        option("hess", "ROWS", "Your own Hessian, as \"2, 0; 0, 2\""),
    ]
    .map(|own| own.requires("formula"))
}

fn program_options() -> [Arg; 3] {
    [
        option("run", "COMMAND", "A program in place of the formula, as \"python3 sim.py {a} {b}\". Its last line is the value, or the residuals").conflicts_with_all(["formula", "problem", "n", "data"]),
        option("timeout", "SECONDS", "The longest that one call of it may take").requires("run"),
        option("log", "FILE", "Record its calls here, and repeat none that is recorded").requires("run").value_hint(ValueHint::FilePath),
    ]
}

fn web_options() -> [Arg; 2] {
    [
        switch("web", "Explore in a browser; the address is printed first"),
        switch("no_open", "Do not open the browser").requires("web"),
    ]
}

fn maximize() -> Arg {
    switch("maximize", "Seek the greatest value of the formula")
}

fn start_options() -> [Arg; 3] {
    [
        option("x0", "NUMBERS", "The start, as -1.2,1 [default: 0, moved into the bounds]"),
        option("problem", "NAME", "A problem of the library, in place of a formula")
            .conflicts_with("formula"),
        subject_to(),
    ]
}

fn plot(help: &'static str) -> Arg {
    option("plot", "KIND", help)
        .allow_hyphen_values(false)
        .num_args(0..=1)
        .default_missing_value("")
        .action(ArgAction::Append)
}

fn run_options() -> impl Iterator<Item = Arg> {
    [
        switch("trace", "Show every trial"),
        option("explain", "TRIAL", "Tell one trial in words, counted from 1"),
        plot(
            "Draw the run: path, regions, convergence or radius; for a fit also fit, residuals or states; with --global, boxes",
        ),
        ].into_iter().chain(entries(&[Group::Starts]).map(flag))
}

fn arguments_of(name: &str, command: Command) -> Command {
    match name {
        "replay" => {
            let names = Listed(REPLAYS.iter().map(|(name, source)| (*name, replay_summary(source))).chain(replay_groups().map(|group| (group, "A group of these examples"))).collect());
            command.arg(operand("name", "A built-in example, or your own FILE.rhai").value_parser(names)).arg(option("explore", "RUN", "Afterwards, explore this one of its runs, counted from 1").num_args(0..=1).default_missing_value("1").allow_hyphen_values(false).requires("name")).args(web_options().map(|own| own.requires("explore"))).after_help("With --export FOLDER, each example becomes a Jupyter notebook in that folder.")
        }
        "explore" => command.args(formula_options()).args(start_options()).arg(maximize()).args(web_options()).args(solver_options()),
        "diff" => command.args(formula_options()).args(own_derivatives()).arg(subject_to().requires("at")).args([option("at", "NUMBERS", "Give values at this point"), switch("latex", "Write formulas as LaTeX")]),
        "step" => command
            .args([option("g", "NUMBERS", "The gradient, as 6,2").requires("h"), option("h", "ROWS", "The Hessian, as \"14,0;0,2\"").requires("g")])
            .args(formula_options())
            .args(start_options())
            .arg(maximize())
            .args(own_derivatives()).mut_arg("x0", |start| start.visible_alias("at"))
            .mut_arg("g", |gradient| gradient.conflicts_with_all(["formula", "problem", "x0", "maximize"]))
            .arg(plot("Draw the step: region, model, mu, line or filter"))
            .args(solver_options()),
        "fit" | "mle" => { let is_fit = name == "fit"; let of_likelihood = ["start", "fix", "where", "weights", "derive", "profile", "level"];
command .arg(operand("data", "A text table or a workbook; - is standard input").required(true).value_hint(ValueHint::FilePath))
                .arg(match is_fit {
    true => option("model", "EQUATIONS", "The model, as \"y = a*exp(-k[group]*t)\" or \"x' = -k*x; x(0) = x0\". Write a column such as Time (s) in backticks").required(true),
    false => option("model", "FORMULA", "The log-likelihood of one row, as \"log(k) - k*t\"").long("log-likelihood").required(true),
})
.args(entries(&[Group::Fit, Group::Layout]).filter(|entry| is_fit || entry.group == Group::Layout || of_likelihood.contains(&entry.key)).map(flag))
.arg(subject_to().help("Constraints on the parameters, as \"k >= 0; a + b = 1\", or @FILE. May be repeated"))
                .args(is_fit.then(|| option("predict", "POINTS", "Predict at new values of a column, as t=1,2,3").action(ArgAction::Append)))
                .args(run_options())
                .args(solver_options())
        }
        "compare" => command.args(formula_options()).args(start_options()).arg(maximize()).arg(switch("steps", "Compare the first steps, not whole runs")).arg(plot("Draw the runs together: path, regions, convergence or radius")).args(solver_options()).after_help(LISTS),
        "bench" => command
            .arg(operand("problems", "mgh, report, hs, kinks, names or numbers from the library, or a FILE.json of your own [default: mgh]").allow_hyphen_values(false).num_args(1..))
            .args([
                option("from", "NUMBERS", "Multiples of each start, as 1,10,100"),
                option("n", "N", "The size of the problems that allow it"),
                option("cost", "NAME", "iterations, f, gradient, hessian, inner or seconds [default: iterations]"),
                subject_to().help("Further constraints on every problem, in x[1] to x[n]"),
                option("accuracy", "X", "Count each run until f has made all but this fraction of the best fall, and draw a data profile"), option("repeats", "N", "Take the median time of so many runs, one at a time"), switch("csv", "Print every run as CSV"),
            ])
            .args(solver_options())
            .after_help(LISTS),
        "kernel" => command.args([
            Arg::new("connection_file").value_name("CONNECTION_FILE").help("The file that Jupyter gives to a kernel").required_unless_present("install").conflicts_with_all(["install", "prefix"]).value_hint(ValueHint::FilePath),
            // `jupyter run FILE` passes FILE on to the kernel.
Arg::new("ignored").num_args(0..).allow_hyphen_values(true).hide(true).requires("connection_file"),
switch("install", "Register this program as the kernel trustlab, for this user"),
            option("prefix", "DIR", "Register it in DIR/share/jupyter/kernels, as for a virtual environment").value_hint(ValueHint::DirPath),
        ]),
        "completions" => command.arg(Arg::new("shell").required(true).value_parser(clap::value_parser!(Shell))),
        "stationary" => command.args(formula_options()).arg(subject_to()).mut_arg("n", |n| n.help("The size of x[…]")).args([
            option("box", "RANGES", "One range for all the variables, as -5,5; or one for each, as \"-5,5; 0,2pi\""),
            switch("explain", "Tell how the search went"),
            plot("Draw the search: points or boxes"),
        ]).args(entries(&[Group::Proof]).filter(|entry| entry.key == "budget").map(flag)),
        "minimize" | "maximize" | "lsq" => arguments_of("", command)
            .args(own_derivatives().into_iter().filter(|_| name != "lsq")).args(entries(&[Group::Proof]).map(flag))
            .mut_arg("budget", |budget| budget.requires("global"))
            .mut_arg("explain", |trial| trial.help("Tell one trial in words, counted from 1; with --global, 0 tells the search")),
        "solve" => arguments_of("", command).mut_arg("subject_to", |bounds| bounds.help("Bounds parted by `;`, as \"x >= 0; 0 <= y <= 1\", or @FILE. May be repeated")),
        _ => command.args(formula_options()).args(start_options()).args(program_options()).args(run_options()).args(solver_options()),
    }
}

const LISTS: &str = "Each solver option may be a list, as --strategy hook,dogleg --rule thesis,auto. Every combination runs.";

/// With `only`, the other subcommands go without their flags, which saves time at every start.
fn grammar(only: Option<&str>) -> Command {
    let everywhere = [
        switch("json", "Print one JSON object, with numbers at full precision"),
        option("digits", "N", "Significant digits to show [default: 6]"),
        option("export", "FILE", "Also write the result as .html, .md or .json; a script or a replay as .ipynb; where it has one, its table as .csv or .tex, or its figure as .svg, .png or .pdf")
            .action(ArgAction::Append)
            .value_hint(ValueHint::FilePath),
        switch("force", "Replace files that exist"),
        switch("step", "In a replay or a script, wait for Enter at each pause"),
    ];
    let subcommand = |(name, about): (&'static str, &'static str)| {
        let command = Command::new(name).about(about);
        let shared = everywhere
            .iter()
            .filter(|arg| arg.get_id() != "step" || name == "replay")
            .filter(|arg| arg.get_id() == "json" || name != "kernel")
            .map(|arg| arg.clone().help_heading("Output"));
        if only.is_none_or(|only| only == name) {
            arguments_of(name, command).args(shared)
        } else {
            command
        }
    };
    Command::new("trustlab")
        .version(env!("CARGO_PKG_VERSION"))
        .about("See how trust-region methods work, and solve with them. With no arguments, a REPL.")
        .override_usage("trustlab\n       trustlab FILE.rhai [ARGS]\n       trustlab -e CODE [ARGS]\n       trustlab COMMAND [OPTIONS]\n       trustlab STUB.nl -AMPL [KEY=VALUE]...")
        .after_help(EXAMPLES)
        .max_term_width(100)
        .args_conflicts_with_subcommands(true)
        .args_override_self(true)
        .arg(Arg::new("script").value_name("FILE.rhai").help("A script, and the words for its ARGS; put -- before any that begin with -").num_args(1..).allow_negative_numbers(true).value_hint(ValueHint::FilePath))
        .arg(option("eval", "CODE", "Run this code as a script; a terminal gets its last value if it prints nothing").short('e'))
        .args(&everywhere[1..])
        .subcommands(COMMANDS.iter().copied().map(subcommand))
}

pub fn parse(mut given: Vec<std::ffi::OsString>) -> Result<ArgMatches> {
    // `--json` belongs to the subcommand, but people put it first too.
    if given.len() > 2 && given[1] == "--json" {
        given.swap(1, 2);
    }
    let words: Vec<String> = given.iter().map(|word| word.to_string_lossy().into_owned()).collect();
    let name = words.get(1).map_or("", String::as_str);
    let grammar = grammar(Some(name).filter(|name| *name != "help"));
    if let Some(command) = grammar.find_subcommand(name) {
        check_flags(command, &words[2..])?;
    }
    grammar.try_get_matches_from(given).map_err(|error| error.exit())
}

/// A formula may begin with a minus sign, so clap would take a misspelt flag for one.
fn check_flags(command: &Command, words: &[String]) -> Result<()> {
    let aliases = command.get_arguments().flat_map(|arg| arg.get_all_aliases().unwrap_or_default());
    let known: Vec<&str> =
        command.get_arguments().filter_map(Arg::get_long).chain(aliases).chain(["help"]).collect();
    let flags = words
        .iter()
        .take_while(|word| *word != "--")
        .filter_map(|word| word.strip_prefix("--")?.split('=').next());
    let is_word = |flag: &&str| {
        flag.len() > 1
            && flag.starts_with(char::is_alphabetic)
            && flag.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
    };
    match flags.filter(is_word).find(|flag| !known.contains(flag)) {
        None => Ok(()),
        Some(flag) => Err(crate::formula::refuse_integers(
            flag,
            Error::new(format!("unknown flag `--{flag}`")).hint(
                match crate::support::error::nearest(flag, &known) {
                    Some(near) => format!("did you mean `--{near}`?"),
                    None => format!("see `trustlab {} --help`", command.get_name()),
                },
            ),
        )),
    }
}

pub fn completions(flags: &Flags, output: &Output) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(
        flags.0.get_one("shell").copied().unwrap_or(Shell::Bash),
        &mut grammar(None),
        "trustlab",
        &mut script,
    );
    let script = String::from_utf8_lossy(&script).trim_end().to_string();
    let report = Report {
        fields: record! { "script": script.as_str() },
        blocks: vec![Block::Verbatim(script)],
    };
    output.deliver("Completions", Subject::of(report))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_grammar_is_consistent() {
        super::grammar(None).debug_assert();
    }
}
