//! Each parser, with inputs that it accepts. The tests and `fuzz/` share this table.

#[path = "files.rs"]
mod files;
#[path = "home.rs"]
mod home;
#[path = "records.rs"]
mod records;
#[path = "texts.rs"]
mod texts;

/// Reads any bytes without a panic, and gives nothing if they are refused.
pub type Read = fn(&[u8]) -> Option<()>;
pub type Seeds = fn() -> Vec<Vec<u8>>;

pub const TARGETS: &[(&str, Read, Seeds)] = &[
    ("step", files::model, files::step_seeds),
    ("ifcxml", files::model, files::xml_seeds),
    (
        "stored_object",
        files::stored_object,
        files::stored_object_seeds,
    ),
    ("express", files::express, files::express_seeds),
    ("csv", files::csv, files::csv_seeds),
    ("xlsx", files::xlsx, files::xlsx_seeds),
    ("bcf", files::topics, files::topic_seeds),
    ("meshes", files::meshes, files::mesh_seeds),
    ("definitions", texts::definitions, texts::definition_seeds),
    ("mapping", texts::mapping, texts::mapping_seeds),
    ("formula", texts::formula, texts::formula_seeds),
    ("query", texts::query, texts::query_seeds),
    ("address", texts::address, texts::address_seeds),
    ("value", texts::value, texts::value_seeds),
    ("assignment", texts::assignment, texts::assignment_seeds),
    (
        "peer_address",
        texts::peer_address,
        texts::peer_address_seeds,
    ),
    ("stamp", texts::stamp, texts::stamp_seeds),
    ("event_id", texts::event_id, texts::event_id_seeds),
    ("page_url", texts::page_url, texts::page_url_seeds),
    ("ticket", records::ticket, records::ticket_seeds),
    ("reference", records::reference, records::reference_seeds),
    ("log", records::log, records::log_seeds),
    ("parcel", records::parcel, records::parcel_seeds),
    ("run", records::run, records::run_seeds),
    ("shipment", records::shipment, records::shipment_seeds),
    ("bundle", records::bundle, records::bundle_seeds),
    ("message", records::message, records::message_seeds),
    ("template", home::template, home::template_seeds),
    ("report", home::report, home::report_seeds),
    ("backup", home::backup, home::backup_seeds),
    ("live_file", home::live_file, home::live_file_seeds),
];

fn seeds(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}
