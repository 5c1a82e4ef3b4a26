/* LMDB has no checksums, and trusts its pages: a wrecked file ends in a signal or an assertion. So
 * a child process reads everything first, and leaves its verdict in shared memory. */
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"

enum { FREE_PAGES_DATABASE = 0 };

typedef enum { NO_VERDICT, SURVIVED, WRECKED } verdict;

static volatile verdict *verdict_of_child; /* set only in the child */

static _Noreturn void conclude(verdict reached) {
    *verdict_of_child = reached;
    _exit(0);
}

static void on_crash(int number) {
    (void)number;
    conclude(WRECKED);
}

static void catch_crashes(void) {
    static const int crashes[] = {SIGBUS, SIGSEGV, SIGFPE, SIGABRT, SIGILL};
    sigset_t caught;
    sigemptyset(&caught);
    for (size_t i = 0; i < COUNT_OF(crashes); i++) {
        sigaction(crashes[i], &(struct sigaction){.sa_handler = on_crash}, NULL);
        sigaddset(&caught, crashes[i]);
    }
    sigprocmask(SIG_UNBLOCK, &caught, NULL);
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO); /* LMDB prints its assertions */
}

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
    verdict *const shared =
        mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        return hyb_explain_mapping_limit(fail_errno(error, path, "map"), path, error);
    const pid_t child = fork();
    if (child == 0) {
        verdict_of_child = shared;
        catch_crashes();
        conclude(survives(path) ? SURVIVED : WRECKED);
    }
    const hyb_status status =
        child < 0 ? fail_errno(error, path, "start a process to check it") : HYB_OK;
    /* This waits for the child even where the caller ignores SIGCHLD or reaps it first. */
    while (child > 0 && waitpid(child, NULL, 0) < 0 && errno == EINTR) continue;
    const verdict reached = *shared;
    munmap(shared, sizeof *shared);
    if (status != HYB_OK || reached == SURVIVED) return status;
    if (reached == NO_VERDICT)
        return FAIL(error, HYB_ERROR_IO, path,
                    "cannot check it: the process that was reading it was killed");
    return FAIL_DAMAGED(
        error, path,
        DATA_FILE " is wrecked: LMDB cannot read it through; restore the catalog from an archive");
}
