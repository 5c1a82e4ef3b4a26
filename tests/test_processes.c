/* A catalog among processes: kills, forks, growth and read-only access. HYBMAP_TEST_KILLS sets the
 * number of kills. A child cannot assert, so it exits with a status. */
#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"
#include "tests/support/stores.h"

#define OR_EXIT(condition)                                                                         \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "line %d: %s\n", __LINE__, failure.message), _exit(1)))

enum { NOBODY = 65534 };

static struct {
    atomic_uint_least64_t acknowledged, reads;
    atomic_bool stop, collecting;
} * shared;

static pid_t spawn(void (*work)(hyb_catalog *catalog)) {
    if (!shared)
        shared =
            mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child) return child;
    hyb_catalog *catalog = NULL;
    alarm(600);
    OR_EXIT(hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure) == HYB_OK);
    work(catalog);
    _exit(0);
}

static void assert_ends(pid_t child, int wanted) {
    int ending = -1;
    assert_int_equal(waitpid(child, &ending, 0), child);
    assert_int_equal(ending, wanted);
}

/* Generation g replaces "a" and "b", and adds "odd" or removes it. All three have marker g. */
static void write_generations(hyb_catalog *catalog) {
    for (;;) {
        hyb_transaction *changes = NULL;
        OR_EXIT(hyb_transaction_begin(catalog, &changes, &failure) == HYB_OK);
        const uint64_t g = marker_of(catalog, "a") + 1;
        OR_EXIT(put(changes, "a", g, g % 3 ? SMALL : LARGE) == HYB_OK);
        OR_EXIT(g == 0 || (g % 2 ? put(changes, "odd", g, LARGE)
                                 : hyb_transaction_remove(changes, "odd", &failure)) == HYB_OK);
        OR_EXIT(put(changes, "b", g, g % 5 ? 30000 : LARGE) == HYB_OK);
        OR_EXIT(hyb_transaction_commit(changes, &failure) == HYB_OK);
        shared->acknowledged = g + 1;
    }
}

static bool is_whole_and_current(hyb_catalog *catalog) {
    const uint64_t acknowledged = shared->acknowledged;
    hyb_snapshot *snapshot = NULL;
    if (hyb_snapshot_begin(catalog, &snapshot, &failure) != HYB_OK) return false;
    const uint64_t g = marker_in(snapshot, "a");
    usleep(shared->reads++ % 8 * 700);
    const bool whole =
        marker_in(snapshot, "b") == g && marker_in(snapshot, "odd") == (g % 2 ? g : HYB_NONE);
    hyb_snapshot_end(snapshot);
    return whole && g + 1 >= acknowledged;
}

static void keep_reading(hyb_catalog *catalog) {
    while (!shared->stop) OR_EXIT(is_whole_and_current(catalog));
}

TEST(kills_lose_nothing_and_tear_nothing) {
    if (EMULATED) skip(); /* see support/emulated.c */
    const char *const asked = getenv("HYBMAP_TEST_KILLS");
    const uint64_t kills = asked ? strtoull(asked, NULL, 10) : 25;
    const pid_t readers[] = {spawn(keep_reading), spawn(keep_reading)};
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    uint64_t seed = 1, leftovers = 0;
    for (uint64_t i = 0; i < kills || shared->acknowledged < 10; i++) {
        const pid_t writer = spawn(write_generations);
        uint64_t removed = 0;
        /* Later writers live longer, or on a slow machine none would ever commit. */
        usleep((useconds_t)random_below(&seed, i < kills ? 40000 : 1000000));
        kill(writer, SIGKILL);
        assert_ends(writer, SIGKILL);
        assert_true(is_whole_and_current(catalog));
        assert_ok(hyb_catalog_check("store", NULL, NULL, &failure));
        if (i % 4 == 0) assert_ok(hyb_catalog_gc(catalog, &removed, &failure));
        leftovers += removed;
    }
    shared->stop = true;
    for (size_t i = 0; i < COUNT_OF(readers); i++) assert_ends(readers[i], 0);
    assert_ok(hyb_catalog_gc(catalog, NULL, &failure));
    assert_in_range(count_files("store"), LMDB_FILES, LMDB_FILES + 3);
    print_message("%" PRIu64 " kills, %" PRIu64 " commits, %" PRIu64 " snapshots, %" PRIu64
                  " files left for gc\n",
                  kills, (uint64_t)shared->acknowledged, (uint64_t)shared->reads, leftovers);
    hyb_catalog_close(catalog);
}

static void collect(hyb_catalog *catalog) {
    shared->collecting = true;
    OR_EXIT(hyb_catalog_gc(catalog, NULL, &failure) == HYB_OK);
}

TEST(gc_spares_a_live_writers_files) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    assert_ok(put(changes, "a", 1, LARGE));
    const pid_t collector = spawn(collect);
    while (!shared->collecting && waitpid(collector, NULL, WNOHANG) == 0) usleep(1000);
    usleep(100000);
    assert_int_equal(waitpid(collector, NULL, WNOHANG), 0);
    assert_ok(hyb_transaction_commit(changes, &failure));
    assert_ends(collector, 0);
    assert_int_equal(marker_of(catalog, "a"), 1);
    hyb_catalog_close(catalog);
}

static void die_holding_every_slot(hyb_catalog *catalog) {
    hyb_snapshot *snapshot = NULL;
    while (hyb_snapshot_begin(catalog, &snapshot, &failure) == HYB_OK) continue;
    OR_EXIT(failure.status == HYB_ERROR_LIMIT);
    raise(SIGKILL);
}

TEST(a_killed_readers_slots_come_back) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 1, LARGE);
    assert_ends(spawn(die_holding_every_slot), SIGKILL);
    assert_int_equal(marker_of(catalog, "a"), 1);
    assert_ends(spawn(die_holding_every_slot), SIGKILL);
    put_and_commit(catalog, "a", 2, SMALL);
    assert_int_equal(count_files("store"), LMDB_FILES);
    hyb_catalog_close(catalog);
}

static void add_megabytes(hyb_catalog *catalog) {
    hyb_transaction *changes = NULL;
    OR_EXIT(hyb_transaction_begin(catalog, &changes, &failure) == HYB_OK);
    for (char name[] = "A"; name[0] <= 'z'; name[0]++)
        OR_EXIT(put(changes, name, 9, 50000) == HYB_OK);
    OR_EXIT(hyb_transaction_commit(changes, &failure) == HYB_OK);
}

TEST(a_reader_follows_another_process_that_grew_the_map) {
    const size_t usual = thresholds.least_map;
    thresholds.least_map = 1 << 16;
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    const size_t first_size = map_size(catalog);
    assert_ends(spawn(add_megabytes), 0);
    assert_int_equal(marker_of(catalog, "z"), 9);
    assert_true(map_size(catalog) > first_size);
    hyb_catalog_close(catalog);
    thresholds.least_map = usual;
}

TEST(a_child_cannot_harm_the_handles_it_inherits) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 1, LARGE);
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    hyb_transaction *const changes = begin_changes(catalog);
    assert_ok(put(changes, "a", 2, LARGE));
    const pid_t child = fork();
    if (child == 0) {
        OR_EXIT(marker_of(catalog, "a") == HYB_NONE && strstr(failure.message, "before fork"));
        OR_EXIT(marker_in(snapshot, "a") == HYB_NONE && strstr(failure.message, "before fork"));
        OR_EXIT(hyb_transaction_remove(changes, "a", &failure) == HYB_ERROR_MISUSE);
        OR_EXIT(hyb_transaction_commit(changes, &failure) == HYB_ERROR_MISUSE);
        hyb_snapshot_end(snapshot);
        hyb_catalog_close(catalog);
        _exit(0);
    }
    assert_ends(child, 0);
    assert_ok(hyb_transaction_commit(changes, &failure));
    assert_true(marker_in(snapshot, "a") == 1 && marker_of(catalog, "a") == 2);
    int data = -1;
    assert_true(mdb_env_get_fd(catalog->store->lmdb.env, &data) == 0 &&
                (fcntl(data, F_GETFD) & FD_CLOEXEC));
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(catalog);
}

/* The child stands for a first opener that zeroed the id, and was then slow to die. */
TEST(a_failed_first_opener_costs_no_commit) {
    hyb_catalog *catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 1, SMALL);
    put_and_commit(catalog, "b", 2, SMALL);
    hyb_catalog_close(catalog);
    const pid_t child = fork();
    if (child == 0) {
        const int file = open("store/lock.mdb", O_RDWR);
        OR_EXIT(fcntl(file, F_SETLK, &(struct flock){.l_type = F_WRLCK, .l_len = 1}) == 0);
        OR_EXIT(pwrite(file, &(size_t){0}, sizeof(size_t), 8) == sizeof(size_t) &&
                mkdir("locked", 0777) == 0);
        usleep(200000);
        _exit(0);
    }
    while (access("locked", F_OK) != 0) usleep(1000);
    catalog = open_catalog("store", 0);
    assert_ends(child, 0);
    put_and_commit(catalog, "c", 3, SMALL);
    hyb_catalog_close(catalog);
    catalog = open_catalog("store", 0);
    assert_true(marker_of(catalog, "b") == 2 && marker_of(catalog, "c") == 3);
    hyb_catalog_close(catalog);
}

static void die_leaving_a_child(hyb_catalog *catalog) {
    hyb_transaction *changes = NULL;
    OR_EXIT(hyb_transaction_begin(catalog, &changes, &failure) == HYB_OK);
    if (fork() == 0)
        for (int i = 0; i < 3000 && access("store", F_OK) == 0; i++) usleep(10000);
    else
        raise(SIGKILL);
}

TEST(a_dead_writers_child_does_not_keep_its_lock) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    const int directory = open("store", O_RDONLY);
    assert_int_equal(flock(directory, LOCK_EX | LOCK_NB), -1); /* so this is the writer's lock */
    hyb_transaction_abort(changes);
    hyb_catalog_close(catalog);

    assert_ends(spawn(die_leaving_a_child), SIGKILL);
    int tries = 0;
    while (flock(directory, LOCK_EX | LOCK_NB) != 0 && ++tries < 1000) usleep(10000);
    assert_in_range(tries, 0, 999);
    close(directory);
}

TEST(a_catalog_opens_without_permission_to_write) {
    hyb_catalog *catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 1, LARGE);
    hyb_catalog_close(catalog);
    assert_false(unlink("store/lock.mdb") || chmod("store/data.mdb", 0444) ||
                 chmod("store", 0555) || chmod(".", 0755));
    const pid_t child = fork();
    if (child == 0) {
        hyb_transaction *changes = NULL;
        OR_EXIT(geteuid() != 0 || setuid(NOBODY) == 0);
        OR_EXIT(hyb_catalog_open("store", 0, &catalog, &failure) == HYB_OK &&
                marker_of(catalog, "a") == 1);
        OR_EXIT(hyb_catalog_check("store", NULL, NULL, &failure) == HYB_OK);
        OR_EXIT(hyb_transaction_begin(catalog, &changes, &failure) == HYB_ERROR_IO &&
                strstr(failure.message, "read-only"));
        _exit(0);
    }
    assert_ends(child, 0);
    assert_false(chmod("store", 0755));
}

RUN_SUITE(IN_SCRATCH(kills_lose_nothing_and_tear_nothing),
          IN_SCRATCH(gc_spares_a_live_writers_files), IN_SCRATCH(a_killed_readers_slots_come_back),
          IN_SCRATCH(a_reader_follows_another_process_that_grew_the_map),
          IN_SCRATCH(a_child_cannot_harm_the_handles_it_inherits),
          IN_SCRATCH(a_failed_first_opener_costs_no_commit),
          IN_SCRATCH(a_dead_writers_child_does_not_keep_its_lock),
          IN_SCRATCH(a_catalog_opens_without_permission_to_write))
