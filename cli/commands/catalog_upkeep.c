/* catalog export, check and gc. */
#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/writing.h"

static bool export(const arguments *given) {
    const char *const store = given->operands[0], *const prefix = given->values[OPTION_PREFIX];
    hyb_snapshot *snapshot = NULL;
    if (!output_differs(given, store) || !output_is_a_file(given) ||
        !open_snapshot(store, &snapshot))
        return false;
    progress_start("sealing", 0);
    const bool exported = succeeds(
        hyb_snapshot_export(snapshot, prefix, given->values[OPTION_OUTPUT], &library_error));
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
    .name = "catalog export",
    .usage = "STORE -o ARCHIVE",
    .summary = "Write a catalog to an archive, which is a single portable file",
    .details =
        "Use an archive to back up or share a catalog. Every command that reads a catalog also\n"
        "reads an archive, and catalog import restores one.",
    .options = WITH(OUTPUT) | WITH(PREFIX),
    .required = WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = 1,
    .run = export,
};

const command catalog_check_command = {
    .name = "catalog check",
    .usage = "STORE",
    .summary = "Verify every record and index of a catalog or an archive",
    .details =
        "The exit status is 3 if anything is damaged. Orphaned files are reported too, but are\n"
        "not damage; catalog gc deletes them.",
    .least_operands = 1,
    .most_operands = 1,
    .run = check,
};

const command catalog_gc_command = {
    .name = "catalog gc",
    .usage = "STORE",
    .summary = "Delete the files that killed writers left behind",
    .details = "It first waits for any running writer.",
    .least_operands = 1,
    .most_operands = 1,
    .run = collect_garbage,
};
