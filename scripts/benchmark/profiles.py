"""Where the processor time of a cold start and of a warm call goes, by perf."""

import re
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from statistics import median

import tls
from lambdas import SHOP, shop
from storage import Site, table

ROUNDS = 9
STARTS = 50
CALLS = 1000
SAMPLES_PER_MS = 10
# A sample counts for the first pattern that matches its thread, library and symbol.
KINDS = {
    "Stand-in": r"^tokio",
    "Kernel": r"^bootstrap +\[kernel",
    "Loader": r"^bootstrap +ld-",
    "libc": r"^bootstrap +libc",
    "TLS": r"^bootstrap .*(rustls|webpki|aws_lc|bignum|p384|p256|25519)",
    "SDK, HTTP": r"^bootstrap .*(aws_|hyper|http|tokio|lambda_|tracing|tower)",
    "The rest": r"^bootstrap",
}


def sample(site: Site, times: int, action: Callable[[], object]) -> list[float]:
    file = str(site.folder / "perf.data")
    with subprocess.Popen(["perf", "record", "-qa", f"--freq={SAMPLES_PER_MS * 1000}", "-o", file]) as perf:
        time.sleep(1)
        try:
            for _ in range(times):
                action()
        finally:
            perf.send_signal(signal.SIGINT)
    command = ["perf", "report", "-i", file, "--stdio", "--quiet", "--fields=sample,comm,dso,sym"]
    counts: Counter[str] = Counter()
    for line in subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines():
        count, _, place = line.strip().partition(" ")
        if kind := next((kind for kind, pattern in KINDS.items() if re.match(pattern, place.strip())), None):
            counts[kind] += int(count)
    return [counts[kind] / SAMPLES_PER_MS / times for kind in KINDS]


def cold(site: Site, name: str, settings: dict[str, str]) -> list[float]:
    event = site.event(SHOP[name])

    def start() -> None:
        with site.function(name, **settings) as function:
            function.invoke(event)

    return sample(site, STARTS, start)


def warm(site: Site, name: str) -> list[float]:
    event = site.event(SHOP[name])
    with site.function(name) as function:
        function.invoke(event)
        return sample(site, CALLS, lambda: function.invoke(event))


def measure() -> None:
    with shop() as site, tls.in_front_of(site) as secure:
        names = [name for name in SHOP if name != "python"]
        cases: dict[str, Callable[[], list[float]]] = {
            **{f"{name}, cold": partial(cold, site, name, {}) for name in names},
            **{f"{name}, cold over TLS": partial(cold, site, name, secure) for name in ("floor", "crud", "openapi")},
            **{f"{name}, warm": partial(warm, site, name) for name in ("floor", "crud")},
        }
        # The cases take turns, so that a slow spell of the machine falls on all of them.
        rounds = [{label: case() for label, case in cases.items()} for _ in range(ROUNDS)]
    rows = [
        [label, *(f"{median(column):.2f}" for column in zip(*(times[label] for times in rounds), strict=True))]
        for label in cases
    ]
    table("Processor milliseconds; a cold start's include its exit", ["Function", *KINDS], rows)
