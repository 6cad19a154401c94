use super::writers::zip;
use super::{read, survives_damage};
use crate::files::testing::assert_refused;
use crate::linalg::testing::matrix;

const STRINGS: &str =
    "<sst><si><t>x &amp; y</t></si><si><r><t>sp</t></r><r><t>eed</t></r><rPh><t>hint</t></rPh></si></sst>";
/// Style 1 is a date, style 2 a time, and style 3 a number of metres.
const STYLES: &str = r#"<styleSheet>
    <numFmts><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd"/><numFmt numFmtId="165" formatCode="[Red]0.0&quot; m&quot;"/></numFmts>
    <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
    <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="21"/><xf numFmtId="165"/></cellXfs>
</styleSheet>"#;

/// Below a row of names, from B2 on, with each way to store a number.
const ROWS: &str = r#"
    <row r="2"><c r="B2" t="s"><v>0</v></c><c r="C2" t="s"><v>1</v></c></row>
    <row r="3"><c r="A3" s="1"/><c r="B3" s="3"><v>1.5</v></c><c r="C3"><f>2*B3</f><v>3</v></c></row>
    <x:row><x:c r="B4" t="inlineStr"><is><t> -2E-3 </t></is></x:c><x:c t="b"><x:v>1</x:v></x:c></x:row>"#;

/// From the name and the rows of each sheet.
pub fn workbook(sheets: &[(&str, &[u8])]) -> Vec<u8> {
    let relation = |id: &str, role: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="relationships/{role}" Target="{target}"/>"#)
    };
    let mut relations =
        relation("strings", "sharedStrings", "strings.xml") + &relation("styles", "styles", "/styles.xml");
    let (mut listed, mut parts) = (String::new(), Vec::new());
    for (name, rows) in sheets {
        relations += &relation(name, "worksheet", &format!("{name}.xml"));
        listed += &format!(r#"<sheet name="{name}" r:id="{name}"/>"#);
        parts
            .push((format!("xl/{name}.xml"), [b"<worksheet><sheetData>", *rows, b"</sheetData></worksheet>"].concat()));
    }
    let texts = [
        ("[Content_Types].xml", String::new()),
        ("_rels/.rels", relation("main", "officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", relations),
        ("xl/workbook.xml", format!("<workbook><sheets>{listed}</sheets></workbook>")),
        ("xl/strings.xml", STRINGS.into()),
        ("styles.xml", STYLES.into()),
    ];
    let texts = texts.iter().map(|(path, text)| (*path, text.as_bytes()));
    zip(&texts.chain(parts.iter().map(|(path, bytes)| (path.as_str(), bytes.as_slice()))).collect::<Vec<_>>())
}

#[test]
fn the_sheet_is_the_only_one_or_the_one_named() {
    let expected = Ok(matrix(&[[1.5, 3.0], [-2e-3, 1.0]]));
    assert_eq!(read(&workbook(&[("Empty", b""), ("Data", ROWS.as_bytes())]), "A"), expected);
    let file = workbook(&[("b", b"<row><c><v>7</v></c></row>"), ("A", ROWS.as_bytes())]);
    assert_eq!(read(&file, "A"), expected);
    assert_eq!(read(&file, "B"), Ok(matrix(&[[7.0]])));
    assert_refused(read(&file, "C"), "several sheets: b, A");
}

#[test]
fn a_cell_that_is_no_number_is_named() {
    for (cell, phrase) in [
        ("<c/>", "line 2: row 2, column 1: expected a number, found a gap"),
        (r#"<c t="e"><v>#DIV/0!</v></c>"#, "`#DIV/0!`"),
        (r#"<c t="str"><v>1,250</v></c>"#, "thousands"),
        (r#"<c s="1"><v>45351.5</v></c>"#, "`2024-02-29T12:00:00.000000`"),
        ("<c><f>A1</f><v/></c>", "row 2, column 1 was saved without its value"),
        (r#"<c r="ZZZZ2"><v>1</v></c>"#, "damaged"),
    ] {
        let rows = format!("<row><c><v>1</v></c><c><v>2</v></c></row><row>{cell}<c><v>4</v></c></row>");
        assert_refused(read(&workbook(&[("A", rows.as_bytes())]), "A"), phrase);
    }
}

#[test]
fn the_stated_size_is_checked_before_unpacking() {
    let mut file = workbook(&[("A", ROWS.as_bytes())]);
    let last_record = file.windows(4).rposition(|window| window == b"PK\x01\x02").unwrap();
    file[last_record + 24..][..4].copy_from_slice(&600_000_000_u32.to_le_bytes());
    assert_refused(read(&file, "A"), "limit of 512 MiB");
}

#[test]
fn damaged_files_are_read_or_refused() {
    survives_damage(&workbook(&[("A", ROWS.as_bytes())]), "A", &<[u8]>::to_vec);
    survives_damage(ROWS.as_bytes(), "A", &|rows| workbook(&[("A", rows)]));
}
