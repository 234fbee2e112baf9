//! From bytes to SOAP envelopes and the values in them.
