use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::support::{Run, in_project, portico};

const MESSY: &str = "entity  Note :\n\tBy:Author # é😀\n";
const TIDY: &str = "entity Note:\n  By: Author  # é😀\n";

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn fmt(path: &Path, flags: &[&str]) -> Run {
    portico(&[&["fmt", path.to_str().unwrap()], flags].concat())
}

fn read(folder: &TempDir, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn check_names_what_would_change_and_fmt_changes_it() {
    let app = folder(&[("a.portico", "app a\n"), ("more/b.portico", MESSY), ("notes.txt", MESSY)]);
    let file = app.path().join("more/b.portico");
    assert_eq!(fmt(app.path(), &["--check"]).exits(1).stdout, format!("Would format {}\n", file.display()));
    assert_eq!(read(&app, "more/b.portico"), MESSY);
    assert_eq!(fmt(app.path(), &[]).exits(0).stdout, format!("Formatted {}\n", file.display()));
    assert_eq!([read(&app, "more/b.portico"), read(&app, "notes.txt")], [TIDY, MESSY]);
    assert_eq!(fmt(app.path(), &["--check"]).exits(0).stdout, "");
    assert_eq!(fs::read_dir(app.path().join("more")).unwrap().count(), 1);
}

#[test]
fn the_examples_pass_the_check() {
    fmt(&in_project("examples"), &["--check"]).exits(0);
}

#[test]
fn a_file_with_a_syntax_error_is_left_alone_and_the_others_are_formatted() {
    let broken = "entity   A:\n    B: String(1\n";
    let app = folder(&[("a.portico", broken), ("b.portico", MESSY)]);
    fmt(app.path(), &[]).exits(1).says("E104").says("a.portico: it has syntax errors");
    assert_eq!([read(&app, "a.portico"), read(&app, "b.portico")], [broken, TIDY]);
    fmt(app.path(), &["--check"]).exits(1).says("E104");
}

#[test]
fn a_missing_path_does_not_stop_the_next() {
    let app = folder(&[("a.portico", MESSY)]);
    fmt(&app.path().join("gone.portico"), &[app.path().to_str().unwrap()]).exits(1).says("gone.portico");
    assert_eq!(read(&app, "a.portico"), TIDY);
}

#[test]
fn the_encoding_the_mark_and_the_line_ending_are_kept() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.as_bytes().to_vec(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let app = folder(&[]);
    let file = app.path().join("a.portico");
    for encode in encodings {
        for (mark, ending) in [("", "\r\n"), ("\u{feff}", "\n"), ("\u{feff}", "\r\n"), ("", "\r")] {
            let saved = |text: &str| encode(&format!("{mark}{}", text.replace('\n', ending)));
            fs::write(&file, saved(MESSY)).unwrap();
            fmt(&file, &[]).exits(0);
            assert_eq!(fs::read(&file).unwrap(), saved(TIDY), "{mark:?} {ending:?}");
            fmt(&file, &["--check"]).exits(0);
        }
    }
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept_and_a_read_only_file_is_refused() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let app = folder(&[("real/a.portico", MESSY)]);
    let (file, link) = (app.path().join("real/a.portico"), app.path().join("link.portico"));
    symlink("real/a.portico", &link).unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o444)).unwrap();
    fmt(&link, &[]).exits(1).says("it is read-only");
    assert_eq!(read(&app, "real/a.portico"), MESSY);

    fs::set_permissions(&file, fs::Permissions::from_mode(0o664)).unwrap();
    fmt(&link, &[]).exits(0);
    assert!(link.is_symlink());
    assert_eq!(read(&app, "real/a.portico"), TIDY);
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o664);
}
