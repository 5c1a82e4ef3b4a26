/* Catalogs and archives within one process. */
#include <time.h>

#include "catalog/lmdb/store.h"
#include "tests/support/stores.h"

static bool describe(const hyb_entry *entry, void *stream) {
    fprintf(stream, "%s", entry->name);
    for (size_t i = 0; i < entry->tag_count; i++)
        fprintf(stream, " %s=%s", entry->tags[i].key, entry->tags[i].value);
    fputc(';', stream);
    assert_in_range(time(NULL) - entry->added, 0, 3600);
    return strcmp(entry->name, "stop") != 0;
}

static void assert_lists(hyb_catalog *catalog, const char *prefix, const char *expected) {
    char listing[2000] = "";
    FILE *const stream = fmemopen(listing, sizeof listing, "w");
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    assert_ok(hyb_snapshot_list(snapshot, prefix, describe, stream, &failure));
    hyb_snapshot_end(snapshot);
    fclose(stream);
    assert_string_equal(listing, expected);
}

TEST(names_tags_and_an_archive_round_trip) {
    static const char *const names[] = {"b/2", "../../x", "b", "\xc3\xa9", "b/1", "stop"};
    static const char everything[] = "../../x;b a=1 z=;b/1;b/2;stop;";
    vector v = vector_mixed(1, 30000);
    const blob image = build_image(&v, (hyb_writer_options){0});
    hyb_index *index = open_image(image, 0);
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *changes = begin_changes(catalog);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_ok(put(changes, names[i], i, i == 4 ? LARGE : SMALL));
    assert_ok(hyb_transaction_add(changes, "b", index, (hyb_tag[]){{"z", ""}, {"a", "1"}}, 2,
                                  HYB_CATALOG_REPLACE, &failure));
    hyb_close(index);
    assert_lists(catalog, "", "");
    assert_ok(hyb_transaction_commit(changes, &failure));
    assert_int_equal(count_files("."), 1);

    export_to(catalog, NULL, "archive");
    assert_ok(hyb_pack("archive", "packed", NULL, &failure));
    hyb_catalog *const restored = open_catalog("restored", HYB_CATALOG_CREATE);
    hyb_catalog *const all[] = {catalog, open_catalog("archive", 0), open_catalog("packed", 0),
                                restored};
    hyb_snapshot *const from = begin_snapshot(all[2]);
    changes = begin_changes(restored);
    assert_ok(hyb_transaction_import(changes, from, "", 0, &failure));
    assert_ok(hyb_transaction_commit(changes, &failure));
    hyb_snapshot_end(from);
    assert_fails(hyb_transaction_begin(all[1], &changes, &failure), HYB_ERROR_KIND,
                 "archive: is an archive");
    assert_fails(hyb_open("archive", 0, &index, &failure), HYB_ERROR_KIND, "is an archive");

    const blob sealed = read_file("archive");
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        assert_lists(all[i], "", everything);
        assert_lists(all[i], "b/", "b/1;b/2;");
        assert_lists(all[i], "c", "");
        assert_int_equal(marker_of(all[i], "\xc3\xa9"), 3);
        assert_fails(hyb_catalog_get(all[i], "b/", 0, &index, &failure), HYB_ERROR_NOT_FOUND,
                     ": b/: no such name");
        assert_fails(hyb_catalog_get(all[i], "\xc3\xaa", 0, &index, &failure), HYB_ERROR_NOT_FOUND,
                     "no such name");
        assert_ok(hyb_catalog_get(all[i], "b/1", HYB_OPEN_PRELOAD, &index, &failure));
        assert_true(i == 2 || (uintptr_t)index->image.bytes % 4096 == 0);
        assert_int_equal(hyb_select1(index, 0), 4);
        hyb_close(index);
        export_to(all[i], "", "again");
        assert_file_holds("again", sealed);
        assert_ok(hyb_catalog_get(all[i], "b", 0, &index, &failure));
        hyb_catalog_close(all[i]);
        assert_holds(index, &v);
    }
    free(sealed.bytes);
    free(image.bytes);
    vector_free(&v);
}

TEST(a_refused_change_leaves_the_transaction_usable) {
    char longest[HYB_MAX_NAME + 2] = {0}, huge[20000] = {0};
    hyb_writer *writer = NULL;
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *changes = begin_changes(catalog), *second = NULL;
    assert_ok(put(changes, "a", 1, SMALL));
    assert_ok(put(changes, memset(longest, 'n', HYB_MAX_NAME), 2, SMALL));
    assert_fails(put(changes, memset(longest, 'n', HYB_MAX_NAME + 1), 0, 0), HYB_ERROR_LIMIT,
                 "500 bytes");
    assert_fails(put(changes, "", 0, 0), HYB_ERROR_MISUSE, "empty");
    assert_fails(put(changes, "\xed\xa0\x80", 0, 0), HYB_ERROR_MISUSE, "UTF-8");
    assert_fails(hyb_transaction_create_writer(changes, "a", NULL, 0, 0, NULL, &writer, &failure),
                 HYB_ERROR_EXISTS, "store: a: the name is taken");
    const hyb_tag bad[][2] = {{{"k", "1"}, {"k", "2"}},
                              {{"k", "1"}, {"", "2"}},
                              {{"k", "1"}, {"l", "\xff"}},
                              {{"k", "1"}, {"l", memset(huge, 'v', sizeof huge - 1)}}};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_fails(
            hyb_transaction_create_writer(changes, "b", bad[i], 2, 0, NULL, &writer, &failure),
            HYB_ERROR_MISUSE, "tag");
    assert_fails(hyb_transaction_remove(changes, "b", &failure), HYB_ERROR_NOT_FOUND,
                 "no such name");
    assert_fails(hyb_transaction_rename(changes, "b", "c", 0, &failure), HYB_ERROR_NOT_FOUND,
                 "no such name");
    longest[HYB_MAX_NAME] = '\0';
    assert_fails(hyb_transaction_rename(changes, longest, "a", 0, &failure), HYB_ERROR_EXISTS,
                 "taken");
    assert_fails(hyb_transaction_begin(catalog, &second, &failure), HYB_ERROR_MISUSE,
                 "already has a transaction");
    assert_ok(hyb_transaction_rename(changes, "a", "a", 0, &failure));
    assert_ok(hyb_transaction_commit(changes, &failure));
    assert_true(marker_of(catalog, "a") == 1 && marker_of(catalog, longest) == 2);

    changes = begin_changes(catalog);
    assert_ok(put(changes, "large", 3, LARGE));
    assert_ok(hyb_transaction_create_writer(changes, "b", NULL, 0, 0, NULL, &writer, &failure));
    assert_fails(hyb_transaction_commit(changes, &failure), HYB_ERROR_MISUSE, "unfinished");
    hyb_catalog_close(catalog);
    assert_fails(hyb_writer_finish(writer, &failure), HYB_ERROR_MISUSE, "has ended");
    assert_int_equal(count_files("store"), LMDB_FILES);
}

TEST(files_live_as_long_as_a_snapshot_can_see_them) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 1, LARGE);
    put_and_commit(catalog, "b", 2, 5 << 20);
    put_and_commit(catalog, "c", 3, SMALL);
    hyb_snapshot *const before = begin_snapshot(catalog);

    /* A second handle must not disturb the first one's snapshot. */
    hyb_catalog *const again = open_catalog("./store/", 0);
    hyb_transaction *const changes = begin_changes(again);
    assert_ok(hyb_transaction_rename(changes, "a", "b", HYB_CATALOG_REPLACE, &failure));
    assert_ok(put(changes, "passing", 4, LARGE));
    assert_ok(hyb_transaction_remove(changes, "passing", &failure));
    assert_ok(hyb_transaction_commit(changes, &failure));
    for (uint64_t i = 10; i < 30; i++) put_and_commit(again, "c", i, SMALL);
    uint64_t removed = 1;
    assert_ok(hyb_catalog_gc(again, &removed, &failure));
    assert_int_equal(removed, 0);
    hyb_catalog_close(again);

    hyb_index *index = NULL;
    assert_true(marker_in(before, "a") == 1 && marker_in(before, "c") == 3);
    assert_ok(hyb_snapshot_get(before, "b", 0, &index, &failure));
    assert_true(marker_of(catalog, "a") == HYB_NONE && marker_of(catalog, "b") == 1);
    hyb_snapshot_end(before);
    put_and_commit(catalog, "c", 5, SMALL);
    assert_int_equal(count_files("store"), LMDB_FILES + 1);
    put_and_commit(catalog, "b", 6, SMALL);
    assert_int_equal(count_files("store"), LMDB_FILES);
    hyb_catalog_close(catalog);
    assert_ok(hyb_verify(index, &failure));
    assert_int_equal(hyb_select1(index, 0), 2);
    hyb_close(index);
}

TEST(the_map_grows_under_a_transaction) {
    const size_t usual = thresholds.least_map;
    thresholds.least_map = 1 << 16;
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "0", 7, LARGE);
    const size_t first_size = map_size(catalog);
    hyb_transaction *const changes = begin_changes(catalog);
    char name[16];
    for (int i = 0; i < 1500; i++) {
        snprintf(name, sizeof name, "%d", i);
        assert_ok(put(changes, name, i, i % 500 == 9 ? LARGE : 3000));
        if (i % 3 == 1) assert_ok(hyb_transaction_remove(changes, name, &failure));
    }
    assert_ok(hyb_transaction_commit(changes, &failure));
    for (int i = 0; i < 1500; i++) {
        snprintf(name, sizeof name, "%d", i);
        assert_int_equal(marker_of(catalog, name), i % 3 == 1 ? HYB_NONE : (uint64_t)i);
    }
    assert_int_equal(count_files("store"), LMDB_FILES + 2);
    assert_true(map_size(catalog) > first_size);
    hyb_catalog_close(catalog);
    thresholds.least_map = usual;
}

TEST(a_large_transaction_keeps_only_small_indexes_in_lmdb) {
    enum { BYTES = 60000, HELD = (64 << 20) / BYTES, ENTRIES = HELD + 20 };
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    char name[16];
    for (int i = 0; i < ENTRIES + 100; i++) {
        snprintf(name, sizeof name, "%d", i);
        assert_ok(put(changes, name, (uint64_t)i, i < ENTRIES ? BYTES : SMALL));
    }
    assert_int_equal(marker_of(catalog, "0"), HYB_NONE);
    assert_ok(hyb_transaction_commit(changes, &failure));
    assert_in_range(count_files("store") - LMDB_FILES, 20, 99);
    for (int i = 0; i < ENTRIES + 100; i++) {
        snprintf(name, sizeof name, "%d", i);
        assert_int_equal(marker_of(catalog, name), i);
    }
    hyb_catalog_close(catalog);
    assert_ok(hyb_catalog_check("store", NULL, NULL, &failure));
}

TEST(snapshots_have_a_limit) {
    static hyb_snapshot *held[1024];
    hyb_snapshot *extra = NULL;
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    for (size_t i = 0; i < COUNT_OF(held); i++) held[i] = begin_snapshot(catalog);
    assert_fails(hyb_snapshot_begin(catalog, &extra, &failure), HYB_ERROR_LIMIT, "1024 snapshots");
    hyb_catalog_close(catalog);
    for (size_t i = 0; i < COUNT_OF(held); i++) hyb_snapshot_end(held[i]);
}

RUN_SUITE(IN_SCRATCH(names_tags_and_an_archive_round_trip),
          IN_SCRATCH(a_refused_change_leaves_the_transaction_usable),
          IN_SCRATCH(files_live_as_long_as_a_snapshot_can_see_them),
          IN_SCRATCH(the_map_grows_under_a_transaction),
          IN_SCRATCH(a_large_transaction_keeps_only_small_indexes_in_lmdb),
          IN_SCRATCH(snapshots_have_a_limit))
