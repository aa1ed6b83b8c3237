//! Regenerates the built-in schema tables from EXPRESS files:
//! `cargo run -p tenon-exchange --example schema_tables -- IFC2X3_TC1.exp IFC4_ADD2_TC1.exp …`

use std::error::Error;
use std::fs;
use std::path::Path;

use tenon_exchange::express;

fn main() -> Result<(), Box<dyn Error>> {
    let tables = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/ifc/tables");
    let mut vocabulary = fs::read_to_string(tables.join("vocabulary.txt"))?;
    for path in std::env::args().skip(1) {
        let schema = express::parse(&String::from_utf8_lossy(&fs::read(&path)?))?;
        let family = schema
            .name
            .split('_')
            .next()
            .unwrap_or_default()
            .to_lowercase();
        fs::write(
            tables.join(format!("{family}.txt")),
            express::table(&schema),
        )?;
        vocabulary = express::extend_vocabulary(&vocabulary, &schema);
        println!(
            "{}: {} entities, {} types",
            schema.name,
            schema.entities.len(),
            schema.types.len()
        );
    }
    Ok(fs::write(tables.join("vocabulary.txt"), vocabulary)?)
}
