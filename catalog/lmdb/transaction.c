/* Beginning and ending transactions, and the changes that touch names alone. */
#include "catalog/lmdb/transaction.h"

#include <stdlib.h>

/* LMDB's writing lock belongs to the thread that took it, and stays taken if another lets it go. */
static hyb_status require_own(const hyb_transaction *transaction, hyb_error *error) {
    TRY(hyb_store_require_own(transaction->catalog->store, transaction->catalog->path, error));
    if (pthread_equal(transaction->thread, pthread_self())) return HYB_OK;
    return FAIL_MISUSE(error, transaction->catalog->path,
                       "a transaction is for the thread that began it");
}

hyb_status hyb_transaction_outcome(const hyb_transaction *transaction, hyb_error *error) {
    TRY(require_own(transaction, error));
    if (transaction->failure.status != HYB_OK && error) *error = transaction->failure;
    return transaction->failure.status;
}

void hyb_transaction_free_if_unused(hyb_transaction *transaction) {
    if (!transaction->ended || transaction->writers) return;
    hyb_catalog_close(transaction->catalog);
    free(transaction);
}

/* Another thread, or a child of fork, leaves the transaction and its files alone. */
static void end(hyb_transaction *transaction, bool delete_new_files) {
    hyb_store *const store = transaction->catalog->store;
    if (require_own(transaction, NULL) != HYB_OK) return;
    hyb_journal_free(&transaction->journal);
    for (size_t at = 0; delete_new_files && at < transaction->new_files.used;
         at += sizeof(uint64_t))
        hyb_store_delete_file(store, load64(transaction->new_files.buffer + at));
    hyb_spool_clear(&transaction->new_files);
    hyb_store_unlock_writer(store, &transaction->lock);
    hyb_report(&transaction->failure, HYB_ERROR_MISUSE, transaction->catalog->path,
               "the transaction has ended");
    transaction->ended = true;
    hyb_transaction_free_if_unused(transaction);
}

hyb_status hyb_transaction_begin(hyb_catalog *catalog, hyb_transaction **out, hyb_error *error) {
    return hyb_transaction_begin_within(catalog, HYB_NONE, out, error);
}

hyb_status hyb_transaction_begin_within(hyb_catalog *catalog, uint64_t milliseconds,
                                        hyb_transaction **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!catalog || !out) return FAIL_NULL(error);
    TRY(require_store(catalog, error));
    hyb_transaction *const transaction = calloc(1, sizeof *transaction);
    if (!transaction) return FAIL_MEMORY(error, catalog->path);
    hyb_status status = hyb_store_lock_writer(catalog->store, catalog->path, milliseconds,
                                              &transaction->lock, error);
    if (status != HYB_OK) {
        free(transaction);
        return status;
    }
    transaction->catalog = hyb_catalog_retain(catalog);
    transaction->thread = pthread_self();
    transaction->new_files = spool_in(NO_DIRECTORY, catalog->path);
    status = hyb_journal_begin(&transaction->journal, catalog->store, catalog->path, error);
    if (status == HYB_OK)
        *out = transaction;
    else
        end(transaction, true);
    return status;
}

void hyb_transaction_abort(hyb_transaction *transaction) {
    if (transaction) end(transaction, true);
}

hyb_status hyb_transaction_commit(hyb_transaction *transaction, hyb_error *error) {
    if (!transaction) return FAIL_NULL(error);
    bool discarded = true;
    hyb_status status = hyb_transaction_outcome(transaction, error);
    if (status == HYB_OK && transaction->writers)
        status = FAIL_MISUSE(error, transaction->catalog->path,
                             "a writer of the transaction is unfinished");
    if (status == HYB_OK) status = hyb_unless_cancelled(transaction->catalog->path, error);
    if (status == HYB_OK) status = hyb_journal_commit(&transaction->journal, &discarded, error);
    end(transaction, discarded);
    return status;
}

/* row->value.bytes is NULL if the name is absent. */
static hyb_status look_up(const hyb_transaction *transaction, hyb_span name, hyb_row *row,
                          hyb_error *error) {
    const hyb_catalog *const catalog = transaction->catalog;
    MDB_cursor *cursor = NULL;
    *row = (hyb_row){.name = name};
    const int code =
        mdb_cursor_open(transaction->journal.writing, catalog->store->lmdb.entries, &cursor);
    if (code) return hyb_fail_lmdb(code, catalog->path, "read", error);
    hyb_row found = {0};
    const hyb_status status = hyb_store_seek(catalog, cursor, name, &found, error);
    mdb_cursor_close(cursor);
    if (found.name.bytes && compare_spans(found.name, name) == 0) row->value = found.value;
    return status;
}

/* Checks a name that a caller gave, and labels the member with it. */
static hyb_status find(const hyb_transaction *transaction, const char *name, hyb_row *row,
                       hyb_member *member, hyb_error *error) {
    TRY(hyb_transaction_outcome(transaction, error));
    TRY(hyb_check_name(transaction->catalog, name, error));
    hyb_member_label(transaction->catalog, span_of(name), member);
    return look_up(transaction, member->name, row, error);
}

hyb_status hyb_transaction_admit(hyb_transaction *transaction, const char *name, unsigned flags,
                                 hyb_error *error) {
    hyb_row row;
    hyb_member member;
    if (flags & ~(unsigned)HYB_CATALOG_REPLACE)
        return FAIL_MISUSE(error, transaction->catalog->path, "unknown flags in 0x%x", flags);
    TRY(find(transaction, name, &row, &member, error));
    return row.value.bytes && !flags
               ? FAIL(error, HYB_ERROR_EXISTS, member.label, "the name is taken")
               : HYB_OK;
}

/* A damaged record can still be replaced or removed. Its file, being unknown, is left to gc. */
static hyb_status retire_file_of(hyb_transaction *transaction, hyb_span name, hyb_error *error) {
    hyb_row row;
    hyb_member member;
    uint8_t number[sizeof(uint64_t)];
    TRY(look_up(transaction, name, &row, error));
    if (!row.value.bytes || hyb_member_parse(transaction->catalog, row, &member, NULL) != HYB_OK ||
        member.record.location == LOCATION_INLINE)
        return HYB_OK;
    store64(number, member.record.location);
    return hyb_journal_change(&transaction->journal, CHANGE_RETIRE,
                              (hyb_span){number, sizeof number}, span_of(""), error);
}

/* The record may point into LMDB, so it is copied before anything changes. */
hyb_status hyb_transaction_put(hyb_transaction *transaction, hyb_span name,
                               const hyb_record *record, hyb_error *error) {
    const size_t size = hyb_record_encode(name, record, transaction->value);
    if (record->rest.size) memcpy(transaction->value + size, record->rest.bytes, record->rest.size);
    TRY(retire_file_of(transaction, name, error));
    return hyb_journal_change(&transaction->journal, CHANGE_PUT, name,
                              (hyb_span){transaction->value, size + record->rest.size}, error);
}

hyb_status hyb_transaction_remove(hyb_transaction *transaction, const char *name,
                                  hyb_error *error) {
    if (!transaction || !name) return FAIL_NULL(error);
    hyb_row row;
    hyb_member member;
    TRY(find(transaction, name, &row, &member, error));
    if (!row.value.bytes) return fail_no_such_name(&member, error);
    if (retire_file_of(transaction, row.name, &transaction->failure) == HYB_OK)
        hyb_journal_change(&transaction->journal, CHANGE_DELETE, row.name, span_of(""),
                           &transaction->failure);
    return hyb_transaction_outcome(transaction, error);
}

hyb_status hyb_transaction_rename(hyb_transaction *transaction, const char *name,
                                  const char *new_name, unsigned flags, hyb_error *error) {
    if (!transaction || !name || !new_name) return FAIL_NULL(error);
    hyb_row row;
    hyb_member member;
    TRY(find(transaction, name, &row, &member, error));
    if (!row.value.bytes) return fail_no_such_name(&member, error);
    if (strcmp(name, new_name) == 0) return HYB_OK;
    TRY(hyb_member_parse(transaction->catalog, row, &member, error));
    TRY(hyb_transaction_admit(transaction, new_name, flags, error));
    if (hyb_transaction_put(transaction, span_of(new_name), &member.record,
                            &transaction->failure) == HYB_OK)
        hyb_journal_change(&transaction->journal, CHANGE_DELETE, row.name, span_of(""),
                           &transaction->failure);
    return hyb_transaction_outcome(transaction, error);
}
