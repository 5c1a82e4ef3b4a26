"""A catalog's directory (catalog.md, parts 3 and 4)."""

import fcntl
import os
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from pathlib import Path

import lmdb

from .common import Damaged, Description, Foreign, Unsupported, integer, require
from .record import MAX_SMALL_IMAGE_SIZE, Member, read_member, read_name, read_record
from .table import describe_entries

Database = dict[bytes, bytes]
DATABASE_NAMES = ("about", "entries", "retired")
VERSION_KEY = b"hybmap catalog version"


def describe_catalog(directory: Path) -> Description:
    # This reader stays out of lock.mdb, so the directory's lock must keep writers away.
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH)
        return describe_locked_catalog(directory)
    finally:
        os.close(descriptor)


def describe_locked_catalog(directory: Path) -> Description:
    # LMDB maps data.mdb and trusts it, so one that is cut off kills the process that reads it.
    try:
        with ProcessPoolExecutor(1) as child:
            databases = child.submit(read_databases, directory).result()
    except BrokenProcessPool as error:
        raise Damaged("LMDB cannot read data.mdb through") from error
    check_version(databases.get("about", {}).get(VERSION_KEY))
    require(len(databases) == len(DATABASE_NAMES), "a named database is missing")
    for file_number, transaction_id in databases["retired"].items():
        require(len(file_number) == len(transaction_id) == 8, "a retired row is not two u64")

    members = {}
    unsupported = None
    for name, value in databases["entries"].items():
        member_name = read_name(name)
        try:
            members[member_name] = read_entry(directory, name, value)
        except Unsupported as refusal:
            # Damage to a later entry outranks this.
            unsupported = refusal
    if unsupported:
        raise unsupported
    return {"kind": "catalog", **describe_entries(members)}


def read_databases(directory: Path) -> dict[str, Database]:
    """Those of the catalog's named databases that exist."""
    data_file = directory / "data.mdb"
    if not data_file.is_file():
        raise Foreign("the directory has no data.mdb")
    require(data_file.stat().st_size > 0, "data.mdb is empty")
    databases = {}
    try:
        with lmdb.open(
            str(directory), readonly=True, lock=False, create=False, max_dbs=len(DATABASE_NAMES)
        ) as environment:
            for name in DATABASE_NAMES:
                try:
                    database = environment.open_db(name.encode(), create=False)
                except lmdb.NotFoundError:
                    continue
                with environment.begin(db=database) as transaction:
                    databases[name] = {key: value for key, value in transaction.cursor()}
    except lmdb.Error as error:
        raise Damaged(f"LMDB refuses data.mdb: {error}") from error
    return databases


def check_version(stored: bytes | None) -> None:
    if stored is None:
        raise Foreign("no catalog version")
    version = integer(stored)
    require(len(stored) == 4 and version != 0, "the catalog version is 0, or not a u32")
    if version > 1:
        raise Unsupported(f"catalog version {version}")


def read_entry(directory: Path, name: bytes, value: bytes) -> Member:
    record = read_record(name, value)
    after_record = value[record.size :]
    if record.location == 0:
        require(len(after_record) <= MAX_SMALL_IMAGE_SIZE, "an image is too large for its entry")
        return read_member(record, after_record)
    require(not after_record, "bytes follow a record that names a file")
    image_file = directory / f"{record.location:016x}.hyb"
    require(image_file.is_file(), f"{image_file.name} is missing")
    return read_member(record, image_file.read_bytes())
