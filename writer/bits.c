/* Writing a bitvector. Sparse input is kept as runs and dense input as encoded superblocks, and it
 * moves between the two as the input changes. That is only for speed: the form is picked at the
 * end, from the bits alone. */
#include "reader/sets/plan.h"
#include "writer/draft.h"
#include "writer/writer.h"

enum {
    DENSE_GAP = 96, /* bits per run, below which the hybrid form is the likely one */
    DENSE_GAP_FOR_SPEED = 256,
    SPARSE_GAP = 1024, /* bits per run, above which a dense draft is given up */
    SMALL_TABLES = 3,  /* a sparse form this many times their size has some 30 runs a superblock */
    SPARE_RUNS = 512   /* so that a small cluster at the start decides nothing */
};

hyb_status hyb_writer_admit(const hyb_writer *writer, uint64_t bits, hyb_error *error) {
    TRY(hyb_writer_require(writer, HYB_KIND_BITVECTOR, error));
    const bool hybrid = writer->options.form == HYB_FORM_HYBRID;
    if (bits <= (hybrid ? MAX_HYBRID_LENGTH : HYB_MAX_LENGTH) - writer->length) return HYB_OK;
    return FAIL(error, HYB_ERROR_LIMIT, writer->output->label, "%s",
                hybrid ? "the hybrid form holds at most 2^43 bits"
                       : "an index holds at most 2^63 bits");
}

static uint32_t extra_sections(const hyb_writer *writer) {
    return spool_size(&writer->symbols) != 0;
}

static hyb_status encode_runs(void *encoder, hyb_runs runs, hyb_error *error) {
    uint64_t lasts[MOST_VISITED];
    return hyb_encoder_put_list(encoder, list_of_runs(runs, lasts), 0, HYB_MAX_LENGTH, 0, error);
}

static hyb_status turn_dense(hyb_writer *writer) {
    TRY(hyb_encoder_create(spool_for(writer->output), &writer->options, extra_sections(writer),
                           &writer->encoder, &writer->failure));
    TRY(hyb_run_draft_replay(&writer->runs, encode_runs, writer->encoder, &writer->failure));
    hyb_run_draft_clear(&writer->runs);
    writer->dense_since = writer->encoder->length;
    return HYB_OK;
}

/* The encoder must be closed. */
static hyb_status turn_sparse(hyb_writer *writer) {
    TRY(hyb_draft_to_runs(&writer->encoder->draft, &writer->runs, &writer->failure));
    hyb_encoder_free(writer->encoder);
    writer->encoder = NULL;
    return HYB_OK;
}

/* Waiting for the length to double keeps all the moves together within the time of a few passes. */
static hyb_status turn_sparse_if_due(hyb_writer *writer, uint64_t end, uint64_t more_runs) {
    hyb_encoder *const encoder = writer->encoder;
    if (!encoder || writer->options.form == HYB_FORM_HYBRID || end / 2 <= writer->dense_since ||
        encoder->draft.runs + more_runs + SPARE_RUNS >= end / SPARSE_GAP)
        return HYB_OK;
    TRY(hyb_encoder_close(encoder, encoder->length, &writer->failure));
    return turn_sparse(writer);
}

/* The most that are kept as runs, of a vector of that length. */
static uint64_t most_runs(const hyb_writer *writer, uint64_t length) {
    if (writer->options.form == HYB_FORM_HYBRID) return 0;
    return (writer->options.optimize ? length / DENSE_GAP_FOR_SPEED : length / DENSE_GAP) +
           SPARE_RUNS;
}

/* Appends what a list has in [start, end). Each of its entries must reach into that range. A long
 * list is taken for dense only if both its start and its whole are. */
static hyb_status put_list(hyb_writer *writer, hyb_list list, uint64_t start, uint64_t end) {
    const uint64_t offset = writer->length - start;
    writer->length = end + offset;
    if (!list.count) return HYB_OK;
    TRY(turn_sparse_if_due(writer, writer->length, list.count));
    while (list.count && !writer->encoder) {
        const size_t count = (size_t)min64(list.count, 2 * SPARE_RUNS);
        TRY(hyb_run_draft_add(&writer->runs, (hyb_list){list.firsts, list.lasts, count}, start, end,
                              offset, &writer->failure));
        list = list_after(list, count);
        const uint64_t runs = runs_in(&writer->runs);
        if (runs > most_runs(writer, writer->runs.so_far.end) &&
            runs + list.count > most_runs(writer, writer->length))
            TRY(turn_dense(writer));
    }
    return list.count
               ? hyb_encoder_put_list(writer->encoder, list, start, end, offset, &writer->failure)
               : HYB_OK;
}

/* Appends `count` bits, from bit `skip` of the words on. */
static hyb_status put_bits(hyb_writer *writer, const uint64_t *words, uint64_t skip,
                           uint64_t count) {
    uint64_t position = writer->length;
    writer->length += count;
    while (count && !writer->encoder) {
        const uint64_t slice = min64(count, SLICE_BITS - skip % 64);
        bool added = false;
        TRY(hyb_run_draft_add_bits(&writer->runs, words + skip / 64, skip % 64, slice, position,
                                   most_runs(writer, position + slice), &added, &writer->failure));
        if (!added) TRY(turn_dense(writer));
        if (!added) break;
        skip += slice;
        position += slice;
        count -= slice;
    }
    return count ? hyb_encoder_put_bits(writer->encoder, words, skip, count, position,
                                        &writer->failure)
                 : HYB_OK;
}

hyb_status hyb_writer_append_words(hyb_writer *writer, const uint64_t *words, uint64_t bits,
                                   hyb_error *error) {
    if (!writer || (bits && !words)) return FAIL_NULL(error);
    TRY(hyb_writer_admit(writer, bits, error));
    put_bits(writer, words, 0, bits);
    return writer_outcome(writer, error);
}

hyb_status hyb_writer_append_run(hyb_writer *writer, bool bit, uint64_t count, hyb_error *error) {
    if (!writer) return FAIL_NULL(error);
    TRY(hyb_writer_admit(writer, count, error));
    const uint64_t ends[] = {0, count - 1};
    put_list(writer, (hyb_list){ends, ends + (count != 1), bit && count}, 0, count);
    return writer_outcome(writer, error);
}

/* A step that is not upwards wraps into the top bit. Unlike a comparison, that vectorises. */
static bool increase_from(uint64_t least, const uint64_t *positions, size_t count) {
    uint64_t faults = positions[0] | (positions[0] - least);
    for (size_t i = 1; i < count; i++)
        faults |= positions[i] | (positions[i] - positions[i - 1] - 1);
    return !(faults >> 63);
}

static hyb_status refuse_positions(const hyb_writer *writer, const uint64_t *positions,
                                   size_t count, hyb_error *error) {
    uint64_t end = writer->length;
    for (size_t i = 0; i < count; i++) {
        if (positions[i] < end)
            return FAIL_MISUSE(
                error, writer->output->label,
                "positions[%zu] is %" PRIu64 ", but must be at least %" PRIu64
                ": positions must increase, and lie after the bits that are already written",
                i, positions[i], end);
        end = min64(positions[i], HYB_MAX_LENGTH) + 1;
    }
    return hyb_writer_admit(writer, UINT64_MAX, error);
}

hyb_status hyb_writer_append_positions(hyb_writer *writer, const uint64_t *positions, size_t count,
                                       hyb_error *error) {
    if (!writer || (count && !positions)) return FAIL_NULL(error);
    if (count && !increase_from(writer->length, positions, count))
        return refuse_positions(writer, positions, count, error);
    const uint64_t end = count ? positions[count - 1] + 1 : writer->length;
    TRY(hyb_writer_admit(writer, end - writer->length, error));
    put_list(writer, (hyb_list){positions, positions, count}, writer->length, end);
    return writer_outcome(writer, error);
}

/* Whether [start, end) of a piece is a stored superblock that becomes one of the writer's. */
static bool is_whole_superblock(const hyb_writer *writer, const hyb_piece *piece, uint64_t start,
                                uint64_t end) {
    const hyb_encoder *const encoder = writer->encoder;
    if (!encoder || encoder->threads > 1 || !piece->words || !piece->encoded) return false;
    const uint32_t shift = encoder->draft.shift;
    return piece->encoded->index->hybrid.shift == shift && end - start == UINT64_C(1) << shift &&
           !(writer->length & low_mask(shift));
}

static hyb_status put_pieces(hyb_writer *writer, const hyb_set_kernel *kernel, hyb_cursor *cursor,
                             uint64_t start, uint64_t end) {
    const hyb_piece *const piece = &cursor->piece;
    for (uint64_t stop; start < end; start = stop) {
        TRY(hyb_unless_cancelled(writer->output->label, &writer->failure));
        TRY(kernel->seek(cursor, start, &writer->failure));
        stop = min64(piece->end, end);
        if (is_whole_superblock(writer, piece, start, stop)) {
            TRY(hyb_encoder_put_leaf(writer->encoder, piece->encoded, writer->length,
                                     &writer->failure));
            writer->length += stop - start;
        } else if (piece->words) {
            kernel->expand(piece, start, stop);
            TRY(put_bits(writer, piece->words, start - piece->base, stop - start));
        } else {
            TRY(put_list(writer, kernel->list_before(piece, stop), start, stop));
        }
    }
    return HYB_OK;
}

hyb_status hyb_writer_append_cursor(hyb_writer *writer, const hyb_set_kernel *kernel,
                                    hyb_cursor *cursor, uint64_t start, uint64_t end,
                                    hyb_error *error) {
    put_pieces(writer, kernel, cursor, start, end);
    return writer_outcome(writer, error);
}

/* Foreseeing a dense result spares a detour through the wrong draft, and the copies of a growing
 * one. A union is about as large as its inputs together. An intersection of two hybrid forms is
 * taken to be one of independent bits. */
static hyb_status expect_result(hyb_writer *writer, hyb_operation operation,
                                const hyb_index *const *inputs, size_t count, uint64_t length) {
    uint64_t bytes = 0, values = 0;
    for (size_t i = 0; i < count; i++) {
        const bool hybrid = inputs[i]->image.form == FORM_HYBRID;
        bytes += hybrid ? inputs[i]->hybrid.payload_size + PAYLOAD_SLACK : 0;
        values += hybrid ? 0 : inputs[i]->sparse.values;
    }
    if (operation == HYB_OR) {
        writer->runs.expected = values;
        bytes = min64(bytes + values, length / 7);
    } else if (operation == HYB_AND && count == 2 && !values) {
        const double share =
            (double)max64(inputs[0]->count[1], inputs[1]->count[1]) / (double)(length | 1);
        bytes = min64(bytes / 2,
                      (uint64_t)(share * (double)min64(inputs[0]->count[1], inputs[1]->count[1])));
    } else {
        return HYB_OK;
    }
    const uint64_t whole = writer->length + length;
    const bool has_dense = operation == HYB_OR && bytes > values;
    if (writer->encoder ||
        bytes <= (has_dense ? 2 * (whole / SPARSE_GAP + SPARE_RUNS) : most_runs(writer, whole)))
        return HYB_OK;
    TRY(turn_dense(writer));
    return hyb_spool_expect(&writer->encoder->draft.assembler.image,
                            bytes + min64(length / 64, 2 * bytes), &writer->failure);
}

/* Out of line, so that a result with no ones does not pay for the plan's room on the stack. */
__attribute__((noinline)) static void put_combination(hyb_writer *writer, hyb_operation operation,
                                                      const hyb_index *const *inputs, size_t count,
                                                      uint64_t length) {
    hyb_plan plan;
    if (hyb_plan_combination(&plan, operation, inputs, count, length, &writer->failure) == HYB_OK)
        put_pieces(writer, plan.kernel, plan.root, 0, length);
    hyb_plan_free(&plan);
}

/* Among small sets that is the usual case, and it is much sooner counted than planned. */
static bool surely_share_nothing(const hyb_index *a, const hyb_index *b) {
    uint64_t ones = 0;
    return are_apart(a, b) || (min64(a->count[1], b->count[1]) <= FEW_ONES &&
                               a->sets->count_common(a, b, &ones, NULL) == HYB_OK && !ones);
}

hyb_status hyb_writer_append_combined(hyb_writer *writer, hyb_operation operation,
                                      const hyb_index *const *inputs, size_t count,
                                      hyb_error *error) {
    if (!writer) return FAIL_NULL(error);
    TRY(hyb_writer_admit(writer, 0, error));
    uint64_t length = 0;
    hyb_error cause;
    if (hyb_check_combination(operation, inputs, count, &length, &cause) != HYB_OK ||
        hyb_writer_admit(writer, length, &cause) != HYB_OK)
        return hyb_writer_fail(writer, &cause, error);
    if (operation == HYB_AND && count == 2 && surely_share_nothing(inputs[0], inputs[1]))
        writer->length += length;
    else if (expect_result(writer, operation, inputs, count, length) == HYB_OK)
        put_combination(writer, operation, inputs, count, length);
    if (!extent_of_all(inputs, count).known) writer->unknown_end = writer->length;
    return writer_outcome(writer, error);
}

static hyb_status deliver(hyb_writer *writer, hyb_assembler *assembler) {
    assembler->header.kind = (uint8_t)writer->kind;
    if (writer->length == writer->unknown_end)
        assembler->header.optional_features |= FEATURE_UNKNOWN_LENGTH;
    if (extra_sections(writer)) {
        TRY(hyb_assembler_section(assembler, SECTION_SYMBOLS, &writer->failure));
        TRY(hyb_assembler_append_spool(assembler, &writer->symbols, &writer->failure));
    }
    TRY(hyb_assembler_finish(assembler, &writer->failure));
    return writer->output->deliver(writer->output, &assembler->image, &writer->failure);
}

static hyb_status deliver_sparse(hyb_writer *writer) {
    const hyb_sparse_plan plan = hyb_sparse_choose(totals_of(&writer->runs, writer->length));
    hyb_assembler assembler;
    hyb_assembler_start(&assembler, spool_for(writer->output),
                        SPARSE_SECTIONS + can_sample(chunk_count(plan.values)) +
                            extra_sections(writer),
                        alignment_shift_of(&writer->options));
    hyb_status status = hyb_assembler_expect(
        &assembler, plan.bytes + plan.bytes / 32 + LISTS_SLACK + spool_size(&writer->symbols),
        &writer->failure);
    if (status == HYB_OK)
        status =
            hyb_sparse_write(&writer->runs, writer->length, plan, &assembler, &writer->failure);
    if (status == HYB_OK) status = deliver(writer, &assembler);
    hyb_assembler_free(&assembler);
    return status;
}

/* The encoder must be closed. */
static hyb_status deliver_hybrid(hyb_writer *writer) {
    hyb_draft *const draft = &writer->encoder->draft;
    TRY(hyb_hybrid_write(draft, writer->length, writer->options.select_spacing, &writer->failure));
    return deliver(writer, &draft->assembler);
}

/* The hybrid form is the faster, so a sparse one has to save a third, or be smaller than the
 * other's tables alone. This gives the least bytes of superblocks' payloads at which it does. For
 * speed, none will do once the hybrid form's tables are small beside it. */
static uint64_t payload_to_beat(const hyb_writer *writer, hyb_totals vector) {
    const hyb_writer_options *const options = &writer->options;
    if (options->form == HYB_FORM_HYBRID) return UINT64_MAX;
    if (options->form == HYB_FORM_SPARSE || vector.length > MAX_HYBRID_LENGTH || !vector.ones)
        return 0;
    const uint64_t sparse = hyb_sparse_choose(vector).bytes,
                   overhead = hyb_hybrid_overhead(vector, superblock_shift_of(options),
                                                  options->select_spacing);
    if (options->optimize == HYB_OPTIMIZE_SPEED && sparse / SMALL_TABLES >= overhead)
        return UINT64_MAX;
    return overhead < sparse ? sparse + sparse / 2 - overhead : 0;
}

/* A dense draft knows its payload. A draft of runs works that out, as far as it has to. */
static hyb_status complete(hyb_writer *writer) {
    hyb_error *const error = &writer->failure;
    if (writer->encoder) {
        const hyb_draft *const draft = &writer->encoder->draft;
        TRY(hyb_encoder_close(writer->encoder, writer->length, error));
        if (draft->assembler.header.sections[0].size - PAYLOAD_SLACK <
            payload_to_beat(writer, (hyb_totals){writer->length, draft->ones, draft->runs}))
            return deliver_hybrid(writer);
        writer->runs.expected = draft->runs;
        TRY(turn_sparse(writer));
        return deliver_sparse(writer);
    }
    const uint64_t enough = payload_to_beat(writer, totals_of(&writer->runs, writer->length));
    uint64_t payload = 0;
    if (enough && enough != UINT64_MAX)
        TRY(hyb_hybrid_payload_size(&writer->runs, layout_of(&writer->options), enough, &payload,
                                    error));
    if (payload >= enough) return deliver_sparse(writer);
    TRY(turn_dense(writer));
    TRY(hyb_encoder_close(writer->encoder, writer->length, error));
    return deliver_hybrid(writer);
}

static void release(hyb_writer *writer) {
    hyb_encoder_free(writer->encoder);
    hyb_run_draft_clear(&writer->runs);
    hyb_spool_clear(&writer->symbols);
}

void hyb_writer_start_bits(hyb_writer *writer) {
    writer->kind = HYB_KIND_BITVECTOR;
    writer->state = NULL;
    writer->complete = complete;
    writer->release = release;
    writer->length = 0;
    writer->unknown_end = HYB_NONE;
    writer->encoder = NULL;
    spool_start(&writer->symbols, NO_DIRECTORY, writer->output->label);
    hyb_run_draft_start(&writer->runs, writer->output->directory, writer->output->label);
}
