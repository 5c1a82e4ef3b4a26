#include "cli/input/documents.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"

static bool read_whole(const document_reader *r, input *in, const char *name) {
    const uint8_t *bytes = NULL;
    if (r->surveying && in->size <= SIZE_MAX && in->size != HYB_NONE)
        return r->take(r->context, name, NULL, (size_t)in->size);
    for (size_t size; (size = input_peek(in, 1, &bytes)) || name; name = NULL) {
        if (!r->take(r->context, name, bytes, size)) return false;
        input_skip(in, size);
    }
    return true;
}

static bool read_lines(const document_reader *r, input *in, const char *path) {
    char name[HYB_MAX_DOCUMENT_NAME + sizeof ":18446744073709551615"];
    const int stem =
        snprintf(name, HYB_MAX_DOCUMENT_NAME + 2, "%.*s:", HYB_MAX_DOCUMENT_NAME, path);
    const uint8_t *bytes = NULL;
    uint64_t line = 0;
    bool starts = true;
    for (size_t size; (size = input_peek(in, 1, &bytes));) {
        const uint8_t *const end = memchr(bytes, '\n', size);
        if (starts) format_decimal(name + stem, ++line, '\0');
        if (end) size = (size_t)(end - bytes);
        if (!r->take(r->context, starts ? name : NULL, bytes, size)) return false;
        starts = end != NULL;
        input_skip(in, size + starts);
    }
    return true;
}

static bool is_due(const document_reader *r, bool *warned) {
    const bool due = !r->surveying && !*warned;
    *warned |= due;
    return due;
}

/* A corpus may hold any file, so one that only looks compressed, or is so in another way than gzip
 * and zstd, is indexed as it is. Each doubt is told once. */
static bool prepare_bytes(document_reader *r, input *in) {
    const char *const compression = input_compression(in);
    const uint8_t *bytes = NULL;
    if (compression && input_decompresses(in) && !input_decompress(in)) return false;
    if (compression && !in->decompressor && is_due(r, &r->warned_of_compression))
        warn("%s: looks like %s data, but it and any others that are not gzip or zstd are indexed "
             "as they are",
             in->name, compression);
    if (!r->unit_stated && !r->surveying && !r->warned_of_sequences && sequence_format_of(in) &&
        is_due(r, &r->warned_of_sequences))
        warn("%s: looks like %s, whose line breaks would hide matches; for FASTA give --documents "
             "fasta, or else --documents files",
             in->name, sequence_format_of(in));
    if (input_peek(in, 2, &bytes) >= 2 &&
        (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0) &&
        is_due(r, &r->warned_of_encoding))
        warn("%s: looks like UTF-16, in which ordinary patterns will not match; convert it and any "
             "others with iconv",
             in->name);
    return true;
}

static bool read_records(document_reader *r, input *in) {
    bool had_lower_case = false;
    if (!input_decompress(in) || !read_fasta(in, r->take, r->context, &had_lower_case))
        return false;
    if (had_lower_case && is_due(r, &r->warned_of_case))
        warn("%s: lower case is stored as upper case, and patterns match in either", in->name);
    return true;
}

static bool read_file(document_reader *r, const char *path) {
    input *const in = input_open(path);
    if (!in) return false;
    const bool read = r->unit == DOCUMENTS_FASTA
                          ? read_records(r, in)
                          : prepare_bytes(r, in) &&
                                (r->unit == DOCUMENTS_LINES ? read_lines : read_whole)(r, in, path);
    const bool whole = read && !in->failed;
    input_close(in);
    return whole;
}

static int is_below(const struct dirent *entry) {
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* alphasort would follow the locale. */
static int by_bytes(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

// NOLINTBEGIN(misc-no-recursion): the longest path bounds it
static bool read_path(document_reader *r, const char *path, const struct stat *about);

static bool read_entry(document_reader *r, const char *directory, const char *name) {
    char *path = NULL;
    struct stat about;
    if (asprintf(&path, "%s%s%s", directory, directory[strlen(directory) - 1] == '/' ? "" : "/",
                 name) < 0)
        return fail("out of memory");
    bool read = lstat(path, &about) == 0 || fail_errno(path, "examine");
    if (read && (S_ISDIR(about.st_mode) || S_ISREG(about.st_mode)) &&
        (about.st_dev != r->output.st_dev || about.st_ino != r->output.st_ino) &&
        strncmp(name, ".hybmap-", strlen(".hybmap-")) != 0)
        read = read_path(r, path, &about);
    free(path);
    return read;
}

static bool read_path(document_reader *r, const char *path, const struct stat *about) {
    if (!S_ISDIR(about->st_mode)) {
        const bool once_only = !S_ISREG(about->st_mode);
        r->stored_bytes += once_only ? 0 : (uint64_t)about->st_size;
        r->unknown_sizes += once_only;
        return (r->surveying && once_only) || read_file(r, path);
    }
    struct dirent **entries = NULL;
    const int count = scandir(path, &entries, is_below, by_bytes);
    bool read = count >= 0 || fail_errno(path, "list");
    for (int i = 0; i < count; i++) {
        read = read && read_entry(r, path, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    return read;
}
// NOLINTEND(misc-no-recursion)

bool read_documents(document_reader *r, const char *path) {
    struct stat about = {.st_mode = S_IFIFO};
    if (strcmp(path, "-") != 0 && stat(path, &about) != 0) return fail_errno(path, "open");
    return read_path(r, path, &about);
}
