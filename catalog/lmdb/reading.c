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
    if (status == HYB_OK)
        snapshot->commit = mdb_txn_id(snapshot->reading);
    else
        hyb_lock_release(&snapshot->lock);
    return status;
}

static void end(hyb_snapshot *snapshot) {
    hyb_store_end(snapshot->catalog->store, snapshot->reading, false);
    hyb_lock_release(&snapshot->lock);
}

static hyb_row row_of(MDB_val key, MDB_val value) {
    return (hyb_row){span_of_value(key), span_of_value(value)};
}

static hyb_status fail_out_of_order(const hyb_catalog *catalog, hyb_error *error) {
    return FAIL_DATABASE(error, catalog->path, ": the names are out of order");
}

/* A record's checksum covers its name. One of a later version is no damage. */
static hyb_status prove_name(const hyb_catalog *catalog, hyb_row row, hyb_error *error) {
    if (hyb_record_is_intact(row.name, row.value)) return HYB_OK;
    hyb_member member;
    return hyb_member_parse(catalog, row, &member, error);
}

/* A cursor over the entries, and the row that it is at. Past either end, the row is all zeros. */
typedef struct {
    const hyb_catalog *catalog;
    MDB_cursor *cursor;
    size_t page_bytes; /* 0 if the rows' addresses say nothing of their pages */
    hyb_row row;
} row_cursor;

static hyb_status move(row_cursor *c, MDB_val key, MDB_cursor_op operation, hyb_error *error) {
    MDB_val value;
    const int code = mdb_cursor_get(c->cursor, &key, &value, operation);
    c->row = code ? (hyb_row){0} : row_of(key, value);
    return code && code != MDB_NOTFOUND ? hyb_fail_lmdb(code, c->catalog->path, "read", error)
                                        : HYB_OK;
}

static hyb_status step(row_cursor *c, MDB_cursor_op operation, hyb_error *error) {
    return move(c, (MDB_val){0}, operation, error);
}

static hyb_status prove_adjoining(const row_cursor *c, hyb_row row, hyb_row next,
                                  hyb_error *error) {
    return !c->page_bytes || hyb_rows_adjoin(row.name.bytes, next.name.bytes, c->page_bytes)
               ? HYB_OK
               : FAIL_DATABASE(error, c->catalog->path, ": some entries cannot be reached");
}

/* Damage to a name, or to a key that steers the search, can make LMDB stop anywhere. But two intact
 * rows that are next to each other prove that no name lies between them. */
static hyb_status seek(row_cursor *c, hyb_span name, hyb_error *error) {
    TRY(move(c, value_of(name), name.size ? MDB_SET_RANGE : MDB_FIRST, error));
    const hyb_row found = c->row;
    const int order = found.name.bytes ? compare_spans(found.name, name) : 1;
    const bool in_gap = name.size && order != 0;
    if (in_gap && found.name.bytes) TRY(prove_name(c->catalog, found, error));
    if (order < 0) return fail_out_of_order(c->catalog, error);

    TRY(step(c, found.name.bytes ? MDB_PREV : MDB_LAST, error));
    const hyb_row before = c->row;
    if (in_gap && before.name.bytes) {
        TRY(prove_name(c->catalog, before, error));
        if (compare_spans(before.name, name) >= 0) return fail_out_of_order(c->catalog, error);
    }
    TRY(prove_adjoining(c, before, found, error));
    c->row = found;
    return found.name.bytes ? step(c, before.name.bytes ? MDB_NEXT : MDB_FIRST, error) : HYB_OK;
}

static hyb_status visit_rows(hyb_snapshot *snapshot, row_cursor *c, hyb_span from,
                             hyb_row_visitor *visit, void *context, hyb_error *error) {
    MDB_stat about;
    const int code = mdb_stat(snapshot->reading, mdb_cursor_dbi(c->cursor), &about);
    if (code) return hyb_fail_lmdb(code, c->catalog->path, "read", error);
    /* A transaction's view has no commit, and the pages that it has changed are on the heap. */
    c->page_bytes = snapshot->commit && about.ms_psize <= hyb_system_page() ? about.ms_psize : 0;
    TRY(seek(c, from, error));
    size_t rows = 0;
    for (; c->row.name.bytes; rows++) {
        const hyb_row row = c->row;
        bool stop = false;
        TRY(step(c, MDB_NEXT, error));
        TRY(prove_adjoining(c, row, c->row, error));
        TRY(visit(snapshot, row, context, &stop, error));
        if (stop)
            return rows || compare_spans(row.name, from) != 0 ? prove_name(c->catalog, row, error)
                                                              : HYB_OK;
        if (c->row.name.bytes && compare_spans(row.name, c->row.name) >= 0)
            return fail_out_of_order(c->catalog, error);
    }
    /* A damaged page can hide rows, which gc would then take for unused and export would omit. */
    return from.size || rows == about.ms_entries
               ? HYB_OK
               : FAIL_DATABASE(error, c->catalog->path, ": some entries cannot be reached");
}

static hyb_status scan(hyb_snapshot *snapshot, hyb_span from, hyb_row_visitor *visit, void *context,
                       hyb_error *error) {
    MDB_cursor *cursor = NULL;
    TRY(hyb_store_require_own(snapshot->catalog->store, snapshot->catalog->path, error));
    const int code =
        mdb_cursor_open(snapshot->reading, snapshot->catalog->store->lmdb.entries, &cursor);
    if (code) return hyb_fail_lmdb(code, snapshot->catalog->path, "read", error);
    const hyb_status status =
        visit_rows(snapshot, &(row_cursor){.catalog = snapshot->catalog, .cursor = cursor}, from,
                   visit, context, error);
    mdb_cursor_close(cursor);
    return status;
}

/* A small file is copied, since a process can have only so many mappings. */
static hyb_status open_file(const hyb_store *store, uint64_t number, const char *label,
                            hyb_source **out, hyb_error *error) {
    const hyb_file_name file = hyb_file_name_of(number);
    hyb_status status = hyb_source_open(store->directory, file.text, label, out, error);
    if (status == HYB_ERROR_NOT_FOUND)
        return FAIL_DAMAGED(error, label, "its file %s is missing", file.text);
    if (status == HYB_OK && (*out)->size <= MAX_SMALL_IMAGE) {
        hyb_source *const mapped = *out;
        status = hyb_source_copy(mapped->bytes, (size_t)mapped->size, label, out, error);
        hyb_source_release(mapped);
    }
    return status;
}

/* A small image is copied, since LMDB's pointer dies with the snapshot and the index must not. */
static hyb_status open_image(hyb_snapshot *snapshot, const hyb_record *record, const char *label,
                             unsigned flags, hyb_index **out, hyb_error *error) {
    hyb_source *source = NULL;
    TRY(record->location == LOCATION_INLINE
            ? hyb_source_copy(record->rest.bytes, record->rest.size, label, &source, error)
            : open_file(snapshot->catalog->store, record->location, label, &source, error));
    const hyb_status status = hyb_index_open(source, 0, source->size, label, flags, out, error);
    hyb_source_release(source);
    return status;
}

static hyb_status verify(hyb_snapshot *snapshot, hyb_error *error) {
    return hyb_store_list_retired(snapshot, NULL, error);
}

static bool has_complete_schema(const hyb_snapshot *snapshot) {
    MDB_val key = value_of(span_of(COMPLETE_SCHEMA_KEY)), value;
    return mdb_get(snapshot->reading, snapshot->catalog->store->lmdb.about, &key, &value) == 0;
}

static hyb_access access_of(const hyb_catalog *catalog) {
    hyb_access access = hyb_access_of(catalog->store->directory, DATA_FILE);
    access.withheld |= hyb_access_of(catalog->store->directory, ".").withheld;
    return access;
}

static void close_store(hyb_catalog *catalog) { hyb_store_release(catalog->store); }

hyb_status hyb_store_open(hyb_catalog *catalog, bool create, hyb_error *error) {
    static const hyb_backend backend = {
        begin, end, scan, open_image, verify, has_complete_schema, access_of, close_store};
    catalog->backend = &backend;
    return hyb_store_acquire(catalog->path, create, &catalog->store, error);
}
