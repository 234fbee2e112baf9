//! First specs, from WSDLs, MDIBs and recordings.
//!
//! Invariant: nothing from a source reaches a spec but through `quote`, and what a source says that
//! no rule enforces is named in a note.

mod draft;
mod limits;
mod mdib;
mod quote;
mod recording;
#[cfg(test)]
mod tests;
mod wsdl;

pub use draft::Draft;
pub use wsdl::{Document, Fetch};

#[derive(Debug, thiserror::Error)]
pub enum DraftError {
    #[error("it is not well-formed XML: {0}")]
    Xml(#[from] roxmltree::Error),
    #[error("its root is `{0}`, and a WSDL, an XML Schema, an MDIB or a recording is needed")]
    UnknownKind(String),
    #[error(transparent)]
    Trace(#[from] interlock_spec::trace::TraceError),
}

impl Draft {
    /// Takes WSDLs and MDIBs, and schemas that the WSDLs need. An error comes with its document's name.
    pub fn add_documents(
        &mut self,
        documents: Vec<Document>,
        fetch: Fetch<'_>,
    ) -> Result<(), (String, DraftError)> {
        let mut services = Vec::new();
        for document in documents {
            let blame = |error: DraftError| (document.name.clone(), error);
            let tree = parse(&document.text).map_err(|it| blame(it.into()))?;
            match tree.root_element().tag_name().name() {
                "definitions" | "description" | "schema" => services.push(document.clone()),
                _ if mdib::add(self, &tree) => {}
                other => return Err(blame(DraftError::UnknownKind(other.into()))),
            }
        }
        wsdl::add(self, services, fetch);
        Ok(())
    }
}

/// Some schemas have a DOCTYPE. The parser reads no external entity, and bounds the others.
fn parse(text: &str) -> Result<roxmltree::Document<'_>, roxmltree::Error> {
    let options = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    roxmltree::Document::parse_with_options(text, options)
}

/// By local name.
fn children<'a, 'i>(
    parent: roxmltree::Node<'a, 'i>,
    name: &'static str,
) -> impl Iterator<Item = roxmltree::Node<'a, 'i>> {
    parent
        .children()
        .filter(move |it| it.tag_name().name() == name)
}
