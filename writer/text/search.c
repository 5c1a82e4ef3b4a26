/* Building a search index. Documents fill one shard after another, each full one is sorted by a
 * thread of its own, and they are written in order. Where a shard ends follows from the documents
 * and the options alone, so timing never shows in the bytes. */
#include <stdlib.h>

#include "format/options.h"
#include "reader/text/shards.h"
#include "writer/assembler.h"
#include "writer/text/shard.h"
#include "writer/text/text.h"
#include "writer/writer.h"

enum {
    FIRST_OPTIONS_SIZE = 24,
    MEBIBYTE_SHIFT = 20,
    LEAST_MEMORY = 16 << MEBIBYTE_SHIFT,
    OWN_MEMORY = 6 << MEBIBYTE_SHIFT, /* the image's spool, and the program around this */
    LEAST_CAPACITY = 1 << 18,
    USUAL_CAPACITY = 256 << MEBIBYTE_SHIFT,
    MOST_CAPACITY = 2032 << MEBIBYTE_SHIFT, /* even with escapes, 32-bit suffixes will do */
    SEARCH_SECTIONS = 2
};

typedef struct {
    hyb_shard_draft draft;
    uint64_t memory;
    hyb_job thread;
    hyb_error failure;
} job;

typedef struct {
    hyb_shard_settings settings;
    uint64_t memory, capacity; /* for all shards; and the weight at which one is full */
    uint32_t threads;

    hyb_assembler assembler;
    hyb_spool table;
    uint64_t documents;

    bool has_open_document;
    char name[HYB_MAX_DOCUMENT_NAME + 1];
    uint64_t started, written, memory_in_use; /* of the jobs */
    job jobs[];                               /* a ring of one more than the threads */
} builder;

static job *job_at(builder *b, uint64_t number) { return &b->jobs[number % (b->threads + 1)]; }
static hyb_shard_draft *filling(builder *b) { return &job_at(b, b->started)->draft; }

/* ---- Writing shards ---- */

static hyb_status start_part(builder *b, uint64_t size, hyb_error *error) {
    const uint64_t end = section_so_far(&b->assembler);
    return hyb_assembler_append_zeros(&b->assembler, (size_t)(member_offset(end, size) - end),
                                      error);
}

/* Comes before the shard's parts. */
static hyb_status add_row(builder *b, shard_row row, uint64_t documents, uint64_t length,
                          hyb_error *error) {
    uint8_t bytes[SHARD_ROW_BYTES];
    row.documents = b->documents += documents;
    row.offset = section_so_far(&b->assembler);
    b->assembler.header.length += length + 1 - documents;
    store_shard_row(bytes, &row);
    return hyb_spool_append(&b->table, bytes, sizeof bytes, error);
}

static void *run_job(void *argument) {
    job *const j = argument;
    hyb_shard_sort(&j->draft, &j->failure);
    return NULL;
}

static hyb_status write_oldest(builder *b, hyb_error *error) {
    job *const j = job_at(b, b->written++);
    hyb_shard_draft *const draft = &j->draft;
    hyb_job_wait(&j->thread);
    b->memory_in_use -= j->memory;
    if (j->failure.status != HYB_OK) return pass_on(&j->failure, error);
    TRY(add_row(b, draft->row, draft->documents, draft->ended - 1, error));
    for (size_t i = 0; i < PARTS; i++) {
        TRY(start_part(b, draft->row.sizes[i], error));
        if (draft->row.sizes[i])
            TRY(hyb_assembler_append_spool(&b->assembler, &draft->parts[i], error));
    }
    hyb_shard_clear(draft);
    return HYB_OK;
}

/* Waits until the shard that is filling has a thread, and the memory for that weight. */
static hyb_status make_way(builder *b, uint64_t weight, hyb_error *error) {
    while (b->written < b->started &&
           (b->started - b->written >= b->threads ||
            b->memory_in_use + hyb_shard_memory(max64(weight, b->capacity), b->settings.distance) >
                b->memory))
        TRY(write_oldest(b, error));
    return HYB_OK;
}

/* Starts sorting the ended documents. The open one moves to the next shard. */
static hyb_status close_shard(builder *b, hyb_error *error) {
    job *const j = job_at(b, b->started);
    const hyb_shard_draft *const full = &j->draft;
    if (!full->documents) return HYB_OK;
    hyb_shard_draft *const next = &job_at(b, b->started + 1)->draft;
    if (full->size > full->ended)
        TRY(hyb_shard_append(next, full->text + full->ended, full->size - full->ended, b->capacity,
                             error));
    b->started++;
    j->memory = hyb_shard_memory(full->weight, b->settings.distance);
    b->memory_in_use += j->memory;
    if (b->threads == 1 || !hyb_job_start(&j->thread, run_job, j)) run_job(j);
    return make_way(b, 0, error);
}

static hyb_status end_document(builder *b, hyb_error *error) {
    const bool was_open = b->has_open_document;
    b->has_open_document = false;
    return was_open ? hyb_shard_end_document(filling(b), b->name, error) : HYB_OK;
}

static hyb_status write_all(builder *b, hyb_error *error) {
    TRY(end_document(b, error));
    TRY(close_shard(b, error));
    while (b->written < b->started) TRY(write_oldest(b, error));
    return HYB_OK;
}

static hyb_status complete(hyb_writer *writer) {
    builder *const b = writer->state;
    hyb_error *const error = &writer->failure;
    TRY(write_all(b, error));
    TRY(hyb_assembler_section(&b->assembler, SECTION_SHARDS, error));
    if (b->documents) TRY(hyb_assembler_append_spool(&b->assembler, &b->table, error));
    TRY(hyb_assembler_finish(&b->assembler, error));
    return writer->output->deliver(writer->output, &b->assembler.image, error);
}

static void release(hyb_writer *writer) {
    builder *const b = writer->state;
    for (uint32_t i = 0; i <= b->threads; i++) {
        hyb_job_wait(&b->jobs[i].thread);
        hyb_shard_clear(&b->jobs[i].draft);
    }
    hyb_assembler_free(&b->assembler);
    hyb_spool_clear(&b->table);
    free(b);
}

/* ---- Starting ---- */

static uint64_t weight_that_fits(uint64_t memory, uint32_t distance) {
    uint64_t weight = 0;
    for (uint64_t step = MAX_SHARD_LENGTH / 2; step; step /= 2)
        if (hyb_shard_memory(weight + step, distance) <= memory) weight += step;
    return weight;
}

/* Larger shards make faster queries, and more of them keep more threads busy. Only a caller who
 * sets both the memory and the threads gets larger ones than usual. */
static uint64_t plan_capacity(hyb_search_options *options) {
    const uint64_t most = options->memory && options->threads ? MOST_CAPACITY : USUAL_CAPACITY;
    if (!options->memory) options->memory = max64(hyb_memory_limit("") / 2, LEAST_MEMORY);
    const uint64_t memory = options->memory - OWN_MEMORY;
    const uint64_t share = memory / max64(options->threads, 1);
    const uint64_t capacity =
        max64(min64(weight_that_fits(share, options->sample_distance), most), LEAST_CAPACITY);
    const uint64_t fitting = memory / hyb_shard_memory(capacity, options->sample_distance);
    options->threads = (uint32_t)min64(
        options->threads ? options->threads : min32(hyb_core_count(), MAX_THREADS), fitting);
    return capacity;
}

hyb_status hyb_writer_start_search(hyb_writer *writer, const hyb_search_options *options,
                                   hyb_error *error) {
    if (!writer) return FAIL_NULL(error);
    const hyb_output *const output = writer->output;
    hyb_search_options resolved;
    TRY(hyb_writer_may_become(writer, HYB_KIND_SEARCH, error));
    TRY(copy_options(&resolved, sizeof resolved, FIRST_OPTIONS_SIZE, options, output->label,
                     error));
    if (resolved.threads > MAX_THREADS || resolved.sample_distance > MAX_SAMPLE_DISTANCE ||
        resolved.upper_case > 1 || (resolved.memory && resolved.memory < LEAST_MEMORY))
        return FAIL_MISUSE(error, output->label,
                           "threads must be at most 64, the sample distance at most 1024, and "
                           "memory at least 16 MiB");
    const uint64_t capacity = plan_capacity(&resolved);
    builder *const b = calloc(1, sizeof *b + (resolved.threads + 1) * sizeof *b->jobs);
    TRY(hyb_writer_become(writer, HYB_KIND_SEARCH, b, complete, release, error));
    b->settings = (hyb_shard_settings){output, writer->options, resolved.sample_distance,
                                       resolved.upper_case};
    b->memory = resolved.memory - OWN_MEMORY;
    b->capacity = capacity;
    b->threads = resolved.threads;
    b->table = spool_for(output);
    hyb_assembler_start(&b->assembler, b->table, SEARCH_SECTIONS,
                        b->settings.layout.compact ? COMPACT_ALIGNMENT_SHIFT : PAGE_SHIFT);
    b->assembler.header.kind = HYB_KIND_SEARCH;
    b->settings.layout.compact = b->settings.layout.threads = 1;
    for (uint32_t i = 0; i <= b->threads; i++) hyb_shard_start(&b->jobs[i].draft, &b->settings);
    hyb_assembler_section(&b->assembler, SECTION_PARTS, &writer->failure);
    return writer_outcome(writer, error);
}

/* ---- Appending ---- */

static uint64_t weight_of(const char *name, uint64_t size) {
    return size + strlen(name) + DOCUMENT_WEIGHT;
}

static hyb_status admit_document(const builder *b, const char *name, uint64_t size,
                                 hyb_error *error) {
    const char *const label = b->settings.output->label;
    TRY(hyb_suffixes_available(label, error));
    if (strlen(name) > HYB_MAX_DOCUMENT_NAME)
        return FAIL(error, HYB_ERROR_LIMIT, label,
                    "a document's name has at most %d bytes, unlike \"%.60s...\"",
                    HYB_MAX_DOCUMENT_NAME, name);
    if (size > MAX_SHARD_LENGTH)
        return FAIL(error, HYB_ERROR_LIMIT, name, "a document has at most 2^40 bytes");
    const uint64_t needed = hyb_shard_memory(weight_of(name, size), b->settings.distance);
    if (needed <= b->memory) return HYB_OK;
    return FAIL(error, HYB_ERROR_LIMIT, name,
                "a document of %" PRIu64 " bytes does not fit in %" PRIu64 "M of memory; %" PRIu64
                "M would be enough",
                size, (b->memory + OWN_MEMORY) >> MEBIBYTE_SHIFT,
                shift_up(needed + OWN_MEMORY, MEBIBYTE_SHIFT));
}

static hyb_status append_document(builder *b, const char *name, const void *bytes, size_t size,
                                  hyb_error *error) {
    if (!name && !b->has_open_document)
        return FAIL_MISUSE(error, b->settings.output->label, "there is no document to continue");
    const uint64_t whole =
        (name ? 0 : filling(b)->size - filling(b)->ended) + min64(size, MAX_SHARD_LENGTH + 1);
    TRY(admit_document(b, name ? name : b->name, whole, error));
    if (name) TRY(end_document(b, error));
    if (name) memcpy(b->name, name, strlen(name) + 1);
    b->has_open_document = true;
    const uint64_t weight = weight_of(b->name, whole);
    if (filling(b)->weight + weight > b->capacity) TRY(close_shard(b, error));
    TRY(make_way(b, weight, error));
    return hyb_shard_append(filling(b), bytes, size, b->capacity, error);
}

hyb_status hyb_writer_append_document(hyb_writer *writer, const char *name, const void *bytes,
                                      size_t size, hyb_error *error) {
    if (!writer || (size && !bytes)) return FAIL_NULL(error);
    hyb_error cause;
    TRY(hyb_writer_require(writer, HYB_KIND_SEARCH, error));
    return append_document(writer->state, name, size ? bytes : "", size, &cause) == HYB_OK
               ? HYB_OK
               : hyb_writer_fail(writer, &cause, error);
}

hyb_status hyb_writer_check_document(const hyb_writer *writer, const char *name, uint64_t size,
                                     hyb_error *error) {
    if (!writer || !name) return FAIL_NULL(error);
    TRY(hyb_writer_require(writer, HYB_KIND_SEARCH, error));
    return admit_document(writer->state, name, size, error);
}

static hyb_status copy_shard(const hyb_shard *shard, void *context, hyb_task *task,
                             hyb_error *error) {
    (void)task;
    builder *const b = context;
    TRY(add_row(b, shard->row, shard->documents, shard->length, error));
    for (size_t part = 0; part < PARTS; part++) {
        TRY(start_part(b, shard->row.sizes[part], error));
        TRY(hyb_append_from_image(&b->assembler, shard->image,
                                  (uint64_t)(shard->parts[part] - shard->image->bytes),
                                  shard->row.sizes[part], error));
    }
    return HYB_OK;
}

static hyb_status append_shards(builder *b, const hyb_index *index, hyb_error *error) {
    TRY(require_kind(index, HYB_KIND_SEARCH, error));
    TRY(hyb_verify(index, error));
    TRY(write_all(b, error));
    return hyb_each_shard(index, copy_shard, b, error);
}

hyb_status hyb_writer_append_search(hyb_writer *writer, const hyb_index *index, hyb_error *error) {
    if (!writer || !index) return FAIL_NULL(error);
    hyb_error cause;
    TRY(hyb_writer_require(writer, HYB_KIND_SEARCH, error));
    return append_shards(writer->state, index, &cause) == HYB_OK
               ? HYB_OK
               : hyb_writer_fail(writer, &cause, error);
}
