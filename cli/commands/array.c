/* array build, get and export. */
#include <libgen.h>
#include <stdlib.h>

#include "cli/answers.h"
#include "cli/commands/commands.h"
#include "cli/formats/formats.h"
#include "cli/writing.h"

static bool build(const arguments *given) {
    hyb_writer *writer = NULL;
    char *const path = strdup(given->values[OPTION_OUTPUT]);
    if (!path) return fail("out of memory");
    const bool built = output_differs(given, given->operands[0]) && create_writer(given, &writer) &&
                       end_writer(writer, import_array(given, dirname(path), writer));
    free(path);
    return built;
}

static void answer_values(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    for (size_t i = 0; i < count; i++)
        if (hyb_array_read(q->index, in[i], 1, &out[i], NULL) != HYB_OK) out[i] = HYB_NONE;
}

static bool get(const arguments *given) {
    return answer_queries(given, (question){answer_values, KIND(ARRAY), .zeros = false});
}

static bool export(const arguments *given) {
    const char *const store = given->values[OPTION_CATALOG];
    hyb_index *index = NULL;
    const bool exported = output_differs(given, store ? store : given->operands[0]) &&
                          open_of_kind(given, KIND(ARRAY), &index) && export_array(given, index);
    hyb_close(index);
    return exported;
}

#define ARRAY_FORMATS                                                                              \
    "Formats:\n"                                                                                   \
    "  list   numbers, one per line; input may also be one line or a column\n"                     \
    "  npy    a NumPy array of integers\n"                                                         \
    "  sdsl   an SDSL int_vector, version 2 or 3\n"                                                \
    "  raw    bytes, as values of width 8\n\n"

const command array_build_command = {
    .name = "array build",
    .usage = "[--from FORMAT] [--width BITS] INPUT -o INDEX",
    .summary = "Write an array of packed numbers, or of bytes",
    .details =
        "Without --from, INPUT is a NumPy file or a list. Without --width, values of an\n"
        "unsigned type keep its width, and others get the smallest width that holds them all.\n"
        "\n" ARRAY_FORMATS "Example: seq 1000 | hybmap array build - -o numbers.hyb",
    .options = WITH(FROM) | WITH(WIDTH) | (TEXT_OPTIONS & ~WITH(SEQUENCE)) | WITH(DECIMAL_MARK) |
               WITH(OUTPUT) | WITH(COMPACT),
    .required = WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = 1,
    .run = build,
};

const command array_get_command = {
    .name = "array get",
    .usage = "INDEX [N...]",
    .summary = "Print value N of an array",
    .details = QUERY_DETAILS,
    .options = QUERY_OPTIONS,
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = get,
};

const command array_export_command = {
    .name = "array export",
    .usage = "[--to FORMAT] INDEX [-o FILE]",
    .summary = "Print all values of an array, or write them in another format",
    .details = "The default is a list, on standard output.\n\n" ARRAY_FORMATS
               "Example: hybmap array export --to npy numbers.hyb -o numbers.npy",
    .options = WITH(TO) | WITH(SDSL_VERSION) | WITH(OUTPUT) | WITH(CATALOG),
    .least_operands = 1,
    .most_operands = 1,
    .run = export,
};
