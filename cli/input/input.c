#include "cli/input/input.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

const char *stated_encoding;

input *input_open(const char *path) {
    const bool standard = strcmp(path, "-") == 0;
    const int file =
        standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    const char *const name = standard ? "standard input" : path;
    input *const in = file < 0 ? NULL : malloc(sizeof *in);
    if (!in) {
        report_errno(name, "open");
        if (file >= 0) close(file);
        return NULL;
    }
    memset(in, 0, offsetof(input, stored.bytes));
    memset(&in->decompressed, 0, offsetof(input_buffer, bytes));
    memset(&in->decoded, 0, offsetof(input_buffer, bytes));
    struct stat about;
    const bool sized = fstat(file, &about) == 0 && S_ISREG(about.st_mode) && about.st_size &&
                       lseek(file, 0, SEEK_CUR) == 0;
    in->name = name;
    in->file = file;
    in->size = sized ? (uint64_t)about.st_size : HYB_NONE;
    in->current = &in->stored;
    return in;
}

input *input_open_text(const char *path) {
    input *const in = input_open(path);
    if (!in) return NULL;
    progress_start("reading", in->size == HYB_NONE ? 0 : in->size);
    if (input_decompress(in) && may_be_text(in, EXIT_FAILED)) return in;
    input_close(in);
    return NULL;
}

void input_close(input *in) {
    if (!in) return;
    decompressor_free(in->decompressor);
    if (in->encoding) iconv_close(in->decoder);
    close(in->file);
    free(in);
}

static void compact(input_buffer *buffer) {
    memmove(buffer->bytes, buffer->bytes + buffer->next, buffer->end - buffer->next);
    buffer->end -= buffer->next;
    buffer->next = 0;
}

static void read_more(input *in) {
    input_buffer *const buffer = &in->stored;
    struct pollfd readiness = {.fd = in->file, .events = POLLIN};
    compact(buffer);
    if (in->before_waiting && poll(&readiness, 1, 0) == 0 && !in->before_waiting(in->context)) {
        in->failed = true;
        return;
    }
    const ssize_t got = read(in->file, buffer->bytes + buffer->end, INPUT_BUFFER - buffer->end);
    if (got >= 0) {
        buffer->end += (size_t)got;
        buffer->ended = got == 0;
        progress_advance((uint64_t)got);
    } else if (errno == EAGAIN) {
        poll(&readiness, 1, -1);
    } else if (errno != EINTR) {
        report_errno(in->name, "read");
        in->failed = true;
    }
}

static void decompress_more(input *in) {
    compact(&in->decompressed);
    const size_t before = in->decompressed.end;
    const char *const fault = decompressor_step(in->decompressor, &in->stored, &in->decompressed);
    if (fault) {
        report(EXIT_FAILED, "%s: cannot decompress past offset %" PRIu64 ": %s", in->name,
               in->offset + in->decompressed.end, fault);
        in->failed = true;
    } else if (in->decompressed.end == before && in->stored.next == in->stored.end &&
               !in->stored.ended) {
        read_more(in);
    }
}

/* What precedes a malformed character is handed over first, so that the error has the right line.
 */
static void decode_more(input *in) {
    input_buffer *const from = in->decompressor ? &in->decompressed : &in->stored, *const to =
                                                                                       &in->decoded;
    compact(to);
    char *source = (char *)from->bytes + from->next, *target = (char *)to->bytes + to->end;
    size_t left = from->end - from->next, room = INPUT_BUFFER - to->end;
    const bool is_last = !left && from->ended; /* which flushes the decoder's state */
    const bool is_malformed =
        iconv(in->decoder, is_last ? NULL : &source, &left, &target, &room) == (size_t)-1 &&
        errno == EILSEQ;
    const bool moved = from->next != from->end - left || to->end != INPUT_BUFFER - room;
    for (from->next = from->end - left; to->end < INPUT_BUFFER - room; to->end++)
        in->decoded_lines += to->bytes[to->end] == '\n';
    to->ended = is_last;
    if (moved || is_last) return;
    if (!is_malformed && !from->ended) {
        (in->decompressor ? decompress_more : read_more)(in);
        return;
    }
    report_at(in, "line", in->decoded_lines + 1, "%s %s",
              is_malformed ? "is not valid" : "cut off in the middle of a character of",
              in->encoding);
    in->failed = true;
}

size_t input_peek(input *in, size_t wanted, const uint8_t **bytes) {
    input_buffer *const buffer = in->current;
    while (buffer->end - buffer->next < wanted && !buffer->ended && !in->failed)
        (in->encoding ? decode_more : in->decompressor ? decompress_more : read_more)(in);
    *bytes = buffer->bytes + buffer->next;
    return in->failed ? 0 : buffer->end - buffer->next;
}

void input_skip(input *in, size_t count) {
    in->current->next += count;
    in->offset += count;
}

typedef struct {
    const char *name, *bytes; /* ? stands for any byte */
    size_t size;
} magic;

#define MAGIC(name, bytes)                                                                         \
    { name, bytes, sizeof(bytes) - 1 }

/* Looks no further than it must, since the next byte may not have been typed yet. */
static const char *first_match(input *in, const magic *magics, size_t count) {
    const uint8_t *bytes = NULL;
    for (const magic *m = magics; m < magics + count; m++) {
        size_t i = 0;
        while (i < m->size && input_peek(in, i + 1, &bytes) > i &&
               (m->bytes[i] == '?' || bytes[i] == (uint8_t)m->bytes[i]))
            i++;
        if (i == m->size) return m->name;
    }
    return NULL;
}

const char *input_compression(input *in) {
    static const magic skippable = MAGIC("zstd", "?\x2a\x4d\x18");
    static const magic magics[] = {MAGIC("gzip", "\x1f\x8b\x08"),
                                   MAGIC("zstd", "\x28\xb5\x2f\xfd"),
                                   MAGIC("xz", "\3757zXZ\0"),
                                   MAGIC("bzip2", "BZh?1AY&SY"),
                                   MAGIC("zip", "PK\3\4"),
                                   MAGIC("lz4", "\x04\x22\x4d\x18"),
                                   MAGIC("lz4", "\x02\x21\x4c\x18"),
                                   MAGIC("lzip", "LZIP\1"),
                                   MAGIC("lzma", "\x5d\0\0\x80\0"),
                                   MAGIC("lzop", "\x89LZO\0"),
                                   MAGIC("compress", "\x1f\x9d\x90"),
                                   MAGIC("7z", "7z\xbc\xaf\x27\x1c"),
                                   MAGIC("rar", "Rar!\x1a\7"),
                                   MAGIC("Snappy", "\xff\6\0\0sNaPpY")};
    const uint8_t *bytes = NULL;
    const bool skips =
        input_peek(in, 1, &bytes) && bytes[0] >> 4 == 5 && first_match(in, &skippable, 1);
    return skips ? skippable.name : first_match(in, magics, COUNT_OF(magics));
}

bool may_be_text(input *in, int status) {
    static const magic magics[] = {MAGIC("a Parquet file", "PAR1\x15"),
                                   MAGIC("an Arrow file", "ARROW1\0"),
                                   MAGIC("an SQLite database", "SQLite format 3\0"),
                                   MAGIC("an HDF5 file", "\x89HDF\r\n"),
                                   MAGIC("an Excel file", "\xd0\xcf\x11\xe0"),
                                   MAGIC("an Avro file", "Obj\1"),
                                   MAGIC("a BAM file", "BAM\1"),
                                   MAGIC("a BCF file", "BCF\2"),
                                   MAGIC("a bigBed file", "\xeb\xf2\x89\x87"),
                                   MAGIC("a bigWig file", "\x26\xfc\x8f\x88")};
    const char *const name = first_match(in, magics, COUNT_OF(magics));
    if (name)
        report(status, "%s: is %s, and only text is read here; convert it first", in->name, name);
    return !name;
}

const char *input_decompression_fault(input *in) {
    const char *const kind = input_compression(in);
    decompressor *const trial = kind ? decompressor_create(kind) : NULL;
    if (!trial) return "hybmap cannot decompress that format";
    const uint8_t *bytes = NULL;
    input_peek(in, INPUT_BUFFER, &bytes);
    input_buffer *const from = &in->stored, *const to = &in->decompressed;
    const size_t start = from->next;
    const char *fault = NULL;
    while (!fault && !to->ended && to->end < INPUT_BUFFER &&
           (from->next < from->end || (from->ended && !to->end)))
        fault = decompressor_step(trial, from, to);
    if (!fault && !to->end && !to->ended) fault = "its start gives no data";
    from->next = start;
    memset(to, 0, offsetof(input_buffer, bytes));
    decompressor_free(trial);
    return fault;
}

bool input_decompress(input *in) {
    const char *const kind = in->decompressor ? NULL : input_compression(in);
    if (!kind) return !in->failed;
    in->decompressor = decompressor_create(kind);
    if (!in->decompressor)
        return fail("%s: cannot read %s data; decompress it first%s", in->name, kind,
                    strcmp(kind, "zip") == 0 ? ", or if it is a spreadsheet, save it as CSV" : "");
    in->current = &in->decompressed;
    in->size = HYB_NONE;
    return true;
}

const char *input_marked_encoding(input *in) {
    static const magic marks[] = {MAGIC("UTF-8", "\xef\xbb\xbf"), MAGIC("UTF-32", "\xff\xfe\0\0"),
                                  MAGIC("UTF-32", "\0\0\xfe\xff"), MAGIC("UTF-16", "\xff\xfe"),
                                  MAGIC("UTF-16", "\xfe\xff")};
    return first_match(in, marks, COUNT_OF(marks));
}

bool input_starts_with_text(input *in, const char *encoding) {
    enum { SAMPLE_BYTES = 4096 };
    const uint8_t *bytes = NULL;
    char text[2 * SAMPLE_BYTES], *end = text;
    const size_t size = (size_t)smaller(input_peek(in, SAMPLE_BYTES, &bytes), SAMPLE_BYTES);
    size_t left = size, room = sizeof text;
    iconv_t decoder = iconv_open("UTF-8", encoding);
    if ((intptr_t)decoder == -1) return false;
    bool is_text = iconv(decoder, &(char *){(char *)bytes}, &left, &end, &room) != (size_t)-1 ||
                   (errno == EINVAL && size == SAMPLE_BYTES);
    iconv_close(decoder);
    for (const char *at = text; at < end; at++)
        is_text &= (uint8_t)*at >= ' ' || (*at && strchr("\t\n\f\r\x1a\x1b", *at));
    return is_text;
}

bool input_decode(input *in) {
    if (in->encoding) return true;
    const char *const marked = input_marked_encoding(in);
    const char *const encoding = marked ? marked : stated_encoding;
    if (!encoding || strcasecmp(encoding, "UTF-8") == 0) return !in->failed;
    in->decoder = iconv_open("UTF-8", encoding);
    if ((intptr_t)in->decoder == -1)
        return fail_usage("%s: cannot decode \"%s\"; iconv -l lists the known encodings", in->name,
                          encoding);
    in->encoding = encoding;
    in->current = &in->decoded;
    in->size = HYB_NONE;
    return true;
}

bool input_read(input *in, void *bytes, size_t size, const char *what) {
    for (size_t done = 0, piece; done < size; done += piece) {
        const uint8_t *next = NULL;
        piece = (size_t)smaller(input_peek(in, 1, &next), size - done);
        if (!piece) return fail_at_offset(in, in->offset, "cut off in %s", what);
        memcpy((uint8_t *)bytes + done, next, piece);
        input_skip(in, piece);
    }
    return true;
}

bool input_number(input *in, size_t size, const char *what, uint64_t *value) {
    uint8_t bytes[sizeof *value] = {0};
    if (!input_read(in, bytes, size, what)) return false;
    *value = little_endian(bytes, size);
    return true;
}

bool input_expect_end(input *in) {
    const uint8_t *bytes = NULL;
    if (input_peek(in, 1, &bytes))
        return fail_at_offset(in, in->offset, "more bytes follow the end of the data");
    return !in->failed;
}

void report_at(const input *in, const char *unit, uint64_t place, const char *format, ...) {
    char cause[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (!in->failed) report(EXIT_FAILED, "%s: %s %" PRIu64 ": %s", in->name, unit, place, cause);
}
