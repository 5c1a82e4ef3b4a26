/* A transaction that makes an archive. Members come in any order, and an archive has them in that
 * of their names. So images and records wait in a spool, and only the names are kept in memory. */
#include <stdlib.h>
#include <unistd.h>

#include "catalog/transaction.h"

enum { LANES = 16 };

/* The names are a skip list: each lane links a quarter of those in the lane below. */
typedef struct staged {
    uint64_t record;      /* its offset in the spool */
    uint16_t record_size; /* 0 once the name is removed */
    hyb_span name;        /* which follows the links */
    struct staged *next[];
} staged;

typedef struct {
    hyb_transaction transaction;
    pid_t process;
    hyb_spool spool;
    staged *first[LANES];
    uint8_t record[MAX_RECORD_BYTES]; /* the one that was read last */
} staging;

/* The first entry whose name is at least this. `links` get what leads past the ones before it. */
static staged *find(staging *s, hyb_span name, staged **links[LANES]) {
    staged **next = s->first;
    for (size_t lane = LANES; lane--; links[lane] = &next[lane])
        while (next[lane] && compare_spans(next[lane]->name, name) < 0) next = next[lane]->next;
    return next[0];
}

static bool is_named(const staged *entry, hyb_span name) {
    return entry && compare_spans(entry->name, name) == 0;
}

/* NULL if there is no memory. */
static staged *find_or_insert(staging *s, hyb_span name) {
    staged **links[LANES], *entry = find(s, name, links);
    if (is_named(entry, name)) return entry;
    const uint64_t luck = hyb_checksum(name.bytes, name.size, (uintptr_t)s);
    const size_t lanes = 1 + lowest_one(luck | 1U << 2 * (LANES - 1)) / 2;
    if (!(entry = malloc(sizeof *entry + lanes * sizeof(staged *) + name.size))) return NULL;
    entry->name = (hyb_span){memcpy(entry->next + lanes, name.bytes, name.size), name.size};
    for (size_t lane = 0; lane < lanes; lane++) {
        entry->next[lane] = *links[lane];
        *links[lane] = entry;
    }
    return entry;
}

static hyb_status load_row(staging *s, const staged *entry, hyb_row *row, hyb_error *error) {
    *row = (hyb_row){entry->name, {s->record, entry->record_size}};
    return hyb_spool_read(&s->spool, entry->record, s->record, entry->record_size, error);
}

/* ---- Reading what has been staged ---- */

static hyb_status scan(hyb_snapshot *view, hyb_span from, hyb_row_visitor *visit, void *context,
                       hyb_error *error) {
    staging *const s = (staging *)view->staging;
    staged **links[LANES];
    bool stop = false;
    for (const staged *entry = find(s, from, links); entry && !stop; entry = entry->next[0]) {
        hyb_row row;
        if (!entry->record_size) continue;
        TRY(load_row(s, entry, &row, error));
        TRY(visit(view, row, context, &stop, error));
    }
    return HYB_OK;
}

static hyb_status open_image(hyb_snapshot *view, const hyb_record *record, const char *label,
                             unsigned flags, hyb_index **out, hyb_error *error) {
    hyb_spool *const spool = &((staging *)view->staging)->spool;
    hyb_source *source = NULL;
    TRY(hyb_spool_flush(spool, error));
    TRY(hyb_source_map(spool->temporary.file, label, &source, error));
    const hyb_status status =
        hyb_index_open(source, record->location, record->size, label, flags, out, error);
    hyb_source_release(source);
    return status;
}

static bool has_complete_schema(const hyb_snapshot *view) {
    (void)view;
    return true;
}

static void release_output(hyb_catalog *catalog) {
    if (catalog->output) catalog->output->release(catalog->output);
}

static hyb_snapshot view(hyb_transaction *transaction) {
    return (hyb_snapshot){.catalog = transaction->catalog, .staging = transaction};
}

/* ---- Changing it ---- */

static hyb_status require_own(const hyb_transaction *transaction, hyb_error *error) {
    if (((const staging *)transaction)->process == getpid()) return HYB_OK;
    return FAIL_MISUSE(error, transaction->catalog->path,
                       "the transaction belongs to the process that this one was forked from");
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
    staged *const entry = find_or_insert(s, name);
    if (!entry) return FAIL_MEMORY(error, s->transaction.catalog->output->label);
    entry->record = spool_size(&s->spool);
    entry->record_size = (uint16_t)hyb_record_encode(name, &record, bytes);
    return hyb_spool_append(&s->spool, bytes, entry->record_size, error);
}

static hyb_status remove_name(hyb_transaction *transaction, hyb_span name, bool moved,
                              hyb_error *error) {
    (void)moved, (void)error;
    staged **links[LANES];
    find((staging *)transaction, name, links)->record_size = 0;
    return HYB_OK;
}

static hyb_status seal_member(hyb_snapshot *snapshot, const hyb_member *member, void *sealing,
                              bool *stop, hyb_error *error) {
    (void)stop;
    TRY(hyb_seal_member(sealing, member->name, member->record, error));
    return hyb_assembler_append_range(&((hyb_sealing *)sealing)->assembler,
                                      &((staging *)snapshot->staging)->spool,
                                      member->record.location, member->record.size, error);
}

static hyb_status supply(hyb_sealing *sealing, void *transaction, hyb_error *error) {
    hyb_snapshot all = view(transaction);
    sealing->assembler.header.optional_features |= FEATURE_COMPLETE_SCHEMA;
    return hyb_members_visit(&all, NULL, seal_member, sealing, error);
}

static hyb_status commit(hyb_transaction *transaction, hyb_error *error) {
    return hyb_seal(transaction->catalog->output, supply, transaction, error);
}

static void end(hyb_transaction *transaction) {
    staging *const s = (staging *)transaction;
    hyb_spool_clear(&s->spool);
    for (staged *entry = s->first[0], *next; entry; entry = next) {
        next = entry->next[0];
        free(entry);
    }
}

hyb_status hyb_transaction_begin_archive(const char *path, hyb_transaction **out,
                                         hyb_error *error) {
    static const hyb_destination destination = {require_own, view,   put, remove_name,
                                                NULL,        commit, end};
    static const hyb_backend backend = {.scan = scan,
                                        .open_image = open_image,
                                        .has_complete_schema = has_complete_schema,
                                        .close = release_output};
    if (out) *out = NULL;
    if (!path || !out) return FAIL_NULL(error);
    hyb_catalog *catalog = NULL;
    TRY(hyb_catalog_to_be(path, &backend, &catalog, error));
    staging *const s = calloc(1, sizeof *s);
    if (!s) {
        hyb_catalog_close(catalog);
        return FAIL_MEMORY(error, path);
    }
    s->transaction = (hyb_transaction){&destination, catalog, catalog->output->directory,
                                       .thread = pthread_self()};
    s->process = getpid();
    s->spool = spool_for(catalog->output);
    *out = &s->transaction;
    return HYB_OK;
}
