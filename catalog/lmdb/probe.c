/* LMDB has no checksums, and trusts its pages: a wrecked file ends in a signal or an assertion. So
 * a child process reads everything first, and says through a pipe that it came out alive. */
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"

enum { FREE_PAGES_DATABASE = 0 };

/* A sound database has as many rows as it says, which also bounds the walk of an unsound one. */
static bool walk(MDB_txn *reading, MDB_dbi database) {
    MDB_stat about;
    MDB_cursor *cursor = NULL;
    MDB_val key, value;
    if (mdb_stat(reading, database, &about) || mdb_cursor_open(reading, database, &cursor))
        return false;
    size_t rows = 0;
    int code = 0;
    while (rows <= about.ms_entries &&
           (code = mdb_cursor_get(cursor, &key, &value, MDB_NEXT)) == 0) {
        volatile bool touched =
            all_zero(key.mv_data, key.mv_size) == all_zero(value.mv_data, value.mv_size);
        (void)touched;
        MDB_val found; /* a walk alone never compares the keys of branch pages */
        if (database != FREE_PAGES_DATABASE &&
            (mdb_get(reading, database, &key, &found) || found.mv_data != value.mv_data))
            return false;
        rows++;
    }
    return code == MDB_NOTFOUND && rows == about.ms_entries;
}

/* A catalog that does not open counts as survived: the parent will meet the same clean error. */
static bool survives(const char *path) {
    static const int crashes[] = {SIGBUS, SIGSEGV, SIGFPE, SIGABRT, SIGILL};
    for (size_t i = 0; i < COUNT_OF(crashes); i++) signal(crashes[i], SIG_DFL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);

    hyb_catalog *catalog = NULL;
    hyb_snapshot *snapshot = NULL;
    if (hyb_catalog_open(path, 0, &catalog, NULL) != HYB_OK || !catalog->store) return true;
    if (hyb_snapshot_begin(catalog, &snapshot, NULL) != HYB_OK) return true;
    const hyb_environment *const lmdb = &catalog->store->lmdb;
    const bool sound = walk(snapshot->reading, FREE_PAGES_DATABASE) &&
                       walk(snapshot->reading, lmdb->entries) &&
                       walk(snapshot->reading, lmdb->retired);
    hyb_snapshot_end(snapshot);
    return sound;
}

hyb_status hyb_store_probe(const char *path, hyb_error *error) {
    int ends[2];
    char alive = 0;
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return fail_errno(error, path, "make a pipe to check it");
    const pid_t child = fork();
    if (child == 0) _exit(survives(path) && write(ends[1], "y", 1) == 1 ? 0 : 1);
    const hyb_status status =
        child < 0 ? fail_errno(error, path, "start a process to check it") : HYB_OK;
    /* This waits for the child even where the caller ignores SIGCHLD or reaps it first. */
    while (child > 0 && waitpid(child, NULL, 0) < 0 && errno == EINTR) continue;
    const bool survived = read(ends[0], &alive, 1) == 1;
    close(ends[0]);
    close(ends[1]);
    if (status != HYB_OK || survived) return status;
    return FAIL_DAMAGED(
        error, path,
        DATA_FILE " is wrecked: LMDB cannot read it through; restore the catalog from an archive");
}
