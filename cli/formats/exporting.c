/* Writing an index in a format, as the command line has it. */
#include <unistd.h>

#include "cli/formats/formats.h"
#include "cli/progress.h"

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
        return fail_usage("%s is binary, and not for a terminal; give -o FILE", to->name);
    if (!on_terminal) progress_start("exporting", hyb_length(job->index));
    return to->export(job);
}

bool export_index(const format *to, const exporting *job, const char *path) {
    output out;
    exporting opened = *job;
    opened.out = &out;
    return output_open(&out, path) && output_close(&out, write_out(to, &opened));
}
