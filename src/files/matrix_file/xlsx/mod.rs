//! Excel's workbooks (ECMA-376, part 1). A sheet becomes a table of text, so that the rules of CSV apply to it.

mod dates;
mod sheet;
mod xml;

use self::dates::Dates;
use self::xml::{Gatherer, Node};
use super::archive::Archive;
use super::binary::damaged;
use super::variable::{about, check_variables, choose};
use crate::files::limits::Budget;
use crate::files::spelling::listing;

pub fn is_workbook(archive: &Archive) -> bool {
    archive.has("[Content_Types].xml")
}

pub struct Workbook<'a> {
    archive: Archive<'a>,
    sheets: Vec<Sheet>,
    shared: Shared,
}

struct Sheet {
    name: String,
    path: String,
    is_hidden: bool,
}

/// What the cells of every sheet refer to.
#[derive(Default)]
struct Shared {
    /// All strings end to end, and where each ends.
    strings: String,
    string_ends: Vec<u32>,
    dates: Dates,
}

/// A part of the archive that another part uses.
struct Relation {
    id: String,
    /// The last word of its type.
    role: String,
    path: String,
}

impl<'a> Workbook<'a> {
    pub fn open(archive: Archive<'a>, budget: &mut Budget) -> Result<Self, String> {
        let main = relations(&archive, "", budget)?.into_iter().find(|part| part.role == "officeDocument");
        let main = main.map(|part| part.path).filter(|path| path.contains("workbook") && path.ends_with(".xml"));
        let main = main.ok_or("is an office file, but no .xlsx workbook; save the sheet as .xlsx or CSV")?;
        let mut parts = relations(&archive, &main, budget)?;
        parts.sort_unstable_by(|left, right| left.id.cmp(&right.id));
        let (mut sheets, mut shared) = (Vec::new(), Shared::default());
        xml::walk(&archive, &main, budget, &mut |node| {
            match node {
                Node::Start("workbookPr", attributes) => {
                    let counts_from_1904 = attributes.get("date1904");
                    shared.dates.counts_from_1904 = matches!(counts_from_1904.as_deref(), Some("1" | "true"));
                }
                Node::Start("sheet", attributes) => {
                    let (name, id) = attributes.get("name").zip(attributes.get("id")).ok_or_else(|| damaged(()))?;
                    let part = &parts[parts.binary_search_by(|part| part.id.cmp(&id)).map_err(damaged)?];
                    let is_hidden = attributes.get("state").is_some_and(|state| state != "visible");
                    sheets.extend((part.role == "worksheet").then(|| Sheet {
                        name,
                        path: part.path.clone(),
                        is_hidden,
                    }));
                }
                _ => {}
            }
            check_variables(sheets.len())
        })?;
        let with_role = |role: &str| parts.iter().find(|part| part.role == role && archive.has(&part.path));
        if let Some(part) = with_role("sharedStrings") {
            shared.read_strings(&archive, &part.path, budget)?;
        }
        if let Some(part) = with_role("styles") {
            shared.dates.read_styles(&archive, &part.path, budget)?;
        }
        Ok(Self { archive, sheets, shared })
    }

    pub fn has_sheet(&self, name: &str) -> bool {
        self.sheets.iter().any(|sheet| sheet.name.eq_ignore_ascii_case(name))
    }

    /// The table of the sheet with this name, with a line for each of its rows.
    pub fn table(&self, name: &str, budget: &mut Budget) -> Result<String, String> {
        let names: Vec<_> = self.sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        self.table_of(&self.sheets[choose(&names, name)?], budget)
    }

    /// The table of the one visible sheet that is not empty. `choice` is how the user would name one of several.
    pub fn only_table(&self, choice: &str, budget: &mut Budget) -> Result<String, String> {
        let mut only = String::new();
        for sheet in self.sheets.iter().filter(|sheet| !sheet.is_hidden) {
            let table = self.table_of(sheet, budget)?;
            if !table.is_empty() && !only.is_empty() {
                let names: Vec<_> = self.sheets.iter().map(|sheet| sheet.name.as_str()).collect();
                return Err(format!("has several sheets: {}; choose one with {choice}", listing(&names)));
            } else if !table.is_empty() {
                only = table;
            }
        }
        Ok(only)
    }

    fn table_of(&self, sheet: &Sheet, budget: &mut Budget) -> Result<String, String> {
        sheet::table(&self.archive, &sheet.path, &self.shared, budget).map_err(about(&sheet.name))
    }
}

/// The parts that the part at `path` uses. The empty path stands for the whole archive.
fn relations(archive: &Archive, path: &str, budget: &mut Budget) -> Result<Vec<Relation>, String> {
    /// Far more than any part has. Each sheet keeps a copy of its path.
    const LONGEST_PATH: usize = 1024;
    let (folder, file) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
    let mut parts = Vec::new();
    xml::walk(archive, &format!("{folder}_rels/{file}.rels"), budget, &mut |node| {
        if let Node::Start("Relationship", attributes) = node
            && let [Some(id), Some(kind), Some(target)] = ["Id", "Type", "Target"].map(|name| attributes.get(name))
            && folder.len() + target.len() <= LONGEST_PATH
        {
            let path = target.strip_prefix('/').map_or_else(|| format!("{folder}{target}"), String::from);
            parts.push(Relation { id, role: kind.rsplit('/').next().unwrap_or_default().into(), path });
        }
        check_variables(parts.len())
    })?;
    Ok(parts)
}

impl Shared {
    fn read_strings(&mut self, archive: &Archive, path: &str, budget: &mut Budget) -> Result<(), String> {
        let mut gatherer = Gatherer::default();
        xml::walk(archive, path, budget, &mut |node| {
            gatherer.visit(&node);
            if let Node::End("si") = node {
                self.string_ends.push(u32::try_from(gatherer.text.len()).map_err(damaged)?);
            }
            Ok(())
        })?;
        self.strings = gatherer.text;
        Ok(())
    }

    fn string(&self, index: usize) -> Option<&str> {
        let end = *self.string_ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.string_ends[before]);
        Some(&self.strings[start as usize..end as usize])
    }
}
