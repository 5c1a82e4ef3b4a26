"""Prints a verdict on each file or catalog directory, as one JSON object a line."""

import argparse
import json
import sys
from pathlib import Path

from .archive import describe_archive
from .catalog import describe_catalog
from .common import Description, Refusal
from .image import Kind, read_image
from .index import describe_index
from .pack import is_zstd, unpack


def describe(path: Path) -> Description:
    if path.is_dir():
        return describe_catalog(path)
    data = path.read_bytes()
    image = read_image(unpack(data) if is_zstd(data) else data)
    return describe_archive(image) if image.kind == Kind.ARCHIVE else describe_index(image)


def judge(path: Path) -> Description:
    try:
        return {"verdict": "good", **describe(path)}
    except Refusal as refusal:
        return {"verdict": refusal.verdict, "reason": str(refusal)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="decoder", description=__doc__)
    parser.add_argument("paths", metavar="FILE", nargs="+", type=Path)
    for path in parser.parse_args().paths:
        try:
            print(json.dumps(judge(path)))
        except OSError as error:
            # A file that cannot be read has no verdict.
            sys.exit(f"decoder: {error}")


if __name__ == "__main__":
    main()
