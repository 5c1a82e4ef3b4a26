/* Many indexes under names. The conventions of hybmap.h hold, and that header includes this one.
 *
 * A catalog is a directory that many processes and threads may read while one writes. An archive is
 * a catalog sealed into one file, plain or packed. The same calls read both.
 *
 * - A catalog must be on a local file system, and its users in one PID namespace.
 * - A child of fork must open the catalog again; the handles it inherits only refuse.
 * - A process that has it open must not open its lock.mdb: POSIX would drop the locks.
 * - One that is opened when its disk has no room for lock.mdb is read-only until it is closed.
 * - An archive is safe on any bytes. A catalog is not: damage inside LMDB's own pages can crash
 *   any call but hyb_catalog_check. Take archives, not catalogs, from strangers. */
#ifndef HYBMAP_CATALOG_H
#define HYBMAP_CATALOG_H

#include "../hybmap.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A name is 1 to HYB_MAX_NAME bytes of UTF-8. It is never used as a path. A prefix of "" or NULL
 * matches every name. */
#define HYB_MAX_NAME 500

typedef struct hyb_catalog hyb_catalog;         /* for any number of threads at once */
typedef struct hyb_snapshot hyb_snapshot;       /* for one thread at a time */
typedef struct hyb_transaction hyb_transaction; /* for the thread that began it */

/* Both are UTF-8. An entry's keys are distinct and not empty. It has at most 64 tags, of at most
 * 16 KiB in all, counting two terminators for each. */
typedef struct {
    const char *key, *value;
} hyb_tag;

/* Later releases may add fields at the end, so only the library makes one of these. */
typedef struct {
    const char *name;
    uint64_t length, ones, bytes; /* as in hyb_info */
    int64_t added;                /* seconds since 1970, UTC */
    uint32_t kind;                /* a hyb_kind */
    const hyb_tag *tags;          /* in byte order of their keys */
    size_t tag_count;
} hyb_entry;

/* For hyb_catalog_open: make one if the path is absent or an empty directory. */
#define HYB_CATALOG_CREATE 0x100U
/* For changes: a name that is taken is replaced, and not HYB_ERROR_EXISTS. */
#define HYB_CATALOG_REPLACE 0x200U

/* Opens a catalog or an archive, in O(1). The caller closes it. Opening one many times is safe. */
HYB_API hyb_status hyb_catalog_open(const char *path, unsigned flags, hyb_catalog **out,
                                    hyb_error *error);

/* Opens an archive as hyb_open_reader does an index. The reader is closed with the last of the
 * handles that come from it. `flags` must be 0. */
HYB_API hyb_status hyb_catalog_open_reader(const hyb_reader *reader, unsigned flags,
                                           hyb_catalog **out, hyb_error *error);

/* No other call on this handle may be running. Indexes, snapshots and transactions that came from
 * it stay valid. */
HYB_API void hyb_catalog_close(hyb_catalog *catalog);

/* Opens an index by name, in O(log n), with the flags of hyb_open. The caller closes it. It stays
 * valid whatever then happens to the name. From a catalog, one of up to 64 KiB is a copy. A missing
 * name is HYB_ERROR_NOT_FOUND. */
HYB_API hyb_status hyb_catalog_get(hyb_catalog *catalog, const char *name, unsigned flags,
                                   hyb_index **out, hyb_error *error);

/* One entry, with its tags, in O(log n) and without opening its index. The caller releases it, and
 * all that it points to, with one free(). */
HYB_API hyb_status hyb_catalog_describe(hyb_catalog *catalog, const char *name, hyb_entry **out,
                                        hyb_error *error);

/* ---- Reading from one moment ---- */

/* O(1). End a snapshot soon: while it lasts, the space of what is replaced or removed is not
 * reused. A catalog has at most 1024 at once, in all processes together. Indexes outlive it. */
HYB_API hyb_status hyb_snapshot_begin(hyb_catalog *catalog, hyb_snapshot **out, hyb_error *error);
HYB_API void hyb_snapshot_end(hyb_snapshot *snapshot);

/* As hyb_catalog_get. */
HYB_API hyb_status hyb_snapshot_get(hyb_snapshot *snapshot, const char *name, unsigned flags,
                                    hyb_index **out, hyb_error *error);

/* Visits the entries whose names start with `prefix`, in byte order, until `visit` returns false.
 * Opens no index, and costs O(log n) plus the visits. An entry is valid during its visit, which may
 * use the snapshot. */
HYB_API hyb_status hyb_snapshot_list(hyb_snapshot *snapshot, const char *prefix,
                                     bool (*visit)(const hyb_entry *entry, void *context),
                                     void *context, hyb_error *error);

/* Seals the entries whose names start with `prefix` into an archive, verifying each index, and
 * publishes it as hyb_writer_finish would. The archive is no more readable to others than the
 * catalog is. A prefix that selects nothing is HYB_ERROR_NOT_FOUND. */
HYB_API hyb_status hyb_snapshot_export(hyb_snapshot *snapshot, const char *prefix, const char *path,
                                       hyb_error *error);

/* ---- Changing ----
 *
 * Nobody sees a transaction's changes until all are committed. A change that is refused (a bad or
 * missing or taken name, a bad tag, a damaged index) leaves the transaction as it was. After any
 * other failure, every later call repeats it. In another thread than the one that began it, every
 * call is refused as misuse, and neither commit nor abort ends it.
 *
 * A change costs O(log n), and a pass over any index that it adds. A commit also reads each column
 * of a table whose entries were changed one by one; see hybmap/table.h. Names that start with
 * ".hybmap/" are reserved. */

/* Waits, with no limit, for any other transaction on the catalog to end; one of this thread's own
 * is misuse. An archive is HYB_ERROR_KIND. */
HYB_API hyb_status hyb_transaction_begin(hyb_catalog *catalog, hyb_transaction **out,
                                         hyb_error *error);

/* The same, but fails with HYB_ERROR_TIMEOUT after that long; HYB_NONE is no limit. It looks every
 * few milliseconds, so one that waits with no limit gets its turn first. */
HYB_API hyb_status hyb_transaction_begin_within(hyb_catalog *catalog, uint64_t milliseconds,
                                                hyb_transaction **out, hyb_error *error);

/* Begins a transaction that starts with no entries, and whose commit publishes them as an archive
 * at `path`, as hyb_writer_finish would an index. It needs no catalog and no LMDB, and takes no
 * lock. Memory holds the names, and about 64 bytes for each. The indexes wait in a temporary file
 * beside `path`, so until the commit has ended they take twice their space. */
HYB_API hyb_status hyb_transaction_begin_archive(const char *path, hyb_transaction **out,
                                                 hyb_error *error);

/* Verifies an index of any kind and stores a copy. */
HYB_API hyb_status hyb_transaction_add(hyb_transaction *transaction, const char *name,
                                       const hyb_index *index, const hyb_tag *tags,
                                       size_t tag_count, unsigned flags, hyb_error *error);

/* Starts a writer whose hyb_writer_finish adds the index to the transaction, and so must run in
 * the transaction's thread. `options` may be NULL, and its `compact` is ignored. */
HYB_API hyb_status hyb_transaction_create_writer(hyb_transaction *transaction, const char *name,
                                                 const hyb_tag *tags, size_t tag_count,
                                                 unsigned flags, const hyb_writer_options *options,
                                                 hyb_writer **out, hyb_error *error);

/* Adds the entries of an archive or another catalog whose names start with `prefix`, with their
 * tags and times. A table's column is added, refused or replaced as a whole. A prefix that selects
 * nothing is HYB_ERROR_NOT_FOUND. Since it makes many changes, any failure fails the transaction.
 */
HYB_API hyb_status hyb_transaction_import(hyb_transaction *transaction, hyb_snapshot *from,
                                          const char *prefix, unsigned flags, hyb_error *error);

/* Renames an entry, or a table's whole column. Keeps the tags and the time added, and copies no
 * file. */
HYB_API hyb_status hyb_transaction_rename(hyb_transaction *transaction, const char *name,
                                          const char *new_name, unsigned flags, hyb_error *error);

/* Removes an entry, or a table's whole column. An entry's file, if it has one, is deleted by the
 * first commit at which no snapshot can see it. */
HYB_API hyb_status hyb_transaction_remove(hyb_transaction *transaction, const char *name,
                                          hyb_error *error);

/* Makes room for a group: the entries whose names start with `prefix`, which ends in a slash. If
 * there are any, it is HYB_ERROR_EXISTS; with HYB_CATALOG_REPLACE they are removed instead. */
HYB_API hyb_status hyb_transaction_clear_group(hyb_transaction *transaction, const char *prefix,
                                               unsigned flags, hyb_error *error);

/* Makes every change durable, or none. In its own thread, always frees the transaction. It is
 * misuse while one of its writers is unfinished; that writer must still be aborted. */
HYB_API hyb_status hyb_transaction_commit(hyb_transaction *transaction, hyb_error *error);

/* Frees the transaction and changes nothing. */
HYB_API void hyb_transaction_abort(hyb_transaction *transaction);

/* ---- Upkeep ---- */

/* Verifies every record and index of a catalog or an archive, and fails with the first fault.
 * `report` may be NULL; it is called for every fault, and with the status HYB_OK for each file that
 * no entry uses. LMDB's own pages are checked before LMDB reads them, so any bytes are safe. A
 * check that is cancelled stops, and reports nothing more. */
HYB_API hyb_status hyb_catalog_check(const char *path,
                                     void (*report)(const hyb_error *finding, void *context),
                                     void *context, hyb_error *error);

/* Deletes the files that killed writers left and that nobody can need, and stores their number in
 * *removed, which may be NULL. Waits as a transaction does. Refuses if a record is damaged. */
HYB_API hyb_status hyb_catalog_gc(hyb_catalog *catalog, uint64_t *removed, hyb_error *error);

#ifdef __cplusplus
}
#endif

#endif
