/* catalog export, check and gc. */
#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/progress.h"

static bool export(const arguments *given) {
    const char *const prefix =
        given->operand_count > 1 ? given->operands[1] : given->values[OPTION_PREFIX];
    hyb_snapshot *snapshot = NULL;
    if (given->operand_count > 1 && given->values[OPTION_PREFIX])
        return fail_usage("give the prefix once");
    progress_start("sealing", 0);
    const bool exported = output_is_a_file(given) && output_differs(given, given->operands[0]) &&
                          open_snapshot(given->operands[0], &snapshot) &&
                          succeeds(hyb_snapshot_export(
                              snapshot, prefix, given->values[OPTION_OUTPUT], &library_error));
    hyb_snapshot_end(snapshot);
    return exported;
}

static bool check(const arguments *given) { return check_store(given->operands[0]); }

static bool collect_garbage(const arguments *given) {
    hyb_catalog *catalog = NULL;
    uint64_t removed = 0;
    note_store(given->operands[0]);
    progress_start("collecting", 0);
    const bool collected =
        succeeds(hyb_catalog_open(given->operands[0], 0, &catalog, &library_error)) &&
        succeeds(hyb_catalog_gc(catalog, &removed, &library_error));
    hyb_catalog_close(catalog);
    progress_stop();
    if (collected) printf("removed %" PRIu64 " file%s\n", removed, removed == 1 ? "" : "s");
    return collected;
}

const command catalog_export_command = {
    "catalog export",
    "STORE [PREFIX] -o ARCHIVE",
    "Seal a catalog into one portable file",
    "An archive is the backup, and the form to share. Every command that reads a catalog\n"
    "reads an archive too, and catalog import restores one.",
    WITH(OUTPUT) | WITH(PREFIX),
    WITH(OUTPUT),
    1,
    2,
    export};

const command catalog_check_command = {
    "catalog check",
    "STORE",
    "Verify every record and index of a catalog or an archive",
    "Damage exits 3. Orphaned files are reported, but are no damage: see catalog gc.",
    0,
    0,
    1,
    1,
    check};

const command catalog_gc_command = {"catalog gc",
                                    "STORE",
                                    "Delete the files that killed writers left behind",
                                    "It waits for any writer that is at work.",
                                    0,
                                    0,
                                    1,
                                    1,
                                    collect_garbage};
