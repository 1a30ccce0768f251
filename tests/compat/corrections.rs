//! The differences from release 1 that are meant.

/// Each result that has been corrected on purpose. Users must hear of it too, in the changelog.
const CORRECTED_RESULTS: &[Correction] = &[];

struct Correction {
    /// The guard that sees it, as its failure names it.
    guard: &'static str,
    /// Why the earlier result was wrong.
    reason: &'static str,
    /// The lines that the guard's failure prints.
    differences: &'static [&'static str],
}

/// Fails unless `found` is exactly what has been declared for this guard.
#[track_caller]
pub fn assert_declared(guard: &str, found: Vec<String>) {
    let problems = unexplained(CORRECTED_RESULTS, guard, found);
    assert!(
        problems.is_empty(),
        "The guard {guard:?} found {} differences. Undo them or, if they are corrections, declare \
         them in tests/compat/corrections.rs.\n{}",
        problems.len(),
        problems.join("\n")
    );
}

fn unexplained(corrections: &[Correction], guard: &str, mut found: Vec<String>) -> Vec<String> {
    let mut stale = Vec::new();
    for Correction { reason, differences, .. } in corrections.iter().filter(|it| it.guard == guard)
    {
        for declared in *differences {
            match found.iter().position(|line| line == declared) {
                Some(at) => drop(found.remove(at)),
                None => stale.push(format!("declared ({reason}), but not found: {declared}")),
            }
        }
    }
    [found, stale].concat()
}

#[test]
fn a_correction_excuses_its_own_lines_once_and_must_still_apply() {
    let declared = [Correction { guard: "year", reason: "rounding", differences: &["a"] }];
    let check = |guard, found: &[&str]| {
        unexplained(&declared, guard, found.iter().map(|line| line.to_string()).collect())
    };
    assert!(check("year", &["a"]).is_empty());
    assert_eq!(check("year", &["a", "a", "b"]), ["a", "b"]);
    assert_eq!(check("other", &["a"]), ["a"]);
    assert_eq!(check("year", &[]), ["declared (rounding), but not found: a"]);
}
