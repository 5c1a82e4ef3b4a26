#include "catalog/lmdb/environment.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "system/system.h"

#define NEW_DATA_FILE TEMPORARY_PREFIX "new"

#define NO_VERSION UINT64_MAX

enum {
    CATALOG_VERSION = 1,
    DATABASES = 3,
    MAX_READERS = 1024,
    LOCK_FILE_BYTES = 64 * MAX_READERS + 1024, /* a cache line each, and at most this of header */
    STAT_BLOCK_BYTES = 512,
    AS_LARGE_AS_THE_FILE = 1, /* LMDB rounds a map that is too small up */
    FILE_MODE = 0666,
    SMALLEST_MAP = 1 << 20,
    OPEN_ATTEMPTS = 500,
    MOST_BACK_OFF_MICROSECONDS = 20000
};

static const char version_key[] = "hybmap catalog version";

hyb_status hyb_fail_lmdb(int code, const char *label, const char *action, hyb_error *error) {
#ifdef MDB_SHORT_WRITE
    if (code == MDB_SHORT_WRITE) code = EIO;
#endif
    errno = code;
    if (code > 0) return fail_errno(error, label, action);
    if (code == MDB_VERSION_MISMATCH)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, label,
                    "unsupported: written or in use by another version of LMDB; " HOW_TO_MOVE);
    if (code == MDB_READERS_FULL)
        return FAIL(error, HYB_ERROR_LIMIT, label, "at most %d snapshots can be open at once",
                    MAX_READERS);
    if (code == MDB_MAP_FULL || code == MDB_TXN_FULL || code == MDB_PANIC)
        return FAIL(error, HYB_ERROR_IO, label, "cannot %s: %s", action, mdb_strerror(code));
    return FAIL_DATABASE(error, label, ": %s%s", mdb_strerror(code),
                         code == MDB_INVALID ? " of this machine's word size and byte order" : "");
}

/* If LMDB's files landed on a closed standard descriptor, the program's next message would be
 * written into them. They cannot be moved afterwards, so those are filled while they are opened. */
typedef struct {
    int files[STDERR_FILENO + 1];
} fillers;

static fillers fill_standard_streams(void) {
    fillers filled;
    for (size_t i = 0; i < COUNT_OF(filled.files); i++)
        filled.files[i] = open("/", O_RDONLY | O_CLOEXEC);
    return filled;
}

static void close_fillers(fillers filled) {
    for (size_t i = 0; i < COUNT_OF(filled.files); i++)
        if (filled.files[i] >= 0) close(filled.files[i]);
}

static int open_above_standard_streams(MDB_env *env, const char *path, unsigned flags) {
    const fillers filled = fill_standard_streams();
    const int code = mdb_env_open(env, path, flags | MDB_NOTLS, FILE_MODE);
    close_fillers(filled);
    int data = -1;
    if (!code && mdb_env_get_fd(env, &data) == 0) fcntl(data, F_SETFD, FD_CLOEXEC);
    return code;
}

/* The size stays, since other processes have sized their table of readers by it. */
int hyb_environment_reserve(int directory) {
    struct stat about;
    if (fstatat(directory, LOCK_FILE, &about, 0) == 0 &&
        about.st_blocks * STAT_BLOCK_BYTES >= LOCK_FILE_BYTES)
        return 0;
    const fillers filled = fill_standard_streams();
    const int file = openat(directory, LOCK_FILE, O_RDWR | O_CREAT | O_CLOEXEC,
                            FILE_MODE & ~hyb_access_of(directory, DATA_FILE).withheld);
    const int code = file < 0 ? errno : hyb_reserve_blocks(file, LOCK_FILE_BYTES);
    if (file >= 0) close(file);
    close_fillers(filled);
    return code == ENOSPC || code == EDQUOT ? code : 0;
}

/* Under a limit on address space, settles for a smaller map. */
static int open_env(const char *path, unsigned flags, MDB_env **out) {
    int code = ENOMEM;
    for (size_t map = hyb_threshold()->least_map; code == ENOMEM; map /= 16) {
        code = mdb_env_create(out);
        if (code) return code;
        mdb_env_set_maxdbs(*out, DATABASES);
        mdb_env_set_maxreaders(*out, MAX_READERS);
        mdb_env_set_mapsize(*out, map);
        code = open_above_standard_streams(*out, path, flags);
        if (code) mdb_env_close(*out);
        if (map <= SMALLEST_MAP) break;
    }
    return code;
}

/* A sole opener zeroes the transaction id in the lock file, and sets it only when it succeeds. If
 * it fails or is killed, whoever waited goes on from zero, reads an old state and commits over
 * newer ones. A catalog's id is never zero; those who find it so leave, until one is alone to set
 * it. */
static int open_shared_env(const char *path, MDB_env **out) {
    for (uint32_t attempt = 0; attempt < OPEN_ATTEMPTS; attempt++) {
        if (attempt) usleep((useconds_t)(hyb_unique_number() % MOST_BACK_OFF_MICROSECONDS));
        int code = open_env(path, 0, out);
        if (code == MDB_INVALID && attempt < 2) continue; /* the lock file may be half made */
        if (code) return code;
        MDB_txn *reading = NULL;
        mdb_reader_check(*out, NULL);
        while ((code = mdb_txn_begin(*out, NULL, MDB_RDONLY, &reading)) == MDB_MAP_RESIZED &&
               (code = mdb_env_set_mapsize(*out, AS_LARGE_AS_THE_FILE)) == 0)
            continue;
        const bool current = !code && mdb_txn_id(reading) != 0;
        if (!code) mdb_txn_abort(reading);
        if (current) return 0;
        MDB_envinfo about;
        if (!code && mdb_env_info(*out, &about) == 0 && about.me_last_txnid == 0)
            return 0; /* no catalog */
        mdb_env_close(*out);
        if (code) return code;
    }
    return EBUSY;
}

/* Even a reading transaction has to commit, or LMDB discards the handles that it opened. */
static int open_databases(hyb_environment *lmdb, bool create, uint64_t *version) {
    uint8_t current[4];
    MDB_val key = value_of(span_of(version_key)), value = {sizeof current, current};
    MDB_txn *transaction = NULL;
    const unsigned flags = create ? MDB_CREATE : 0;
    store32(current, CATALOG_VERSION);
    int code = mdb_txn_begin(lmdb->env, NULL, create ? 0 : MDB_RDONLY, &transaction);
    if (code) return code;
    code = mdb_dbi_open(transaction, ABOUT_DATABASE, flags, &lmdb->about);
    if (!code)
        code = create ? mdb_put(transaction, lmdb->about, &key, &value, 0)
                      : mdb_get(transaction, lmdb->about, &key, &value);
    if (!code) *version = value.mv_size == sizeof current ? load32(value.mv_data) : 0;
    if (!code) code = mdb_dbi_open(transaction, ENTRIES_DATABASE, flags, &lmdb->entries);
    if (!code) code = mdb_dbi_open(transaction, RETIRED_DATABASE, flags, &lmdb->retired);
    if (!code) return mdb_txn_commit(transaction);
    mdb_txn_abort(transaction);
    return code;
}

static hyb_status require_empty(const char *path, const char *label, hyb_error *error) {
    DIR *const listing = opendir(path);
    if (!listing) return fail_errno(error, label, "list");
    bool empty = true;
    for (const struct dirent *file; empty && (file = readdir(listing));)
        empty = file->d_name[0] == '.' || strcmp(file->d_name, "lost+found") == 0;
    closedir(listing);
    return empty ? HYB_OK
                 : FAIL(error, HYB_ERROR_FOREIGN, label,
                        "is not a catalog, and not empty: it has no " DATA_FILE);
}

static bool sync_parent(int directory) {
    const int parent = openat(directory, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (parent < 0) return errno == EACCES;
    const bool synced = hyb_sync(parent);
    close(parent);
    return synced;
}

hyb_status hyb_environment_create(int directory, const char *path, const char *label,
                                  hyb_error *error) {
    char file[PATH_MAX + sizeof NEW_DATA_FILE];
    hyb_environment lmdb = {0};
    uint64_t version = 0;
    TRY(require_empty(path, label, error));
    snprintf(file, sizeof file, "%s/" NEW_DATA_FILE, path);
    unlinkat(directory, NEW_DATA_FILE, 0);
    int code = open_env(file, MDB_NOSUBDIR | MDB_NOLOCK, &lmdb.env);
    if (!code) {
        code = open_databases(&lmdb, true, &version);
        mdb_env_close(lmdb.env);
    }
    if (!code &&
        (!sync_parent(directory) || renameat(directory, NEW_DATA_FILE, directory, DATA_FILE) != 0 ||
         !hyb_sync(directory)))
        code = errno;
    unlinkat(directory, NEW_DATA_FILE, 0);
    return code ? hyb_fail_lmdb(code, label, "create", error) : HYB_OK;
}

static bool is_denied(int code) { return code == EACCES || code == EROFS || code == EPERM; }

/* The path may have come to mean another directory than the one whose files the store uses. */
static bool is_same_file(const hyb_place *place, MDB_env *env) {
    struct stat about;
    int data = -1;
    return mdb_env_get_fd(env, &data) == 0 && fstat(data, &about) == 0 &&
           about.st_dev == place->device && about.st_ino == place->inode;
}

hyb_status hyb_environment_open(const hyb_place *place, const char *label, hyb_environment *out,
                                hyb_error *error) {
    const char *const path = place->path;
    hyb_environment lmdb = {0};
    /* Writable whenever possible, since a later opener in this process may want to write. */
    int code = place->no_room ? place->no_room : open_shared_env(path, &lmdb.env);
    lmdb.writable = !place->no_room && !is_denied(code);

    if (!lmdb.writable) code = open_env(path, MDB_RDONLY | MDB_NOLOCK, &lmdb.env);
    if (code) return hyb_fail_lmdb(code, label, "open", error);

    uint64_t version = NO_VERSION;
    code = is_same_file(place, lmdb.env) ? open_databases(&lmdb, false, &version) : ESTALE;
    while (code == MDB_MAP_RESIZED &&
           (code = mdb_env_set_mapsize(lmdb.env, AS_LARGE_AS_THE_FILE)) == 0)
        code = open_databases(&lmdb, false, &version);
    if (!code && version == CATALOG_VERSION) {
        *out = lmdb;
        return HYB_OK;
    }
    mdb_env_close(lmdb.env);
    if (version == NO_VERSION && (code == MDB_NOTFOUND || code == MDB_INCOMPATIBLE))
        return fail_not_a_catalog(label, error);
    if (version != NO_VERSION && version > CATALOG_VERSION)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, label,
                    "catalog version %" PRIu64 " needs a newer hybmap", version);
    return hyb_fail_lmdb(code ? code : MDB_CORRUPTED, label, "open", error);
}
