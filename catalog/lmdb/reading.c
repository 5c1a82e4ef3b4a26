/* The store as a backend: snapshots, rows and images. */
#include <sys/file.h>

#include "catalog/lmdb/store.h"

/* A reader that cannot write LMDB's lock file is invisible to writers, so it holds them off. */
static hyb_status begin(hyb_snapshot *snapshot, hyb_error *error) {
    const hyb_catalog *const catalog = snapshot->catalog;
    if (!catalog->store->writable)
        TRY(hyb_lock_take(&snapshot->lock, catalog->store->directory, LOCK_SH, catalog->path,
                          error));
    const hyb_status status =
        hyb_store_begin(catalog->store, MDB_RDONLY, catalog->path, &snapshot->reading, error);
    if (status != HYB_OK) hyb_lock_release(&snapshot->lock);
    return status;
}

static void end(hyb_snapshot *snapshot) {
    hyb_store_end(snapshot->catalog->store, snapshot->reading, false);
    hyb_lock_release(&snapshot->lock);
}

static hyb_status visit_rows(hyb_snapshot *snapshot, MDB_cursor *cursor, hyb_span from,
                             hyb_row_visitor *visit, void *context, hyb_error *error) {
    const char *const path = snapshot->catalog->path;
    MDB_val key = value_of(from), value;
    hyb_span previous = span_of("");
    size_t rows = 0;
    int code = mdb_cursor_get(cursor, &key, &value, from.size ? MDB_SET_RANGE : MDB_FIRST);
    for (; !code; code = mdb_cursor_get(cursor, &key, &value, MDB_NEXT)) {
        const hyb_row row = {span_of_value(key), span_of_value(value)};
        bool stop = false;
        if (compare_spans(previous, row.name) >= 0)
            return FAIL_DAMAGED(error, path, DATA_FILE ": the names are out of order");
        TRY(visit(snapshot, row, context, &stop, error));
        if (stop) return HYB_OK;
        previous = row.name;
        rows++;
    }
    /* A damaged page can hide rows, which gc would then take for unused and export would omit. */
    MDB_stat about;
    if (code == MDB_NOTFOUND) code = mdb_stat(snapshot->reading, mdb_cursor_dbi(cursor), &about);
    if (code) return hyb_fail_lmdb(code, path, "read", error);
    return from.size || rows == about.ms_entries
               ? HYB_OK
               : FAIL_DAMAGED(error, path, DATA_FILE ": some entries cannot be reached");
}

static hyb_status scan(hyb_snapshot *snapshot, hyb_span from, hyb_row_visitor *visit, void *context,
                       hyb_error *error) {
    MDB_cursor *cursor = NULL;
    TRY(hyb_store_require_own(snapshot->catalog->store, snapshot->catalog->path, error));
    const int code =
        mdb_cursor_open(snapshot->reading, snapshot->catalog->store->lmdb.entries, &cursor);
    if (code) return hyb_fail_lmdb(code, snapshot->catalog->path, "read", error);
    const hyb_status status = visit_rows(snapshot, cursor, from, visit, context, error);
    mdb_cursor_close(cursor);
    return status;
}

static hyb_status map_file(const hyb_store *store, uint64_t number, const char *label,
                           hyb_source **out, hyb_error *error) {
    const hyb_file_name file = hyb_file_name_of(number);
    const hyb_status status = hyb_source_open(store->directory, file.text, label, out, error);
    return status == HYB_ERROR_NOT_FOUND
               ? FAIL_DAMAGED(error, label, "its file %s is missing", file.text)
               : status;
}

/* A small image is copied, since LMDB's pointer dies with the snapshot and the index must not. */
static hyb_status open_image(hyb_snapshot *snapshot, const hyb_record *record, const char *label,
                             unsigned flags, hyb_index **out, hyb_error *error) {
    hyb_source *source = NULL;
    TRY(record->location == LOCATION_INLINE
            ? hyb_source_copy(record->rest.bytes, record->rest.size, label, &source, error)
            : map_file(snapshot->catalog->store, record->location, label, &source, error));
    const hyb_status status = hyb_index_open(source, 0, source->size, label, flags, out, error);
    hyb_source_release(source);
    return status;
}

static hyb_status verify(hyb_snapshot *snapshot, hyb_error *error) {
    return hyb_store_list_retired(snapshot, NULL, error);
}

static void close_store(hyb_catalog *catalog) { hyb_store_release(catalog->store); }

hyb_status hyb_store_open(hyb_catalog *catalog, bool create, hyb_error *error) {
    static const hyb_backend backend = {begin, end, scan, open_image, verify, close_store};
    catalog->backend = &backend;
    return hyb_store_acquire(catalog->path, create, &catalog->store, error);
}
