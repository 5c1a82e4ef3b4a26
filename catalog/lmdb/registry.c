/* The stores that this process has open, each once, and what fork does to them. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"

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

bool hyb_store_is_inherited(const hyb_store *store) { return store->forks != forks; }

hyb_status hyb_store_require_own(const hyb_store *store, const char *label, hyb_error *error) {
    if (!hyb_store_is_inherited(store)) return HYB_OK;
    return FAIL_MISUSE(error, label, "was opened before fork; open it again in this process");
}

static void free_store(hyb_store *store) {
    if (store->lmdb.env) mdb_env_close(store->lmdb.env);
    if (store->directory >= 0) close(store->directory);
    pthread_cond_destroy(&store->changed);
    pthread_mutex_destroy(&store->mutex);
    free(store->path);
    free(store);
}

static hyb_status create_if_absent(const hyb_store *store, const char *label, hyb_error *error) {
    hyb_lock lock;
    if (faccessat(store->directory, DATA_FILE, F_OK, 0) == 0) return HYB_OK;
    TRY(hyb_lock_take(&lock, store, LOCK_EX, label, error));
    const hyb_status status =
        faccessat(store->directory, DATA_FILE, F_OK, 0) == 0
            ? HYB_OK
            : hyb_environment_create(store->directory, store->path, label, error);
    hyb_lock_release(&lock);
    return status;
}

/* The data file is identified by stat. Opening it, or the lock file, could drop LMDB's locks. */
static hyb_status locate(hyb_store *store, const char *path, bool create, hyb_error *error) {
    if (create && mkdir(path, DIRECTORY_MODE) != 0 && errno != EEXIST)
        return fail_errno(error, path, "create");
    store->directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    store->path = store->directory < 0 ? NULL : realpath(path, NULL);
    if (!store->path) return fail_errno(error, path, "open");
    if (create) TRY(create_if_absent(store, path, error));

    struct stat about;
    if (fstatat(store->directory, DATA_FILE, &about, 0) != 0) {
        if (errno != ENOENT) return fail_errno(error, path, "open");
        return FAIL(error, HYB_ERROR_FOREIGN, path, "is not a catalog: it has no " DATA_FILE);
    }
    if (!S_ISREG(about.st_mode) || about.st_size == 0)
        return FAIL_DAMAGED(error, path, DATA_FILE " is empty");
    store->device = about.st_dev;
    store->inode = about.st_ino;
    return HYB_OK;
}

/* With the registry's lock held. */
static hyb_store *find_registered(const hyb_store *store) {
    hyb_store *known = registry;
    while (known && (known->device != store->device || known->inode != store->inode))
        known = known->next;
    return known;
}

static int reserve_unless_open(const hyb_store *store) {
    lock_registry();
    const hyb_store *const known = find_registered(store);
    const int no_room = known ? known->no_room : hyb_environment_reserve(store->directory);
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
    TRY(hyb_environment_open(store, label, error));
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
    if (status == HYB_OK) store->no_room = reserve_unless_open(store);
    /* Opening reads the database, so a reader whom writers cannot see holds them off here too. */
    if (status == HYB_OK &&
        (store->no_room || is_denied(store, DATA_FILE) || is_denied(store, LOCK_FILE)))
        status = hyb_lock_take(&lock, store, LOCK_SH, path, error);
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
    if (hyb_store_is_inherited(store)) return;
    lock_registry();
    if (--store->references == 0) {
        hyb_store **link = &registry;
        while (*link != store) link = &(*link)->next;
        *link = store->next;
        free_store(store);
    }
    unlock_registry();
}
