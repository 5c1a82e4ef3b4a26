/* Catalogs that are foreign, damaged or littered: opening, check and gc. */
#include <sys/stat.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"
#include "tests/support/stores.h"

/* A page's header has its number, in LMDB 1.0 that of a commit too, and then four numbers. */
enum { WORDS = MDB_VERSION_MAJOR ? 2 : 1, PAGE_HEADER = WORDS * sizeof(size_t) + 8 };
enum { AT_FLAGS = PAGE_HEADER - 6, AT_LOWER = PAGE_HEADER - 4, NODE_HEADER = 8 };
enum { OFFSETS_FROM = MDB_VERSION_MAJOR ? PAGE_HEADER : 0 };

static void write_with_lmdb(const char *path, const char *database, const char *key, blob value) {
    MDB_env *env = NULL;
    MDB_txn *writing = NULL;
    MDB_dbi dbi = 0;
    assert_false(mdb_env_create(&env) || mdb_env_set_maxdbs(env, 3) ||
                 mdb_env_open(env, path, 0, 0666) || mdb_txn_begin(env, NULL, 0, &writing) ||
                 mdb_dbi_open(writing, database, MDB_CREATE, &dbi) ||
                 mdb_put(writing, dbi, &(MDB_val){strlen(key), (void *)key},
                         &(MDB_val){value.size, value.bytes}, 0) ||
                 mdb_txn_commit(writing));
    mdb_env_close(env);
}

TEST(only_a_catalog_opens_as_one) {
    hyb_catalog *catalog = NULL;
    assert_fails(hyb_catalog_open("typo", 0, &catalog, &failure), HYB_ERROR_NOT_FOUND,
                 "typo: cannot open");
    assert_int_equal(count_files("."), 0);
    assert_false(mkdir("other", 0777));
    assert_fails(hyb_catalog_open("other", 0, &catalog, &failure), HYB_ERROR_FOREIGN,
                 "not a catalog");
    assert_fails(hyb_catalog_open(".", HYB_CATALOG_CREATE, &catalog, &failure), HYB_ERROR_FOREIGN,
                 "not empty");
    write_with_lmdb("other", "theirs", "key", LITERAL("value"));
    assert_fails(hyb_catalog_open("other", HYB_CATALOG_CREATE, &catalog, &failure),
                 HYB_ERROR_FOREIGN, "an LMDB database");

    hyb_catalog_close(open_catalog("store", HYB_CATALOG_CREATE));
    write_with_lmdb("store", "about", "hybmap catalog version", LITERAL("\2\0\0\0"));
    assert_fails(hyb_catalog_open("store", 0, &catalog, &failure), HYB_ERROR_UNSUPPORTED,
                 "version 2");
    assert_false(truncate("store/data.mdb", 60));
    assert_fails(hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure),
                 HYB_ERROR_DAMAGED,
                 "data.mdb: MDB_INVALID: File is not an LMDB file of this machine's word size");
    assert_false(truncate("store/data.mdb", 0));
    assert_fails(hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure),
                 HYB_ERROR_DAMAGED, "data.mdb is empty");
    build_file("index", &(vector){0});
    assert_fails(hyb_catalog_open("index", 0, &catalog, &failure), HYB_ERROR_KIND,
                 "is a bitvector");
}

static void note(const hyb_error *finding, void *stream) {
    fprintf(stream, "%d %s\n", finding->status, finding->message);
}

static void file_of(hyb_catalog *catalog, const char *name, char *path, size_t size) {
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    MDB_val key = value_of(span_of(name)), value;
    hyb_record record;
    assert_false(mdb_get(snapshot->reading, catalog->store->lmdb.entries, &key, &value));
    assert_ok(hyb_record_parse(span_of(name), span_of_value(value), "", &record, &failure));
    snprintf(path, size, "store/%s", hyb_file_name_of(record.location).text);
    hyb_snapshot_end(snapshot);
}

TEST(check_lists_all_damage_and_gc_takes_only_leftovers) {
    static const char *const names[] = {"altered", "missing", "swapped", "whole"};
    char paths[4][64], report[2000] = "";
    hyb_catalog *catalog = open_catalog("store", HYB_CATALOG_CREATE);
    for (size_t i = 0; i < 4; i++) {
        put_and_commit(catalog, names[i], i, LARGE);
        file_of(catalog, names[i], paths[i], sizeof paths[i]);
    }
    hyb_catalog_close(catalog);
    const blob whole = read_file(paths[3]);
    write_file(paths[2], whole.bytes, whole.size);
    whole.bytes[9000] ^= 1;
    write_file(paths[0], whole.bytes, whole.size);
    free(whole.bytes);
    assert_false(rename(paths[1], "store/00000000000000ff.hyb"));
    write_file("store/.hybmap-0123", "", 0);
    write_file("store/notes.txt", "", 0);

    FILE *const stream = fmemopen(report, sizeof report, "w");
    assert_fails(hyb_catalog_check("store", note, stream, &failure), HYB_ERROR_DAMAGED,
                 "altered: damaged: payload, offset 8192");
    fclose(stream);
    static const char *const findings[] = {"9 store: missing: damaged: its file",
                                           "9 store: swapped: damaged: the index is not the one",
                                           "0 store: orphaned file 00000000000000ff.hyb",
                                           "0 store: orphaned file .hybmap-0123",
                                           "0 store: orphaned file notes.txt"};
    for (size_t i = 0; i < COUNT_OF(findings); i++) assert_non_null(strstr(report, findings[i]));
    assert_null(strstr(report, "whole"));

    /* While a record is damaged, nobody knows which files are in use. */
    write_with_lmdb("store", "entries", "garbled", LITERAL("\0\0\0\0\7\0\1"));
    catalog = open_catalog("store", 0);
    uint64_t removed = 0;
    assert_fails(hyb_catalog_gc(catalog, &removed, &failure), HYB_ERROR_DAMAGED,
                 "garbled: damaged: record: checksum");
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    assert_fails(hyb_snapshot_export(snapshot, "", "archive", &failure), HYB_ERROR_DAMAGED,
                 "altered");
    hyb_snapshot_end(snapshot);
    hyb_transaction *const changes = begin_changes(catalog);
    for (size_t i = 0; i < 4; i++)
        assert_ok(hyb_transaction_remove(changes, i < 3 ? names[i] : "garbled", &failure));
    assert_ok(hyb_transaction_commit(changes, &failure));
    assert_ok(hyb_catalog_gc(catalog, &removed, &failure));
    assert_true(removed == 2 && count_files("store") == LMDB_FILES + 2 && count_files(".") == 1);
    assert_ok(hyb_catalog_check("store", NULL, NULL, &failure));
    hyb_catalog_close(catalog);
}

/* Damage can make LMDB map terabytes, which qemu cannot keep track of. */
TEST(check_survives_a_wrecked_lmdb_file) {
    if (EMULATED) skip();
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    for (char name[] = "A"; name[0] <= 'z'; name[0]++) assert_ok(put(changes, name, 1, 500));
    assert_ok(hyb_transaction_commit(changes, &failure));
    hyb_catalog_close(catalog);
    const blob data = read_file("store/data.mdb");
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    write_file("store/data.mdb", data.bytes, 2 * page);
    assert_fails(hyb_catalog_check("store", NULL, NULL, &failure), HYB_ERROR_DAMAGED,
                 "data.mdb is corrupt");

    size_t noticed = 0;
    for (uint64_t trial = 0, seed = 1; trial < 40; trial++) {
        const blob copy = {memcpy(allocate(data.size, 1), data.bytes, data.size), data.size};
        if (trial == 0)
            memset(copy.bytes + PAGE_HEADER + 8, 0, 20),
                memset(copy.bytes + page + PAGE_HEADER + 8, 0, 20); /* the page size */
        for (size_t i = 0, start = random_below(&seed, data.size / page) * page; trial && i < 200;
             i++)
            copy.bytes[start + random_below(&seed, trial % 2 ? page : 64)] =
                (uint8_t)random_next(&seed);
        write_file("store/data.mdb", copy.bytes, copy.size);
        const hyb_status status = hyb_catalog_check("store", NULL, NULL, &failure);
        assert_true(status == HYB_ERROR_DAMAGED ||
                    (trial && (status == HYB_OK || status == HYB_ERROR_FOREIGN)));
        noticed += status != HYB_OK;
        free(copy.bytes);
    }
    assert_in_range(noticed, 25, 40); /* some pages are free, and damage there is none */
    free(data.bytes);
}

/* LMDB's numbers are in the machine's byte order. */
static uint16_t *number_at(uint8_t *place) { return (void *)place; }

/* Applies `spoil` to each page of LMDB's that has this flag. */
static void spoil_pages(uint16_t flag, size_t least_keys,
                        void (*spoil)(uint8_t *page, size_t keys)) {
    const blob data = read_file("store/data.mdb");
    for (uint8_t *page = data.bytes; page < data.bytes + data.size; page += sysconf(_SC_PAGESIZE)) {
        const size_t keys = (OFFSETS_FROM + *number_at(page + AT_LOWER) - PAGE_HEADER) / 2;
        if (*number_at(page + AT_FLAGS) == flag && keys >= least_keys) spoil(page, keys);
    }
    write_file("store/data.mdb", data.bytes, data.size);
    free(data.bytes);
}

static void hide_last_row(uint8_t *page, size_t keys) {
    (void)keys, *number_at(page + AT_LOWER) -= 2;
}

static void raise_last_key(uint8_t *page, size_t keys) {
    page[OFFSETS_FROM + *number_at(page + PAGE_HEADER + 2 * (keys - 1)) + NODE_HEADER] += 2;
}

static void fill_store(size_t bytes) {
    remove_tree("store");
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    for (char name[] = "a"; name[0] <= 'z'; name[0]++) assert_ok(put(changes, name, 1, bytes));
    assert_ok(hyb_transaction_commit(changes, &failure));
    hyb_catalog_close(catalog);
}

TEST(quiet_damage_in_lmdb_is_noticed) {
    enum { BRANCH = 1, LEAF = 2 };
    fill_store(LARGE);
    spoil_pages(LEAF, 26, hide_last_row);
    hyb_catalog *const catalog = open_catalog("store", 0);
    assert_fails(hyb_catalog_gc(catalog, NULL, &failure), HYB_ERROR_DAMAGED, "cannot be reached");
    assert_int_equal(count_files("store"), LMDB_FILES + 26);
    hyb_catalog_close(catalog);

    fill_store((size_t)sysconf(_SC_PAGESIZE) / 16);
    spoil_pages(BRANCH, 2, raise_last_key);
    assert_fails(hyb_catalog_check("store", NULL, NULL, &failure), HYB_ERROR_DAMAGED,
                 "data.mdb is corrupt");
}

TEST(a_catalog_of_the_other_generation_of_lmdb_is_unsupported) {
    enum { OTHER_HEADER = (3 - WORDS) * sizeof(size_t) + 8, META_BYTES = 256 };
    hyb_catalog *catalog = NULL;
    fill_store(SMALL);
    const blob data = read_file("store/data.mdb");
    for (size_t i = 0; i < 2; i++) {
        uint8_t *const page = data.bytes + i * (size_t)sysconf(_SC_PAGESIZE);
        memmove(page + OTHER_HEADER - 8, page + PAGE_HEADER - 8, META_BYTES);
        memcpy(page + OTHER_HEADER + 4, &(uint32_t){MDB_VERSION_MAJOR ? 1 : 3}, 4);
    }
    write_file("store/data.mdb", data.bytes, data.size);
    assert_fails(hyb_catalog_open("store", HYB_CATALOG_CREATE, &catalog, &failure),
                 HYB_ERROR_UNSUPPORTED, "export an archive");
    assert_fails(hyb_catalog_check("store", NULL, NULL, &failure), HYB_ERROR_UNSUPPORTED,
                 MDB_VERSION_MAJOR ? "written with LMDB 0.9" : "written with LMDB 1.0");
    assert_file_holds("store/data.mdb", data);
    free(data.bytes);
}

static uint8_t cancelled;

static void count_and_cancel(const hyb_error *finding, void *count) {
    (void)finding;
    ++*(int *)count;
    cancelled = 1;
}

TEST(a_cancelled_check_finds_no_fault_with_the_rest) {
    fill_store(LARGE);
    write_with_lmdb("store", "entries", "b2", LITERAL("\0\0\0\0\7\0\1"));
    int reports = 0;
    hyb_cancel_when(&cancelled);
    for (int i = 0; i < 2; i++)
        assert_fails(hyb_catalog_check("store", count_and_cancel, &reports, &failure),
                     HYB_ERROR_CANCELLED, "cancelled");
    hyb_cancel_when(NULL);
    assert_int_equal(reports, 1);
}

static int forks;
static void count_fork(void) { forks++; }

/* A fork runs other libraries' handlers, and OpenBLAS's waits for its threads. */
TEST(a_check_does_not_fork) {
    fill_store(SMALL);
    assert_false(pthread_atfork(count_fork, NULL, NULL));
    assert_ok(hyb_catalog_check("store", NULL, NULL, &failure));
    assert_int_equal(forks, 0);
}

static void collect_at_once(const hyb_error *finding, void *catalog) {
    assert_int_equal(finding->status, HYB_OK);
    assert_ok(hyb_catalog_gc(catalog, NULL, &failure));
}

TEST(a_report_of_an_orphan_may_call_gc) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    write_file("store/.hybmap-0", "", 0);
    assert_ok(hyb_catalog_check("store", collect_at_once, catalog, &failure));
    assert_int_equal(count_files("store"), LMDB_FILES);
    hyb_catalog_close(catalog);
}

RUN_SUITE(IN_SCRATCH(only_a_catalog_opens_as_one),
          IN_SCRATCH(check_lists_all_damage_and_gc_takes_only_leftovers),
          IN_SCRATCH(check_survives_a_wrecked_lmdb_file),
          IN_SCRATCH(quiet_damage_in_lmdb_is_noticed),
          IN_SCRATCH(a_catalog_of_the_other_generation_of_lmdb_is_unsupported),
          IN_SCRATCH(a_cancelled_check_finds_no_fault_with_the_rest),
          IN_SCRATCH(a_check_does_not_fork), IN_SCRATCH(a_report_of_an_orphan_may_call_gc))
