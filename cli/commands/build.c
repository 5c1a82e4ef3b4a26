#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/formats/formats.h"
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
    .summary = "Write an index of a file's bits or positions",
    .details = "INPUT may be - for standard input. Without --from, the format is recognised where\n"
               "that is certain. gzip and zstd input is decompressed, except by raw and "
               "lines.\n\nFormats:\n" FORMATS_HELP
               "  lines      any file; a bit is set where each line starts\n\n"
               "Example: hybmap build --from lines big.log -o big.hyb",
    .options = INPUT_OPTIONS | WRITER_OPTIONS,
    .required = WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = 1,
    .run = build,
};
