"""Many records: `portico dev` beside PocketBase under wrk, import, and a million records against a tenth of that."""

import json
import re
import socket
import sqlite3
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from lambdas import in_turns
from runtime import Function
from storage import HERE, KEY, PEERS, Site, applied, fetch, serving, table

RECORDS = 100_000
NEW = json.dumps({"name": "A new one", "price": 8.5})


def items(count: int) -> Iterator[dict[str, Any]]:
    return ({"id": n, "name": f"Item {n * 7919 % 1_000_003:07}", "price": n % 1000 + 0.5} for n in range(count))


def wrk(folder: Path, url: str, body: str | None = None) -> float:
    """Requests a second, none of which may fail."""
    command = ["wrk", "-t1", "-c8", "-d2s", "--timeout", "10s", "-H", f"X-API-Key: {KEY}", url]
    if body:
        script = f"wrk.method = 'POST'\nwrk.body = [[{body}]]\nwrk.headers['Content-Type'] = 'application/json'\n"
        (folder / "post.lua").write_text(script)
        command += ["-s", str(folder / "post.lua")]
    return median(rate_of(command) for _ in range(5))


def rate_of(command: list[str]) -> float:
    report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    rate = re.search(r"Requests/sec: *([\d.]+)", report)
    if not rate or "Non-2xx" in report or "Socket errors" in report:
        raise RuntimeError(report)
    return float(rate[1])


@contextmanager
def pocketbase(folder: Path) -> Iterator[str]:
    """With the same records and index, open to anyone. Gives the URL of its collections."""
    command = [str(PEERS / "pocketbase"), "--dir", str(folder / "pocketbase"), "--automigrate=false"]
    admin = {"identity": "bench@example.com", "password": KEY}
    subprocess.run([*command, "superuser", "upsert", *admin.values()], check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    url = f"http://127.0.0.1:{address[1]}/api/collections"
    with subprocess.Popen([*command, "serve", f"--http=127.0.0.1:{address[1]}"], stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(address) == 0:
                        break
                time.sleep(0.05)
            token = fetch(f"{url}/_superusers/auth-with-password", {}, admin)["token"]
            # It would store a line for each request, while Portico's log is thrown away.
            fetch(url.replace("collections", "settings"), {"Authorization": token}, {"logs": {"maxDays": 0}}, "PATCH")
            for name in ("item", "entry"):
                fields = [{"name": "name", "type": "text"}, {"name": "price", "type": "number"}]
                indexes = [f"CREATE INDEX {name}_name ON {name} (name)"]
                rules = {"listRule": "", "viewRule": "", "createRule": ""}
                fetch(url, {"Authorization": token}, {"name": name, "fields": fields, "indexes": indexes} | rules)
            with closing(sqlite3.connect(folder / "pocketbase/data.db")) as database, database:
                rows = ((f"{item['id']:015}", item["name"], item["price"]) for item in items(RECORDS))
                database.executemany("INSERT INTO item (id, name, price) VALUES (?, ?, ?)", rows)
            yield url
        finally:
            process.kill()


def loaded(stack: ExitStack, count: int) -> tuple[Site, list[str]]:
    site = stack.enter_context(applied((HERE / "items.portico").read_text()))
    seconds, megabytes = site.load("Item", items(count))
    return site, [f"{count:,}", f"{count / seconds:,.0f}", f"{megabytes:.0f} MB"]


def beside_pocketbase() -> None:
    with ExitStack() as outer:
        site = outer.enter_context(applied((HERE / "items.portico").read_text()))
        site.load("Item", items(RECORDS))
        # On a copy, so that the server embeds its database as it does for a user.
        data = site.folder / "own"
        data.mkdir()
        for name in ("portico.json", "secrets.json"):
            (data / name).write_bytes((site.folder / "data" / name).read_bytes())
        with closing(sqlite3.connect(site.folder / "data/data.sqlite")) as database:
            database.execute("VACUUM INTO ?", (str(data / "data.sqlite"),))
        with serving("dev", str(site.folder / "app.portico"), "--port", "0", "--data", str(data)) as printed:
            url = f"{printed['url']}/rest/v1/items/entities"
            page = f"{url}/Item?$orderby=name&$top=50"
            ours = fetch(page, {"X-API-Key": KEY})
            rates = [wrk(site.folder, read) for read in (f"{url}/Item/777", page, f"{page}&$count=false")]
            rates.append(wrk(site.folder, f"{url}/Entry", NEW))
        with pocketbase(site.folder) as url:
            page = f"{url}/item/records?sort=name&perPage=50"
            theirs = fetch(page, {})
            peer = [wrk(site.folder, read) for read in (f"{url}/item/records/{777:015}", page, f"{page}&skipTotal=1")]
            peer.append(wrk(site.folder, f"{url}/entry/records", NEW))
    first, second = ([item["name"] for item in answer["items"]] for answer in (ours, theirs))
    if first != second or not ours["total"] == theirs["totalItems"] == RECORDS:
        raise RuntimeError("the two servers give different pages")
    cases = zip(
        ("Get by id", "Sorted page of 50, with its total", "The same without its total", "Create"),
        rates,
        peer,
        strict=True,
    )
    rows = ([case, f"{own / other:.2f}×", f"{own:,.0f}", f"{other:,.0f}"] for case, own, other in cases)
    table("Requests a second at 100,000 records", ["Request", "Ratio", "Portico", "PocketBase"], rows)


def scale() -> None:
    pages = {
        "An indexed page": {"$filter": "name ge 'Item 05'", "$orderby": "name", "$count": "false"},
        "An unfiltered page with its total": {},
    }
    with ExitStack() as stack:
        sites, imports = zip(*(loaded(stack, count) for count in (RECORDS, 10 * RECORDS)), strict=True)
        functions = [stack.enter_context(site.function("crud")) for site in sites]
        rows = []
        for case, query in pages.items():

            def call(site: Site, function: Function, query: dict[str, str] = query) -> Callable[[], float]:
                event = site.event("/rest/v1/items/entities/Item", query)
                return lambda: function.invoke(event)[0]

            taken = in_turns({"small": call(sites[0], functions[0]), "large": call(sites[1], functions[1])}, 10)
            rows.append([case, f"{taken['large'] / taken['small']:.2f}×", *(f"{ms:.2f} ms" for ms in taken.values())])
    table("A million records against 100,000", ["Request", "Ratio", "100,000", "1,000,000"], rows)
    table("Import", ["Records", "A second", "Peak memory"], imports)
