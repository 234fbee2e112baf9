//! Bounds on the memory and time that one message can cost.

/// A message that passes one of these is [`Unreadable`](crate::Unreadable).
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The body as it arrives.
    pub body_bytes: usize,
    /// The body after decompression.
    pub inflated_bytes: usize,
    /// Levels of nested elements.
    pub depth: usize,
    /// Attributes of one element, namespace declarations included.
    pub attributes: usize,
    /// Namespace declarations on an element and its ancestors.
    pub namespaces: usize,
    /// Elements, attributes, texts, comments and processing instructions in all.
    pub nodes: usize,
    /// Work for one filter or one extraction: a step visits a node or reads four bytes.
    pub xpath_steps: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 8 << 20,
            inflated_bytes: 8 << 20,
            depth: 128,
            attributes: 256,
            namespaces: 256,
            nodes: 1_000_000,
            xpath_steps: 16_000_000,
        }
    }
}
