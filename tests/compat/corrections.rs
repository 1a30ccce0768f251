//! The differences from release 1 that are meant.

/// Each result that has been corrected on purpose. Users must hear of it too, in the changelog.
const CORRECTED_RESULTS: &[Correction] = &[
    Correction {
        guard: "release-1",
        reason: "the lava format had no event for a change to a customer",
        differences: &[
            "GET /v1/events?format=lava&limit=100&cursor=00000000000000000000000022 .data: had 64 items, has 65",
        ],
    },
    Correction {
        guard: "release-1",
        reason: "nothing was owed for the included units that were used while a fee was unpaid",
        differences: &[
            "lost after a year: purchase-past-due 2027-04-08_00:00:00 charge overage 1.2 USD pending attempts=15 failure=card_declined [usage 1.2: Usage beyond what was included]",
            "added after a year: purchase-past-due 2027-04-08_00:00:00 charge overage 10.2 USD pending attempts=15 failure=card_declined [usage 10.2: Usage beyond what was included]",
            "added after a year: purchase-past-due 2027-04-08_00:00:00 entry withheld owed=9",
        ],
    },
    Correction {
        guard: "release-1",
        reason: "units that no purchase took were reported as billed",
        differences: &[
            "year call 38, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 50, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 88, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 137, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 143, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 147, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 149, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 161, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 177, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 187, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 193, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 236, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 242, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 246, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 248, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 260, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 276, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 286, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 292, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 335, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 341, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 345, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 347, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 359, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 375, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 385, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
            "year call 391, POST /v1/sdk/usages .body.unbilledUnits: was 0, is 130",
        ],
    },
    Correction {
        guard: "release-1",
        reason: "a hybrid plan showed a price of 0 beside the base price that it charges",
        differences: &[
            "GET /v1/events?format=solvapay&limit=100&cursor=0000000000000000000000007M .data.41.data.price: was 0, is 900",
            "GET /v1/events?format=solvapay&limit=100&cursor=0000000000000000000000007M .data.48.data.price: was 0, is 900",
            "GET /v1/events?format=solvapay&limit=100&cursor=0000000000000000000000007M .data.54.data.price: was 0, is 900",
            "GET /v1/events?format=solvapay&limit=100&cursor=000000000000000000000000AX .data.51.data.price: was 0, is 900",
            "GET /v1/sdk/products/prd_GMEFN1YF/plans?limit=100 .plans.11.price: was 0, is 900",
            "GET /v1/sdk/products/prd_GMEFN1YF/plans?limit=100 .plans.12.price: was 0, is 900",
            "GET /v1/sdk/products/prd_GMEFN1YF/plans?limit=100 .plans.13.price: was 0, is 900",
            "GET /v1/sdk/products/prd_GMEFN1YF/plans?limit=100 .plans.19.price: was 0, is 900",
            "GET /v1/sdk/products/prd_GMEFN1YF?limit=100 .plans.11.price: was 0, is 900",
            "GET /v1/sdk/products/prd_GMEFN1YF?limit=100 .plans.12.price: was 0, is 900",
            "GET /v1/sdk/products/prd_GMEFN1YF?limit=100 .plans.13.price: was 0, is 900",
            "GET /v1/sdk/products/prd_GMEFN1YF?limit=100 .plans.19.price: was 0, is 900",
            "GET /v1/sdk/products?limit=100 .products.7.plans.11.price: was 0, is 900",
            "GET /v1/sdk/products?limit=100 .products.7.plans.12.price: was 0, is 900",
            "GET /v1/sdk/products?limit=100 .products.7.plans.13.price: was 0, is 900",
            "GET /v1/sdk/products?limit=100 .products.7.plans.19.price: was 0, is 900",
        ],
    },
    Correction {
        guard: "schema-5",
        reason: "a hybrid plan showed a price of 0 beside the base price that it charges",
        differences: &[
            "GET /v1/events?limit=100 .data.99.data.price: was 0, is 900",
            "GET /v1/sdk/products?limit=100 .products.0.plans.0.price: was 0, is 900",
        ],
    },
];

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
