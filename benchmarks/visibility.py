"""One period of 100,000 targets and 200 satellites."""

from measuring import Row, apart, fleet, show, timed

import aeossp


def geometry(satellites: int, targets: int) -> Row:
    instance, seconds = timed(aeossp.generate, fleet(satellites, targets))
    sizes = {"targets": targets, "windows": len(instance.windows), "candidates": len(instance.candidates)}
    return {"satellites": satellites} | {name: f"{size:,}" for name, size in sizes.items()} | {"seconds": seconds}


if __name__ == "__main__":
    show([apart(geometry, 200, targets) for targets in (10_000, 100_000)])
