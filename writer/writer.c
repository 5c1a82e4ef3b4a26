/* The life of a writer, whatever kind it writes. */
#include "writer/writer.h"

#include <stdlib.h>

#include "format/options.h"

enum {
    FIRST_OPTIONS_SIZE = 24,
    DEFAULT_BLOCKS = 32,
    DEFAULT_SELECT_SPACING = 2,
    MAX_SELECT_SPACING = 1024
};

hyb_status hyb_writer_resolve_options(const hyb_writer_options *given, const char *label,
                                      hyb_writer_options *options, hyb_error *error) {
    TRY(copy_options(options, sizeof *options, FIRST_OPTIONS_SIZE, given, label, error));
    if (!options->superblock_blocks) options->superblock_blocks = DEFAULT_BLOCKS;
    if (!options->select_spacing) options->select_spacing = DEFAULT_SELECT_SPACING;
    if (!options->threads) options->threads = 1;
    const uint32_t blocks = options->superblock_blocks;
    if (blocks != 8 && blocks != 16 && blocks != 32 && blocks != 64)
        return FAIL_MISUSE(error, label, "a superblock has 8, 16, 32 or 64 blocks, not %" PRIu32,
                           blocks);
    if (options->select_spacing > MAX_SELECT_SPACING)
        return FAIL_MISUSE(error, label, "the select spacing is at most %d", MAX_SELECT_SPACING);
    if (options->threads > MAX_THREADS)
        return FAIL_MISUSE(error, label, "a writer has at most %d threads", MAX_THREADS);
    if (options->form > HYB_FORM_SPARSE || options->compact > 1 ||
        options->optimize > HYB_OPTIMIZE_SPEED)
        return FAIL_MISUSE(error, label, "unknown value for the option form, compact or optimize");
    return HYB_OK;
}

hyb_status hyb_writer_create_for(hyb_output *output, const hyb_writer_options *options,
                                 hyb_writer **out, hyb_error *error) {
    hyb_writer_options resolved;
    hyb_status status = hyb_writer_resolve_options(options, output->label, &resolved, error);
    hyb_writer *const writer = status == HYB_OK ? malloc(sizeof *writer) : NULL;
    if (!writer) {
        if (status == HYB_OK) status = FAIL_MEMORY(error, output->label);
        output->release(output);
        return status;
    }
    writer->output = output;
    writer->options = resolved;
    writer->failure.status = HYB_OK;
    hyb_writer_start_bits(writer);
    *out = writer;
    return HYB_OK;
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

uint64_t hyb_writer_length(const hyb_writer *writer) { return writer->length; }

hyb_status hyb_writer_require(const hyb_writer *writer, hyb_kind kind, hyb_error *error) {
    TRY(writer_outcome(writer, error));
    if (writer->kind == kind) return HYB_OK;
    if (writer->kind != HYB_KIND_BITVECTOR && !writer->state)
        return FAIL_MISUSE(error, writer->output->label, "nothing can follow %s",
                           hyb_kind_name((uint8_t)writer->kind));
    return FAIL_MISUSE(error, writer->output->label,
                       "is being written as %s, and this call is for %s",
                       hyb_kind_name((uint8_t)writer->kind), hyb_kind_name((uint8_t)kind));
}

hyb_status hyb_writer_may_become(const hyb_writer *writer, hyb_kind kind, hyb_error *error) {
    TRY(writer_outcome(writer, error));
    if (writer->kind == HYB_KIND_BITVECTOR && !writer->length) return HYB_OK;
    return FAIL_MISUSE(error, writer->output->label,
                       "%s needs an empty writer, and this one holds %s",
                       hyb_kind_name((uint8_t)kind), hyb_kind_name((uint8_t)writer->kind));
}

hyb_status hyb_writer_become(hyb_writer *writer, hyb_kind kind, void *state,
                             hyb_status (*complete)(hyb_writer *), void (*release)(hyb_writer *),
                             hyb_error *error) {
    if (!state) {
        hyb_report(&writer->failure, HYB_ERROR_MEMORY, writer->output->label, "out of memory");
        return writer_outcome(writer, error);
    }
    writer->release(writer);
    writer->kind = kind;
    writer->state = state;
    writer->complete = complete;
    writer->release = release;
    return HYB_OK;
}

hyb_status hyb_writer_fail(hyb_writer *writer, const hyb_error *cause, hyb_error *error) {
    const bool refused = cause->status == HYB_ERROR_MISUSE || cause->status == HYB_ERROR_LIMIT;
    if (!refused) writer->failure = *cause;
    return pass_on(cause, error);
}

void hyb_writer_abort(hyb_writer *writer) {
    if (!writer) return;
    writer->release(writer);
    writer->output->release(writer->output);
    free(writer);
}

hyb_status hyb_writer_finish(hyb_writer *writer, hyb_error *error) {
    if (!writer) return FAIL_NULL(error);
    if (writer->failure.status == HYB_OK &&
        hyb_unless_cancelled(writer->output->label, &writer->failure) == HYB_OK)
        writer->complete(writer);
    const hyb_status status = writer_outcome(writer, error);
    hyb_writer_abort(writer);
    return status;
}
