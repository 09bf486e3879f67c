"""Usage: fuzz_loaders.py yaml|image [libFuzzer's flags]. A failing input is saved in out/."""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(
    include=["epc_coverage", "PIL"], exclude=["epc_coverage.geometry.sight"]
):
    from PIL import Image

    from benchmarks.rigs.odd_files import MAP, ROOM, saved, write_case
    from support.loading import SCENARIO, load_or_refuse

    Image.init()

SEEDS = {
    "yaml": [SCENARIO.encode(), MAP.encode()],
    "image": [
        ROOM,
        b"P2\n# plain\n8 8\n15\n" + b"15 " * 64,
        b"P5 8 8 65535\n" + b"\xff" * 128,
        *(saved("PNG", mode) for mode in ("1", "L", "LA", "P", "RGBA", "I;16")),
        *(saved(kind, mode) for kind in ("BMP", "JPEG", "GIF", "TIFF") for mode in ("L", "RGB")),
    ],
}


def main(kind, *flags):
    with tempfile.TemporaryDirectory() as scratch:
        folder, corpus = Path(scratch), Path(scratch, "corpus")
        corpus.mkdir()
        for number, seed in enumerate(SEEDS[kind]):
            (corpus / str(number)).write_bytes(seed)

        def try_one(content):
            text = content.decode(errors="surrogateescape")
            load_or_refuse(write_case(folder, text if kind == "yaml" else content))

        Path("out").mkdir(exist_ok=True)
        limits = "-timeout=30", "-rss_limit_mb=1500", "-artifact_prefix=out/"
        atheris.Setup([sys.argv[0], str(corpus), *limits, *flags], try_one)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
