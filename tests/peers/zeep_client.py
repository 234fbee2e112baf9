"""Makes SOAP calls with zeep, knowing only the address of a WSDL.

Prints a line of JSON for each call: "operation", then "result" or "fault", and the "address",
"soap" version and HTTP "status" of the exchange as it went over the wire.
"""

import argparse
import json

import requests
import zeep
from lxml import etree
from zeep.helpers import serialize_object

TIMEOUT_SECONDS = 30
VERSIONS = {
    "http://schemas.xmlsoap.org/soap/envelope/": "1.1",
    "http://www.w3.org/2003/05/soap-envelope": "1.2",
}


def describe(response: requests.Response) -> dict[str, object]:
    envelope = etree.fromstring(response.request.body)
    return {
        "address": response.request.url,
        "soap": VERSIONS[etree.QName(envelope).namespace],
        "status": response.status_code,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wsdl", help="the URL of the WSDL")
    parser.add_argument("calls", type=json.loads, help='as [["set", {"name": "a", "value": 1}]]')
    parser.add_argument("port", nargs="?", help="the name of a WSDL port; the first by default")
    args = parser.parse_args()

    responses = []
    session = requests.Session()
    session.trust_env = False
    session.hooks["response"].append(lambda response, **_: responses.append(response))
    transport = zeep.Transport(
        session=session, timeout=TIMEOUT_SECONDS, operation_timeout=TIMEOUT_SECONDS
    )
    service = zeep.Client(args.wsdl, transport=transport).bind(port_name=args.port)

    for operation, fields in args.calls:
        try:
            outcome = {"result": serialize_object(service[operation](**fields))}
        except zeep.exceptions.Fault as fault:
            outcome = {"fault": fault.message}
        print(json.dumps({"operation": operation} | outcome | describe(responses[-1])), flush=True)


if __name__ == "__main__":
    main()
