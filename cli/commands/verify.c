#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/progress.h"
#include "cli/signals.h"

static bool verify_one(const arguments *given, char *const *name) {
    hyb_index *index = NULL;
    if (given->values[OPTION_CATALOG]) {
        if (!open_indexes(given, name, 1, &index)) return false;
    } else {
        if (is_directory(*name)) return check_store(*name);
        signals_note_mapped(*name);
        const hyb_status status = hyb_open(*name, HYB_OPEN_CHECKED, &index, &library_error);
        if (status == HYB_ERROR_KIND) return check_store(*name);
        if (!succeeds(status)) return false;
    }
    progress_start("verifying", 0);
    const bool sound = succeeds(hyb_verify(index, &library_error));
    hyb_close(index);
    if (sound) print_verdict(*name);
    return sound;
}

static bool verify(const arguments *given) {
    bool sound = true;
    for (size_t i = 0; i < given->operand_count; i++)
        sound &= verify_one(given, &given->operands[i]);
    return sound;
}

const command verify_command = {
    .name = "verify",
    .usage = "FILE...",
    .summary = "Check every checksum and every rule of the format",
    .details =
        "FILE is an index or an archive, plain or packed, or a catalog. An index that passes\n"
        "answers every query consistently, whoever made it. Damage exits 3.",
    .options = WITH(CATALOG),
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = verify,
};
