#include "cli/indexes.h"

#include <sys/stat.h>

#include "cli/signals.h"

bool is_directory(const char *path) {
    struct stat about;
    return stat(path, &about) == 0 && S_ISDIR(about.st_mode);
}

void note_store(const char *path) {
    if (is_directory(path))
        signals_note_catalog(path);
    else
        signals_note_mapped(path);
}

bool open_snapshot(const char *path, hyb_snapshot **snapshot) {
    hyb_catalog *catalog = NULL;
    note_store(path);
    const bool opened = succeeds(hyb_catalog_open(path, 0, &catalog, &library_error)) &&
                        succeeds(hyb_snapshot_begin(catalog, snapshot, &library_error));
    hyb_catalog_close(catalog);
    return opened;
}

static bool open_path(const char *path, unsigned flags, hyb_index **index) {
    signals_note_mapped(path);
    const hyb_status status = hyb_open(path, flags, index, &library_error);
    if (status == HYB_OK || (status != HYB_ERROR_KIND && !is_directory(path)))
        return succeeds(status);
    return fail_advising(EXIT_FAILED,
                         "; for an index in a catalog or an archive, give --catalog STORE NAME");
}

bool open_indexes(const arguments *given, char *const *names, size_t count, hyb_index **indexes) {
    const unsigned flags = (given->values[OPTION_UNCHECKED] ? HYB_OPEN_UNCHECKED : 0U) |
                           (given->values[OPTION_PRELOAD] ? HYB_OPEN_PRELOAD : 0U);
    hyb_snapshot *snapshot = NULL;
    if (given->values[OPTION_CATALOG] && !open_snapshot(given->values[OPTION_CATALOG], &snapshot))
        return false;
    size_t opened = 0;
    while (opened < count &&
           (snapshot ? succeeds(hyb_snapshot_get(snapshot, names[opened], flags, &indexes[opened],
                                                 &library_error))
                     : open_path(names[opened], flags, &indexes[opened])))
        opened++;
    hyb_snapshot_end(snapshot);
    for (size_t i = 0; opened < count && i < opened; i++) hyb_close(indexes[i]);
    return opened == count;
}

static const struct {
    const char *word, *description, *commands;
} known_kinds[] = {
    [HYB_KIND_BITVECTOR] = {"bitvector", "a bitvector", "get, rank, select, next or prev"},
    [HYB_KIND_PLCP] = {"plcp", "a PLCP index", "text plcp"},
    [HYB_KIND_WAVELET] = {"wavelet", "a wavelet tree", "text get, rank or select"},
    [HYB_KIND_BWT] = {"bwt", "a BWT index", "text get, rank, select or count"},
    [HYB_KIND_SEARCH] = {"search", "a search index",
                         "search count, find, documents, spans, extract or list"},
    [HYB_KIND_ARRAY] = {"array", "an array", "array get or array export"}};

const char *kind_word(uint32_t kind) {
    return kind < COUNT_OF(known_kinds) && known_kinds[kind].word ? known_kinds[kind].word
                                                                  : "unknown";
}

bool open_of_kind(const arguments *given, uint32_t kinds, hyb_index **index) {
    if (!open_indexes(given, given->operands, 1, index)) return false;
    const uint32_t kind = hyb_describe(*index)->kind;
    if (kinds >> kind & 1) return true;
    hyb_close(*index);
    *index = NULL;
    return fail("%s: is %s; use hybmap %s", given->operands[0], known_kinds[kind].description,
                known_kinds[kind].commands);
}

void print_verdict(const char *name) {
    progress_stop();
    print_escaped(stdout, name);
    puts(": ok");
}

static void report_finding(const hyb_error *finding, void *unused) {
    (void)unused;
    report_error(finding);
}

bool check_store(const char *path) {
    note_store(path);
    progress_start("checking", 0);
    if (hyb_catalog_check(path, report_finding, NULL, NULL) != HYB_OK) return false;
    print_verdict(path);
    return true;
}
