"""Prices a parcel. Deploy `quote.handler` as a Lambda function, or run `python3 quote.py PORT`."""

import json
import math
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

# Cents for each started kilogram, and days on the way.
RATES = {"DE": (490, 2), "FR": (750, 3), "US": (1900, 7)}


def handler(event: dict[str, Any], _context: object) -> dict[str, Any]:
    parcel = event["input"]
    if parcel["country"] not in RATES:
        message = f"We ship only to {', '.join(RATES)}."
        return {"error": {"status": 422, "code": "NO_ROUTE", "message": message}}
    cents, days = RATES[parcel["country"]]
    kilograms = math.ceil(parcel["grams"] / 1000)
    return {"output": {"cents": cents * kilograms, "days": days}}


class Invoke(BaseHTTPRequestHandler):
    """As much of Lambda's Invoke API as `portico dev` needs."""

    def do_POST(self) -> None:
        event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        answer = json.dumps(handler(event, None)).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)


if __name__ == "__main__":
    server = HTTPServer(("127.0.0.1", int(sys.argv[1])), Invoke)
    print(f"http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()
