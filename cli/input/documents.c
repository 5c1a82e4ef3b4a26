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

static bool read_whole(document_reader *r, input *in, const char *name) {
    const uint8_t *bytes = NULL;
    if (r->surveying && in->size <= SIZE_MAX && in->size != HYB_NONE)
        return r->take(r->context, name, NULL, (size_t)in->size);
    for (size_t size; (size = input_peek(in, 1, &bytes)) || name; name = NULL) {
        if (!r->take(r->context, name, bytes, size)) return false;
        input_skip(in, size);
    }
    return true;
}

/* A log may redraw a line with carriage returns, so they end lines only where line feeds do not. */
static bool has_only_returns(const uint8_t *bytes, size_t size) {
    return size > 2 && memchr(bytes, '\r', size - 2) && !memchr(bytes, '\n', size - 1);
}

static bool read_lines(document_reader *r, input *in, const char *path, bool is_text) {
    enum { SAMPLE_BYTES = 1 << 14 };
    char name[HYB_MAX_DOCUMENT_NAME + sizeof ":18446744073709551615"];
    const int stem =
        snprintf(name, HYB_MAX_DOCUMENT_NAME + 2, "%.*s:", HYB_MAX_DOCUMENT_NAME, path);
    const uint8_t *bytes = NULL;
    const size_t sample = (size_t)smaller(input_peek(in, SAMPLE_BYTES, &bytes), SAMPLE_BYTES);
    const int ending = is_text && has_only_returns(bytes, sample) ? '\r' : '\n';
    uint64_t line = 0;
    bool starts = true;
    for (size_t size; (size = input_peek(in, 1, &bytes));) {
        const uint8_t *const end = memchr(bytes, ending, size);
        if (starts) format_decimal(name + stem, ++line, '\0');
        if (end) size = (size_t)(end - bytes);
        if (!r->take(r->context, starts ? name : NULL, bytes, size)) return false;
        starts = end != NULL;
        input_skip(in, size + starts);
    }
    return true;
}

/* Whether a file with no byte-order mark looks like Latin letters in UTF-16 or UTF-32. */
static bool looks_like_wide_text(input *in) {
    const uint8_t *bytes = NULL;
    const size_t size = (size_t)smaller(input_peek(in, 64, &bytes), 64);
    size_t letters = 0;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] && ((i && bytes[i - 1]) || (bytes[i] < ' ' && !strchr("\t\r\n", bytes[i]))))
            return false;
        letters += bytes[i] != 0;
    }
    return letters >= 4 && letters >= size / 4;
}

bool prepare_document(input *in, const char *fasta_advice, const char *option) {
    const char *const kind = input_compression(in), *const fault =
                                                        kind ? input_decompression_fault(in) : NULL;
    if (fault)
        return fail(
            "%s: looks compressed with %s, but %s; decompress it, or give %s to take it as it is",
            in->name, kind, fault, option);
    if (!input_decompress(in) || !input_decode(in)) return false;
    if (looks_like_wide_text(in))
        return fail(
            "%s: looks like UTF-16 or UTF-32; give its --encoding, or %s to take it as it is",
            in->name, option);
    const char *const format = fasta_advice ? sequence_format_of(in) : NULL;
    return format
               ? fail("%s: looks like %s, whose headers and line breaks would give wrong matches; "
                      "%s%s, or give %s to take it as it is",
                      in->name, format,
                      strcmp(format, "FASTA") == 0 ? "" : "convert it to FASTA and ", fasta_advice,
                      option)
               : !in->failed;
}

static bool warn_of_bytes(document_reader *r, const input *in, const char *kind) {
    if (kind && is_due(r, &r->warned_of_bytes))
        warn("%s: looks like %s data, but is indexed as it is. Other such files are not "
             "reported",
             in->name, kind);
    return true;
}

/* A directory may hold any file, so nothing is refused there for what it looks like. A binary file
 * can start like a byte-order mark, so a mark counts only if text follows it. */
static bool prepare_in_directory(document_reader *r, input *in) {
    const char *const compression = input_compression(in);
    if (compression && input_decompression_fault(in)) return warn_of_bytes(r, in, compression);
    if (compression && !input_decompress(in)) return false;
    const char *const marked = input_marked_encoding(in);
    const bool is_wide = marked && strcmp(marked, "UTF-8") != 0;
    if (stated_encoding || (is_wide && input_starts_with_text(in, marked))) return input_decode(in);
    if (r->surveying || r->warned_of_bytes) return true;
    if (is_wide) return warn_of_bytes(r, in, marked);
    if (looks_like_wide_text(in)) return warn_of_bytes(r, in, "UTF-16");
    return r->unit_stated || warn_of_bytes(r, in, sequence_format_of(in));
}

static bool read_file(document_reader *r, const char *path, bool is_named) {
    input *const in = input_open(path);
    if (!in) return false;
    bool read = r->unit == DOCUMENTS_FASTA || r->as_bytes ||
                (is_named ? prepare_document(in, r->unit_stated ? NULL : "give --documents fasta",
                                             "--bytes")
                          : prepare_in_directory(r, in));
    read = read &&
           (r->unit == DOCUMENTS_FASTA   ? read_fasta(in, r->take, r->context)
            : r->unit == DOCUMENTS_LINES ? read_lines(r, in, path, is_named && !r->as_bytes)
                                         : read_whole(r, in, path)) &&
           !in->failed;
    input_close(in);
    return read;
}

static int is_below(const struct dirent *entry) {
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* alphasort would follow the locale. */
static int by_bytes(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

// NOLINTBEGIN(misc-no-recursion): the longest path bounds it
static bool read_path(document_reader *r, const char *path, const struct stat *about,
                      bool is_named);

static bool read_entry(document_reader *r, const char *directory, const char *name) {
    char *path = NULL;
    struct stat about;
    if (asprintf(&path, "%s%s%s", directory, directory[strlen(directory) - 1] == '/' ? "" : "/",
                 name) < 0)
        return fail("out of memory");
    bool read = lstat(path, &about) == 0 || fail_errno(path, "examine");
    if (read && S_ISLNK(about.st_mode) && is_due(r, &r->warned_of_links))
        warn("%s: is a symbolic link, and links inside a directory are skipped; to index one, name "
             "it as an input",
             path);
    if (read && (S_ISDIR(about.st_mode) || S_ISREG(about.st_mode)) &&
        (about.st_dev != r->output.st_dev || about.st_ino != r->output.st_ino) &&
        strncmp(name, TEMPORARY_PREFIX, strlen(TEMPORARY_PREFIX)) != 0)
        read = read_path(r, path, &about, false);
    free(path);
    return read;
}

static bool read_path(document_reader *r, const char *path, const struct stat *about,
                      bool is_named) {
    if (!S_ISDIR(about->st_mode)) {
        const bool once_only = !S_ISREG(about->st_mode);
        r->stored_bytes += once_only ? 0 : (uint64_t)about->st_size;
        r->unknown_sizes += once_only;
        return (r->surveying && once_only) || read_file(r, path, is_named);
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
    return read_path(r, path, &about, true);
}
