#include "cli/input/documents.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"

static bool is_due(const document_reader *r, bool *warned) {
    const bool due = !r->surveying && !*warned;
    *warned |= due;
    return due;
}

static bool starts_like_json(const uint8_t *bytes, size_t size) {
    return size >= 2 && bytes[0] == '{' &&
           (bytes[1] == '"' || (size > 2 && memcmp(bytes, "{ \"", 3) == 0));
}

/* For a piece of JSON Lines. */
static void doubt_escapes(document_reader *r, const input *in, const uint8_t *bytes, size_t size) {
    if (!r->surveying && !r->warned_of_json && memchr(bytes, '\\', size) &&
        is_due(r, &r->warned_of_json))
        warn(
            "%s: looks like JSON Lines, which is indexed as it is written, so escaped text such as "
            "\\n or \\u00e9 matches only so; extract the text first, as with jq -r",
            in->name);
}

static bool read_whole(document_reader *r, input *in, const char *name) {
    const uint8_t *bytes = NULL;
    if (r->surveying && in->size <= SIZE_MAX && in->size != HYB_NONE)
        return r->take(r->context, name, NULL, (size_t)in->size);
    const bool json = strstr(name, ".jsonl") || strstr(name, ".ndjson");
    for (size_t size; (size = input_peek(in, 1, &bytes)) || name; name = NULL) {
        if (json) doubt_escapes(r, in, bytes, size);
        if (!r->take(r->context, name, bytes, size)) return false;
        input_skip(in, size);
    }
    return true;
}

/* A log may redraw a line with a carriage return, but it then ends most lines as usual. */
static bool has_mostly_lone_returns(const uint8_t *bytes, size_t size) {
    size_t returns = 0, feeds = 0;
    for (size_t i = 0; i < size; i++) {
        feeds += bytes[i] == '\n';
        returns += bytes[i] == '\r' && i + 1 < size && bytes[i + 1] != '\n';
    }
    return returns && returns >= feeds;
}

static bool read_lines(document_reader *r, input *in, const char *path) {
    enum { SAMPLE_BYTES = 1 << 14 };
    char name[HYB_MAX_DOCUMENT_NAME + sizeof ":18446744073709551615"];
    const int stem =
        snprintf(name, HYB_MAX_DOCUMENT_NAME + 2, "%.*s:", HYB_MAX_DOCUMENT_NAME, path);
    const uint8_t *bytes = NULL;
    const size_t sample = (size_t)smaller(input_peek(in, SAMPLE_BYTES, &bytes), SAMPLE_BYTES);
    const size_t mark = sample >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    const bool json = starts_like_json(bytes + mark, sample - mark);
    if (has_mostly_lone_returns(bytes, sample) && is_due(r, &r->warned_of_returns))
        warn(
            "%s: only a line feed ends a line, and not the carriage returns that this has; convert "
            "it and any others, as with tr",
            in->name);
    uint64_t line = 0;
    bool starts = true;
    for (size_t size; (size = input_peek(in, 1, &bytes));) {
        const uint8_t *const end = memchr(bytes, '\n', size);
        if (starts) format_decimal(name + stem, ++line, '\0');
        if (end) size = (size_t)(end - bytes);
        if (json) doubt_escapes(r, in, bytes, size);
        if (!r->take(r->context, starts ? name : NULL, bytes, size)) return false;
        starts = end != NULL;
        input_skip(in, size + starts);
    }
    return true;
}

/* A corpus may hold any file, so one that only looks compressed, or is so in another way than gzip
 * and zstd, is indexed as it is. */
static bool decompress_if_possible(document_reader *r, input *in) {
    const char *const kind = input_compression(in);
    if (!kind) return true;
    const char *const fault = input_decompression_fault(in);
    if (!fault) return input_decompress(in);
    if (strcmp(kind, "gzip") == 0 || strcmp(kind, "zstd") == 0) {
        if (!r->surveying)
            warn("%s: looks like %s data, but is indexed as it is: %s", in->name, kind, fault);
    } else if (is_due(r, &r->warned_of_compression)) {
        warn("%s: looks like %s data, but it and any others that are compressed, and not with gzip "
             "or zstd, are indexed as they are",
             in->name, kind);
    }
    return true;
}

/* Each doubt is told once. */
static bool prepare_bytes(document_reader *r, input *in) {
    if (!decompress_if_possible(r, in)) return false;
    if (!r->unit_stated && !r->surveying && !r->warned_of_sequences && sequence_format_of(in) &&
        is_due(r, &r->warned_of_sequences))
        warn("%s: looks like %s, whose line breaks would hide matches; for FASTA give --documents "
             "fasta, or else --documents files",
             in->name, sequence_format_of(in));
    if (!r->surveying && looks_like_wide_text(in) && is_due(r, &r->warned_of_encoding))
        warn("%s: looks like UTF-%d, in which ordinary patterns will not match; convert it and any "
             "others with iconv",
             in->name, 8 * (int)text_encoding_of(in).unit);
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
    if (read && S_ISLNK(about.st_mode) && is_due(r, &r->warned_of_links))
        warn("%s: is a link, so it and any others inside a directory are left out; name those that "
             "you want as inputs",
             path);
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
