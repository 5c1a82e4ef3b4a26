/* After a power cut at any point, a file or a catalog is as it was before the call that was
 * running, or as that call leaves it. Without any one of the syncs, that must fail to hold. */
#include <inttypes.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/recording.h"
#include "tests/support/tables.h"

/* Whether the current directory is as it should be after that many calls. */
typedef bool state_test(size_t calls);

/* A state may crash LMDB, and looking at one may change it. */
static bool holds_after(state_test *test, power_cut cut, uint64_t variant) {
    rebuild(cut, variant, "../cut");
    const pid_t child = fork();
    if (child == 0) {
        static const int crashes[] = {SIGBUS, SIGSEGV, SIGFPE};
        for (size_t i = 0; i < COUNT_OF(crashes); i++) signal(crashes[i], SIG_DFL);
        if (cut.omitted != SIZE_MAX) close(STDERR_FILENO);
        const size_t calls = marks_before(cut);
        _exit(chdir("../cut") != 0 || !(test(calls) || test(calls + 1)));
    }
    int ending = -1;
    assert_true(child > 0 && waitpid(child, &ending, 0) == child);
    remove_tree("../cut");
    return ending == 0;
}

/* Gives the first point at which a cut leaves a bad state, or SIZE_MAX. */
static size_t find_bad_cut(state_test *test, power_cut cut, size_t events, uint64_t *tried) {
    const char *const wanted = getenv("HYBMAP_TEST_CUTS");
    const uint64_t most = wanted ? strtoull(wanted, NULL, 10) : 8;
    for (; cut.events <= events; cut.events++) {
        const size_t unsynced = unsynced_at(cut);
        for (uint64_t variant = 0; variant < (unsynced ? most : 1); variant++, ++*tried)
            if (!holds_after(test, cut, variant)) return cut.events;
    }
    return SIZE_MAX;
}

static void cut_everywhere(state_test *test) {
    const size_t events = recording_stop();
    uint64_t tried = 0, unused = 0, syncs = 0;
    assert_int_equal(find_bad_cut(test, (power_cut){0, SIZE_MAX}, events, &tried), SIZE_MAX);
    for (size_t i = 0; i < events; i++) {
        if (!event_is_sync(i)) continue;
        syncs++;
        if (find_bad_cut(test, (power_cut){i + 1, i}, events, &unused) == SIZE_MAX)
            fail_msg("nothing goes wrong without the sync that is event %zu", i);
    }
    assert_true(syncs > 0);
    print_message("%" PRIu64 " states, none bad; each of %" PRIu64 " syncs is needed\n", tried,
                  syncs);
}

static void start(void) {
    assert_false(mkdir("live", 0777) || chdir("live"));
    recording_start();
}

/* ---- A file, whose marker is the number of the call that wrote it ---- */

static bool file_is_as_after(size_t calls) {
    hyb_index *index = NULL;
    const hyb_status status = hyb_open("index", HYB_OPEN_VERIFY, &index, NULL);
    return calls ? status == HYB_OK && hyb_select1(index, 0) == calls
                 : status == HYB_ERROR_NOT_FOUND;
}

/* The largest is written in several pieces, and its header last. */
static void publish_and_replace(void) {
    static const size_t sizes[] = {LARGE, 5 << 19, SMALL};
    start();
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        hyb_writer *writer = NULL;
        assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
        assert_ok(append_noise(writer, i + 1, sizes[i]));
        assert_ok(hyb_writer_finish(writer, &failure));
        recording_mark();
    }
    cut_everywhere(file_is_as_after);
}

TEST(a_file) { publish_and_replace(); }

TEST(a_file_that_has_a_temporary_name) {
    recording_named_temporaries = true;
    publish_and_replace();
    recording_named_temporaries = false;
}

/* ---- A catalog. Call 1 creates it, and each later one commits a row of this table ---- */

enum { ENTRIES = 3, GONE = 1 };

/* The size of each entry that changes. Its marker is the number of the call. No commit adds two
 * files, since the second's sync of the directory would stand in for the first's. */
static const size_t commits[][ENTRIES] = {
    {SMALL, 0, 0},        {9000, LARGE, SMALL}, {0, LARGE, 0},       {0, 0, LARGE},
    {LARGE, SMALL, GONE}, {GONE, 9000, 0},      {SMALL, GONE, SMALL}};
static const char *const entry_names[ENTRIES] = {"a", "b", "c"};

static uint64_t marker_after(size_t calls, size_t entry) {
    for (; calls >= 2; calls--)
        if (commits[calls - 2][entry]) return commits[calls - 2][entry] == GONE ? HYB_NONE : calls;
    return HYB_NONE;
}

/* It must also pass its check, and take another change. */
static bool catalog_is_as_after(size_t calls) {
    hyb_catalog *catalog = NULL;
    hyb_transaction *changes = NULL;
    if (calls > 1 + COUNT_OF(commits) ||
        hyb_catalog_open("store", calls ? 0 : HYB_CATALOG_CREATE, &catalog, NULL) != HYB_OK)
        return false;
    bool good = true;
    for (size_t i = 0; i < ENTRIES; i++)
        good &= marker_of(catalog, entry_names[i]) == marker_after(calls, i);
    good = good && hyb_transaction_begin(catalog, &changes, NULL) == HYB_OK &&
           put(changes, "next", 0, SMALL) == HYB_OK &&
           hyb_transaction_commit(changes, NULL) == HYB_OK &&
           hyb_catalog_gc(catalog, NULL, NULL) == HYB_OK;
    hyb_catalog_close(catalog);
    return good && hyb_catalog_check("store", NULL, NULL, NULL) == HYB_OK;
}

TEST(a_catalog) {
    start();
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    recording_mark();
    for (size_t row = 0; row < COUNT_OF(commits); row++) {
        hyb_transaction *const changes = begin_changes(catalog);
        for (size_t i = 0; i < ENTRIES; i++) {
            if (commits[row][i] == GONE)
                assert_ok(hyb_transaction_remove(changes, entry_names[i], &failure));
            else if (commits[row][i])
                assert_ok(put(changes, entry_names[i], row + 2, commits[row][i]));
        }
        assert_ok(hyb_transaction_commit(changes, &failure));
        recording_mark();
    }
    hyb_catalog_close(catalog);
    cut_everywhere(catalog_is_as_after);
}

/* ---- A table, to which each call appends, and an archive that each call writes anew ---- */

enum { APPENDS = 3, APPENDED_ROWS = 25000 };

static bool table_is_as_after(size_t calls) {
    hyb_catalog *catalog = NULL;
    const bool good =
        hyb_catalog_open("store", calls ? 0 : HYB_CATALOG_CREATE, &catalog, NULL) == HYB_OK &&
        has_rows(catalog, (calls - !!calls) * APPENDED_ROWS);
    hyb_catalog_close(catalog);
    return good && hyb_catalog_check("store", NULL, NULL, NULL) == HYB_OK;
}

TEST(appends) {
    start();
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    recording_mark();
    for (int64_t i = 0; i < APPENDS; i++) {
        hyb_transaction *const changes = begin_changes(catalog);
        assert_ok(add_rows(changes, i * APPENDED_ROWS, APPENDED_ROWS, HYB_CATALOG_APPEND));
        assert_ok(hyb_transaction_commit(changes, &failure));
        recording_mark();
    }
    hyb_catalog_close(catalog);
    cut_everywhere(table_is_as_after);
}

static bool archive_is_as_after(size_t calls) {
    hyb_catalog *archive = NULL;
    const hyb_status status = hyb_catalog_open("archive", 0, &archive, NULL);
    return calls ? status == HYB_OK && marker_of(archive, "a") == calls &&
                       hyb_catalog_check("archive", NULL, NULL, NULL) == HYB_OK
                 : status == HYB_ERROR_NOT_FOUND;
}

TEST(an_archive_that_is_written_directly) {
    start();
    for (size_t call = 1; call <= 2; call++) {
        hyb_transaction *changes = NULL;
        assert_ok(hyb_transaction_begin_archive("archive", &changes, &failure));
        assert_ok(put(changes, "b", 0, call == 2 ? 5 << 19 : LARGE));
        assert_ok(put(changes, "a", call, SMALL));
        assert_ok(hyb_transaction_commit(changes, &failure));
        recording_mark();
    }
    cut_everywhere(archive_is_as_after);
}

RUN_SUITE(IN_SCRATCH(a_file), IN_SCRATCH(a_file_that_has_a_temporary_name), IN_SCRATCH(a_catalog),
          IN_SCRATCH(appends), IN_SCRATCH(an_archive_that_is_written_directly))
