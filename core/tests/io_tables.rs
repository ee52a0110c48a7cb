//! Tables read the same however they were saved.

mod io_support;

use eddykit::Result;
use eddykit::io::{Table, TableWriter};
use io_support::{assert_refused, seeded};
use proptest::prelude::*;

fn read(bytes: impl AsRef<[u8]>) -> Result<Table> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Table::read(file.path())
}

fn columns(bytes: impl AsRef<[u8]>) -> Result<Vec<Vec<Option<f64>>>> {
    let table = read(bytes)?;
    (0..table.width()).map(|index| table.column(index)).collect()
}

#[track_caller]
fn assert_usual(bytes: &[u8], has_header: bool) {
    let shown = String::from_utf8_lossy(bytes);
    let expected = vec![vec![Some(0.0), Some(0.5), Some(1.0)], vec![Some(-1.25), None, Some(2e-3)]];
    assert_eq!(columns(bytes), Ok(expected), "{shown}");
    let table = read(bytes).unwrap();
    let found = (table.find(&["time", "t"]), table.find(&["energy"]), table.header().len());
    assert_eq!(found, if has_header { (Some(0), Some(1), 2) } else { (None, None, 0) }, "{shown}");
}

#[test]
fn every_spelling_gives_the_same_columns() {
    let with_header = [
        "t,energy\n0,-1.25\n0.5,\n1,2e-3",
        "\u{feff}T;ENERGY\r\n0;-1,25\r\n0,5;#N/A\r\n;\r\n1;0,002\r\n",
        "sep=;\nt;energy;\n0;\u{2212}1.25;\n0.5;;\n1;2D-3;\n",
        "Time (s)\tEnergy [m2 s-2]\r0\t-1.25\r0.5\tNA\r1\t0.2E-00002\r",
        "Run 7 at Re 1600\n\nt [s]   energy (J)\n-----   ------\n0   -1,25\n0,5  -\n1  0,002\n",
        "\"t\",\"energy\"\n\"0\",\"-1,25\"\n\"0,5\",\"null\"\n\"1\",\"0,002\"\n",
        "# made today by us\n# t energy\n0 -1.25\n% aside\n0.5 nan\n1 .002\n",
        "! Time  -  Energy (-dE/dt)\n0 -1.25\n0.5 N/A\n1 2d-3\n",
        "Decay,\nt,\"energy\n(J)\"\n[s],[J]\n0,-1.25\n0.5,\n1,0.002\nEnd of data\n",
        "t,energy\ns,-\n0,-1.25\n0.5,\n1,0.002\n",
        "# t,energy\ns,-\n0,-1.25\n0.5,\n1,0.002\n",
        "t energy\n- m2/s2\n0 -1.25\n0.5 -\n1 0.002\n",
        "t,energy\n0,-1.25\nt,energy\n0.5,\n1,0.002\n",
        "t\t\tenergy\n0\t\t-1.25\n0.5\t-\n1\t\t0.002\n",
    ];
    for text in with_header {
        assert_usual(text.as_bytes(), true);
    }
    for text in ["0,-1.25\n0.5,\n1,0.002\n", "# a run of ours\n0 -1.25\n0.5 -\n1 0.002\n"] {
        assert_usual(text.as_bytes(), false);
    }
    assert_usual(b"Donn\xe9es\nt;energy\n0;-1,25\n0,5;\n1;0,002\n", true);
    for text in &with_header[..2] {
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let marked = format!("\u{feff}{}", text.trim_start_matches('\u{feff}'));
            assert_usual(&marked.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>(), true);
        }
    }
}

#[test]
fn doubts_name_the_line_and_the_value() {
    assert_refused(columns("t;n\n0;1,234\n1;2\n"), "line 2, column 2: '1,234' could have");
    assert_refused(columns("t;n\n0,5;1.234\n"), "'1.234' could have");
    assert_eq!(columns("t;n\n0,5;1,234\n").unwrap()[1], [Some(1.234)]);
    assert_refused(columns("t,e\n0,1\n1,2\n3\n"), "line 4, '3', has 1 cells");
    assert_refused(columns("t e\n0 1\n1 2 3\n2 3\n"), "line 3");
    assert_refused(columns("t,e\n0,5,1,25\n1,5,2,25\n"), "2 names for 4 columns");
    assert_refused(columns("t,e\n0,1\n1,oops\n2,3\n"), "line 3, column 2: 'oops'");
    assert_refused(columns("t,e\n0,1x\n1,2\n2,3\n"), "line 2, column 2: '1x'");
    assert_refused(columns("t,e\nO,1\n1,2\n2,3\n"), "line 2, column 1: 'O'");
    assert_refused(columns("t,e\n0,1\n#DIV/0!,2\n"), "line 3, column 1");
    assert_refused(columns("t,e\n0,inf\n"), "not finite");
    assert_refused(columns("t,e\n"), "empty");
    assert_refused(read("t,e,note\n0,1,\"about\n1,2,\n"), "never closed");
    assert_refused(columns("t e\n0 1\n1 2 # late\n2 3\n"), "line 3");
    assert_refused(columns("t,e\n\n\n0,1\n\n1,oops\n2,3\n"), "line 6, column 2");
    assert_refused(columns(b"t\0,\0e\0\n\0"), "UTF-8");
    assert_refused(columns(b"PK\x03\x04\0\0\x08\x01 a workbook"), "binary");
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let table = read("run,k,E(1),E(2),eps_e\nfirst try,1,2,3,\nsecond,4,5,6,\n").unwrap();
    assert_eq!(["K", "e(2)", "3"].map(|choice| table.select(choice)), [Ok(1), Ok(3), Ok(2)]);
    assert_eq!(table.column(4), Ok(vec![None, None]));
    assert_refused(table.select("E"), "several");
    assert_refused(table.select("0"), "from 1 to 5 or one of 'run', 'k'");
    assert_refused(table.column(0), "'first try'");
    assert_eq!(read("k,42,98\n1,2,3\n4,5,6\n").unwrap().header(), ["k", "42", "98"]);
}

#[test]
fn written_tables_are_plain_csv() {
    let folder = tempfile::tempdir().unwrap();
    let (path, partial) = (folder.path().join("h.csv"), folder.path().join("h.csv.partial"));
    let mut writer = TableWriter::create(&path, &["file", "step", "e", "gap"]).unwrap();
    assert_eq!(std::fs::read(&partial).unwrap(), b"");
    writer.row(Some("a,b"), &[Some(20.0), Some(1.5e-30), None]).unwrap();
    let text = "file,step,e,gap\n\"a,b\",20,1.5e-30,\n";
    assert_eq!(std::fs::read_to_string(&partial).unwrap(), text);
    assert_refused(writer.row(None, &[None]), "1 cells");
    writer.commit().unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn written_numbers_round_trip(
        rows in prop::collection::vec(any::<(f64, Option<f64>, Option<i16>)>(), 1..5),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("h.csv");
        let rows: Vec<_> = rows.iter().map(|&(a, b, c)| [Some(a), b, c.map(f64::from)]).collect();
        let mut writer = TableWriter::create(&path, &["a", "b", "c"]).unwrap();
        rows.iter().for_each(|row| writer.row(None, row).unwrap());
        writer.commit().unwrap();
        let table = Table::read(&path).unwrap();
        for index in 0..3 {
            prop_assert_eq!(table.column(index), Ok(rows.iter().map(|row| row[index]).collect()));
        }
    }
}
