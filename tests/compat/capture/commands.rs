//! The command line, read from a binary's help as one fact a line.

use std::path::Path;

use crate::support::*;

pub async fn facts(binary: &Path) -> Vec<String> {
    let top = run(basalt_at(binary).arg("-h")).await.ok();
    let mut facts = facts_in("basalt", &top);
    for command in commands_in(&top).filter(|command| *command != "help") {
        let help = run(basalt_at(binary).args([command, "-h"])).await.ok();
        facts.extend(facts_in(&format!("basalt {command}"), &help));
    }
    facts
}

fn commands_in(help: &str) -> impl Iterator<Item = &str> {
    let (_, list) = help.split_once("Commands:\n").expect("a list of commands");
    list.lines().map_while(|line| line.split_whitespace().next())
}

fn facts_in(command: &str, help: &str) -> Vec<String> {
    let usage = help.lines().find_map(|line| line.strip_prefix("Usage: ")).expect("a usage line");
    let required = usage.split(' ').filter(|word| word.starts_with('<')).count();
    let mut facts = vec![format!("command {command}: required arguments: {required}")];
    for option in options_in(help) {
        let mut words = option.split(' ').skip_while(|word| !word.starts_with("--"));
        let flag = format!("command {command} {}", words.next().expect("a long flag"));
        let takes_a_value = words.next().is_some_and(|word| word.starts_with('<'));
        facts.push(format!("{flag}: {}", if takes_a_value { "takes a value" } else { "a switch" }));
        facts.extend(notes_in(&option).into_iter().map(|note| format!("{flag}: {note}")));
    }
    facts
}

/// Each option with its description, on one line however the help was laid out.
fn options_in(help: &str) -> Vec<String> {
    let (_, list) = help.split_once("Options:\n").expect("a list of options");
    let mut options: Vec<Vec<&str>> = Vec::new();
    for line in list.lines() {
        if line.starts_with("  -") || line.starts_with("      --") {
            options.push(Vec::new());
        }
        options.last_mut().expect("an option").extend(line.split_whitespace());
    }
    options.iter().map(|words| words.join(" ")).collect()
}

/// What is in brackets: the variable, the default, and each possible value.
fn notes_in(option: &str) -> Vec<String> {
    let bracketed = option.split('[').skip(1).filter_map(|rest| rest.split_once(']'));
    let notes = bracketed.flat_map(|(note, _)| match note.split_once(": ") {
        Some(("env", name)) => vec![format!("variable {}", name.trim_end_matches('='))],
        Some(("default", value)) => vec![format!("default {value}")],
        Some(("possible values", all)) => {
            all.split(", ").map(|it| format!("accepts {it}")).collect()
        }
        _ => Vec::new(),
    });
    notes.collect()
}
