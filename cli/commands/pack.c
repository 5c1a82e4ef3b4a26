/* pack and unpack. */
#include "cli/commands/commands.h"
#include "cli/signals.h"
#include "cli/writing.h"

static bool prepare(const arguments *given, const char *activity) {
    signals_note_mapped(given->operands[0]);
    progress_start(activity, 0);
    return output_differs(given, given->operands[0]) && output_is_a_file(given);
}

static bool pack(const arguments *given) {
    uint64_t level = 0, threads = 0;
    if (!option_number(given, OPTION_LEVEL, 1, 22, &level) ||
        !option_number(given, OPTION_THREADS, 1, 64, &threads) || !prepare(given, "packing"))
        return false;
    const hyb_pack_options options = {sizeof options, (uint32_t)level, (uint32_t)threads};
    return succeeds(
        hyb_pack(given->operands[0], given->values[OPTION_OUTPUT], &options, &library_error));
}

static bool unpack(const arguments *given) {
    return prepare(given, "unpacking") &&
           succeeds(hyb_unpack(given->operands[0], given->values[OPTION_OUTPUT], &library_error));
}

const command pack_command = {
    .name = "pack",
    .usage = "FILE -o FILE.zst",
    .summary = "Compress an index or an archive with zstd",
    .details = "Queries can read a packed file directly, and unpack only the parts that they need.",
    .options = WITH(OUTPUT) | WITH(LEVEL) | WITH(THREADS),
    .required = WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = 1,
    .run = pack,
};

const command unpack_command = {
    .name = "unpack",
    .usage = "FILE.zst -o FILE",
    .summary = "Restore a packed index or archive",
    .details = "It also accepts a file that was compressed with plain zstd.",
    .options = WITH(OUTPUT),
    .required = WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = 1,
    .run = unpack,
};
