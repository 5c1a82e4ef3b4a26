#include "cli/commands/commands.h"
#include "cli/formats/formats.h"
#include "cli/indexes.h"
#include "cli/writing.h"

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
