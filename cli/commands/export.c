#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/formats/formats.h"
#include "cli/indexes.h"
#include "cli/progress.h"
#include "cli/writing.h"

static bool choose_variants(const arguments *given, const format *to, exporting *job) {
    uint32_t order = 0, version = 0, npy = 0;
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
        return fail_usage("%s is binary, and not for a terminal; give -o FILE", to->name);
    if (!on_terminal) progress_start("exporting", hyb_length(job->index));
    return to->export(job);
}

static bool export(const arguments *given) {
    const format *const to = format_named(given->values[OPTION_TO]);
    const char *const store = given->values[OPTION_CATALOG];
    hyb_index *index = NULL;
    exporting job;
    output out;
    if (!to || !choose_variants(given, to, &job) ||
        !output_differs(given, store ? store : given->operands[0]) ||
        !open_of_kind(given, KIND(BITVECTOR), &index))
        return false;
    job.index = index;
    job.out = &out;
    const bool exported =
        output_open(&out, given->values[OPTION_OUTPUT]) && output_close(&out, write_out(to, &job));
    hyb_close(index);
    return exported;
}

const command export_command = {
    .name = "export",
    .usage = "--to FORMAT INDEX [-o FILE]",
    .summary = "Write a bitvector in another tool's format",
    .details = "Without -o, it goes to standard output.\n\nFormats:\n" FORMATS_HELP
               "\nExample: hybmap export --to roaring set.hyb -o set.bin",
    .options =
        WITH(OUTPUT) | WITH(TO) | WITH(BIT_ORDER) | WITH(SDSL_VERSION) | WITH(NPY) | WITH(CATALOG),
    .required = WITH(TO),
    .least_operands = 1,
    .most_operands = 1,
    .run = export,
};
