#include "catalog/lmdb/journal.h"

#include <stdlib.h>

typedef struct {
    uint32_t kind, key_size, value_size;
} change_header;

static int apply(hyb_journal *journal, change_kind kind, hyb_span key, hyb_span value) {
    const hyb_environment *const lmdb = &journal->store->lmdb;
    MDB_val lmdb_key = value_of(key), lmdb_value = value_of(value);
    if (kind == CHANGE_PUT || kind == CHANGE_ABOUT)
        return mdb_put(journal->writing, kind == CHANGE_PUT ? lmdb->entries : lmdb->about,
                       &lmdb_key, &lmdb_value, 0);
    if (kind == CHANGE_DELETE) return mdb_del(journal->writing, lmdb->entries, &lmdb_key, NULL);
    uint8_t since[sizeof(uint64_t)];
    store64(since, mdb_txn_id(journal->writing));
    return mdb_put(journal->writing, lmdb->retired, &lmdb_key, &(MDB_val){sizeof since, since}, 0);
}

static void abandon(hyb_journal *journal) {
    if (journal->writing) hyb_store_end(journal->store, journal->writing, false);
    journal->writing = NULL;
}

static hyb_status replay_one(hyb_journal *journal, uint64_t *at, int *code, hyb_error *error) {
    change_header header;
    TRY(hyb_spool_read(&journal->changes, *at, &header, sizeof header, error));
    const size_t size = (size_t)header.key_size + header.value_size;
    uint8_t *const bytes = malloc(size);
    if (!bytes) return FAIL_MEMORY(error, journal->label);
    const hyb_status status =
        hyb_spool_read(&journal->changes, *at + sizeof header, bytes, size, error);
    if (status == HYB_OK)
        *code = apply(journal, header.kind, (hyb_span){bytes, header.key_size},
                      (hyb_span){bytes + header.key_size, header.value_size});
    free(bytes);
    *at += sizeof header + size;
    return status;
}

/* Begins a transaction with all the changes so far. *code is LMDB's verdict on them. */
static hyb_status replay(hyb_journal *journal, int *code, hyb_error *error) {
    TRY(hyb_store_begin(journal->store, 0, journal->label, &journal->writing, error));
    *code = hyb_store_sweep(journal->store, journal->writing, true);
    for (uint64_t at = 0; !*code && at < spool_size(&journal->changes);)
        TRY(replay_one(journal, &at, code, error));
    return HYB_OK;
}

/* Takes the outcome of the latest change. */
static hyb_status settle(hyb_journal *journal, int code, hyb_error *error) {
    while (code == MDB_MAP_FULL) {
        abandon(journal);
        TRY(hyb_store_grow(journal->store, journal->label, error));
        TRY(replay(journal, &code, error));
    }
    return code ? hyb_fail_lmdb(code, journal->label, "write", error) : HYB_OK;
}

hyb_status hyb_journal_begin(hyb_journal *journal, hyb_store *store, const char *label,
                             hyb_error *error) {
    *journal = (hyb_journal){store, label, NULL, spool_in(store->directory, label)};
    int code = 0;
    TRY(replay(journal, &code, error));
    return settle(journal, code, error);
}

hyb_status hyb_journal_change(hyb_journal *journal, change_kind kind, hyb_span key, hyb_span value,
                              hyb_error *error) {
    const change_header header = {kind, (uint32_t)key.size, (uint32_t)value.size};
    TRY(hyb_spool_append(&journal->changes, &header, sizeof header, error));
    TRY(hyb_spool_append(&journal->changes, key.bytes, key.size, error));
    TRY(hyb_spool_append(&journal->changes, value.bytes, value.size, error));
    return settle(journal, apply(journal, kind, key, value), error);
}

/* Runs after a commit, so it can only do its best: gc and later commits make up for it. */
static void tidy(hyb_journal *journal) {
    MDB_txn *reading = NULL;
    if (hyb_store_begin(journal->store, MDB_RDONLY, journal->label, &reading, NULL) != HYB_OK)
        return;
    int data = -1;
    if (mdb_env_get_fd(journal->store->lmdb.env, &data) == 0) hyb_sync_beyond_fsync(data);
    hyb_store_sweep(journal->store, reading, false);
    hyb_store_end(journal->store, reading, false);
}

/* A commit that fails at its last write may have landed. Syncing what LMDB now shows settles it. */
static bool is_absent(hyb_journal *journal, size_t id) {
    MDB_txn *reading = NULL;
    if (hyb_store_begin(journal->store, MDB_RDONLY, journal->label, &reading, NULL) != HYB_OK)
        return false;
    const bool absent = mdb_txn_id(reading) < id && mdb_env_sync(journal->store->lmdb.env, 1) == 0;
    hyb_store_end(journal->store, reading, false);
    return absent;
}

/* A commit that fails in its meta page leaves that page with its own roots under an old number,
 * which is just what a lost commit looks like. One that changes nothing takes its place. */
static void cover_failed_commit(hyb_journal *journal) {
    MDB_txn *writing = NULL;
    if (hyb_store_begin(journal->store, 0, journal->label, &writing, NULL) != HYB_OK) return;
    uint8_t no_file[sizeof(uint64_t)] = {0};
    MDB_val row = {sizeof no_file, no_file};
    const MDB_dbi retired = journal->store->lmdb.retired;
    hyb_store_end(journal->store, writing,
                  !mdb_put(writing, retired, &row, &row, 0) &&
                      !mdb_del(writing, retired, &row, NULL));
}

hyb_status hyb_journal_commit(hyb_journal *journal, bool *discarded, hyb_error *error) {
    for (*discarded = true;;) {
        const size_t id = mdb_txn_id(journal->writing);
        const int code = hyb_store_end(journal->store, journal->writing, true);
        journal->writing = NULL; /* freed whatever the outcome */
        if (code != MDB_MAP_FULL) *discarded = code && is_absent(journal, id);
        if (!code) break;
        if (code != MDB_MAP_FULL && *discarded) cover_failed_commit(journal);
        TRY(settle(journal, code, error));
    }
    tidy(journal);
    return HYB_OK;
}

void hyb_journal_free(hyb_journal *journal) {
    abandon(journal);
    hyb_spool_clear(&journal->changes);
}
