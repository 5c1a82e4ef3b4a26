/* Shorthands for the suites that use catalogs. An entry is told from others by its marker, which is
 * the position of its first one. */
#ifndef HYB_TESTS_STORES_H
#define HYB_TESTS_STORES_H

#include "tests/support/suite.h"

/* Sizes of an image that lives in LMDB, and of one that gets a file. */
enum { SMALL = 100, LARGE = 80000, LMDB_FILES = 2 };

hyb_catalog *open_catalog(const char *path, unsigned flags);
hyb_transaction *begin_changes(hyb_catalog *catalog);
hyb_snapshot *begin_snapshot(hyb_catalog *catalog);

/* Streams an entry in, replacing any of that name. Reports to `failure`. */
hyb_status put(hyb_transaction *changes, const char *name, uint64_t marker, size_t bytes);
void put_and_commit(hyb_catalog *catalog, const char *name, uint64_t marker, size_t bytes);

/* HYB_NONE if the name cannot be opened; `failure` then says why. */
uint64_t marker_in(hyb_snapshot *snapshot, const char *name);
uint64_t marker_of(hyb_catalog *catalog, const char *name);

/* The bytes of address space that LMDB has for the catalog now. */
size_t map_size(const hyb_catalog *catalog);

void export_to(hyb_catalog *catalog, const char *prefix, const char *path);

#endif
