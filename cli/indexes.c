#include "cli/indexes.h"

#include <string.h>
#include <sys/stat.h>

#include "cli/progress.h"
#include "cli/signals.h"

void note_store(const char *path) {
    struct stat about;
    if (stat(path, &about) == 0 && S_ISDIR(about.st_mode))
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

bool open_indexes(const arguments *given, char *const *names, size_t count, hyb_index **indexes) {
    const unsigned flags = (given->values[OPTION_UNCHECKED] ? 0U : HYB_OPEN_CHECKED) |
                           (given->values[OPTION_PRELOAD] ? HYB_OPEN_PRELOAD : 0U);
    hyb_snapshot *snapshot = NULL;
    if (given->values[OPTION_CATALOG] && !open_snapshot(given->values[OPTION_CATALOG], &snapshot))
        return false;
    size_t opened = 0;
    for (; opened < count; opened++) {
        if (!snapshot) signals_note_mapped(names[opened]);
        if (!succeeds(snapshot ? hyb_snapshot_get(snapshot, names[opened], flags, &indexes[opened],
                                                  &library_error)
                               : hyb_open(names[opened], flags, &indexes[opened], &library_error)))
            break;
    }
    hyb_snapshot_end(snapshot);
    for (size_t i = 0; opened < count && i < opened; i++) hyb_close(indexes[i]);
    return opened == count;
}

const char *kind_word(uint32_t kind) {
    static const char *const words[] = {"bitvector", "plcp", "wavelet", "bwt"};
    return kind < COUNT_OF(words) ? words[kind] : "unknown";
}

bool open_of_kind(const arguments *given, uint32_t kinds, hyb_index **index) {
    static const char *const descriptions[] = {"a bitvector", "a PLCP index", "a wavelet tree",
                                               "a BWT index"};
    static const char *const commands[] = {"get, rank, select, next and prev", "text plcp",
                                           "text get, rank and select",
                                           "text get, rank, select and count"};
    if (!open_indexes(given, given->operands, 1, index)) return false;
    const uint32_t kind = hyb_describe(*index)->kind;
    if (kinds >> kind & 1) return true;
    hyb_close(*index);
    return fail("%s: is %s (kind %s), so \"%s\" does not apply; it answers %s", given->operands[0],
                descriptions[kind], kind_word(kind), given->command->name, commands[kind]);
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

bool writer_options_from(const arguments *given, hyb_writer_options *options) {
    uint32_t size_choice = 0;
    uint64_t spacing = 0, threads = 0;
    *options = (hyb_writer_options){.struct_size = sizeof *options,
                                    .compact = given->values[OPTION_COMPACT] != NULL};
    if (!option_choice(given, OPTION_FORM, &options->form) ||
        !option_choice(given, OPTION_SUPERBLOCK, &size_choice) ||
        !option_number(given, OPTION_SELECT_SPACING, 1, 1024, &spacing) ||
        !option_number(given, OPTION_THREADS, 1, 64, &threads))
        return false;
    options->superblock_blocks = given->values[OPTION_SUPERBLOCK] ? 8U << size_choice : 0;
    options->select_spacing = (uint32_t)spacing;
    options->threads = (uint32_t)threads;
    return true;
}

bool output_differs(const arguments *given, const char *input) {
    const char *const output = given->values[OPTION_OUTPUT];
    struct stat from, to;
    if (!output ||
        (strcmp(input, "-") == 0 ? fstat(fileno(stdin), &from) : stat(input, &from)) != 0 ||
        stat(output, &to) != 0)
        return true;
    if (from.st_dev != to.st_dev || from.st_ino != to.st_ino || !S_ISREG(to.st_mode)) return true;
    return fail_usage("%s: is the input too, which would be lost; choose another output", output);
}

bool output_is_a_file(const arguments *given) {
    return strcmp(given->values[OPTION_OUTPUT], "-") != 0 ||
           fail_usage("this cannot go to standard output; -o takes a file");
}

bool create_writer(const arguments *given, hyb_writer **writer) {
    hyb_writer_options options;
    return output_is_a_file(given) && writer_options_from(given, &options) &&
           succeeds(
               hyb_writer_create(given->values[OPTION_OUTPUT], &options, writer, &library_error));
}

bool end_writer(hyb_writer *writer, bool complete) {
    if (!complete) {
        hyb_writer_abort(writer);
        return false;
    }
    progress_start("finishing", 0);
    return succeeds(hyb_writer_finish(writer, &library_error));
}
