/* The life of the files that hold large images. One is synced before the record that names it is
 * committed, and deleted only after no snapshot can see that record. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "catalog/lmdb/store.h"

hyb_file_name hyb_file_name_of(uint64_t number) {
    hyb_file_name name;
    snprintf(name.text, sizeof name.text, "%016" PRIx64 ".hyb", number);
    return name;
}

void hyb_store_delete_file(const hyb_store *store, uint64_t number) {
    unlinkat(store->directory, hyb_file_name_of(number).text, 0);
}

/* LMDB describes a reader as "process thread transaction", with "-" for an idle one. */
static int note_reader(const char *line, void *context) {
    uint64_t *const oldest = context;
    const char *const last_field = strrchr(line, ' ');
    if (last_field && last_field[1] >= '0' && last_field[1] <= '9')
        *oldest = min64(*oldest, strtoull(last_field, NULL, 10));
    return 0;
}

static uint64_t oldest_snapshot(const hyb_store *store) {
    uint64_t oldest = UINT64_MAX;
    atomic_thread_fence(memory_order_seq_cst);
    return mdb_reader_list(store->lmdb.env, note_reader, &oldest) < 0 ? 0 : oldest;
}

/* Steps through the retired files. Returns MDB_NOTFOUND at the end. */
static int next_retired(MDB_cursor *cursor, uint64_t *number, uint64_t *since) {
    MDB_val key, value;
    const int code = mdb_cursor_get(cursor, &key, &value, MDB_NEXT);
    if (code) return code;
    if (key.mv_size != sizeof *number || value.mv_size != sizeof *since) return MDB_CORRUPTED;
    *number = load64(key.mv_data);
    *since = load64(value.mv_data);
    return 0;
}

int hyb_store_sweep(const hyb_store *store, MDB_txn *transaction, bool forget) {
    const uint64_t oldest = oldest_snapshot(store);
    MDB_cursor *cursor = NULL;
    uint64_t number = 0, since = 0;
    int code = mdb_cursor_open(transaction, store->lmdb.retired, &cursor);
    if (code) return code;
    while (!code && (code = next_retired(cursor, &number, &since)) == 0) {
        if (since > oldest) continue;
        hyb_store_delete_file(store, number);
        if (forget) code = mdb_cursor_del(cursor, 0);
    }
    mdb_cursor_close(cursor);
    return code == MDB_NOTFOUND ? 0 : code;
}

hyb_status hyb_store_list_retired(hyb_snapshot *snapshot, hyb_spool *numbers, hyb_error *error) {
    const hyb_store *const store = snapshot->catalog->store;
    const uint64_t oldest = oldest_snapshot(store);
    MDB_cursor *cursor = NULL;
    uint64_t number = 0, since = 0;
    hyb_status status = HYB_OK;
    int code = mdb_cursor_open(snapshot->reading, store->lmdb.retired, &cursor);
    while (!code && status == HYB_OK && (code = next_retired(cursor, &number, &since)) == 0)
        if (numbers && since > oldest)
            status = hyb_spool_append(numbers, &number, sizeof number, error);
    mdb_cursor_close(cursor);
    return code && code != MDB_NOTFOUND
               ? hyb_fail_lmdb(code, snapshot->catalog->path, "read", error)
               : status;
}
