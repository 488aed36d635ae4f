use std::io::Write;
use std::os::fd::AsRawFd;

use super::*;
use crate::graph::{ListReader, write_cell};

const VERTICES: [&str; 10] =
    ["1", "2", "3", "ann", "bob", "New York", "New", "Lee, A", "#go", "007"];

/// The rows as `a>b`, with `?` after one that may be a header, and the notices.
pub fn rows(
    bytes: &[u8],
    width: usize,
    vertices: Option<&[&str]>,
) -> Result<(String, Vec<String>)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let mut rows = match vertices {
        Some(vertices) => ListReader::open(file.path(), width, |name| vertices.contains(&name))?,
        None => ListReader::open_blind(file.path(), width)?,
    };
    let mut found = Vec::new();
    while let Some(row) = rows.next_row()? {
        found.push(row.cells[..width].join(">") + if row.maybe_header { "?" } else { "" });
    }
    Ok((found.join(" "), rows.notices().into()))
}

#[track_caller]
fn check_rows(width: usize, vertices: Option<&[&str]>, cases: &[(&str, &str)]) {
    let found = |text: &str| {
        rows(text.as_bytes(), width, vertices).map_or_else(|it| it.to_string(), |it| it.0)
    };
    let faults: Vec<_> =
        cases.iter().map(|&(text, it)| (text, it, found(text))).filter(|it| it.1 != it.2).collect();
    assert!(faults.is_empty(), "text, expected, found: {faults:#?}");
}

#[test]
fn pairs_are_read_as_people_save_them() {
    check_rows(
        2,
        Some(&VERTICES),
        &[
            ("", ""),
            ("1 2\n\n# note\n#2 3\n2  3", "1>2 2>3"),
            ("1\t2\tinf\r2\t3\t5\r", "1>2 2>3"),
            ("\u{feff}sep=;\r\nTarget;Source;\r\nbob;ann;\r\n;;\r\n", "ann>bob"),
            ("New York, ann\n\"Lee, A\",007\n", "New York>ann Lee, A>007"),
            ("Lee, A;New York\n", "Lee, A>New York"),
            ("Pair report\t\n\t\n1\t2\n", "1>2"),
            ("Pairs 2024\n\nwho whom\nann bob\n", "ann>bob"),
            ("s,t\nann,bob\n", "ann>bob"),
            (",source,target\n0,ann,bob\n1,2,3\n", "ann>bob 2>3"),
            (",0,1\n0,3,3\n1,2,3\n", "3>3 2>3"),
            ("\"from\" \"to\"\n\"1\" 2 3\n", "2>3"),
            ("from to\n1 2\nfrom to\n2 3\n", "1>2 2>3"),
            ("#go ann\nann #go\n", "#go>ann ann>#go"),
            ("1 2\n2,3\n", "1>2 2>3"),
            ("# target source\n3 2\n", "2>3"),
            ("   source  target\n0       2       3\n1       3       1\n", "2>3 3>1"),
            ("pair_id,a,b\n1,2,3\n2,3,1\n", "2>3 3>1"),
        ],
    );
    assert!(
        rows(b"s,t\nann,bob\n", 2, Some(&VERTICES)).unwrap().1[0]
            .contains("\"s,t\" names no vertex")
    );
    assert_fails(rows(b"1 2\n3\n", 2, Some(&VERTICES)), "line 2: a pair needs two columns");
    assert_fails(rows(b"1,2\n3,\n", 2, Some(&VERTICES)), "line 2: a name is missing");
}

#[test]
fn unknown_names_are_not_dropped_as_headers() {
    check_rows(
        2,
        Some(&VERTICES),
        &[
            ("nobody nothing\n", "nobody>nothing"),
            ("nobody ann\nann bob\n", "nobody>ann ann>bob"),
            ("#DIV/0!\t1\n1\t2\n", "#DIV/0!>1 1>2"),
            ("98 99\n1 2\n", "98>99 1>2"),
            ("x y\nz w\nann bob\n", "x>y z>w ann>bob"),
        ],
    );
    check_rows(
        1,
        Some(&VERTICES),
        &[("nobody\nann\n", "nobody ann"), ("New Delhi\nann\n", "New Delhi ann")],
    );
}

#[test]
fn a_list_keeps_its_names_whole() {
    check_rows(
        1,
        Some(&VERTICES),
        &[
            ("New York\nLee, A\n#go\n", "New York Lee, A #go"),
            ("name\nann\n", "ann"),
            ("rank,name\n1,bob\n2,ann\n", "bob ann"),
            ("ann,0.5\nbob,0.25\n", "ann bob"),
            ("1 0.5\n2 0.25\n", "1 2"),
            ("hubs\n1\n2\n", "1 2"),
        ],
    );
    check_rows(
        1,
        None,
        &[
            ("3\n1\n# end\n2\n", "3 1 2"),
            ("vertex\n3\n1\n", "vertex? 3 1"),
            ("Ranking\n\nname\nann\nbob\n", "Ranking? name? ann bob"),
            ("New York\nLee, A\n#go\nann\n", "New York? Lee, A #go? ann"),
            ("Lee, A\nRay, B\n", "Lee, A? Ray, B"),
            ("3 0.5\n1 0.25\n", "3 1"),
            ("Who,Values\nname,score\nann,2\nbob,1\n", "Who? name? ann bob"),
            ("ann;\nbob;\n", "ann? bob"),
            (",node,score\n0,bob,2\n1,ann,1\n", "bob ann"),
        ],
    );
}

#[test]
fn our_output_reads_back_as_the_same_names() {
    let names = [
        "a\tb", "a\nb\r", "\"q\"", " pad ", "$'x'", "$'", "C:\\new", "it's", "# no", "%", "```",
        "sep=;", "a,b", "source", "target", "\x1b[0m", "\u{feff}", "é",
    ];
    for (source, target) in names.iter().flat_map(|source| names.map(|target| (source, target))) {
        let mut row = Vec::new();
        for name in [source, target] {
            write_cell(&mut row, name);
            row.push(b'\t');
        }
        assert_eq!(row.iter().filter(|byte| byte.is_ascii_control()).count(), 2);
        row.extend(b"5\n");
        let expected = format!("{source}>{target} {source}>{target}");
        assert_eq!(rows(&row.repeat(2), 2, Some(&names)).unwrap().0, expected);
    }
    let mut row = Vec::new();
    write_cell(&mut row, "C:\\new \"x\" é");
    assert_eq!(row, "C:\\new \"x\" é".as_bytes());
}

#[test]
fn a_pipe_gives_each_row_as_it_arrives() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let path = PathBuf::from(format!("/dev/fd/{}", reader.as_raw_fd()));
    let mut rows = ListReader::open(&path, 2, |name| VERTICES.contains(&name)).unwrap();
    for (sent, cells) in
        [("from to\n1 2\n\n# wait\n", ["1", "2"]), ("2 3\r3", ["2", "3"]), (" 1\n", ["3", "1"])]
    {
        assert!(!rows.is_ready());
        writer.write_all(sent.as_bytes()).unwrap();
        assert_eq!(rows.next_row().unwrap().unwrap().cells, cells);
    }
    drop(writer);
    while !rows.is_ready() {}
    assert_eq!(rows.next_row().unwrap(), None);
}

/// The rows that are read by these `columns`, and the warnings.
fn chosen(text: &str, width: usize, columns: &[&str]) -> Result<(String, String)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    let mut rows = ListReader::open(file.path(), width, |name| VERTICES.contains(&name))?;
    rows.choose_columns(columns);
    let mut found = Vec::new();
    while let Some(row) = rows.next_row()? {
        found.push(row.cells[..width].join(">"));
    }
    Ok((found.join(" "), rows.warnings().join("\n")))
}

#[test]
fn the_columns_can_be_chosen() {
    let payments = "amount,payer,payee\n1,2,3\n3,ann,bob\n";
    for (text, columns, rows) in [
        (payments, &["payer", "payee"][..], "2>3 ann>bob"),
        (payments, &["3", "2"], "3>2 bob>ann"),
        (payments, &["Payee"], "3 bob"),
        (payments, &["2"], "2 ann"),
        ("x ann\ny bob\n", &["2"], "ann bob"),
        ("who\nNew York\n", &["who"], "New York"),
        ("# batch from to\n9 1 2\n", &["to", "from"], "2>1"),
    ] {
        assert_eq!(chosen(text, columns.len(), columns).unwrap(), (rows.into(), "".into()));
    }
    assert_fails(chosen(payments, 2, &["payer", "bank"]), "asks for \"bank\", but the columns are");
    assert_fails(chosen("1 2\n", 2, &["1", "3"]), "the columns are 1 to 2");
}

#[test]
fn the_index_says_when_other_columns_hold_its_names() {
    for (text, width, rows, warning) in [
        ("amount,payer,payee\n1,2,3\n", 2, "1>2", "its place, and column 3 (\"payee\") holds"),
        ("x,ann,bob\ny,bob,ann\n", 2, "x>ann y>bob", "few vertices, and column 3 holds"),
        ("71,ann\n75,bob\n", 1, "71 75", "few vertices, and column 2 holds"),
        ("2\tknows\t3\n3\tlikes\t1\n", 2, "2>3 3>1", ""),
        ("2024-01-31,ann,bob\n", 2, "ann>bob", ""),
        ("3\t2\t1\n3\t1\t2\n", 2, "3>2 3>1", ""),
        ("who,whom,distance,label\n1,2,3,1\n", 2, "1>2", ""),
    ] {
        let (found, warnings) = chosen(text, width, &[]).unwrap();
        assert_eq!((&*found, warnings.is_empty()), (rows, warning.is_empty()), "{warnings}");
        assert!(warnings.contains(warning), "{warnings}");
    }
}
