//! Holds the source to the layers that docs/architecture.md lists.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const ARCHITECTURE: &str = include_str!("../../docs/architecture.md");

/// Every source file under `folder`, without its comments and its tests.
fn sources(folder: &Path) -> BTreeMap<PathBuf, String> {
    let mut found = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.file_stem().unwrap().to_str().unwrap().ends_with("tests") {
            continue;
        } else if path.is_dir() {
            found.extend(sources(&path));
        } else {
            let text = fs::read_to_string(&path).unwrap().replace('\r', "");
            let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            found.insert(
                path,
                lines
                    .filter(|line| !line.trim_start().starts_with("//"))
                    .collect::<Vec<_>>()
                    .join("\n"),
            );
        }
    }
    found
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
}

/// The names that follow `prefix` in paths: one, or all those in braces.
fn named_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let rests = code.match_indices(prefix).map(|(at, _)| &code[at + prefix.len()..]);
    let names = |rest: &'a str| match rest.strip_prefix('{') {
        Some(list) => words(list.split(';').next().unwrap()).collect(),
        None => words(rest).take(1).collect::<Vec<_>>(),
    };
    rests.flat_map(names).collect()
}

fn crates() -> [(PathBuf, &'static str); 3] {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    [
        (root.join("scheme-compiler/src"), "## The compiler"),
        (root.join("scheme-macros/src"), "## The macro"),
        (root.join("scheme-runtime/src"), "## The runtime"),
    ]
}

#[test]
fn each_part_imports_only_from_those_listed_before_it_and_never_from_the_root() {
    for (root, heading) in crates() {
        let rows = ARCHITECTURE
            .split_once(heading)
            .unwrap()
            .1
            .lines()
            .skip_while(|line| !line.starts_with("| `"));
        let cells =
            rows.take_while(|line| line.starts_with('|')).map(|row| row.split('|').nth(1).unwrap());
        let layers: Vec<&str> = cells.flat_map(words).collect();
        for (path, code) in sources(&root).iter().filter(|(path, _)| !path.ends_with("lib.rs")) {
            let own = Path::new(path.strip_prefix(&root).unwrap().iter().next().unwrap())
                .file_stem()
                .unwrap();
            let place = layers
                .iter()
                .position(|layer| own == *layer)
                .unwrap_or_else(|| panic!("{own:?} is not listed"));
            for imported in named_after(code, "crate::") {
                assert!(layers[..=place].contains(&imported), "{path:?} imports `{imported}`");
            }
        }
    }
}

/// A folder's `mod.rs` has what its files share, so imports from it and by it do not count.
#[test]
fn the_files_of_a_folder_form_no_circle() {
    for (root, _) in crates() {
        let all = sources(&root);
        for (index, listing) in all.iter().filter(|(path, _)| path.ends_with("mod.rs")) {
            let files =
                all.iter().filter(|(path, _)| path.parent() == index.parent() && path != &index);
            let files: BTreeMap<&str, &String> = files
                .map(|(path, code)| (path.file_stem().unwrap().to_str().unwrap(), code))
                .collect();
            let mut homes: BTreeMap<&str, &str> = files.keys().map(|&file| (file, file)).collect();
            for &file in files.keys() {
                homes.extend(
                    named_after(listing, &format!("use {file}::"))
                        .into_iter()
                        .map(|name| (name, file)),
                );
            }
            let imports = |code| {
                named_after(code, "super::")
                    .into_iter()
                    .filter_map(|name| homes.get(name).copied())
                    .collect()
            };
            let mut left: BTreeMap<&str, BTreeSet<&str>> =
                files.iter().map(|(&file, code)| (file, imports(code))).collect();
            while let Some(&file) = left.keys().find(|&file| {
                left[file].iter().all(|other| other == file || !left.contains_key(other))
            }) {
                left.remove(file);
            }
            assert!(left.is_empty(), "a circle beside {index:?}: {left:?}");
        }
    }
}

#[test]
fn no_name_serves_two_types_of_one_crate() {
    for (root, _) in crates() {
        let mut seen: BTreeMap<String, PathBuf> = BTreeMap::new();
        for (path, code) in sources(&root) {
            for line in code.lines().filter(|line| !line.starts_with(' ')) {
                let mut words =
                    words(line).skip_while(|word| ["pub", "crate", "super"].contains(word));
                if let (Some("struct" | "enum" | "trait" | "type"), Some(name)) =
                    (words.next(), words.next())
                {
                    let earlier = seen.insert(name.to_owned(), path.clone());
                    assert!(
                        earlier.is_none_or(|earlier| earlier == path),
                        "`{name}` in {path:?} is not the only one"
                    );
                }
            }
        }
    }
}
