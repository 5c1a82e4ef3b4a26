/* A catalog as the destination of a transaction. */
#include "catalog/transaction.h"

#include <stdlib.h>
#include <unistd.h>

#include "catalog/lmdb/journal.h"

typedef struct {
    hyb_transaction transaction;
    hyb_lock lock;
    hyb_journal journal;
    hyb_spool new_files; /* their numbers, in memory */
    bool discarded;      /* the changes certainly did not reach the disk, so those files can go */
    uint8_t value[MAX_VALUE_BYTES]; /* where each is put together */
} changes;

static hyb_status require_own(const hyb_transaction *transaction, hyb_error *error) {
    return hyb_store_require_own(transaction->catalog->store, transaction->catalog->path, error);
}

static hyb_snapshot view(hyb_transaction *transaction) {
    return (hyb_snapshot){.catalog = transaction->catalog,
                          .reading = ((changes *)transaction)->journal.writing};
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
    return hyb_journal_change(&((changes *)transaction)->journal, CHANGE_RETIRE,
                              (hyb_span){number, sizeof number}, span_of(""), error);
}

static uint64_t unused_file_number(const hyb_store *store) {
    for (;;) {
        const uint64_t number = hyb_unique_number();
        if (number != LOCATION_INLINE &&
            faccessat(store->directory, hyb_file_name_of(number).text, F_OK, 0) != 0)
            return number;
    }
}

/* LMDB holds a transaction's changes in memory until there are 2^17 pages or values, of whatever
 * size. So a large transaction keeps only small values there. */
static bool belongs_inline(const changes *c, uint64_t size) {
    enum { MOST_HELD = 64 << 20, MOST_BEYOND_THAT = 8000 };
    const bool crowded = spool_size(&c->journal.changes) > MOST_HELD;
    return size <= (crowded ? MOST_BEYOND_THAT : MAX_SMALL_IMAGE);
}

static hyb_status place_image(changes *c, hyb_record *record, hyb_spool *image, hyb_error *error) {
    if (belongs_inline(c, record->size)) {
        record->rest = (hyb_span){image->buffer, image->used};
        return HYB_OK;
    }
    uint8_t number[sizeof record->location];
    record->location = unused_file_number(c->transaction.catalog->store);
    store64(number, record->location);
    TRY(hyb_spool_append(&c->new_files, number, sizeof number, error));
    TRY(hyb_spool_flush(image, error));
    return hyb_temporary_publish(&image->temporary, hyb_file_name_of(record->location).text, error);
}

/* The record may point into LMDB, so it is copied before anything changes. */
static hyb_status put(hyb_transaction *transaction, hyb_span name, hyb_record record,
                      hyb_spool *image, hyb_error *error) {
    changes *const c = (changes *)transaction;
    if (image) TRY(place_image(c, &record, image, error));
    const size_t size = hyb_record_encode(name, &record, c->value);
    if (record.rest.size) memcpy(c->value + size, record.rest.bytes, record.rest.size);
    TRY(retire_file_of(transaction, name, error));
    return hyb_journal_change(&c->journal, CHANGE_PUT, name,
                              (hyb_span){c->value, size + record.rest.size}, error);
}

static hyb_status remove_name(hyb_transaction *transaction, hyb_span name, bool moved,
                              hyb_error *error) {
    if (!moved) TRY(retire_file_of(transaction, name, error));
    return hyb_journal_change(&((changes *)transaction)->journal, CHANGE_DELETE, name, span_of(""),
                              error);
}

static hyb_status mark_schema_complete(hyb_transaction *transaction, hyb_error *error) {
    return hyb_journal_change(&((changes *)transaction)->journal, CHANGE_ABOUT,
                              span_of(COMPLETE_SCHEMA_KEY), span_of(""), error);
}

static hyb_status commit(hyb_transaction *transaction, hyb_error *error) {
    changes *const c = (changes *)transaction;
    return hyb_journal_commit(&c->journal, &c->discarded, error);
}

static void end(hyb_transaction *transaction) {
    changes *const c = (changes *)transaction;
    hyb_store *const store = transaction->catalog->store;
    hyb_journal_free(&c->journal);
    for (size_t at = 0; c->discarded && at < c->new_files.used; at += sizeof(uint64_t))
        hyb_store_delete_file(store, load64(c->new_files.buffer + at));
    hyb_spool_clear(&c->new_files);
    hyb_store_unlock_writer(store, &c->lock);
}

hyb_status hyb_transaction_begin(hyb_catalog *catalog, hyb_transaction **out, hyb_error *error) {
    return hyb_transaction_begin_within(catalog, HYB_NONE, out, error);
}

hyb_status hyb_transaction_begin_within(hyb_catalog *catalog, uint64_t milliseconds,
                                        hyb_transaction **out, hyb_error *error) {
    static const hyb_destination destination = {require_own,          view,   put, remove_name,
                                                mark_schema_complete, commit, end};
    if (out) *out = NULL;
    if (!catalog || !out) return FAIL_NULL(error);
    TRY(require_store(catalog, error));
    changes *const c = calloc(1, sizeof *c);
    if (!c) return FAIL_MEMORY(error, catalog->path);
    hyb_status status =
        hyb_store_lock_writer(catalog->store, catalog->path, milliseconds, &c->lock, error);
    if (status != HYB_OK) {
        free(c);
        return status;
    }
    c->transaction = (hyb_transaction){
        &destination, hyb_catalog_retain(catalog), catalog->store->directory,
        hyb_access_of(catalog->store->directory, DATA_FILE), .thread = pthread_self()};
    c->new_files = spool_in(NO_DIRECTORY, catalog->path);
    c->discarded = true;
    status = hyb_journal_begin(&c->journal, catalog->store, catalog->path, error);
    if (status == HYB_OK)
        *out = &c->transaction;
    else
        hyb_transaction_abort(&c->transaction);
    return status;
}
