/* Catalogs and archives store many indexes by name. hybmap.h includes this header, and its rules
 * apply here.
 *
 * A catalog is a directory. Many processes and threads may read it while one writes. An archive
 * holds the same entries in a single read-only file, which may be packed. The same calls read both.
 *
 * - A catalog must be on a local file system, and all its users must be in one PID namespace.
 * - After fork, the child must open the catalog again. Calls on inherited handles fail.
 * - A process that has a catalog open must not open its lock.mdb, because closing that file would
 *   release the process's POSIX locks.
 * - If the disk has no room for lock.mdb, the catalog is read-only until it is closed.
 * - Any file is safe to open as an archive. A catalog is not: damage inside LMDB's own pages can
 *   crash any call but hyb_catalog_check. Accept only archives from untrusted sources. */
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

/* A tag's key and value are UTF-8. The keys of an entry must be distinct and not empty. An entry
 * has at most 64 tags, which take at most 16 KiB in total, counting two terminating zeros for
 * each. */
typedef struct {
    const char *key, *value;
} hyb_tag;

/* Later releases may add fields at the end, so do not allocate this struct yourself. */
typedef struct {
    const char *name;
    uint64_t length, ones, bytes; /* as in hyb_info */
    int64_t added;                /* seconds since 1970, UTC */
    uint32_t kind;                /* a hyb_kind */
    const hyb_tag *tags;          /* in byte order of their keys */
    size_t tag_count;
} hyb_entry;

/* A flag for hyb_catalog_open: create a catalog if the path does not exist or is an empty
 * directory. */
#define HYB_CATALOG_CREATE 0x100U
/* A flag for changes: replace an existing name, instead of failing with HYB_ERROR_EXISTS. */
#define HYB_CATALOG_REPLACE 0x200U

/* Opens a catalog or an archive in O(1). Release it with hyb_catalog_close. A process may open the
 * same catalog many times. */
HYB_API hyb_status hyb_catalog_open(const char *path, unsigned flags, hyb_catalog **out,
                                    hyb_error *error);

/* Opens an archive through callbacks, like hyb_open_reader. The reader is closed when the last
 * handle that came from it is closed. `flags` must be 0. */
HYB_API hyb_status hyb_catalog_open_reader(const hyb_reader *reader, unsigned flags,
                                           hyb_catalog **out, hyb_error *error);

/* No other call on this handle may be running. Indexes, snapshots and transactions that came from
 * it stay valid. */
HYB_API void hyb_catalog_close(hyb_catalog *catalog);

/* Opens an index by name in O(log n), with the flags of hyb_open. Release it with hyb_close. The
 * index stays valid even if its name is then replaced or removed. From a catalog, an index of up to
 * 64 KiB is copied into memory. A missing name gives HYB_ERROR_NOT_FOUND. */
HYB_API hyb_status hyb_catalog_get(hyb_catalog *catalog, const char *name, unsigned flags,
                                   hyb_index **out, hyb_error *error);

/* Gets one entry and its tags in O(log n), without opening its index. A single free() releases the
 * entry and everything that it points to. */
HYB_API hyb_status hyb_catalog_describe(hyb_catalog *catalog, const char *name, hyb_entry **out,
                                        hyb_error *error);

/* ---- Snapshots: reading from one moment ---- */

/* Takes O(1) time. End a snapshot soon, because the space of replaced or removed entries is not
 * reused while it is open. A catalog can have at most 1024 open snapshots, across all processes.
 * Indexes that were opened from a snapshot stay valid after it ends. */
HYB_API hyb_status hyb_snapshot_begin(hyb_catalog *catalog, hyb_snapshot **out, hyb_error *error);
HYB_API void hyb_snapshot_end(hyb_snapshot *snapshot);

/* Like hyb_catalog_get. */
HYB_API hyb_status hyb_snapshot_get(hyb_snapshot *snapshot, const char *name, unsigned flags,
                                    hyb_index **out, hyb_error *error);

/* Calls `visit` for each entry whose name starts with `prefix`, in byte order, until it returns
 * false. This opens no index, and costs O(log n) plus the visits. An entry is valid only during its
 * visit. The callback may use the snapshot. */
HYB_API hyb_status hyb_snapshot_list(hyb_snapshot *snapshot, const char *prefix,
                                     bool (*visit)(const hyb_entry *entry, void *context),
                                     void *context, hyb_error *error);

/* Writes the entries whose names start with `prefix` to an archive, atomically and durably, and
 * verifies each index. The archive is never more readable to other users than the catalog. A prefix
 * that matches nothing gives HYB_ERROR_NOT_FOUND. */
HYB_API hyb_status hyb_snapshot_export(hyb_snapshot *snapshot, const char *prefix, const char *path,
                                       hyb_error *error);

/* ---- Transactions ----
 *
 * Nobody sees a transaction's changes until it commits. A change that is refused leaves the
 * transaction unchanged; the causes are an invalid, missing or existing name, an invalid tag, or a
 * damaged index. After any other failure, every later call returns the same error.
 *
 * Only the thread that began a transaction may use it. From any other thread, every call fails with
 * HYB_ERROR_MISUSE, and neither commit nor abort ends the transaction.
 *
 * A change costs O(log n), plus one pass over any index that it adds. If you changed single entries
 * of a table's column, the commit also reads that column; see hybmap/table.h. Names that start with
 * ".hybmap/" are reserved. */

/* Waits, with no timeout, until any other transaction on the catalog has ended. If this thread
 * already has one open, it fails with HYB_ERROR_MISUSE. An archive gives HYB_ERROR_KIND. */
HYB_API hyb_status hyb_transaction_begin(hyb_catalog *catalog, hyb_transaction **out,
                                         hyb_error *error);

/* Like hyb_transaction_begin, but fails with HYB_ERROR_TIMEOUT after the given time. HYB_NONE means
 * no timeout. It polls every few milliseconds, so callers that wait with no timeout get their turn
 * first. */
HYB_API hyb_status hyb_transaction_begin_within(hyb_catalog *catalog, uint64_t milliseconds,
                                                hyb_transaction **out, hyb_error *error);

/* Begins a transaction that starts empty, and whose commit stores its entries as an archive at
 * `path`, atomically and durably. It needs no catalog or LMDB, and takes no lock. It keeps the
 * names in memory, plus about 64 bytes for each. The indexes go to a temporary file in the same
 * directory, so they take twice their disk space until the commit ends. */
HYB_API hyb_status hyb_transaction_begin_archive(const char *path, hyb_transaction **out,
                                                 hyb_error *error);

/* Verifies an index of any kind and stores a copy. */
HYB_API hyb_status hyb_transaction_add(hyb_transaction *transaction, const char *name,
                                       const hyb_index *index, const hyb_tag *tags,
                                       size_t tag_count, unsigned flags, hyb_error *error);

/* Starts a writer whose hyb_writer_finish adds the index to the transaction. That call must be made
 * in the transaction's thread. `options` may be NULL, and its `compact` is ignored. */
HYB_API hyb_status hyb_transaction_create_writer(hyb_transaction *transaction, const char *name,
                                                 const hyb_tag *tags, size_t tag_count,
                                                 unsigned flags, const hyb_writer_options *options,
                                                 hyb_writer **out, hyb_error *error);

/* Copies the entries whose names start with `prefix` from an archive or another catalog, with their
 * tags and times. A table's column is added, refused or replaced as a whole. A prefix that matches
 * nothing gives HYB_ERROR_NOT_FOUND. Because this makes many changes, any failure makes the whole
 * transaction fail. */
HYB_API hyb_status hyb_transaction_import(hyb_transaction *transaction, hyb_snapshot *from,
                                          const char *prefix, unsigned flags, hyb_error *error);

/* Renames an entry, or a table's whole column. Keeps the tags and the time added, and copies no
 * file. */
HYB_API hyb_status hyb_transaction_rename(hyb_transaction *transaction, const char *name,
                                          const char *new_name, unsigned flags, hyb_error *error);

/* Removes an entry, or a table's whole column. If the entry has a file of its own, the file is kept
 * while any snapshot can still see it. The next commit after that deletes it. */
HYB_API hyb_status hyb_transaction_remove(hyb_transaction *transaction, const char *name,
                                          hyb_error *error);

/* Ensures that no name starts with `prefix`, which must end in a slash. If some do, it fails with
 * HYB_ERROR_EXISTS, or with HYB_CATALOG_REPLACE removes them. */
HYB_API hyb_status hyb_transaction_clear_group(hyb_transaction *transaction, const char *prefix,
                                               unsigned flags, hyb_error *error);

/* Commits all changes atomically and durably. In the transaction's own thread, it always frees the
 * transaction. It fails with HYB_ERROR_MISUSE if one of the transaction's writers is unfinished,
 * and you must then still abort that writer. */
HYB_API hyb_status hyb_transaction_commit(hyb_transaction *transaction, hyb_error *error);

/* Discards the changes and frees the transaction. */
HYB_API void hyb_transaction_abort(hyb_transaction *transaction);

/* ---- Maintenance ---- */

/* Verifies every record and index of a catalog or an archive, and returns the first fault. `report`
 * may be NULL. It is called for every fault, and with the status HYB_OK for each file that no entry
 * uses. LMDB's own pages are validated before LMDB reads them, so this call is safe on any file. If
 * it is cancelled, it stops and reports nothing more. */
HYB_API hyb_status hyb_catalog_check(const char *path,
                                     void (*report)(const hyb_error *finding, void *context),
                                     void *context, hyb_error *error);

/* Deletes the unused files that killed writers left behind, and stores their number in *removed,
 * which may be NULL. Like a transaction, it waits for any running writer. It fails if a record is
 * damaged. */
HYB_API hyb_status hyb_catalog_gc(hyb_catalog *catalog, uint64_t *removed, hyb_error *error);

#ifdef __cplusplus
}
#endif

#endif
