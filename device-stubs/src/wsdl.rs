//! Describes a device in WSDL 1.1: document/literal, with a port for each SOAP version.

use crate::NAMESPACE;

/// A name and its XML Schema type.
pub(crate) type Field = (&'static str, &'static str);

pub(crate) const NAME: Field = ("name", "string");
pub(crate) const VALUE: Field = ("value", "long");

/// The prefix of each binding's namespace, and the name of its port.
const PORTS: [(&str, &str); 2] = [("soap", "Soap11"), ("soap12", "Soap12")];

pub(crate) struct Interface {
    pub(crate) name: &'static str,
    pub(crate) operations: &'static [Operation],
}

pub(crate) struct Operation {
    name: &'static str,
    input: &'static [Field],
    output: &'static [Field],
}

impl Operation {
    pub(crate) const fn new(
        name: &'static str,
        input: &'static [Field],
        output: &'static [Field],
    ) -> Self {
        Self {
            name,
            input,
            output,
        }
    }
}

impl Interface {
    pub(crate) fn wsdl(&self, url: &str) -> String {
        let service = self.name;
        let elements = self.for_each_message(element);
        let messages = self.for_each_message(|name, _| {
            format!(
                r#"<message name="{name}"><part name="parameters" element="d:{name}"/></message>"#
            )
        });
        let operations = self.for_each_operation(|&Operation { name, .. }| {
            format!(r#"<operation name="{name}"><input message="d:{name}"/><output message="d:{name}Response"/></operation>"#)
        });
        let bindings = PORTS
            .map(|(soap, port)| self.binding(soap, port))
            .join("\n");
        let ports = PORTS.map(|(soap, port)| {
            format!(r#"<port name="{port}" binding="d:{port}"><{soap}:address location="{url}"/></port>"#)
        });
        let ports = ports.join("\n");
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<definitions name="{service}" targetNamespace="{NAMESPACE}" xmlns:d="{NAMESPACE}"
  xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:xs="http://www.w3.org/2001/XMLSchema"
  xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
  xmlns:soap12="http://schemas.xmlsoap.org/wsdl/soap12/">
<types><xs:schema targetNamespace="{NAMESPACE}" elementFormDefault="qualified">
{elements}
</xs:schema></types>
{messages}
<portType name="{service}">
{operations}
</portType>
{bindings}
<service name="{service}">
{ports}
</service>
</definitions>
"#
        )
    }

    fn binding(&self, soap: &str, port: &str) -> String {
        let body = format!(r#"<{soap}:body use="literal"/>"#);
        let operations = self.for_each_operation(|&Operation { name, .. }| {
            format!(
                r#"<operation name="{name}"><{soap}:operation soapAction="{NAMESPACE}:{name}"/>
  <input>{body}</input><output>{body}</output></operation>"#
            )
        });
        format!(
            r#"<binding name="{port}" type="d:{}">
<{soap}:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
{operations}
</binding>"#,
            self.name
        )
    }

    fn for_each_operation(&self, write: impl Fn(&Operation) -> String) -> String {
        self.operations
            .iter()
            .map(write)
            .collect::<Vec<_>>()
            .join("\n")
    }

    fn for_each_message(&self, write: impl Fn(&str, &[Field]) -> String) -> String {
        self.for_each_operation(|operation| {
            let response = write(&format!("{}Response", operation.name), operation.output);
            format!("{}\n{response}", write(operation.name, operation.input))
        })
    }
}

fn element(name: &str, fields: &[Field]) -> String {
    let field = |(name, kind): &Field| format!(r#"<xs:element name="{name}" type="xs:{kind}"/>"#);
    let fields: String = fields.iter().map(field).collect();
    format!(
        r#"<xs:element name="{name}"><xs:complexType><xs:sequence>{fields}</xs:sequence></xs:complexType></xs:element>"#
    )
}
