//! The SDKs that are generated from the OpenAPI document.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::*;

/// Half a million tokens at 2 a million cost 1 of the plan's 25, and fifty million are too many.
const PRINTED: &str =
    "Charged 1.000000000000\nRefused: insufficient_credits\nCredit left: 24.000000000000\n";

fn sdks(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("sdks").join(path)
}

fn files_in(folder: PathBuf) -> Vec<PathBuf> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
}

fn names_in(folder: PathBuf) -> Vec<String> {
    files_in(folder).iter().map(|it| it.file_stem().unwrap().to_string_lossy().into()).collect()
}

fn package(extension: &str) -> PathBuf {
    let is_it = |file: &PathBuf| file.extension().is_some_and(|it| it == extension);
    files_in(sdks("dist")).into_iter().find(is_it).expect("a package")
}

async fn output_of(example: &mut Command) -> String {
    let merchant = Merchant::new().await;
    example.env("BASALT_URL", merchant.url()).env("BASALT_KEY", &merchant.key);
    run(example.envs([("NO_PROXY", "127.0.0.1"), ("no_proxy", "127.0.0.1")])).await.ok()
}

#[tokio::test]
async fn both_are_generated_whole_and_their_packages_run_the_examples() {
    let (document, folder) = (Merchant::new().await.get("/openapi.json").await, scratch_dir());
    fs::write(folder.join("openapi.json"), &document.text).unwrap();
    run(Command::new(sdks("build.sh")).arg(folder.join("openapi.json"))).await.ok();

    let typescript = fs::read_to_string(sdks("typescript/src/schema.ts")).unwrap();
    let python: Vec<_> =
        files_in(sdks("python/basalt_sdk/api")).into_iter().flat_map(names_in).collect();
    let paths = document.body["paths"].as_object().unwrap().values();
    let operations: Value =
        paths.flat_map(|path| path.as_object().unwrap().values().cloned()).collect();
    assert!(operations.items().len() > 60);
    for name in operations.each("operationId") {
        assert!(
            python.contains(&name) && typescript.contains(&format!(" {name}: {{")),
            "{name} is missing"
        );
    }
    // What the generator calls a schema that has no name: `customer_metadata_type_0`.
    let models = names_in(sdks("python/basalt_sdk/models"));
    let unnamed: Vec<_> =
        models.iter().filter(|name| name.contains(|it: char| it.is_ascii_digit())).collect();
    assert!(unnamed.is_empty(), "give these schemas names: {unnamed:?}");

    // Each example runs away from the sources, so it has only what its package holds.
    run(Command::new("tar").arg("-xzf").arg(package("tgz")).current_dir(&folder)).await.ok();
    std::os::unix::fs::symlink(sdks("typescript/node_modules"), folder.join("node_modules"))
        .unwrap();
    fs::copy(sdks("typescript/dist/example.js"), folder.join("package/example.js")).unwrap();
    assert_eq!(
        output_of(Command::new("node").arg(folder.join("package/example.js"))).await,
        PRINTED
    );

    fs::copy(sdks("python/example.py"), folder.join("example.py")).unwrap();
    let mut python = Command::new(sdks("python/.venv/bin/python"));
    python.arg(folder.join("example.py")).env("PYTHONPATH", package("whl"));
    assert_eq!(output_of(&mut python).await, PRINTED);
}
