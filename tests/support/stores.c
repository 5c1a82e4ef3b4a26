#include "tests/support/stores.h"

#include "catalog/lmdb/store.h"

hyb_catalog *open_catalog(const char *path, unsigned flags) {
    hyb_catalog *catalog = NULL;
    assert_ok(hyb_catalog_open(path, flags, &catalog, &failure));
    return catalog;
}

hyb_transaction *begin_changes(hyb_catalog *catalog) {
    hyb_transaction *changes = NULL;
    assert_ok(hyb_transaction_begin(catalog, &changes, &failure));
    return changes;
}

hyb_snapshot *begin_snapshot(hyb_catalog *catalog) {
    hyb_snapshot *snapshot = NULL;
    assert_ok(hyb_snapshot_begin(catalog, &snapshot, &failure));
    return snapshot;
}

hyb_status put(hyb_transaction *changes, const char *name, uint64_t marker, size_t bytes) {
    hyb_writer *writer = NULL;
    const hyb_status status = hyb_transaction_create_writer(
        changes, name, NULL, 0, HYB_CATALOG_REPLACE, NULL, &writer, &failure);
    if (status != HYB_OK) return status;
    append_noise(writer, marker, bytes);
    return hyb_writer_finish(writer, &failure);
}

void put_and_commit(hyb_catalog *catalog, const char *name, uint64_t marker, size_t bytes) {
    hyb_transaction *const changes = begin_changes(catalog);
    assert_ok(put(changes, name, marker, bytes));
    assert_ok(hyb_transaction_commit(changes, &failure));
}

static uint64_t marker_and_close(hyb_index *index) {
    const uint64_t marker = index ? hyb_select1(index, 0) : HYB_NONE;
    hyb_close(index);
    return marker;
}

uint64_t marker_in(hyb_snapshot *snapshot, const char *name) {
    hyb_index *index = NULL;
    hyb_snapshot_get(snapshot, name, HYB_OPEN_VERIFY, &index, &failure);
    return marker_and_close(index);
}

uint64_t marker_of(hyb_catalog *catalog, const char *name) {
    hyb_index *index = NULL;
    hyb_catalog_get(catalog, name, HYB_OPEN_VERIFY, &index, &failure);
    return marker_and_close(index);
}

size_t map_size(const hyb_catalog *catalog) {
    MDB_envinfo about;
    assert_false(mdb_env_info(catalog->store->lmdb.env, &about));
    return about.me_mapsize;
}

void export_to(hyb_catalog *catalog, const char *prefix, const char *path) {
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    assert_ok(hyb_snapshot_export(snapshot, prefix, path, &failure));
    hyb_snapshot_end(snapshot);
}
