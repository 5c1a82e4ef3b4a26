/* Creating and opening an LMDB environment. */
#ifndef HYB_CATALOG_LMDB_ENVIRONMENT_H
#define HYB_CATALOG_LMDB_ENVIRONMENT_H

#include <lmdb.h>
#include <sys/types.h>

#include "format/error.h"
#include "format/record.h"

#define DATA_FILE "data.mdb"
#define LOCK_FILE "lock.mdb"
#define ABOUT_DATABASE "about"
#define ENTRIES_DATABASE "entries"
#define RETIRED_DATABASE "retired"
#define COMPLETE_SCHEMA_KEY "hybmap schema is complete"
#define HOW_TO_MOVE "export an archive with the hybmap that wrote it, and import that"

/* Where one is. */
typedef struct {
    char *path; /* absolute, for reopening */
    dev_t device;
    ino_t inode; /* of the data file */
    int no_room; /* the errno of a disk too full for the lock file, which makes it read-only */
} hyb_place;

typedef struct {
    MDB_env *env;
    MDB_dbi about;   /* facts about the whole catalog */
    MDB_dbi entries; /* name -> record */
    MDB_dbi retired; /* file number -> the transaction that stopped using it */
    bool writable;   /* if not, LMDB's lock file is not used either */
} hyb_environment;

#define FAIL_DATABASE(error, label, ...)                                                           \
    FAIL_BECAUSE(HYB_CAUSE_DATABASE, error, HYB_ERROR_DAMAGED, label,                              \
                 "damaged: " DATA_FILE __VA_ARGS__)

hyb_status hyb_fail_lmdb(int code, const char *label, const char *action, hyb_error *error);

static inline hyb_status fail_not_a_catalog(const char *label, hyb_error *error) {
    return FAIL(error, HYB_ERROR_FOREIGN, label, "is an LMDB database, but not a catalog");
}

/* Makes a catalog in an empty directory. The data file appears whole or not at all. */
hyb_status hyb_environment_create(int directory, const char *path, const char *label,
                                  hyb_error *error);

/* LMDB makes its lock file sparse and stores to it through a mapping, which on a full disk raises
 * SIGBUS. This gives the file its blocks first. Returns ENOSPC or EDQUOT if there are none, and
 * otherwise 0. The process must not have the environment open, or it would lose its locks. */
int hyb_environment_reserve(int directory);

/* The data file must exist and not be empty, or LMDB would make a new database of it. */
hyb_status hyb_environment_open(const hyb_place *place, const char *label, hyb_environment *out,
                                hyb_error *error);

static inline MDB_val value_of(hyb_span span) { return (MDB_val){span.size, (void *)span.bytes}; }
static inline hyb_span span_of_value(MDB_val value) {
    return (hyb_span){value.mv_data, value.mv_size};
}

/* ---- Checks of LMDB's data file, which has no checksums and which LMDB itself trusts ---- */

/* In O(1), and before LMDB sees the file: that it is of this LMDB's generation, that opening it is
 * safe, that LMDB will take its latest commit, and that its branches lead to the right pages. */
hyb_status hyb_pages_check_roots(int directory, const char *label, hyb_error *error);

/* Checks every page of a snapshot. If a later commit has landed, it clears *current, and checks
 * nothing unless this is the last try. */
hyb_status hyb_pages_check_all(int directory, const char *label, MDB_txn *reading, bool last_try,
                               bool *current, hyb_error *error);

/* Whether no row is stored between two keys that a reading transaction has given. NULL stands for
 * the start or the end of the database. The map must be aligned to LMDB's size of a page. */
bool hyb_rows_adjoin(const void *key, const void *next_key, size_t page_bytes);

#endif
