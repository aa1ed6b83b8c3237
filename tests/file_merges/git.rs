//! Tenon as git's merge driver and diff tool, set up by the very lines of the manual.

use super::house;
use std::path::Path;
use std::process::Command;

struct Repository(tempfile::TempDir);

impl Repository {
    fn new() -> Self {
        let repository = Self(tempfile::tempdir().unwrap());
        let manual = include_str!("../../docs/git.md");
        let setup = manual.split("```sh").nth(1).unwrap().split("```").next();
        repository.sh(0, "git init -q -b main");
        repository.sh(
            0,
            "git config user.name Sample; git config user.email sample@example.com",
        );
        repository.sh(0, setup.unwrap());
        repository.commit("house.ifc", &[]);
        repository
    }

    #[track_caller]
    fn sh(&self, status: i32, script: &str) -> String {
        let binaries = Path::new(env!("CARGO_BIN_EXE_tenon")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command
            .env_clear()
            .env("PATH", path)
            .env("HOME", self.0.path())
            .env("GIT_CONFIG_NOSYSTEM", "1");
        let output = command
            .current_dir(self.0.path())
            .args(["-ec", script])
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(status), "{script}\n{said}");
        said
    }

    fn commit(&self, name: &str, edits: &[(&str, &str)]) {
        std::fs::write(self.0.path().join(name), house(edits)).unwrap();
        self.sh(0, "git add -A; git commit -qm Edit");
    }

    /// Commits a file one way on `main` and another on `other`.
    fn diverge(&self, name: &str, ours: &[(&str, &str)], theirs: &[(&str, &str)]) {
        self.sh(0, "git checkout -qb other");
        self.commit(name, theirs);
        self.sh(0, "git checkout -q main");
        self.commit(name, ours);
    }
}

#[test]
fn git_merges_two_edits_of_one_line_and_shows_them_as_changes_to_elements() {
    let repository = Repository::new();
    repository.diverge(
        "house.ifc",
        &[("'Front door'", "'Main door'")],
        &[("2100.,885.", "2100.,1010.")],
    );
    repository.sh(0, "git merge --no-edit other");
    for command in ["git diff HEAD~2", "git difftool -y -t tenon HEAD~2"] {
        let shown = repository.sh(0, command);
        for words in [
            "Name Front door → Main door",
            "OverallWidth 885 mm → 1010 mm",
            "1 changed",
        ] {
            assert!(shown.contains(words), "{shown}");
        }
    }
    let first = repository.sh(0, "git show --ext-diff HEAD~2");
    assert!(
        first.contains("IfcDoor") && first.contains(" added"),
        "{first}"
    );
}

#[test]
fn git_stops_at_a_conflict_with_a_valid_model_also_where_both_added_the_file() {
    for name in ["house.ifc", "new.ifc"] {
        let repository = Repository::new();
        repository.diverge(
            name,
            &[("'Front door'", "'Main door'")],
            &[("'Front door'", "'Entrance'")],
        );
        let said = repository.sh(1, "git merge other");
        assert!(
            said.contains("theirs  Entrance") && said.contains("CONFLICT"),
            "{said}"
        );
        repository.sh(
            0,
            &format!("git show HEAD:{name} > ours; tenon diff ours {name} --exit-code"),
        );
    }
}
