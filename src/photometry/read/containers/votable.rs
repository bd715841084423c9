//! The IVOA's VOTable, with its rows as TABLEDATA, BINARY or BINARY2.

use base64::Engine;
use roxmltree::{Document, Node, ParsingOptions};

use super::{Sheet, damaged, with_unit};
use crate::photometry::read::ReadError;
use crate::photometry::read::time::JD_OF_MJD_ZERO;

const KIND: &str = "VOTable";

/// The root element comes within this many bytes.
const HEAD_BYTES: usize = 8192;

/// The parser recurses, and holds the whole document.
const MAX_DEPTH: usize = 100;
const MAX_NODES: u32 = 20_000_000;

pub(super) fn is_one(bytes: &[u8]) -> bool {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(HEAD_BYTES)]);
    head.trim_start_matches('\u{feff}').trim_start().starts_with('<') && head.contains("VOTABLE")
}

/// At least the true depth, since a mark in a comment or a quoted value can only add to it.
fn is_too_deep(text: &str) -> bool {
    let (mut depth, mut skipping_until) = (0_usize, None);
    text.split('<').skip(1).any(|tag| {
        let opens =
            [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")].into_iter().find(|own| tag.starts_with(own.0));
        if let Some(end) = skipping_until.or(opens.map(|own| own.1)) {
            skipping_until = Some(end).filter(|end| !tag.contains(end));
        } else if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !(tag.starts_with('!') || (tag.trim_end().ends_with("/>") && tag.matches('>').count() == 1))
        {
            depth += 1;
        }
        depth > MAX_DEPTH
    })
}

fn all<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |own| own.tag_name().name() == name)
}

/// A TIMESYS, as "BJD_TCB-2455197.5".
fn time_system(system: Node) -> String {
    let dates = match system.attribute("refposition").unwrap_or_default() {
        "BARYCENTER" => "BJD",
        "HELIOCENTER" => "HJD",
        _ => "JD",
    };
    let origin =
        system.attribute("timeorigin").unwrap_or_default().replace("MJD-origin", &JD_OF_MJD_ZERO.to_string());
    format!(
        "{dates}_{}-{}",
        system.attribute("timescale").unwrap_or_default(),
        origin.replace("JD-origin", "0")
    )
}

/// Takes one field's value off the front of `rest`. An array of numbers counts as no value.
fn take_cell(field: Node, rest: &mut &[u8]) -> Option<String> {
    let (kind, shape) = (field.attribute("datatype")?, field.attribute("arraysize").unwrap_or("1"));
    let fixed = shape.split('x').filter(|own| !own.ends_with('*'));
    let fixed =
        fixed.map(|own| own.parse::<usize>().ok()).try_fold(1_usize, |all, own| all.checked_mul(own?))?;
    let count = if shape.ends_with('*') {
        u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?) as usize
    } else {
        fixed
    };
    let size = match kind {
        "bit" => count.div_ceil(8),
        "boolean" | "unsignedByte" | "char" => count,
        "short" | "unicodeChar" => count.checked_mul(2)?,
        "int" | "float" => count.checked_mul(4)?,
        "long" | "double" | "floatComplex" => count.checked_mul(8)?,
        "doubleComplex" => count.checked_mul(16)?,
        _ => return None,
    };
    let bytes = rest.split_off(..size)?;
    let text = match kind {
        "char" | "boolean" => String::from_utf8_lossy(bytes).into_owned(),
        "unicodeChar" => encoding_rs::UTF_16BE.decode_without_bom_handling(bytes).0.into_owned(),
        _ if count != 1 => String::new(),
        "bit" => (bytes[0] != 0).to_string(),
        "unsignedByte" => bytes[0].to_string(),
        "short" => i16::from_be_bytes(bytes.try_into().ok()?).to_string(),
        "int" => i32::from_be_bytes(bytes.try_into().ok()?).to_string(),
        "long" => i64::from_be_bytes(bytes.try_into().ok()?).to_string(),
        "float" => f32::from_be_bytes(bytes.try_into().ok()?).to_string(),
        "double" => f64::from_be_bytes(bytes.try_into().ok()?).to_string(),
        _ => String::new(),
    };
    Some(text.split('\0').next().unwrap_or_default().into())
}

/// In BINARY2 each row opens with a bit for each field that is null.
fn take_row(fields: &[Node], has_mask: bool, rest: &mut &[u8]) -> Option<Vec<String>> {
    let (before, mask) = (rest.len(), rest.split_off(..if has_mask { fields.len().div_ceil(8) } else { 0 })?);
    let is_null = |index: usize| mask.get(index / 8).is_some_and(|bits| bits & (0x80 >> (index % 8)) != 0);
    let cell = |(index, field): (usize, &Node)| {
        take_cell(*field, rest).map(|own| if is_null(index) { String::new() } else { own })
    };
    let cells = fields.iter().enumerate().map(cell).collect::<Option<_>>()?;
    (rest.len() < before).then_some(cells)
}

fn sheet(table: Node, systems: &[Node]) -> Result<Sheet, ReadError> {
    let fields: Vec<Node> = all(table, "FIELD").collect();
    let name = |field: &Node| {
        let system = systems
            .iter()
            .find(|own| field.has_attribute("ref") && own.attribute("ID") == field.attribute("ref"));
        let unit = system.map(|own| time_system(*own)).or(field.attribute("unit").map(String::from));
        with_unit(field.attribute("name").or(field.attribute("ID")).unwrap_or_default(), unit.as_deref())
    };
    let mut sheet = Sheet::new(table.attribute("name"), fields.iter().map(name).collect())?;
    for own in table.ancestors().flat_map(|holder| all(holder, "PARAM")).take(super::MAX_COLUMNS) {
        sheet.add_keyword(
            own.attribute("name").unwrap_or_default(),
            own.attribute("value").unwrap_or_default(),
        );
    }
    let nulls =
        Vec::from_iter(fields.iter().map(|own| all(*own, "VALUES").find_map(|it| it.attribute("null"))));
    let mut push = |cells: Vec<String>| {
        if cells.len() != fields.len() {
            return Err(damaged(
                KIND,
                format!("a row has {} cells under {} fields", cells.len(), fields.len()),
            ));
        }
        let blanked = |(own, null): (String, &Option<&str>)| {
            if Some(own.trim()) == *null { String::new() } else { own }
        };
        sheet.push(cells.into_iter().zip(&nulls).map(blanked))
    };
    let Some(data) = all(table, "DATA").find_map(|own| own.first_element_child()) else { return Ok(sheet) };
    match data.tag_name().name() {
        "TABLEDATA" => all(data, "TR").try_for_each(|row| {
            push(all(row, "TD").map(|own| own.text().unwrap_or_default().into()).collect())
        })?,
        form @ ("BINARY" | "BINARY2") => {
            let stream =
                all(data, "STREAM").find(|own| !own.has_attribute("href")).and_then(|own| own.text());
            let stream =
                stream.ok_or_else(|| ReadError::new("this VOTable keeps its rows in another file"))?;
            let bytes =
                base64::engine::general_purpose::STANDARD.decode(stream.replace(char::is_whitespace, ""));
            let bytes = bytes.map_err(|cause| damaged(KIND, cause))?;
            let mut rest = &bytes[..];
            while !rest.is_empty() {
                let row = take_row(&fields, form == "BINARY2", &mut rest);
                push(row.ok_or_else(|| damaged(KIND, "its rows do not match its fields"))?)?;
            }
        }
        form => {
            return Err(ReadError::new(format!(
                "this VOTable has its rows as {form}; save it with TABLEDATA"
            )));
        }
    }
    Ok(sheet)
}

pub(super) fn sheets(text: &str) -> Result<Vec<Sheet>, ReadError> {
    // An entity could hide a depth, and the standard uses none.
    if is_too_deep(text) || text.contains("<!ENTITY") {
        return Err(ReadError::new(format!(
            "this VOTable defines entities, or nests beyond the limit of {MAX_DEPTH}"
        )));
    }
    let options = ParsingOptions { allow_dtd: true, nodes_limit: MAX_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options).map_err(|cause| damaged(KIND, cause))?;
    let named = |name: &'static str| document.descendants().filter(move |own| own.tag_name().name() == name);
    let systems: Vec<Node> = named("TIMESYS").take(super::MAX_COLUMNS).collect();
    let tables: Vec<Node> = named("TABLE").collect();
    if tables.len() > crate::photometry::read::MAX_DATASETS {
        return Err(ReadError::new("this VOTable has more tables than an event may have datasets"));
    }
    tables.into_iter().map(|table| sheet(table, &systems)).collect()
}
