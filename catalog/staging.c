/* A transaction that makes an archive. Members come in any order, and an archive has them in that
 * of their names. So images and records wait in a spool, and only the names are kept in memory. */
#include <stdlib.h>
#include <unistd.h>

#include "catalog/transaction.h"

typedef struct {
    uint64_t record;      /* its offset in the spool */
    uint16_t record_size; /* 0 once the name is removed */
    uint16_t name_size;
    uint8_t name[];
} staged;

typedef struct {
    hyb_transaction transaction;
    pid_t process;
    hyb_output *output;
    hyb_spool spool;
    staged **slots; /* a hash table, at most half full */
    size_t slot_count, names;
    uint8_t record[MAX_RECORD_BYTES]; /* the one that was looked up last */
} staging;

static hyb_span name_of(const staged *entry) { return (hyb_span){entry->name, entry->name_size}; }

/* Where the name is, or else the empty slot for it. */
static staged **slot_for(const staging *s, hyb_span name) {
    size_t i = hyb_checksum(name.bytes, name.size, (uintptr_t)s) % s->slot_count;
    while (s->slots[i] && compare_spans(name_of(s->slots[i]), name) != 0)
        i = (i + 1) % s->slot_count;
    return &s->slots[i];
}

static hyb_status make_room(staging *s, hyb_error *error) {
    if (2 * s->names + 2 <= s->slot_count) return HYB_OK;
    staged **const old = s->slots, **const slots = calloc(2 * s->slot_count + 64, sizeof(staged *));
    const size_t old_count = s->slot_count;
    if (!slots) return FAIL_MEMORY(error, s->output->label);
    s->slots = slots;
    s->slot_count = 2 * old_count + 64;
    for (size_t i = 0; i < old_count; i++)
        if (old[i]) *slot_for(s, name_of(old[i])) = old[i];
    free(old);
    return HYB_OK;
}

static hyb_status require_own(const hyb_transaction *transaction, hyb_error *error) {
    if (((const staging *)transaction)->process == getpid()) return HYB_OK;
    return FAIL_MISUSE(error, transaction->catalog->path,
                       "the transaction belongs to the process that this one was forked from");
}

static hyb_status look_up(hyb_transaction *transaction, hyb_span name, hyb_row *row,
                          hyb_error *error) {
    staging *const s = (staging *)transaction;
    const staged *const entry = s->names ? *slot_for(s, name) : NULL;
    *row = (hyb_row){.name = name};
    if (!entry || !entry->record_size) return HYB_OK;
    row->value = (hyb_span){s->record, entry->record_size};
    return hyb_spool_read(&s->spool, entry->record, s->record, entry->record_size, error);
}

static hyb_status put(hyb_transaction *transaction, hyb_span name, hyb_record record,
                      hyb_spool *image, hyb_error *error) {
    staging *const s = (staging *)transaction;
    uint8_t bytes[MAX_RECORD_BYTES];
    if (image) record.location = spool_size(&s->spool);
    for (uint64_t at = 0; image && at < record.size; at += sizeof bytes) {
        const size_t size = (size_t)min64(sizeof bytes, record.size - at);
        TRY(hyb_spool_read(image, at, bytes, size, error));
        TRY(hyb_spool_append(&s->spool, bytes, size, error));
    }
    TRY(make_room(s, error));
    staged **const slot = slot_for(s, name);
    if (!*slot) {
        if (!(*slot = malloc(sizeof **slot + name.size)))
            return FAIL_MEMORY(error, s->output->label);
        (*slot)->name_size = (uint16_t)name.size;
        memcpy((*slot)->name, name.bytes, name.size);
        s->names++;
    }
    (*slot)->record = spool_size(&s->spool);
    (*slot)->record_size = (uint16_t)hyb_record_encode(name, &record, bytes);
    return hyb_spool_append(&s->spool, bytes, (*slot)->record_size, error);
}

static hyb_status remove_name(hyb_transaction *transaction, hyb_span name, bool moved,
                              hyb_error *error) {
    (void)moved, (void)error;
    (*slot_for((staging *)transaction, name))->record_size = 0;
    return HYB_OK;
}

/* Empty slots go last. */
static int by_name(const void *a, const void *b) {
    const staged *const x = *(staged *const *)a, *const y = *(staged *const *)b;
    return x && y ? compare_spans(name_of(x), name_of(y)) : !x - !y;
}

static hyb_status supply(hyb_sealing *sealing, void *context, hyb_error *error) {
    staging *const s = context;
    if (s->names) qsort(s->slots, s->slot_count, sizeof(staged *), by_name);
    for (size_t i = 0; i < s->names; i++) {
        const staged *const entry = s->slots[i];
        hyb_record record;
        if (!entry->record_size) continue;
        TRY(hyb_spool_read(&s->spool, entry->record, s->record, entry->record_size, error));
        TRY(hyb_record_parse(name_of(entry), (hyb_span){s->record, entry->record_size},
                             s->output->label, &record, error));
        TRY(hyb_seal_member(sealing, name_of(entry), record, error));
        TRY(hyb_assembler_append_range(&sealing->assembler, &s->spool, record.location, record.size,
                                       error));
    }
    return HYB_OK;
}

static hyb_status commit(hyb_transaction *transaction, hyb_error *error) {
    return hyb_seal(((staging *)transaction)->output, supply, transaction, error);
}

static void end(hyb_transaction *transaction) {
    staging *const s = (staging *)transaction;
    hyb_spool_clear(&s->spool);
    for (size_t i = 0; i < s->slot_count; i++) free(s->slots[i]);
    free(s->slots);
}

hyb_status hyb_transaction_begin_archive(const char *path, hyb_transaction **out,
                                         hyb_error *error) {
    static const hyb_destination destination = {require_own, look_up, put,
                                                remove_name, commit,  end};
    if (out) *out = NULL;
    if (!path || !out) return FAIL_NULL(error);
    hyb_catalog *catalog = NULL;
    TRY(hyb_catalog_to_be(path, &catalog, error));
    staging *const s = calloc(1, sizeof *s);
    if (!s) {
        hyb_catalog_close(catalog);
        return FAIL_MEMORY(error, path);
    }
    s->transaction = (hyb_transaction){&destination, catalog, catalog->output->directory,
                                       .thread = pthread_self()};
    s->process = getpid();
    s->output = catalog->output;
    s->spool = spool_for(s->output);
    *out = &s->transaction;
    return HYB_OK;
}
