<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:d="urn:example:device">
  <s:Body><d:trigger><d:state>off</d:state></d:trigger></s:Body>
</s:Envelope>
