/* A sound catalog on a system that is short of something, or that kills a process at a bad time. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"
#include "tests/support/child.h"
#include "tests/support/stores.h"

enum { MOST_SNAPSHOTS = 1024 };

static hyb_catalog *open_store(void) {
    hyb_catalog *catalog = NULL;
    REQUIRE(hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure) == HYB_OK);
    return catalog;
}

static void add(hyb_catalog *catalog, const char *name, uint64_t marker, size_t bytes) {
    hyb_transaction *changes = NULL;
    REQUIRE(hyb_transaction_begin(catalog, &changes, &failure) == HYB_OK &&
            put(changes, name, marker, bytes) == HYB_OK &&
            hyb_transaction_commit(changes, &failure) == HYB_OK);
}

/* ---- A full disk ---- */

static void make_store_on_small_disk(void) {
    child_mount_small_disk();
    REQUIRE(chdir("disk") == 0);
    hyb_catalog *const catalog = open_store();
    add(catalog, "a", 1, SMALL);
    hyb_catalog_close(catalog);
}

static void fill_disk(void) {
    static const char zeros[4096];
    const int file = open("filler", O_WRONLY | O_CREAT, 0666);
    while (write(file, zeros, sizeof zeros) > 0) continue;
    REQUIRE(errno == ENOSPC && close(file) == 0);
}

static void read_in_every_way(void) {
    static hyb_snapshot *snapshots[MOST_SNAPSHOTS];
    REQUIRE(hyb_catalog_check("store", NULL, NULL, &failure) == HYB_OK);
    hyb_catalog *const catalog = open_store();
    for (size_t i = 0; i < MOST_SNAPSHOTS; i++) {
        REQUIRE(hyb_snapshot_begin(catalog, &snapshots[i], &failure) == HYB_OK);
        REQUIRE(marker_in(snapshots[i], "a") == 1);
        if (!catalog->store->writable && i >= 100) break; /* each then holds a descriptor */
    }
    for (size_t i = 0; i < MOST_SNAPSHOTS; i++) hyb_snapshot_end(snapshots[i]);
    hyb_catalog_close(catalog);
}

static void fill_disk_after_use(void) {
    make_store_on_small_disk();
    fill_disk();
    read_in_every_way();
    REQUIRE(hyb_catalog_gc(open_store(), NULL, &failure) == HYB_OK);
}

static void read_until_there_is_room(void) {
    hyb_transaction *changes = NULL;
    fill_disk();
    read_in_every_way();
    hyb_catalog *const catalog = open_store();
    REQUIRE(hyb_transaction_begin(catalog, &changes, &failure) == HYB_ERROR_IO &&
            strstr(failure.message, "lock.mdb: No space left"));
    hyb_catalog_close(catalog);
    REQUIRE(unlink("filler") == 0);
    add(open_store(), "b", 2, SMALL);
}

static void fill_disk_with_no_lock_file(void) {
    make_store_on_small_disk();
    REQUIRE(unlink("store/lock.mdb") == 0);
    read_until_there_is_room();
}

static void fill_disk_with_a_sparse_lock_file(void) {
    struct stat about;
    make_store_on_small_disk();
    REQUIRE(stat("store/lock.mdb", &about) == 0 && truncate("store/lock.mdb", 4096) == 0 &&
            truncate("store/lock.mdb", about.st_size) == 0);
    read_until_there_is_room();
}

TEST(a_full_disk_has_room_for_every_snapshot) {
    if (!HYB_LINUX) skip(); /* POSIX cannot reserve blocks past the end of a file */
    in_child(fill_disk_after_use);
}
TEST(a_full_disk_is_read_with_no_lock_file) { in_child(fill_disk_with_no_lock_file); }
TEST(a_full_disk_is_read_with_a_sparse_lock_file) { in_child(fill_disk_with_a_sparse_lock_file); }

/* ---- Few addresses ---- */

static void limit_addresses(rlim_t spare_bytes) {
    char pages[32];
    struct rlimit limit;
    FILE *const sizes = fopen("/proc/self/statm", "r");
    if (!sizes) child_skip();
    REQUIRE(fgets(pages, sizeof pages, sizes) && fclose(sizes) == 0 &&
            getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = strtoull(pages, NULL, 10) * (rlim_t)sysconf(_SC_PAGESIZE) + spare_bytes;
    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
}

static void read_what_a_roomier_process_wrote(void) {
    if (EMULATED) child_skip(); /* qemu ignores limits on addresses */
    const size_t usual = thresholds.least_map;
    int ending = -1;
    thresholds.least_map = 1 << 16;
    hyb_catalog *const catalog = open_store();
    thresholds.least_map = usual;
    if (fork() == 0) {
        hyb_catalog *const own = open_store();
        for (char name[] = "a"; name[0] <= 'd'; name[0]++) add(own, name, 9, 50000);
        _exit(0);
    }
    REQUIRE(wait(&ending) > 0 && ending == 0);
    limit_addresses(48 << 20);
    REQUIRE(marker_of(catalog, "d") == 9);
}

TEST(a_reader_with_few_addresses_follows_growth) { in_child(read_what_a_roomier_process_wrote); }

/* ---- Kills ---- */

static int signal_in_last_write;

/* Takes the place of the C library's. Only LMDB's last write goes to a descriptor that syncs. */
static ssize_t write_then_die(int file, const void *bytes, size_t size, off_t offset) {
    const ssize_t written = lseek(file, offset, SEEK_SET) < 0 ? -1 : write(file, bytes, size);
    if (signal_in_last_write && (fcntl(file, F_GETFL) & O_DSYNC)) raise(signal_in_last_write);
    return written;
}

ssize_t interposed_pwrite(int file, const void *bytes, size_t size, long offset) __asm__("pwrite");
ssize_t interposed_pwrite(int file, const void *bytes, size_t size, long offset) {
    return write_then_die(file, bytes, size, offset);
}

ssize_t interposed_pwrite64(int file, const void *bytes, size_t size,
                            off_t offset) __asm__("pwrite64");
ssize_t interposed_pwrite64(int file, const void *bytes, size_t size, off_t offset) {
    return write_then_die(file, bytes, size, offset);
}

TEST(a_commit_whose_writer_died_in_its_last_write_is_seen) {
    if (EMULATED) skip(); /* see support/emulated.c */
    static const int signals[] = {SIGINT, SIGKILL};
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        int ending = -1;
        if (fork() == 0) {
            hyb_catalog *const own = open_store();
            signal(SIGINT, SIG_DFL);
            signal_in_last_write = signals[i];
            add(own, "a", i, SMALL);
            _exit(0);
        }
        assert_true(wait(&ending) > 0 && WIFSIGNALED(ending) && WTERMSIG(ending) == signals[i]);
        assert_int_equal(marker_of(catalog, "a"), i);
    }
    hyb_catalog_close(catalog);
}

RUN_SUITE(IN_SCRATCH(a_full_disk_has_room_for_every_snapshot),
          IN_SCRATCH(a_full_disk_is_read_with_no_lock_file),
          IN_SCRATCH(a_full_disk_is_read_with_a_sparse_lock_file),
          IN_SCRATCH(a_reader_with_few_addresses_follows_growth),
          IN_SCRATCH(a_commit_whose_writer_died_in_its_last_write_is_seen))
