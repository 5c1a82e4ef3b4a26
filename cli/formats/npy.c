/* npy: a NumPy array. Booleans are bits, and integers are what --values says. */
#include <stdlib.h>

#include "cli/formats/formats.h"
#include "cli/input/number.h"

enum { MAGIC_BYTES = 6, MOST_HEADER_BYTES = 1 << 14, WRITTEN_HEADER_BYTES = 128 };

static const char magic[] = "\x93NUMPY";

bool is_npy(input *in) {
    const uint8_t *bytes = NULL;
    return input_peek(in, MAGIC_BYTES, &bytes) >= MAGIC_BYTES &&
           memcmp(bytes, magic, MAGIC_BYTES) == 0;
}

static const char *skip_spaces(const char *at) { return at + strspn(at, " \t"); }

/* Where a key's value starts in the header's Python dictionary, or "". */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    if (!at || !at[strlen(key)]) return "";
    at = skip_spaces(at + strlen(key) + 1);
    return *at == ':' ? skip_spaces(at + 1) : "";
}

static const char *parse_shape(const char *at, npy_array *a) {
    if (*at != '(') return "the header has no shape";
    a->count = 1;
    for (at = skip_spaces(at + 1); *at != ')';) {
        char *end = NULL;
        const uint64_t size = strtoull(at, &end, 10);
        if (!is_digit(*at)) return "the header's shape is malformed";
        if (__builtin_mul_overflow(a->count, size, &a->count) || a->count > HYB_MAX_LENGTH / 8)
            return "the array is impossibly large";
        a->long_axes += size > 1;
        at = skip_spaces(end + (*end == 'L'));
        if (*at == ',')
            at = skip_spaces(at + 1);
        else if (*at != ')')
            return "the header's shape is malformed";
    }
    return NULL;
}

static const char *parse_header(const char *header, value_meaning meaning, npy_array *a) {
    const char *const type = value_of(header, "descr"), *const order =
                                                            value_of(header, "fortran_order");
    if (strnlen(type, 5) < 5 || !strchr("'\"", type[0]) || type[4] != type[0] ||
        !strchr("|<>", type[1]) || !strchr("biu", type[2]) ||
        !strchr(type[2] == 'b' ? "1" : "1248", type[3]) || (type[1] == '|' && type[3] != '1'))
        return "the array holds neither booleans nor integers; convert it with astype";
    *a = (npy_array){.order = type[1],
                     .type = type[2],
                     .width = (uint32_t)(type[3] - '0'),
                     .fortran_order = strncmp(order, "True", 4) == 0};
    if (!a->fortran_order && strncmp(order, "False", 5) != 0)
        return "the header has no fortran_order";
    const char *const fault = parse_shape(value_of(header, "shape"), a);
    const bool mask = a->type == 'b' || meaning == VALUES_BITS;
    if (!fault && a->count && a->long_axes > 1 && (!mask || a->fortran_order))
        return "the array has several dimensions; flatten it with ravel";
    return fault;
}

bool npy_read_header(input *in, value_meaning meaning, npy_array *a) {
    char header[MOST_HEADER_BYTES + 1];
    uint64_t size = 0;
    if (!input_read(in, header, MAGIC_BYTES + 2, "the magic")) return false;
    if (memcmp(header, magic, MAGIC_BYTES) != 0)
        return fail_at_offset(in, 0, "not an npy file: no NumPy signature");
    const uint8_t version = (uint8_t)header[MAGIC_BYTES];
    if (version < 1 || version > 3)
        return fail_at_offset(in, MAGIC_BYTES, "unknown npy version %d", version);
    if (!input_number(in, version == 1 ? 2 : 4, "the header", &size)) return false;
    const uint64_t start = in->offset;
    if (size > MOST_HEADER_BYTES)
        return fail_at_offset(in, start, "a header has at most %d bytes", MOST_HEADER_BYTES);
    if (!input_read(in, header, (size_t)size, "the header")) return false;
    header[size] = '\0';
    const char *const fault = parse_header(header, meaning, a);
    return !fault || fail_at_offset(in, start, "%s", fault);
}

static bool read_booleans(const importing *job, uint64_t count) {
    uint8_t bytes[CHUNK_WORDS];
    for (size_t size; count; count -= size) {
        uint64_t words[CHUNK_WORDS / 64] = {0};
        size = (size_t)smaller(count, sizeof bytes);
        if (!input_read(job->in, bytes, size, "the array")) return false;
        for (size_t i = 0; i < size; i++) words[i / 64] |= (uint64_t)(bytes[i] != 0) << i % 64;
        if (!import_words(job, words, size)) return false;
    }
    return true;
}

bool npy_read_integers(input *in, const npy_array *a, const number_rules *rules, number_taker *take,
                       void *context) {
    for (uint64_t i = 0, value = 0; i < a->count; i++) {
        if (!input_number(in, a->width, "the array", &value)) return false;
        if (a->order == '>') value = __builtin_bswap64(value) >> (64 - 8 * a->width);
        const bool negative = a->type == 'i' && value >> (8 * a->width - 1);
        const char *const fault = negative ? "is negative" : admit_value(rules, A_POSITION, &value);
        if (fault)
            return fail_at_offset(in, in->offset - a->width, "element %" PRIu64 " %s", i, fault);
        if (!take(context, &value, 1)) return false;
    }
    return true;
}

static bool read_integers(const importing *job, values *numbers, void *a) {
    const number_rules rules = number_rules_of(job);
    return npy_read_integers(job->in, a, &rules, values_add, numbers);
}

static bool import(importing *job) {
    const import_settings *const settings = job->settings;
    npy_array a;
    if (!npy_read_header(job->in, settings->meaning, &a)) return false;
    if (a.type != 'b')
        return import_values(job, a.type == 'u' && a.width == 1, read_integers, &a) &&
               input_expect_end(job->in);
    if ((settings->meaning_stated && settings->meaning != VALUES_BITS) ||
        settings->one_based == STATED_YES)
        return fail_usage("%s: holds booleans, which can only be bits", job->in->name);
    return read_booleans(job, a.count) && input_expect_end(job->in);
}

bool npy_write_header(output *out, const char *type, uint64_t count) {
    char dictionary[WRITTEN_HEADER_BYTES];
    const int size = WRITTEN_HEADER_BYTES - MAGIC_BYTES - 4;
    snprintf(dictionary, sizeof dictionary,
             "{'descr': '%s', 'fortran_order': False, 'shape': (%" PRIu64 ",), }", type, count);
    return output_write(out, magic, MAGIC_BYTES) && output_number(out, 1, 2) &&
           output_number(out, (uint64_t)size, 2) &&
           (fprintf(out->stream, "%-*s\n", size - 1, dictionary) == size ||
            fail_errno(out->name, "write"));
}

static bool write_booleans(const exporting *job, uint64_t *words, uint64_t bits) {
    return export_as_bytes(job, words, bits, 0);
}

static bool write_integers(const exporting *job, hyb_run run) {
    for (uint64_t position = run.start; position < run.end; position++)
        if (!output_number(job->out, position, 8)) return false;
    return true;
}

static bool export(const exporting *job) {
    if (!job->npy_positions)
        return npy_write_header(job->out, "|b1", hyb_length(job->index)) &&
               export_words(job, write_booleans);
    return end_of_set(job) != HYB_NONE && npy_write_header(job->out, "<i8", hyb_ones(job->index)) &&
           export_runs(job, write_integers);
}

const format npy_format = {.name = "npy", .import = import, .export = export};
