/* Putting images into a transaction: from an index, from a writer, or from another catalog. */
#include <stdlib.h>
#include <time.h>

#include "catalog/transaction.h"
#include "writer/assembler.h"
#include "writer/writer.h"

/* A name, and what its record says beside the facts of the image. */
typedef struct {
    hyb_span name, tags;
    int64_t added;
} addition;

static hyb_record record_for(const addition *a, const hyb_index *index, uint64_t size,
                             uint32_t seal) {
    return (hyb_record){.length = index->info.length,
                        .ones = index->info.ones,
                        .size = size,
                        .added = a->added,
                        .seal = seal,
                        .kind = index->image.kind,
                        .tags = a->tags};
}

static bool is_small(const hyb_index *index) {
    return hyb_compact_size(&index->image) <= MAX_SMALL_IMAGE;
}

/* The index must be known to be sound. */
static hyb_status put_copy(hyb_transaction *transaction, const addition *a, const hyb_index *index,
                           hyb_error *error) {
    hyb_spool file = spool_in(transaction->directory, transaction->catalog->path);
    hyb_assembler copy;
    file.temporary.access = transaction->access;
    hyb_status status = hyb_relayout(
        &index->image, is_small(index) ? COMPACT_ALIGNMENT_SHIFT : PAGE_SHIFT, file, &copy, error);
    if (status == HYB_OK)
        status = transaction->destination->put(
            transaction, a->name, record_for(a, index, copy.header.size, copy.header.seal),
            &copy.image, error);
    hyb_assembler_free(&copy);
    return status;
}

/* `room` has MAX_TAG_BYTES, and the addition then points into it. */
static hyb_status prepare(hyb_transaction *transaction, const char *name, const hyb_tag *tags,
                          size_t tag_count, unsigned flags, uint8_t *room, addition *a,
                          hyb_error *error) {
    TRY(hyb_transaction_admit(transaction, name, flags, error));
    *a = (addition){span_of(name), {room, 0}, (int64_t)time(NULL)};
    const char *const fault = hyb_tags_encode(tags, tag_count, room, &a->tags.size);
    return fault ? FAIL_MISUSE(error, transaction->catalog->path, "%s", fault) : HYB_OK;
}

/* Expressions go by an entry's tags, so those must say what the index does, unless the caller has.
 */
static hyb_status tag_length(const hyb_transaction *transaction, const hyb_index *index,
                             uint8_t *room, addition *a, hyb_error *error) {
    hyb_tag tags[MAX_TAGS + 1];
    uint8_t given[MAX_TAG_BYTES];
    size_t count = 0;
    if (!index->length_unknown) return HYB_OK;
    hyb_tags_parse((hyb_span){memcpy(given, room, a->tags.size), a->tags.size}, tags, &count);
    if (!tag_value(tags, count, LENGTH_TAG)) tags[count++] = (hyb_tag){LENGTH_TAG, UNKNOWN_LENGTH};
    const char *const fault = hyb_tags_encode(tags, count, room, &a->tags.size);
    return fault ? FAIL_MISUSE(error, transaction->catalog->path, "%s, with " LENGTH_TAG, fault)
                 : HYB_OK;
}

hyb_status hyb_entry_add(hyb_transaction *transaction, const char *name, const hyb_index *index,
                         const hyb_tag *tags, size_t tag_count, unsigned flags, hyb_error *error) {
    uint8_t room[MAX_TAG_BYTES];
    addition a;
    TRY(prepare(transaction, name, tags, tag_count, flags, room, &a, error));
    TRY(tag_length(transaction, index, room, &a, error));
    TRY(hyb_verify(index, error));
    put_copy(transaction, &a, index, &transaction->failure);
    return hyb_transaction_outcome(transaction, error);
}

typedef struct {
    hyb_output output;
    hyb_transaction *transaction;
    addition addition;
    unsigned flags;
    hyb_member member; /* for its label */
    char name[HYB_MAX_NAME + 1];
    uint8_t tags[MAX_TAG_BYTES];
} transaction_output;

/* A large image already has the layout that it is stored in. */
static hyb_status put_written(transaction_output *target, hyb_spool *image, hyb_error *error) {
    const char *const label = target->output.label;
    hyb_source *source = NULL;
    hyb_index *index = NULL;
    if (image->flushed) TRY(hyb_spool_flush(image, error));
    TRY(image->flushed ? hyb_source_map(image->temporary.file, label, &source, error)
                       : hyb_source_borrow(image->buffer, image->used, label, &source, error));
    hyb_status status =
        hyb_index_open(source, 0, source->size, label, HYB_OPEN_UNCHECKED, &index, error);
    hyb_source_release(source);
    if (status == HYB_OK)
        status = tag_length(target->transaction, index, target->tags, &target->addition, error);
    if (status == HYB_OK)
        status =
            is_small(index)
                ? put_copy(target->transaction, &target->addition, index, error)
                : target->transaction->destination->put(
                      target->transaction, target->addition.name,
                      record_for(&target->addition, index, index->image.size, index->image.seal),
                      image, error);
    hyb_close(index);
    return status;
}

static hyb_status deliver(hyb_output *self, hyb_spool *image, hyb_error *error) {
    transaction_output *const target = (transaction_output *)self;
    TRY(hyb_transaction_admit(target->transaction, target->name, target->flags, error));
    put_written(target, image, &target->transaction->failure);
    return hyb_transaction_outcome(target->transaction, error);
}

static void release(hyb_output *self) {
    hyb_transaction *const transaction = ((transaction_output *)self)->transaction;
    free(self);
    transaction->writers--;
    hyb_transaction_free_if_unused(transaction);
}

hyb_status hyb_entry_create_writer(hyb_transaction *transaction, const char *name,
                                   const hyb_tag *tags, size_t tag_count, unsigned flags,
                                   const hyb_writer_options *options, hyb_writer **out,
                                   hyb_error *error) {
    const hyb_catalog *const catalog = transaction->catalog;
    hyb_writer_options resolved;
    TRY(hyb_writer_resolve_options(options, catalog->path, &resolved, error));
    resolved.struct_size = sizeof resolved;
    resolved.compact = 0;

    transaction_output *const target = malloc(sizeof *target);
    if (!target) return FAIL_MEMORY(error, catalog->path);
    const hyb_status status =
        prepare(transaction, name, tags, tag_count, flags, target->tags, &target->addition, error);
    if (status != HYB_OK) {
        free(target);
        return status;
    }
    memcpy(target->name, name, target->addition.name.size + 1);
    target->addition.name = span_of(target->name);
    hyb_member_label(catalog, target->addition.name, &target->member);
    target->output = (hyb_output){transaction->directory, target->member.label, deliver, release,
                                  transaction->access};
    target->transaction = transaction;
    target->flags = flags;
    transaction->writers++;
    return hyb_writer_create_for(&target->output, &resolved, out, error);
}

hyb_status hyb_entry_copy(hyb_transaction *transaction, hyb_snapshot *from,
                          const hyb_member *member, const char *name, unsigned flags,
                          hyb_error *error) {
    hyb_index *index = NULL;
    TRY(hyb_transaction_admit(transaction, name, flags, error));
    TRY(hyb_member_open(from, member, HYB_OPEN_VERIFY, &index, error));
    const hyb_status status =
        put_copy(transaction, &(addition){span_of(name), member->record.tags, member->record.added},
                 index, error);
    hyb_close(index);
    return status;
}
