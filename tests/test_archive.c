/* Archives that are written directly, against a catalog that gets the same changes. */
#include "tests/support/stores.h"

static hyb_transaction *begin_archive(const char *path) {
    hyb_transaction *changes = NULL;
    assert_ok(hyb_transaction_begin_archive(path, &changes, &failure));
    return changes;
}

static hyb_status change(hyb_transaction *changes, uint64_t seed) {
    char name[8], other[8];
    snprintf(name, sizeof name, "%d", (int)random_below(&seed, 300));
    snprintf(other, sizeof other, "%d", (int)random_below(&seed, 300));
    const uint64_t way = random_below(&seed, 5), marker = random_below(&seed, 60);
    const unsigned flags = seed % 2 ? HYB_CATALOG_REPLACE : 0;
    if (way == 0) return hyb_transaction_remove(changes, name, &failure);
    if (way == 1) return hyb_transaction_rename(changes, name, other, flags, &failure);
    hyb_writer *writer = NULL;
    const hyb_status status = hyb_transaction_create_writer(
        changes, name, &(hyb_tag){"other", other}, 1, flags, NULL, &writer, &failure);
    if (status != HYB_OK) return status;
    assert_ok(append_noise(writer, marker,
                           marker == 7 && seed % 4 == 1 ? 3 << 20
                           : marker < 3                 ? LARGE
                                                        : SMALL));
    return hyb_writer_finish(writer, &failure);
}

static bool is_the_same_in(const hyb_entry *entry, void *archive) {
    hyb_entry *found = NULL;
    assert_ok(hyb_catalog_describe(archive, entry->name, &found, &failure));
    assert_string_equal(found->name, entry->name);
    assert_true(found->length == entry->length && found->ones == entry->ones &&
                found->bytes == entry->bytes && found->tag_count == 1);
    assert_string_equal(found->tags[0].value, entry->tags[0].value);
    free(found);
    return true;
}

TEST(random_changes) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const expected = begin_changes(catalog), *const found =
                                                                  begin_archive("direct");
    size_t refused = 0;
    for (uint64_t seed = 1; seed < 1500; seed++) {
        const hyb_status status = change(expected, seed);
        assert_int_equal(change(found, seed), status);
        refused += status != HYB_OK;
    }
    assert_true(refused > 100 && refused < 1000);
    assert_ok(hyb_transaction_commit(expected, &failure));
    assert_ok(hyb_transaction_commit(found, &failure));
    assert_ok(hyb_catalog_check("direct", NULL, NULL, &failure));
    export_to(catalog, "", "exported");
    const blob direct = read_file("direct"), exported = read_file("exported");
    assert_int_equal(direct.size, exported.size);

    hyb_catalog *const archive = open_catalog("direct", 0);
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    hyb_entry *entry = NULL;
    assert_ok(hyb_snapshot_list(snapshot, "", is_the_same_in, archive, &failure));
    assert_ok(hyb_snapshot_list(snapshot, "1", is_the_same_in, catalog, &failure));
    assert_fails(hyb_catalog_describe(archive, "x", &entry, &failure), HYB_ERROR_NOT_FOUND,
                 "direct: x: no such name");
    assert_int_equal(count_files("."), 3);
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(archive);
    hyb_catalog_close(catalog);
    free(direct.bytes);
    free(exported.bytes);
}

TEST(nothing_shows_unless_it_commits) {
    hyb_writer *writer = NULL;
    write_file("archive", "old", 3);
    hyb_transaction *changes = begin_archive("archive");
    assert_ok(put(changes, "a", 1, 3 << 20));
    assert_ok(hyb_transaction_create_writer(changes, "b", NULL, 0, 0, NULL, &writer, &failure));
    assert_fails(hyb_transaction_commit(changes, &failure), HYB_ERROR_MISUSE, "unfinished");
    assert_ok(append_noise(writer, 0, 3 << 20));
    assert_fails(hyb_writer_finish(writer, &failure), HYB_ERROR_MISUSE, "has ended");
    assert_same_bytes(LITERAL("old"), read_file("archive"));
    assert_int_equal(count_files("."), 1);

    assert_fails(hyb_transaction_begin_archive(".", &changes, &failure), HYB_ERROR_IO,
                 "a directory");
    assert_ok(hyb_transaction_commit(begin_archive("archive"), &failure));
    assert_ok(hyb_catalog_check("archive", NULL, NULL, &failure));
}

RUN_SUITE(IN_SCRATCH(random_changes), IN_SCRATCH(nothing_shows_unless_it_commits))
