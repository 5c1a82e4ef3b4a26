/* build and export: from and to the formats of other tools. */
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/formats/formats.h"
#include "cli/indexes.h"
#include "cli/writing.h"

static bool build(const arguments *given) {
    import_settings settings;
    hyb_writer *writer = NULL;
    char *const path = strdup(given->values[OPTION_OUTPUT]);
    if (!path) return fail("out of memory");
    const bool built = import_settings_from(given, dirname(path), &settings) &&
                       output_differs(given, given->operands[0]) && create_writer(given, &writer) &&
                       end_writer(writer, import_file(given->operands[0], &settings, writer));
    free(path);
    return built;
}

const command build_command = {
    .name = "build",
    .usage = "[--from FORMAT] INPUT -o INDEX",
    .summary = "Build an index from a file of bits or positions",
    .details =
        "INPUT may be - for standard input. Without --from, the format is detected if it is\n"
        "unambiguous. gzip and zstd input is decompressed, but --from raw refuses it.\n"
        "\n"
        "Formats:\n" FORMATS_HELP "  lines      any file; a bit is set where each line starts\n"
        "\n"
        "Example: hybmap build --from lines big.log -o big.hyb",
    .options = INPUT_OPTIONS | WRITER_OPTIONS,
    .required = WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = 1,
    .run = build,
};

static bool export(const arguments *given) {
    const char *const store = given->values[OPTION_CATALOG];
    const format *to = NULL;
    hyb_index *index = NULL;
    exporting job;
    if (!export_settings_from(given, &to, &job) ||
        !output_differs(given, store ? store : given->operands[0]) ||
        !open_of_kind(given, KIND(BITVECTOR), &index))
        return false;
    job.index = index;
    const bool exported = export_index(to, &job, given->values[OPTION_OUTPUT]);
    hyb_close(index);
    return exported;
}

const command export_command = {
    .name = "export",
    .usage = "--to FORMAT INDEX [-o FILE]",
    .summary = "Write a bitvector in another tool's format",
    .details = "Without -o, it goes to standard output.\n\nFormats:\n" FORMATS_HELP
               "\nExample: hybmap export --to roaring set.hyb -o set.bin",
    .options = WITH(OUTPUT) | EXPORT_OPTIONS | WITH(CATALOG),
    .required = WITH(TO),
    .least_operands = 1,
    .most_operands = 1,
    .run = export,
};
