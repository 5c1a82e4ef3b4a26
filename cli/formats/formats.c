#include "cli/formats/formats.h"

#include <stdlib.h>
#include <string.h>

#include "cli/progress.h"

const format *format_named(const char *name) {
    static const format *const formats[] = {&raw_format,     &bits_format,      &positions_format,
                                            &ranges_format,  &lines_format,     &sdsl_format,
                                            &roaring_format, &roaring64_format, &npy_format};
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (strcmp(formats[i]->name, name) == 0) return formats[i];
    report(EXIT_USAGE,
           "unknown format \"%s\"; there are raw, bits, positions, ranges, lines, sdsl, roaring, "
           "roaring64 and npy",
           name);
    return NULL;
}

bool import_settings_from(const arguments *given, const char *near, import_settings *settings) {
    const char *const from = given->values[OPTION_FROM], *const temporary = getenv("TMPDIR");
    uint32_t order = 0;
    *settings = (import_settings){.length = HYB_NONE,
                                  .column = given->values[OPTION_COLUMN],
                                  .spill_directory = temporary && *temporary ? temporary : near};
    if ((from && !(settings->format = format_named(from))) ||
        !option_number(given, OPTION_LENGTH, 0, HYB_MAX_LENGTH, &settings->length) ||
        !option_decimal_mark(given, &settings->decimal_mark) ||
        !option_choice(given, OPTION_BIT_ORDER, &order))
        return false;
    settings->msb_first = order;
    if (given->values[OPTION_BIT_ORDER] && settings->format != &raw_format)
        return fail_usage("--bit-order needs --from raw");
    if (settings->column && from && settings->format != &positions_format &&
        settings->format != &ranges_format)
        return fail_usage("--column needs --from positions or ranges");
    if (settings->column && strcmp(settings->column, "0") == 0)
        return fail_usage("--column counts from 1");
    return true;
}

static bool reach_length(const importing *job) {
    const uint64_t length = job->settings->length, written = hyb_writer_length(job->writer);
    if (length == HYB_NONE || written == length) return true;
    if (!job->is_set)
        return fail("%s: has only %" PRIu64 " bits, but --length is %" PRIu64, job->in->name,
                    written, length);
    return succeeds(hyb_writer_append_run(job->writer, 0, length - written, &library_error));
}

static bool import_opened(importing *job) {
    const format *chosen = job->settings->format;
    if (chosen && chosen->takes_bytes_as_they_are) {
        const char *const compression = input_compression(job->in);
        if (compression)
            warn("%s: looks compressed with %s, but --from %s indexes its bytes as they are",
                 job->in->name, compression, chosen->name);
    } else if (!input_decompress(job->in)) {
        return false;
    }
    job->recognised = !chosen;
    if (!chosen) chosen = recognise(job);
    return chosen && chosen->import(job) && !job->in->failed && reach_length(job);
}

bool import_file(const char *path, const import_settings *settings, hyb_writer *writer) {
    importing job = {.in = input_open(path), .writer = writer, .settings = settings};
    if (!job.in) return false;
    progress_start("reading", job.in->size == HYB_NONE ? 0 : job.in->size);
    const bool imported = import_opened(&job);
    input_close(job.in);
    return imported;
}
