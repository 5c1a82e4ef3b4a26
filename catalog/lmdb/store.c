#include "catalog/lmdb/store.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "catalog/lmdb/environment.h"

/* ---- The stores that this process has open, each once, and what fork does to them ---- */

enum { DIRECTORY_MODE = 0777 };

static pthread_mutex_t registry_lock = PTHREAD_MUTEX_INITIALIZER;
static hyb_store *registry;

static void lock_registry(void) { pthread_mutex_lock(&registry_lock); }
static void unlock_registry(void) { pthread_mutex_unlock(&registry_lock); }

/* Stands for the process's id, which would cost a system call on every look-up. */
static uint64_t forks;

static void start_child(void) {
    forks++;
    registry = NULL;
    unlock_registry();
}

static void guard_against_fork(void) {
    pthread_atfork(lock_registry, unlock_registry, start_child);
}

static bool is_inherited(const hyb_store *store) { return store->forks != forks; }

hyb_status hyb_store_require_own(const hyb_store *store, const char *label, hyb_error *error) {
    if (!is_inherited(store)) return HYB_OK;
    return FAIL_MISUSE(error, label, "was opened before fork; open it again in this process");
}

static void free_store(hyb_store *store) {
    if (store->lmdb.env) mdb_env_close(store->lmdb.env);
    if (store->directory >= 0) close(store->directory);
    pthread_cond_destroy(&store->changed);
    pthread_mutex_destroy(&store->mutex);
    free(store->place.path);
    free(store);
}

static hyb_status create_if_absent(const hyb_store *store, const char *label, hyb_error *error) {
    hyb_lock lock;
    if (faccessat(store->directory, DATA_FILE, F_OK, 0) == 0) return HYB_OK;
    TRY(hyb_lock_take(&lock, store->directory, LOCK_EX, label, error));
    const hyb_status status =
        faccessat(store->directory, DATA_FILE, F_OK, 0) == 0
            ? HYB_OK
            : hyb_environment_create(store->directory, store->place.path, label, error);
    hyb_lock_release(&lock);
    return status;
}

/* A store is identified by its data file. Opening the lock file would drop LMDB's locks. */
static hyb_status locate(hyb_store *store, const char *path, bool create, hyb_error *error) {
    if (create && mkdir(path, DIRECTORY_MODE) != 0 && errno != EEXIST)
        return fail_errno(error, path, "create");
    store->directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    store->place.path = store->directory < 0 ? NULL : realpath(path, NULL);
    if (!store->place.path) return fail_errno(error, path, "open");
    if (create) TRY(create_if_absent(store, path, error));

    struct stat about;
    if (fstatat(store->directory, DATA_FILE, &about, 0) != 0) {
        if (errno != ENOENT) return fail_errno(error, path, "open");
        return FAIL(error, HYB_ERROR_FOREIGN, path, "is not a catalog: it has no " DATA_FILE);
    }
    if (!S_ISREG(about.st_mode) || about.st_size == 0)
        return FAIL_DATABASE(error, path, " is empty");
    store->place.device = about.st_dev;
    store->place.inode = about.st_ino;
    return HYB_OK;
}

/* With the registry's lock held. */
static hyb_store *find_registered(const hyb_store *store) {
    hyb_store *known = registry;
    while (known &&
           (known->place.device != store->place.device || known->place.inode != store->place.inode))
        known = known->next;
    return known;
}

static int reserve_unless_open(const hyb_store *store) {
    lock_registry();
    const hyb_store *const known = find_registered(store);
    const int no_room = known ? known->place.no_room : hyb_environment_reserve(store->directory);
    unlock_registry();
    return no_room;
}

/* Returns the registered store in its place if there is one. */
static hyb_status enrol(hyb_store *store, const char *label, hyb_store **out, hyb_error *error) {
    hyb_store *const known = find_registered(store);
    if (known) {
        known->references++;
        *out = known;
        return HYB_OK;
    }
    TRY(hyb_environment_open(&store->place, label, &store->lmdb, error));
    store->writable = store->lmdb.writable;
    store->next = registry;
    *out = registry = store;
    return HYB_OK;
}

static bool is_denied(const hyb_store *store, const char *file) {
    return faccessat(store->directory, file, W_OK, AT_EACCESS) != 0 && errno != ENOENT;
}

hyb_status hyb_store_acquire(const char *path, bool create, hyb_store **out, hyb_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, guard_against_fork);
    hyb_store *const store = malloc(sizeof *store);
    if (!store) return FAIL_MEMORY(error, path);
    *store = (hyb_store){.references = 1, .forks = forks, .directory = -1};
    pthread_mutex_init(&store->mutex, NULL);
    pthread_cond_init(&store->changed, NULL);
    *out = NULL;
    hyb_lock lock = {0};
    hyb_status status = locate(store, path, create, error);
    if (status == HYB_OK) status = hyb_pages_check_roots(store->directory, path, error);
    if (status == HYB_OK) store->place.no_room = reserve_unless_open(store);
    /* Opening reads the database, so a reader whom writers cannot see holds them off here too. */
    if (status == HYB_OK &&
        (store->place.no_room || is_denied(store, DATA_FILE) || is_denied(store, LOCK_FILE)))
        status = hyb_lock_take(&lock, store->directory, LOCK_SH, path, error);
    if (status == HYB_OK) {
        lock_registry();
        status = enrol(store, path, out, error);
        unlock_registry();
    }
    hyb_lock_release(&lock);
    if (*out != store) free_store(store);
    return status;
}

/* An inherited environment is left alone: closing it would free the parent's reader slots. */
void hyb_store_release(hyb_store *store) {
    if (is_inherited(store)) return;
    lock_registry();
    if (--store->references == 0) {
        hyb_store **link = &registry;
        while (*link != store) link = &(*link)->next;
        *link = store->next;
        free_store(store);
    }
    unlock_registry();
}

/* ---- Transactions, and the remapping that must wait for them ---- */

enum { REMAP_PATIENCE_SECONDS = 5, LOCK_PAUSE_NANOSECONDS = 2000000 };

static uint64_t now_in_milliseconds(void) { return hyb_nanoseconds() / 1000000; }

/* flock has no time limit, and only a signal could interrupt it. */
static hyb_status lock_within(hyb_lock *lock, const hyb_store *store, uint64_t milliseconds,
                              const char *label, hyb_error *error) {
    if (milliseconds == HYB_NONE)
        return hyb_lock_take(lock, store->directory, LOCK_EX, label, error);
    const uint64_t start = now_in_milliseconds();
    hyb_error cause;
    while (hyb_lock_take(lock, store->directory, LOCK_EX | LOCK_NB, label, &cause) != HYB_OK) {
        if (cause.status != HYB_ERROR_TIMEOUT || !milliseconds ||
            now_in_milliseconds() - start > milliseconds)
            return pass_on(&cause, error);
        nanosleep(&(struct timespec){.tv_nsec = LOCK_PAUSE_NANOSECONDS}, NULL);
    }
    return HYB_OK;
}

hyb_status hyb_store_lock_writer(hyb_store *store, const char *label, uint64_t milliseconds,
                                 hyb_lock *lock, hyb_error *error) {
    TRY(hyb_store_require_own(store, label, error));
    if (store->place.no_room)
        return hyb_fail_lmdb(store->place.no_room, label,
                             "change it, since it was opened with no room for " LOCK_FILE, error);
    if (!store->writable)
        return FAIL(error, HYB_ERROR_IO, label, "cannot change it: it is read-only");
    pthread_mutex_lock(&store->mutex);
    const bool again = store->has_writer && pthread_equal(store->writer, pthread_self());
    pthread_mutex_unlock(&store->mutex);
    if (again) return FAIL_MISUSE(error, label, "this thread already has a transaction on it");
    TRY(lock_within(lock, store, milliseconds, label, error));
    pthread_mutex_lock(&store->mutex);
    store->has_writer = true;
    store->writer = pthread_self();
    pthread_mutex_unlock(&store->mutex);
    return HYB_OK;
}

void hyb_store_unlock_writer(hyb_store *store, hyb_lock *lock) {
    if (is_inherited(store)) return;
    pthread_mutex_lock(&store->mutex);
    store->has_writer = false;
    pthread_mutex_unlock(&store->mutex);
    hyb_lock_release(lock);
}

static void leave(hyb_store *store) {
    pthread_mutex_lock(&store->mutex);
    if (--store->active == 0 && store->remapping) pthread_cond_broadcast(&store->changed);
    pthread_mutex_unlock(&store->mutex);
}

/* With the mutex held. The wait has a limit, since the caller itself may hold the snapshot. */
static bool wait_until_idle(hyb_store *store) {
    struct timespec deadline = {0};
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += REMAP_PATIENCE_SECONDS;
    while (store->active && pthread_cond_timedwait(&store->changed, &store->mutex, &deadline) == 0)
        continue;
    return store->active == 0;
}

typedef enum { DOUBLE_THE_MAP, FOLLOW_THE_FILE, START_AFRESH } remapping;

/* After a failed resize LMDB has no map at all, so the environment is closed. Following the file
 * asks for as large a map as its writer had; where that is too much, opening settles for less. */
static hyb_status remap_idle(hyb_store *store, remapping how, const char *label, hyb_error *error) {
    MDB_envinfo about;
    int code = 0;
    if (store->lmdb.env && how != START_AFRESH &&
        (code = mdb_env_info(store->lmdb.env, &about)) == 0) {
        const size_t doubled =
            about.me_mapsize > SIZE_MAX / 2 ? SIZE_MAX / 4 * 3 : 2 * about.me_mapsize;
        code = doubled == about.me_mapsize
                   ? ENOMEM
                   : mdb_env_set_mapsize(store->lmdb.env, how == DOUBLE_THE_MAP ? doubled : 0);
        if (!code) return HYB_OK;
    }
    if (store->lmdb.env) mdb_env_close(store->lmdb.env);
    store->lmdb.env = NULL;
    if (code && how == DOUBLE_THE_MAP) return hyb_fail_lmdb(code, label, "enlarge its map", error);
    return hyb_environment_open(&store->place, label, &store->lmdb, error);
}

static hyb_status remap(hyb_store *store, remapping how, const char *label, hyb_error *error) {
    pthread_mutex_lock(&store->mutex);
    while (store->remapping) pthread_cond_wait(&store->changed, &store->mutex);
    store->remapping = true;
    const hyb_status status =
        wait_until_idle(store)
            ? remap_idle(store, how, label, error)
            : FAIL(error, HYB_ERROR_IO, label,
                   "cannot grow its memory map while this process has a snapshot of it open");
    store->remapping = false;
    pthread_cond_broadcast(&store->changed);
    pthread_mutex_unlock(&store->mutex);
    return status;
}

hyb_status hyb_store_grow(hyb_store *store, const char *label, hyb_error *error) {
    return remap(store, DOUBLE_THE_MAP, label, error);
}

static bool is_behind(MDB_txn *reading) {
    MDB_envinfo about;
    return mdb_env_info(mdb_txn_env(reading), &about) == 0 &&
           mdb_txn_id(reading) < about.me_last_txnid;
}

/* A writer that dies in its last write has committed, but has not told the readers. LMDB tells them
 * when the next writer begins, so unless one is at work, a reader plays that part. */
static void reveal_last_commit(const hyb_store *store, MDB_env *env) {
    hyb_lock lock;
    MDB_txn *writing = NULL;
    if (hyb_lock_take(&lock, store->directory, LOCK_SH | LOCK_NB, store->place.path, NULL) !=
        HYB_OK)
        return;
    if (mdb_txn_begin(env, NULL, 0, &writing) == 0) mdb_txn_abort(writing);
    hyb_lock_release(&lock);
}

static int try_to_begin(hyb_store *store, unsigned flags, MDB_txn **out) {
    pthread_mutex_lock(&store->mutex);
    while (store->remapping) pthread_cond_wait(&store->changed, &store->mutex);
    MDB_env *const env = store->lmdb.env;
    store->active++;
    pthread_mutex_unlock(&store->mutex);

    /* A killed reader keeps its slot, and the pages of its snapshot, until somebody looks. */
    if (env && !(flags & MDB_RDONLY)) mdb_reader_check(env, NULL);
    int code = env ? mdb_txn_begin(env, NULL, flags, out) : MDB_PANIC;
    if (code == MDB_READERS_FULL && mdb_reader_check(env, NULL) == 0)
        code = mdb_txn_begin(env, NULL, flags, out);
    if (!code && (flags & MDB_RDONLY) && is_behind(*out)) {
        mdb_txn_abort(*out);
        *out = NULL;
        reveal_last_commit(store, env);
        code = mdb_txn_begin(env, NULL, flags, out);
    }
    if (code) leave(store);
    return code;
}

hyb_status hyb_store_begin(hyb_store *store, unsigned flags, const char *label, MDB_txn **out,
                           hyb_error *error) {
    TRY(hyb_store_require_own(store, label, error));
    int code = try_to_begin(store, flags, out);
    if (code == MDB_PANIC) {
        TRY(remap(store, START_AFRESH, label, error));
        code = try_to_begin(store, flags, out);
    }
    while (code == MDB_MAP_RESIZED) {
        TRY(remap(store, FOLLOW_THE_FILE, label, error));
        code = try_to_begin(store, flags, out);
    }
    return code ? hyb_fail_lmdb(code, label, "begin a transaction", error) : HYB_OK;
}

int hyb_store_end(hyb_store *store, MDB_txn *transaction, bool commit) {
    if (is_inherited(store)) return EPERM;
    int code = 0;
    if (commit)
        code = mdb_txn_commit(transaction);
    else
        mdb_txn_abort(transaction);
    leave(store);
    return code;
}
