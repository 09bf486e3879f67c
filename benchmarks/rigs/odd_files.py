"""Files that no ordinary tool writes, for the tests, the fuzzer and the benchmark of refusals."""

import io
import struct
import zlib
from pathlib import Path

from PIL import Image

HEAD = "version: 1\nmap: map.yaml\n"
MAP = (
    "image: map.img\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\n"
    "free_thresh: 0.196\noccupied_thresh: 0.65\n"
)
ROOM = b"P5 30 20 255\n" + b"\xfe" * 600
_TRIANGLE = "[[0, 0], [1, 0], [1, 1]]"


def write_case(folder: Path, content: str | bytes) -> Path:
    """Text is a scenario or a map for a small room, and bytes are that room's image."""
    (folder / "map.yaml").write_text(MAP)
    (folder / "map.img").write_bytes(content if isinstance(content, bytes) else ROOM)
    if isinstance(content, bytes):
        return folder / "map.yaml"
    (folder / "site.yaml").write_bytes(content.encode(errors="surrogateescape"))
    return folder / "site.yaml"


def png(
    width: int,
    height: int,
    rows: bytes,
    depth: int = 8,
    colour: int = 0,
    interlaced: bool = False,
    **chunks: bytes,
) -> bytes:
    """Each of `rows` begins with its filter byte."""
    header = struct.pack(">IIBBxxB", width, height, depth, colour, interlaced)
    chunks = {"IHDR": header, **chunks, "IDAT": zlib.compress(rows), "IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body))
        for kind, data in chunks.items()
        for body in [kind.encode() + data]
    )


def saved(kind: str, mode: str = "RGB", **options: object) -> bytes:
    file = io.BytesIO()
    Image.new("L", (30, 20), 254).convert(mode).save(file, kind, **options)
    return file.getvalue()


def _claiming(
    kind: str,
    layout: str,
    sizes: tuple[int, int] = (30, 20),
    claimed: tuple[int, int] = (10_000, 10_000),
) -> bytes:
    content, true = saved(kind), struct.pack(layout, *sizes)
    assert true in content
    return content.replace(true, struct.pack(layout, *claimed), 1)


def _listing(key: str, entry: str, count: int) -> str:
    return f"{HEAD}{key}:\n" + "".join(f"- {entry.replace('#', str(n))}\n" for n in range(count))


def _doubling(first: str, twice: str) -> str:
    steps = (f"a{n + 1}: &a{n + 1} {twice.replace('*', f'*a{n}')}\n" for n in range(60))
    return f"{HEAD}a0: &a0 {first}\n" + "".join(steps)


# How to make each, and what its refusal says.
PAST_THE_LIMITS = {
    "YAML of 2 MB": (lambda: HEAD + "# padding\n" * 200_000, "over 1 MB"),
    "490,000 values": (lambda: f"{HEAD}zones: [{'1,' * 490_000}]", "100,000 values"),
    "alias bomb": (lambda: _doubling("[x]", "[*, *]"), "aliases"),
    "merge bomb": (lambda: _doubling("{x: 1}", "{<<: [*, *]}"), "aliases"),
    "aliases of long text": (lambda: f"{HEAD}a: [&a {'x' * 500_000}{', *a' * 9999}]", "aliases"),
    "brackets 400,000 deep": (lambda: f"{HEAD}zones: {'[' * 400_000}{']' * 400_000}", "nest"),
    "dashes 400,000 deep": (lambda: f"{HEAD}zones:\n{'- ' * 400_000}", "nested"),
    "201 robots": (lambda: _listing("robots", "{name: tb#}", 201), "1 to 200"),
    "1,001 zones": (
        lambda: _listing("zones", f"{{name: z#, polygon: {_TRIANGLE}}}", 1001),
        "up to 1,000",
    ),
    "10,001 events": (lambda: _listing("events", "{time: #, fail: tb1}", 10_001), "up to 10,000"),
    "10,001 corners": (
        lambda: _listing("zones", f"{{name: z, polygon: [{'[1, 2], ' * 10_001}]}}", 1),
        "to 10,000",
    ),
    "PNG of 101 million pixels": (lambda: png(10_100, 10_000, b""), "over 100,000,000"),
    "PGM of 10^18 pixels": (lambda: b"P5 1000000000 1000000000 255\n", "over 100,000,000"),
    "PGM that claims more": (lambda: b"P5 10000 10000 65535\n" + bytes(9999), "its header"),
    "ASCII PGM that claims more": (
        lambda: b"P2 3000 3000 255\n" + b"254 " * 8 * 10**6,
        "its header",
    ),
    "ASCII PGM that claims less": (lambda: b"P2 29 20 255\n" + b"254 " * 600, "its header"),
    "PGM that claims less": (lambda: ROOM.replace(b"30 20", b"29 20"), "its header"),
    "PNG that claims more": (lambda: png(10_000, 10_000, bytes(40_001), colour=6), "its header"),
    "PNG that claims less": (lambda: png(30, 20, bytes(10**7)), "its header"),
    "JPEG that claims more": (lambda: _claiming("JPEG", ">HH", (20, 30)), "its header"),
    "BMP that claims more": (lambda: _claiming("BMP", "<ii"), "its header"),
    "JPEG of 300 kB that claims more": (
        lambda: _claiming("JPEG", ">HH", (20, 30)) + bytes(300_000),
        "its header",
    ),
    "BMP that claims less": (lambda: _claiming("BMP", "<ii", claimed=(25, 20)), "its header"),
    "GIF that claims more": (lambda: _claiming("GIF", "<HH"), "its header"),
}
