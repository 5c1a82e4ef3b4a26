/* A catalog's directory and its LMDB environment, of which a process has one however often the
 * catalog is opened. Opening it twice would let LMDB reset the readers of the first. */
#ifndef HYB_CATALOG_LMDB_STORE_H
#define HYB_CATALOG_LMDB_STORE_H

#include <pthread.h>

#include "catalog/catalog.h"
#include "catalog/lmdb/environment.h"
#include "writer/spool.h"

typedef struct hyb_store {
    struct hyb_store *next;
    size_t references; /* under the registry's lock */
    hyb_place place;
    uint64_t forks; /* that had led to the process which opened it */
    int directory;
    bool writable;

    pthread_mutex_t mutex; /* over what follows */
    pthread_cond_t changed;
    hyb_environment lmdb; /* env is NULL after a failure to reopen it */
    size_t active;        /* LMDB transactions, which a remap would pull the pages from under */
    bool remapping, has_writer;
    pthread_t writer;
} hyb_store;

/* ---- store.c ---- */

hyb_status hyb_store_acquire(const char *path, bool create, hyb_store **out, hyb_error *error);
void hyb_store_release(hyb_store *store);

/* Fails in a child of the process that opened the store. */
hyb_status hyb_store_require_own(const hyb_store *store, const char *label, hyb_error *error);

/* Every transaction begins and ends here. */
hyb_status hyb_store_begin(hyb_store *store, unsigned flags, const char *label, MDB_txn **out,
                           hyb_error *error);
int hyb_store_end(hyb_store *store, MDB_txn *transaction, bool commit);

/* Doubles the map, once no transaction of this process is active. */
hyb_status hyb_store_grow(hyb_store *store, const char *label, hyb_error *error);

/* A writer holds the directory's lock for all of a transaction: unlike LMDB's own, it outlasts a
 * replay and covers the writer's files. Refuses a thread that would wait for itself. */
hyb_status hyb_store_lock_writer(hyb_store *store, const char *label, uint64_t milliseconds,
                                 hyb_lock *lock, hyb_error *error);
void hyb_store_unlock_writer(hyb_store *store, hyb_lock *lock);

/* ---- locks.c ---- */

/* `operation` is flock's. With LOCK_NB, a lock that is taken is HYB_ERROR_TIMEOUT. */
hyb_status hyb_lock_take(hyb_lock *lock, int directory, int operation, const char *label,
                         hyb_error *error);
void hyb_lock_release(hyb_lock *lock);

/* ---- files.c ---- */

typedef struct {
    char text[sizeof "0123456789abcdef.hyb"];
} hyb_file_name;

hyb_file_name hyb_file_name_of(uint64_t number);
void hyb_store_delete_file(const hyb_store *store, uint64_t number);

/* Deletes the retired files that no reader can see. If `forget`, their rows go too. */
int hyb_store_sweep(const hyb_store *store, MDB_txn *transaction, bool forget);

/* Reads every retired row, and appends the numbers of the files that a reader can still see to
 * `numbers`, which may be NULL. */
hyb_status hyb_store_list_retired(hyb_snapshot *snapshot, hyb_spool *numbers, hyb_error *error);

static inline hyb_status require_store(const hyb_catalog *catalog, hyb_error *error) {
    if (catalog->store) return HYB_OK;
    return FAIL(error, HYB_ERROR_KIND, catalog->path,
                "is an archive, which cannot be changed; import it into a catalog");
}

#endif
