//! `hqterrain compare`: its table, JSON, CSV and pictures.

use crate::program::run;

#[test]
fn json_has_a_row_for_each_tolerance_and_method() {
    let folder = tempfile::tempdir().unwrap();
    let report = run(folder.path(), "compare synthetic:65 --max-error 2.5,4% --json").json();
    let (rows, range) = (report["rows"].as_array().unwrap(), report["height_range"].as_f64().unwrap());
    let methods = ["hqt", "rqt", "nrqt", "qbt", "bitree"];
    assert_eq!(rows.len(), 10);
    for (at, row) in rows.iter().enumerate() {
        let number = |name: &str| row[name].as_f64().unwrap();
        assert_eq!(row["method"], methods[at % 5]);
        assert!((number("max_error") / [2.5, 0.04 * range][at / 5] - 1.0).abs() < 1e-6, "{row}");
        assert!(0.0 < number("rms_error") && number("rms_error") < number("true_error"), "{row}");
        assert!(number("true_error") <= number("max_error"), "{row}");
        assert!(number("vertices") < number("triangles") && number("triangles") < number("indices"), "{row}");
        assert!(number("t_junctions") <= number("fictitious") && (at % 5 >= 3 || number("fictitious") == 0.0), "{row}");
    }
    assert!(rows.iter().any(|row| row["t_junctions"] != 0));
}

#[test]
fn the_table_and_the_csv_agree() {
    let folder = tempfile::tempdir().unwrap();
    let cells = |flag: &str| -> Vec<Vec<String>> {
        let output = run(folder.path(), &format!("compare synthetic:33 --method qbt,rqt,qbt {flag}")).ok().stdout;
        let cells = |line: &str| line.replace(',', " ").split_whitespace().map(str::to_owned).collect();
        output.lines().map(cells).collect()
    };
    let (table, csv) = (cells(""), cells("--csv"));
    assert_eq!([table.len(), csv.len()], [1 + 6 * 2; 2]);
    assert_eq!(table[0], csv[0]);
    assert_eq!(csv[0][5..10], ["triangles", "vertices", "fictitious", "indices", "t_junctions"]);
    assert!(table.iter().zip(&csv).all(|(one, other)| one[0] == other[0] && one[5..10] == other[5..10]));

    run(folder.path(), "compare synthetic:33 --method qbt,rqt --csv rows.csv --json").json();
    let file = std::fs::read_to_string(folder.path().join("rows.csv")).unwrap();
    let saved: Vec<Vec<_>> = file.lines().map(|line| line.split(',').take(10).collect()).collect();
    assert_eq!(saved, csv.iter().map(|row| &row[..10]).collect::<Vec<_>>());
    run(folder.path(), "compare rows.csv --csv rows.csv").fails(2, "write over an input");
    run(folder.path(), "compare synthetic:9 --csv rows.csv").ok();

    std::fs::write(folder.path().join("tile.csv"), "x,y,z\n0,0,1\n").unwrap();
    for command in ["compare", "profile"] {
        run(folder.path(), &format!("{command} --csv tile.csv synthetic:9")).fails(2, "no earlier results");
    }
}

#[test]
fn the_pictures_show_every_method() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = "compare synthetic:33 --max-error 9%,0,2% --method nrqt,bitree --chart c.svg --meshes m.svg --json";
    let report = run(folder.path(), arguments).json();
    let [chart, meshes] = ["c.svg", "m.svg"].map(|name| std::fs::read_to_string(folder.path().join(name)).unwrap());
    assert!(chart.matches("<polyline").count() == 2 && chart.contains(">bitree<") && !chart.contains("NaN"));
    let counts = [0, 1].map(|row| report["rows"][row]["triangles"].as_u64().unwrap() as usize);
    assert!(meshes.contains(&format!(">bitree: {} triangles<", counts[1])));
    assert_eq!(meshes.matches("zM").count() + meshes.matches("z\"").count(), counts[0] + counts[1]);
    assert_eq!(report["rows"][1]["fictitious"], meshes.matches("h0").count());
}

#[test]
fn wrong_usage_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, status, cause) in [
        ("", 2, "TERRAIN"),
        ("synthetic:33 --max-error -1", 2, "0 or more"),
        ("synthetic:33 --max-error 1,nan%", 2, "0 or more"),
        ("synthetic:33 --method roam", 2, "`roam` is not a method"),
        ("synthetic:33 --json --csv", 2, "--csv"),
        ("--csv sample", 2, "name the terrain first"),
        ("synthetic:33 --csv a.tif", 2, "must end in .csv"),
        ("synthetic:33 --chart a.png", 2, "must end in .svg"),
        ("synthetic:33 --chart a.svg --meshes a.svg", 2, "the same file"),
        ("synthetic:33 --meshes nowhere/a.svg", 1, "folder does not exist"),
        ("synthetic:20000", 2, "too large"),
    ] {
        run(folder.path(), &format!("compare {arguments}")).fails(status, cause);
    }
}
