/* Choosing a format and its options, and running it. */
#include <string.h>
#include <unistd.h>

#include "cli/formats/formats.h"
#include "cli/writing.h"

const format *format_named(const char *name) {
    static const format *const formats[] = {&raw_format,     &bits_format,      &positions_format,
                                            &ranges_format,  &lines_format,     &sdsl_format,
                                            &roaring_format, &roaring64_format, &npy_format};
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (strcmp(formats[i]->name, name) == 0) return formats[i];
    const char *const advice =
        find_choice("table|csv|tsv", name) >= 0
            ? "a CSV or TSV file is read by catalog import --from table, and cannot be written"
        : find_choice("bed|vcf|gff|gtf", name) >= 0
            ? "catalog import --from bed reads it, and a query over groups prints BED"
            : "--help lists the formats";
    report(EXIT_USAGE, "unknown format \"%s\" for a single index; %s", name, advice);
    return NULL;
}

/* An option that a format would ignore is refused, since its user expects some effect. */
static bool options_suit(const arguments *given, const format *from) {
    const option_set for_tables = WITH(QUOTES) | WITH(NO_QUOTES) | WITH(SEQUENCE) | WITH(DELIMITER);
    const option_set taken =
        from == &ranges_format ? TEXT_OPTIONS | (NUMBER_OPTIONS & ~WITH(VALUES))
        : from == &npy_format  ? NUMBER_OPTIONS
        : from == &bits_format ? WITH(ENCODING)
        : from == &raw_format || from == &lines_format ? WITH(BYTES)
        : from != &positions_format                    ? 0
        : given->values[OPTION_COLUMN]                 ? TEXT_OPTIONS | NUMBER_OPTIONS
                                       : (TEXT_OPTIONS & ~for_tables) | NUMBER_OPTIONS;
    if (given->values[OPTION_COLUMN] && !(taken & WITH(COLUMN)))
        return fail_usage("--column needs --from positions or ranges");
    const char *const option =
        first_given(given, (TEXT_OPTIONS | NUMBER_OPTIONS | WITH(BYTES)) & ~taken);
    if (option && from == &positions_format && !given->values[OPTION_BYTES])
        return fail_usage("--%s needs --column", option);
    return !option || fail_usage("--%s does not apply to --from %s", option, from->name);
}

bool import_settings_from(const arguments *given, const char *near, import_settings *settings) {
    const char *const from = given->values[OPTION_FROM];
    uint32_t meaning = VALUES_POSITIONS;
    *settings = (import_settings){.length = HYB_NONE,
                                  .column = given->values[OPTION_COLUMN],
                                  .sequence = given->values[OPTION_SEQUENCE],
                                  .meaning_stated = given->values[OPTION_VALUES] != NULL,
                                  .as_bytes = given->values[OPTION_BYTES],
                                  .spill_directory = near,
                                  .given = given};
    if ((from && !(settings->format = format_named(from))) ||
        !option_number(given, OPTION_LENGTH, 0, HYB_MAX_LENGTH, &settings->length) ||
        !option_decimal_mark(given, &settings->decimal_mark) ||
        !option_layout(given, &settings->stated) ||
        !option_statement(given, OPTION_ONE_BASED, OPTION_ZERO_BASED, &settings->one_based) ||
        !option_choice(given, OPTION_VALUES, &meaning))
        return false;
    if (settings->format == &bits_format && settings->column && !settings->meaning_stated) {
        settings->format = &positions_format;
        meaning = VALUES_BITS;
    }
    uint32_t order = meaning == VALUES_PACKED; /* as numpy.packbits has it */
    if (!option_choice(given, OPTION_BIT_ORDER, &order)) return false;
    settings->meaning = meaning;
    settings->msb_first = order;
    if (given->values[OPTION_BIT_ORDER] && settings->format != &raw_format &&
        meaning != VALUES_PACKED)
        return fail_usage("--bit-order needs --from raw or --values packed");
    if (settings->one_based == STATED_YES && meaning != VALUES_POSITIONS)
        return fail_usage("--one-based is for positions and ranges, not for bits");
    if (settings->column && strcmp(settings->column, "0") == 0)
        return fail_usage("--column counts from 1");
    return !settings->format || options_suit(given, settings->format);
}

static bool reach_length(const importing *job) {
    const uint64_t length = job->settings->length, written = hyb_writer_length(job->writer);
    if (length == HYB_NONE || written == length) return true;
    if (!job->is_set)
        return fail("%s: has only %" PRIu64 " bits, but --length is %" PRIu64, job->in->name,
                    written, length);
    return pad_writer(job->writer, length);
}

/* An SDSL file starts with its length, which may spell the magic of gzip or zstd. */
static bool only_seems_compressed(input *in, const format *stated) {
    const format *const chosen = stated ? stated : recognise_binary(in);
    return chosen && chosen->may_start && chosen->may_start(in) && input_decompression_fault(in);
}

static bool import_opened(importing *job) {
    const import_settings *const settings = job->settings;
    input *const in = job->in;
    const format *chosen = settings->format;
    const char *const compression = input_compression(in);
    /* Raw bits may spell a magic by chance, but then they do not decompress. */
    const bool as_it_is = settings->as_bytes || chosen == &raw_format;
    if (compression && chosen == &raw_format && !settings->as_bytes &&
        !input_decompression_fault(in))
        return fail(
            "%s: is compressed with %s; decompress it, or give --bytes to index it as it is",
            in->name, compression);
    const bool despite_magic = compression && !as_it_is && only_seems_compressed(in, chosen);
    if (!as_it_is && !despite_magic && !input_decompress(in)) return false;
    if (chosen && chosen->is_text && is_npy(in))
        return fail(
            "%s: is a NumPy file; give --from npy, with --values bits if its integers are a mask",
            in->name);
    if ((chosen ? chosen->is_text : settings->column != NULL) && !may_be_text(in, EXIT_FAILED))
        return false;
    job->recognised = !chosen;
    if (!chosen) chosen = recognise(job);
    if (!chosen || (job->recognised && settings->given && !options_suit(settings->given, chosen)))
        return false;
    if (chosen->import(job)) return !in->failed && reach_length(job);
    if (despite_magic)
        report(0, "%s: it starts like %s data, but does not decompress either", in->name,
               compression);
    return false;
}

bool import_file(const char *path, const import_settings *settings, hyb_writer *writer) {
    importing job = {.in = input_open(path), .writer = writer, .settings = settings};
    if (!job.in) return false;
    progress_start("reading", job.in->size == HYB_NONE ? 0 : job.in->size);
    const bool imported = import_opened(&job);
    input_close(job.in);
    return imported;
}

bool export_settings_from(const arguments *given, const format **chosen, exporting *job) {
    const format *const to = *chosen = format_named(given->values[OPTION_TO]);
    uint32_t order = 0, version = 0, npy = 0;
    if (!to) return false;
    if (!to->export)
        return fail_usage("%s cannot be written: an index does not hold the file's bytes",
                          to->name);
    if ((given->values[OPTION_BIT_ORDER] && to != &raw_format) ||
        (given->values[OPTION_SDSL_VERSION] && to != &sdsl_format) ||
        (given->values[OPTION_NPY] && to != &npy_format))
        return fail_usage(
            "--bit-order, --sdsl-version and --npy are for raw, sdsl and npy, not for %s",
            to->name);
    if (!option_choice(given, OPTION_BIT_ORDER, &order) ||
        !option_choice(given, OPTION_SDSL_VERSION, &version) ||
        !option_choice(given, OPTION_NPY, &npy))
        return false;
    *job = (exporting){
        .name = given->operands[0], .msb_first = order, .sdsl_v3 = version, .npy_positions = npy};
    return true;
}

static bool write_out(const format *to, const exporting *job) {
    const bool on_terminal = isatty(fileno(job->out->stream));
    if (on_terminal && !to->is_text)
        return fail_usage("%s is binary, so it is not written to a terminal; give -o FILE",
                          to->name);
    if (!on_terminal) progress_start("exporting", hyb_length(job->index));
    return to->export(job);
}

bool export_index(const format *to, const exporting *job, const char *path) {
    output out;
    exporting opened = *job;
    opened.out = &out;
    return output_open(&out, path) && output_close(&out, write_out(to, &opened));
}
