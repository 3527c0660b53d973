//! Turns a TOML file into flags.
//!
//! Keys are flag names. One at the top applies to each command that has it, so that `run` and `decode` can share a
//! file; one under `[command]` applies to that command alone, and wins.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, Command, ValueHint};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{text, values};
use crate::failure::Failure;

const MAX_BYTES: u64 = 1 << 20;

/// A TOML file, for errors that name their line.
pub struct Source {
    path: PathBuf,
    text: String,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        // A no-break space comes from pasting, and can only have been meant as a space.
        if path.extension().is_none() && !path.exists() {
            let name = path.display();
            return Err(Failure::input(format!(
                "there is no file {name}: check the path. crn example lists built-in ones"
            )));
        }
        let text = text::read(path, MAX_BYTES)?.replace('\u{A0}', " ");
        let lines = text.split_inclusive('\n').map(|line| quote_frequency(line).unwrap_or_else(|| line.into()));
        Ok(Self { path: path.into(), text: lines.collect() })
    }

    pub fn parse(&self) -> Result<DeTable<'_>, Failure> {
        DeTable::parse(&self.text).map(Spanned::into_inner).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let line = self.text.lines().nth(self.line(&span) - 1).unwrap_or_default().trim();
            let line: String = line.chars().take(80).collect();
            let hint = if error.message().contains("recurs") {
                "That is past the limit of 80 levels of nesting, and no setting needs more than an array"
            } else {
                "Write each setting once, as key = value, with text in straight \"quotes\" and a point in decimals"
            };
            // A bare word that starts like `inf` or `true` gets the complaint of a bad number or boolean.
            let is_bare = line.split_once('=').is_some_and(|(_, value)| value.trim().starts_with(char::is_alphabetic));
            let cause =
                if is_bare && error.message().starts_with("invalid") { "no quotes" } else { error.message().trim() };
            self.error(&span, format!("{cause} in `{line}`. {hint}"))
        })
    }

    pub fn error(&self, span: &Range<usize>, message: impl std::fmt::Display) -> Failure {
        Failure::input(format!("{}, line {}: {message}", self.path.display(), self.line(span)))
    }

    fn line(&self, span: &Range<usize>) -> usize {
        1 + self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count()
    }

    /// The flags that give `arg` this value, once its own parser has accepted it.
    pub fn flags(&self, arg: &Arg, value: &Spanned<DeValue<'_>>) -> Result<Vec<OsString>, Failure> {
        let (key, long) = (key_of(arg), arg.get_long().unwrap_or_default());
        let word = match (value.get_ref(), arg.get_action()) {
            (DeValue::Array(items), ArgAction::Append) => {
                return Ok(items.iter().map(|item| self.flags(arg, item)).collect::<Result<Vec<_>, _>>()?.concat());
            }
            (DeValue::Boolean(on), ArgAction::SetTrue) => {
                return Ok(Vec::from_iter(on.then(|| format!("--{long}").into())));
            }
            (_, ArgAction::SetTrue) => return Err(self.error(&value.span(), format!("{key} must be true or false"))),
            (DeValue::String(text), _) if text.contains('\u{FFFD}') => {
                return Err(
                    self.error(&value.span(), format!("{key} is in an unknown encoding: save the file as UTF-8"))
                );
            }
            (DeValue::String(text), _) => text.trim().to_owned(),
            (DeValue::Integer(n), _) => {
                i128::from_str_radix(n.as_str(), n.radix()).map_or(n.to_string(), |n| n.to_string())
            }
            // Printed anew, 1e4 and 8.0 are whole numbers.
            (DeValue::Float(x), _) => x.as_str().parse::<f64>().map_or(x.to_string(), |x| x.to_string()),
            (DeValue::Boolean(on), _) => on.to_string(),
            (other, _) => {
                return Err(self.error(&value.span(), format!("{key} takes one value, not this {}", other.type_str())));
            }
        };
        let mut flag = OsString::from(format!("--{long}="));
        if arg.get_value_hint() == ValueHint::AnyPath && word != "-" {
            flag.push(self.path.with_file_name(word));
        } else {
            flag.push(word);
        }
        let alone = Arg::new("value").long(long.to_owned()).value_name(key.clone()).ignore_case(true);
        let check = Command::new("crn").no_binary_name(true).arg(alone.value_parser(arg.get_value_parser().clone()));
        match check.try_get_matches_from([&flag]) {
            Ok(_) => Ok(vec![flag]),
            Err(error) => {
                let text = error.to_string().replace(&format!("'--{long} <{key}>'"), &key);
                let first_paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
                Err(self.error(&value.span(), first_paragraph.replace("\n ", "")))
            }
        }
    }

    /// The error for a key that is none of `known`.
    pub fn unknown(&self, key: &Spanned<impl AsRef<str>>, known: impl IntoIterator<Item = String>) -> Failure {
        let typed: String = key.get_ref().as_ref().chars().take(80).collect();
        let scored = known.into_iter().map(|known| (strsim::jaro_winkler(&typed.to_lowercase(), &known), known));
        let cure = match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((likeness, known)) if likeness > 0.8 => format!("Did you mean `{known}`?"),
            _ => "Keys are the flags in --help, with _ for -".to_owned(),
        };
        self.error(&key.span(), format!("unknown key `{typed}`. {cure}"))
    }
}

/// `key = 915M` is not TOML, but it is how the flag is typed and has one meaning.
fn quote_frequency(line: &str) -> Option<String> {
    let (setting, rest) = line.split_at(line.find(['#', '\n']).unwrap_or(line.len()));
    let (key, value) = setting.split_once('=').map(|(key, value)| (key, value.trim()))?;
    (value.ends_with(char::is_alphabetic) && values::hertz(value).is_ok()).then(|| format!("{key}= \"{value}\" {rest}"))
}

/// The arguments of `command` that a file may set.
pub fn settable(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|arg| !matches!(arg.get_long(), None | Some("config" | "help" | "verbose")))
}

pub fn key_of(arg: &Arg) -> String {
    arg.get_long().unwrap_or_default().replace('-', "_")
}

/// The argument that `key` names. A key may be written with `-` or `_`.
pub fn find<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    settable(command).find(|arg| key_of(arg) == key.replace('-', "_"))
}

/// The file's flags for the command `name`, less those that the command line has `given` or rules out.
pub fn flags_for(
    path: &Path,
    root: &Command,
    name: &str,
    given: impl Fn(&str) -> bool,
) -> Result<Vec<OsString>, Failure> {
    let source = Source::read(path)?;
    let table = source.parse()?;
    let Some(command) = root.find_subcommand(name) else { return Ok(Vec::new()) };
    let (mut general, mut specific) = (Vec::new(), Vec::new());
    for (key, value) in &table {
        if let (Some(section), DeValue::Table(entries)) =
            (root.find_subcommand(key.get_ref().as_ref()), value.get_ref())
        {
            for (key, value) in entries {
                let arg =
                    find(section, key.get_ref()).ok_or_else(|| source.unknown(key, settable(section).map(key_of)))?;
                let flags = source.flags(arg, value)?;
                specific.extend((section.get_name() == name).then_some((arg, flags)));
            }
        } else if let Some(arg) = find(command, key.get_ref()) {
            general.push((arg, source.flags(arg, value)?));
        } else if key.get_ref() == "command" {
            return Err(source.error(&key.span(), "`command` makes this a grid: run it with crn sweep"));
        } else if let DeValue::Table(_) = value.get_ref() {
            let names = Vec::from_iter(root.get_subcommands().map(Command::get_name)).join(", ");
            let typed: String = key.get_ref().chars().take(80).collect();
            return Err(source.error(&key.span(), format!("unknown table [{typed}]. Name it after a command: {names}")));
        } else if root.get_subcommands().all(|other| find(other, key.get_ref()).is_none()) {
            let keys =
                root.get_subcommands().flat_map(|other| settable(other).map(key_of).chain([other.get_name().into()]));
            return Err(source.unknown(key, keys.filter(|known| known != key.get_ref())));
        }
    }
    let clash = |a: &Arg, b: &Arg| {
        a == b || command.get_arg_conflicts_with(a).contains(&b) || command.get_arg_conflicts_with(b).contains(&a)
    };
    general.retain(|(arg, _)| !specific.iter().any(|(other, _)| clash(arg, other)));
    let on_command_line: Vec<&Arg> = settable(command).filter(|arg| given(arg.get_id().as_str())).collect();
    let kept =
        general.into_iter().chain(specific).filter(|(arg, _)| !on_command_line.iter().any(|other| clash(arg, other)));
    Ok(kept.flat_map(|(_, flags)| flags).collect())
}
