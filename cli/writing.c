#include "cli/writing.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

bool writer_options_from(const arguments *given, hyb_writer_options *options) {
    uint32_t size_choice = 0;
    uint64_t spacing = 0, threads = 0;
    *options = (hyb_writer_options){.struct_size = sizeof *options,
                                    .compact = given->values[OPTION_COMPACT] != NULL};
    if (!option_choice(given, OPTION_FORM, &options->form) ||
        !option_choice(given, OPTION_OPTIMIZE, &options->optimize) ||
        !option_choice(given, OPTION_SUPERBLOCK, &size_choice) ||
        !option_number(given, OPTION_SELECT_SPACING, 1, 1024, &spacing) ||
        !option_number(given, OPTION_THREADS, 1, 64, &threads))
        return false;
    options->superblock_blocks = given->values[OPTION_SUPERBLOCK] ? 8U << size_choice : 0;
    options->select_spacing = (uint32_t)spacing;
    options->threads = (uint32_t)threads;
    return true;
}

static bool is_same(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool lies_in(const char *path, const struct stat *directory) {
    char resolved[PATH_MAX];
    struct stat parent;
    return hyb_resolve(path, resolved) && stat(dirname(resolved), &parent) == 0 &&
           is_same(&parent, directory);
}

bool output_differs(const arguments *given, const char *input) {
    const char *const path = given->values[OPTION_OUTPUT];
    struct stat from, to;
    if (!path || strcmp(path, "-") == 0 ||
        (strcmp(input, "-") == 0 ? fstat(fileno(stdin), &from) : stat(input, &from)) != 0)
        return true;
    if (S_ISDIR(from.st_mode) && lies_in(path, &from))
        return fail_usage("%s: is inside %s, whose files could be lost; choose another output",
                          path, input);
    if (stat(path, &to) != 0 || !is_same(&from, &to) || !S_ISREG(to.st_mode)) return true;
    return fail_usage("%s: is also the input, which would be lost; choose another output", path);
}

/* An index that is damaged or too new is still hybmap's, and may be replaced. */
bool output_is_a_file(const arguments *given) {
    const char *const path = given->values[OPTION_OUTPUT];
    struct stat about;
    hyb_index *old = NULL;
    if (strcmp(path, "-") == 0)
        return fail_usage("this cannot go to standard output; -o takes a file");
    if (stat(path, &about) != 0 || !S_ISREG(about.st_mode) || !about.st_size) return true;
    const hyb_status found = hyb_open(path, 0, &old, &library_error);
    hyb_close(old);
    if (found == HYB_OK || found == HYB_ERROR_KIND || found == HYB_ERROR_DAMAGED ||
        found == HYB_ERROR_UNSUPPORTED)
        return true;
    return fail("%s: exists, and is not an index or an archive, so it would be lost; choose "
                "another output, or remove it first",
                path);
}

bool create_writer(const arguments *given, hyb_writer **writer) {
    hyb_writer_options options;
    return output_is_a_file(given) && writer_options_from(given, &options) &&
           succeeds(
               hyb_writer_create(given->values[OPTION_OUTPUT], &options, writer, &library_error));
}

bool pad_writer(hyb_writer *writer, uint64_t length) {
    const uint64_t written = hyb_writer_length(writer);
    return written >= length ||
           succeeds(hyb_writer_append_run(writer, 0, length - written, &library_error));
}

bool end_writer(hyb_writer *writer, bool complete) {
    if (!complete) {
        hyb_writer_abort(writer);
        return false;
    }
    progress_start("finishing", 0);
    return succeeds(hyb_writer_finish(writer, &library_error));
}

bool compute_start(computed *c, hyb_writer **writer) {
    return succeeds(hyb_writer_create_memory(
        &c->bytes, &c->size, &(hyb_writer_options){.compact = 1}, writer, &library_error));
}

bool compute_end(computed *c, hyb_writer *writer, hyb_status appended) {
    if (appended != HYB_OK) hyb_writer_abort(writer);
    return succeeds(appended) && succeeds(hyb_writer_finish(writer, &library_error)) &&
           succeeds(
               hyb_open_memory(c->bytes, c->size, HYB_OPEN_UNCHECKED, &c->index, &library_error));
}

bool compute_result(hyb_result *result, uint64_t most, computed *out) {
    hyb_writer *writer = NULL;
    return compute_start(out, &writer) &&
           compute_end(out, writer, hyb_writer_append_result(writer, result, most, &library_error));
}

void computed_free(const computed *c) {
    hyb_close(c->index);
    free(c->bytes);
}
