"""The Lambda functions: cold starts, warm calls and memory."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from statistics import median

import tls
from compiler import generated
from storage import HERE, ROOT, Site, applied, table

ID = "00000000-0000-7000-8000-000000000001"
ORDERS = "/rest/v1/orders"
PRODUCT = f"{ORDERS}/entities/Product/{ID}"
# What each function is asked first.
SHOP = {
    "floor": PRODUCT,
    "python": PRODUCT,
    "authorizer": PRODUCT,
    "crud": PRODUCT,
    "endpoints": f"{ORDERS}/orders/{ID}/status",
    "openapi": f"{ORDERS}/openapi.json",
}
ITEM = f"/rest/v1/large/entities/Item499/{ID}"
# So large an API's document is more than a reply holds, so its function is asked for the list of APIs.
LARGE = {"floor": ITEM, "authorizer": ITEM, "crud": ITEM, "endpoints": f"/rest/v1/large/peek/{ID}", "openapi": "/rest"}
# Continues the generated application, whose own functions all write.
PEEK = """
  endpoint Peek:
    function: Peek
    method: GET
    path: /peek/{id}
    params:
      id -> Item
      count -> Count

function Peek:
  input: Take499Input
  output: Take499Output
  roles: Clerk
  do:
    return { Left: input.Item.Stock }
"""
STARTS = 101


def ratios(milliseconds: dict[str, float]) -> dict[str, str]:
    return {name: f"{taken / milliseconds['floor']:.2f}× ({taken:.2f} ms)" for name, taken in milliseconds.items()}


def cold(site: Site, paths: dict[str, str], settings: dict[str, str]) -> dict[str, str]:
    """The functions take turns, so that a slow spell of the machine falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in paths}
    for start in range(STARTS):
        for name, path in paths.items():
            if name != "python" or start % 10 == 0:
                event = site.event(path)
                with site.function(name, **settings) as function:
                    function.invoke(event)
                    times[name].append((function.answered - function.started) * 1000)
    return ratios({name: median(taken) for name, taken in times.items()})


def in_turns(calls: dict[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            times[name].extend(call() for _ in range(50))
    return {name: median(taken) for name, taken in times.items()}


def warm(site: Site) -> tuple[dict[str, str], dict[str, str]]:
    with ExitStack() as stack:
        functions = {name: stack.enter_context(site.function(name)) for name in SHOP}

        def call(name: str) -> Callable[[], float]:
            event = site.event(SHOP[name])
            return lambda: functions[name].invoke(event)[0]

        taken = in_turns({name: call(name) for name in SHOP}, 20)
        return ratios(taken), {name: f"{function.peak_megabytes():.0f} MB" for name, function in functions.items()}


def point_floor_at(site: Site, entity: str) -> None:
    keys = (item["pk"]["S"] for item in site.dynamodb("Scan")["Items"] if "d" in item)
    site.environment["ITEM_KEY"] = next(key for key in keys if f"#{entity}." in key)


@contextmanager
def shop() -> Iterator[Site]:
    with applied((ROOT / "examples/shop/shop.portico").read_text()) as site:
        site.load("Product", [{"id": ID, "sku": "TEA-001", "name": "Green tea", "price": 8.5, "stock": 120}])
        site.load("Customer", [{"id": ID, "name": "Corner Cafe"}])
        site.load("Order", [{"id": ID, "customer": ID}])
        point_floor_at(site, "Product")
        yield site


def measure() -> None:
    with shop() as site, tls.in_front_of(site) as secure:
        columns = [cold(site, SHOP, {}), cold(site, SHOP, secure)]
        calls, peaks = warm(site)
    with applied(generated(500) + PEEK) as site:
        with site.function("endpoints") as endpoints:
            desk = json.loads(endpoints.invoke(site.event("/rest/v1/large/$me"))[1]["body"])
        site.load("Item499", [{"id": ID, "name": "One", "owner": desk["id"]}])
        point_floor_at(site, "Item499")
        columns += [cold(site, LARGE, {}), calls, peaks]
    header = ["Function", "Cold", "Cold over TLS", "Cold, 500 entities", "Warm", "Peak memory"]
    table("Against the floor", header, ([name, *(column.get(name, "") for column in columns)] for name in SHOP))


def memory() -> None:
    """Records of 6 KB: a thousand fill a reply, and five thousand nearly the read budget."""
    with applied((HERE / "items.portico").read_text()) as site:
        site.load("Essay", ({"id": n, "rank": n * 7919 % 5000, "text": "word " * 1180} for n in range(5000)))
        cases = {
            "The largest page": {"$top": "1000"},
            "The largest unindexed sort": {"$top": "1000", "$orderby": "rank"},
        }
        rows = []
        for case, query in cases.items():
            with site.function("crud") as crud:
                for _ in range(3):
                    size = len(crud.invoke(site.event("/rest/v1/items/entities/Essay", query))[1]["body"])
                rows.append([case, f"{size / 1e6:.1f} MB", f"{crud.peak_megabytes():.0f} MB"])
    table("Memory of the CRUD function", ["Request", "Reply", "Peak memory"], rows)
