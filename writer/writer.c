/* The public writer: gathers appends into whole superblocks, and at the end picks the form. */
#include "writer/writer.h"

#include <stdlib.h>

#include "writer/encoder.h"
#include "writer/forms.h"

struct hyb_writer {
    hyb_output *output;
    hyb_writer_options options;
    hyb_draft draft;
    hyb_encoder encoder;
    uint64_t length;
    uint64_t *pending; /* room for one of the encoder's batches; never left full */
    uint64_t pending_bits;
    hyb_kind kind;
    hyb_spool symbols;
    bool sealed;
    hyb_error failure; /* every step reports here, so that the first failure stays */
};

static uint8_t alignment_shift(const hyb_writer *writer) {
    return writer->options.compact ? COMPACT_ALIGNMENT_SHIFT : PAGE_SHIFT;
}

static hyb_status start(hyb_writer *writer, hyb_error *error) {
    const uint32_t shift = BLOCK_SHIFT + lowest_one(writer->options.superblock_blocks);
    TRY(hyb_draft_start(&writer->draft, spool_for(writer->output), shift, 0,
                        alignment_shift(writer), error));
    TRY(hyb_encoder_start(&writer->encoder, &writer->draft, writer->options.threads, error));
    writer->pending = malloc(writer->encoder.batch_words * sizeof *writer->pending);
    return writer->pending ? HYB_OK : FAIL_MEMORY(error, writer->output->label);
}

hyb_status hyb_writer_create_for(hyb_output *output, const hyb_writer_options *options,
                                 hyb_writer **out, hyb_error *error) {
    hyb_writer_options resolved;
    hyb_status status = hyb_writer_resolve_options(options, output->label, &resolved, error);
    hyb_writer *const writer = status == HYB_OK ? calloc(1, sizeof *writer) : NULL;
    if (!writer) {
        if (status == HYB_OK) status = FAIL_MEMORY(error, output->label);
        output->release(output);
        return status;
    }
    writer->output = output;
    writer->options = resolved;
    writer->symbols = spool_in(NO_DIRECTORY, output->label);
    status = start(writer, error);
    if (status == HYB_OK)
        *out = writer;
    else
        hyb_writer_abort(writer);
    return status;
}

hyb_status hyb_writer_create(const char *path, const hyb_writer_options *options, hyb_writer **out,
                             hyb_error *error) {
    if (out) *out = NULL;
    if (!path || !out) return FAIL_NULL(error);
    hyb_output *output = NULL;
    TRY(hyb_output_to_path(path, &output, error));
    return hyb_writer_create_for(output, options, out, error);
}

hyb_status hyb_writer_create_memory(void **bytes, size_t *size, const hyb_writer_options *options,
                                    hyb_writer **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!bytes || !size || !out) return FAIL_NULL(error);
    *bytes = NULL;
    *size = 0;
    hyb_output *output = NULL;
    TRY(hyb_output_to_memory(bytes, size, &output, error));
    return hyb_writer_create_for(output, options, out, error);
}

void hyb_writer_abort(hyb_writer *writer) {
    if (!writer) return;
    hyb_encoder_free(&writer->encoder);
    hyb_draft_free(&writer->draft);
    hyb_spool_clear(&writer->symbols);
    writer->output->release(writer->output);
    free(writer->pending);
    free(writer);
}

uint64_t hyb_writer_length(const hyb_writer *writer) { return writer->length; }

const char *hyb_writer_label(const hyb_writer *writer) { return writer->output->label; }

static hyb_status outcome(const hyb_writer *writer, hyb_error *error) {
    if (writer->failure.status != HYB_OK && error) *error = writer->failure;
    return writer->failure.status;
}

hyb_status hyb_writer_fail(hyb_writer *writer, const hyb_error *cause, hyb_error *error) {
    const bool refused = cause->status == HYB_ERROR_MISUSE || cause->status == HYB_ERROR_LIMIT;
    if (!refused) writer->failure = *cause;
    if (error) *error = *cause;
    return cause->status;
}

hyb_status hyb_writer_admit(const hyb_writer *writer, uint64_t bits, hyb_error *error) {
    TRY(outcome(writer, error));
    if (writer->sealed)
        return FAIL_MISUSE(error, writer->output->label, "nothing can follow a text");
    const bool hybrid = writer->options.form == HYB_FORM_HYBRID;
    if (bits <= (hybrid ? MAX_HYBRID_LENGTH : HYB_MAX_LENGTH) - writer->length) return HYB_OK;
    return FAIL(error, HYB_ERROR_LIMIT, writer->output->label, "%s",
                hybrid ? "the hybrid form holds at most 2^43 bits"
                       : "an index holds at most 2^63 bits");
}

hyb_status hyb_writer_declare(hyb_writer *writer, hyb_kind kind, const uint8_t *symbols,
                              size_t size, hyb_error *error) {
    const uint32_t shift = writer->draft.shift;
    writer->kind = kind;
    hyb_draft_free(&writer->draft);
    TRY(hyb_draft_start(&writer->draft, spool_for(writer->output), shift, size != 0,
                        alignment_shift(writer), error));
    return hyb_spool_append(&writer->symbols, symbols, size, error);
}

void hyb_writer_seal(hyb_writer *writer) { writer->sealed = true; }

static uint64_t pending_room(const hyb_writer *writer) {
    return (uint64_t)writer->encoder.batch_words * 64 - writer->pending_bits;
}

/* The pending bits must be whole superblocks. */
static hyb_status encode_pending(hyb_writer *writer) {
    const size_t words = (size_t)(writer->pending_bits / 64);
    writer->pending_bits = 0;
    return hyb_encoder_add(&writer->encoder, writer->pending, words, &writer->failure);
}

static hyb_status count_pending(hyb_writer *writer, uint64_t bits) {
    writer->pending_bits += bits;
    return pending_room(writer) ? HYB_OK : encode_pending(writer);
}

/* The bits must not go past the end of the current superblock. */
static hyb_status fill(hyb_writer *writer, bool bit, uint64_t count) {
    hyb_bits_append_run(writer->pending, writer->pending_bits, bit, count);
    return count_pending(writer, count);
}

static uint64_t rest_of_superblock(const hyb_writer *writer) {
    return align_up(writer->pending_bits, writer->draft.shift) - writer->pending_bits;
}

static hyb_status put_run(hyb_writer *writer, bool bit, uint64_t count) {
    const uint32_t shift = writer->draft.shift;
    const uint64_t head = min64(count, rest_of_superblock(writer)), rest = count - head;
    writer->length += count;
    TRY(fill(writer, bit, head));
    if (rest >> shift) {
        TRY(encode_pending(writer));
        TRY(hyb_encoder_drain(&writer->encoder, &writer->failure));
        TRY(hyb_draft_add_uniform(&writer->draft, bit, rest >> shift, &writer->failure));
    }
    return rest ? fill(writer, bit, rest & low_mask(shift)) : HYB_OK;
}

static hyb_status put_words(hyb_writer *writer, const uint64_t *words, uint64_t bits) {
    writer->length += bits;
    for (uint64_t done = 0, piece; done < bits; done += piece) {
        piece = min64(bits - done, pending_room(writer));
        if (writer->pending_bits == 0 && done % 64 == 0 && piece == pending_room(writer)) {
            TRY(hyb_encoder_add(&writer->encoder, words + done / 64, (size_t)(piece / 64),
                                &writer->failure));
            continue;
        }
        hyb_bits_append(writer->pending, writer->pending_bits, words, done, piece);
        TRY(count_pending(writer, piece));
    }
    return HYB_OK;
}

static hyb_status put_position(hyb_writer *writer, uint64_t position) {
    const uint64_t gap = position - writer->length;
    if (gap >= rest_of_superblock(writer)) {
        TRY(put_run(writer, 0, gap));
        return put_run(writer, 1, 1);
    }
    const uint64_t at = writer->pending_bits + gap;
    for (uint64_t i = shift_up(writer->pending_bits, 6); i <= at / 64; i++) writer->pending[i] = 0;
    set_bit(writer->pending, at);
    writer->length = position + 1;
    return count_pending(writer, gap + 1);
}

hyb_status hyb_writer_append_words(hyb_writer *writer, const uint64_t *words, uint64_t bits,
                                   hyb_error *error) {
    if (!writer || (bits && !words)) return FAIL_NULL(error);
    TRY(hyb_writer_admit(writer, bits, error));
    put_words(writer, words, bits);
    return outcome(writer, error);
}

hyb_status hyb_writer_append_run(hyb_writer *writer, bool bit, uint64_t count, hyb_error *error) {
    if (!writer) return FAIL_NULL(error);
    TRY(hyb_writer_admit(writer, count, error));
    put_run(writer, bit, count);
    return outcome(writer, error);
}

hyb_status hyb_writer_append_positions(hyb_writer *writer, const uint64_t *positions, size_t count,
                                       hyb_error *error) {
    if (!writer || (count && !positions)) return FAIL_NULL(error);
    uint64_t end = writer->length;
    for (size_t i = 0; i < count; i++) {
        if (positions[i] < end)
            return FAIL_MISUSE(error, writer->output->label,
                               "positions[%zu] is %" PRIu64 ", but must be at least %" PRIu64
                               ": each follows the one before, and what is written",
                               i, positions[i], end);
        end = min64(positions[i], HYB_MAX_LENGTH) + 1;
    }
    TRY(hyb_writer_admit(writer, end - writer->length, error));
    for (size_t i = 0; i < count && put_position(writer, positions[i]) == HYB_OK; i++) continue;
    return outcome(writer, error);
}

static hyb_status deliver(hyb_writer *writer, hyb_assembler *assembler) {
    assembler->header.length = writer->length;
    assembler->header.ones = writer->draft.ones;
    assembler->header.kind = (uint8_t)writer->kind;
    if (spool_size(&writer->symbols)) {
        TRY(hyb_assembler_section(assembler, SECTION_SYMBOLS, &writer->failure));
        TRY(hyb_assembler_append_spool(assembler, &writer->symbols, &writer->failure));
    }
    TRY(hyb_assembler_finish(assembler, &writer->failure));
    return writer->output->deliver(writer->output, &assembler->image, &writer->failure);
}

static hyb_status deliver_sparse(hyb_writer *writer, stored_form form) {
    hyb_assembler assembler;
    hyb_assembler_start(&assembler, spool_for(writer->output),
                        SPARSE_SECTIONS + (spool_size(&writer->symbols) != 0),
                        alignment_shift(writer));
    hyb_status status = hyb_sparse_write(&writer->draft, form, &assembler, &writer->failure);
    if (status == HYB_OK) status = deliver(writer, &assembler);
    hyb_assembler_free(&assembler);
    return status;
}

static hyb_status complete(hyb_writer *writer) {
    hyb_draft *const draft = &writer->draft;
    hyb_error *const error = &writer->failure;
    TRY(fill(writer, 0, rest_of_superblock(writer)));
    TRY(encode_pending(writer));
    TRY(hyb_encoder_drain(&writer->encoder, error));
    TRY(hyb_draft_close(draft, error));
    draft->assembler.header.length = writer->length;
    draft->assembler.header.ones = draft->ones;

    const bool must_be_sparse =
        writer->options.form == HYB_FORM_SPARSE || writer->length > MAX_HYBRID_LENGTH;
    /* The hybrid form is the faster, so the sparse one has to save a third. */
    const uint64_t limit = must_be_sparse
                               ? UINT64_MAX
                               : hyb_hybrid_plan(draft, writer->options.select_spacing) / 3 * 2;
    hyb_sparse_plan sparse = {FORM_RUNS, UINT64_MAX};
    if (writer->options.form != HYB_FORM_HYBRID)
        TRY(hyb_sparse_plan_best(draft, limit, &sparse, error));
    if (sparse.bytes != UINT64_MAX) return deliver_sparse(writer, sparse.form);
    TRY(hyb_hybrid_write(draft, error));
    return deliver(writer, &draft->assembler);
}

hyb_status hyb_writer_finish(hyb_writer *writer, hyb_error *error) {
    if (!writer) return FAIL_NULL(error);
    if (writer->failure.status == HYB_OK) complete(writer);
    const hyb_status status = outcome(writer, error);
    hyb_writer_abort(writer);
    return status;
}
