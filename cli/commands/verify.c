#include <sys/stat.h>

#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/progress.h"
#include "cli/signals.h"

static bool verify_one(const arguments *given, char *const *name) {
    hyb_index *index = NULL;
    struct stat about;
    if (given->values[OPTION_CATALOG]) {
        if (!open_indexes(given, name, 1, &index)) return false;
    } else {
        if (stat(*name, &about) == 0 && S_ISDIR(about.st_mode)) return check_store(*name);
        signals_note_mapped(*name);
        const hyb_status status = hyb_open(*name, 0, &index, &library_error);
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
    "verify",
    "FILE...",
    "Check every checksum and every rule of the format",
    "FILE is an index or an archive, plain or packed, or a catalog. An index that passes\n"
    "answers every query consistently, whoever made it. Damage exits 3.",
    WITH(CATALOG),
    0,
    1,
    ANY_NUMBER,
    verify};
