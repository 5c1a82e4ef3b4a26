/* The formats of an array's values: list, npy, sdsl and raw. */
#include <unistd.h>

#include "cli/formats/formats.h"
#include "system/system.h"

enum { AS_LIST, AS_NPY, AS_SDSL, AS_RAW };
enum { AT_ONCE = 1 << 12 };

static bool choose_format(const char *word, int32_t *chosen) {
    *chosen = word ? find_choice("list|npy|sdsl|raw", word) : AS_LIST;
    return *chosen >= 0 ||
           fail_usage("unknown format \"%s\"; an array has list, npy, sdsl and raw", word);
}

/* ---- Reading ---- */

/* While the width is not known, the values wait in a file. */
typedef struct {
    input *in;
    hyb_writer *writer;
    const char *directory;
    uint32_t width;
    FILE *waiting;
    uint64_t count, all_bits;
} collector;

static bool fail_waiting(const collector *c) {
    return fail_errno(c->directory, "use a temporary file (TMPDIR chooses the place)");
}

/* `natural` is the width of the input's own type, or 0. */
static bool start(collector *c, uint32_t natural) {
    if (!c->width) c->width = natural;
    if (c->width) return succeeds(hyb_writer_start_array(c->writer, c->width, &library_error));
    const int file = hyb_scratch_file(c->directory);
    return (file >= 0 && (c->waiting = fdopen(file, "w+b"))) || fail_waiting(c);
}

static bool take_values(void *context, const uint64_t *numbers, size_t count) {
    collector *const c = context;
    for (size_t i = 0; i < count; i++, c->count++) {
        c->all_bits |= numbers[i];
        if (c->width && numbers[i] >> 1 >> (c->width - 1))
            return fail("%s: element %" PRIu64 " (counting from 0) has the value %" PRIu64
                        ", which does not fit in --width %" PRIu32,
                        c->in->name, c->count, numbers[i], c->width);
    }
    if (!c->width)
        return fwrite(numbers, sizeof *numbers, count, c->waiting) == count || fail_waiting(c);
    return succeeds(hyb_writer_append_values(c->writer, numbers, count, &library_error));
}

static bool take_waiting(collector *c) {
    uint64_t numbers[AT_ONCE];
    if (fflush(c->waiting) != 0 || fseek(c->waiting, 0, SEEK_SET) != 0) return fail_waiting(c);
    if (!start(c, 64 - (uint32_t)__builtin_clzll(c->all_bits | 1))) return false;
    for (size_t count; (count = fread(numbers, sizeof *numbers, AT_ONCE, c->waiting));)
        if (!take_values(c, numbers, count)) return false;
    return !ferror(c->waiting) || fail_waiting(c);
}

static bool take_cell(void *context, uint64_t value, uint64_t unused) {
    (void)unused;
    return take_values(context, &value, 1);
}

static bool read_text(collector *c, const arguments *given) {
    table_rules rules = {.numbers.limit = HYB_NONE};
    if (!option_decimal_mark(given, &rules.numbers.decimal_mark) ||
        !option_layout(given, &rules.stated) || !may_be_text(c->in, EXIT_FAILED) || !start(c, 0))
        return false;
    const list_rules list = {.numbers = rules.numbers, .stated = rules.stated};
    if (!given->values[OPTION_COLUMN]) return read_list(c->in, &list, take_values, c);
    rules.columns[rules.count++] = trim(text_field(given->values[OPTION_COLUMN]));
    return read_columns(c->in, &rules, take_cell, c);
}

static bool read_npy(collector *c) {
    const number_rules rules = {.limit = HYB_NONE};
    npy_array a;
    if (!npy_read_header(c->in, VALUES_POSITIONS, &a)) return false;
    return start(c, a.type == 'u' ? 8 * a.width : 0) &&
           npy_read_integers(c->in, &a, &rules, take_values, c) && input_expect_end(c->in);
}

/* Version 3 has the width in the top byte of the length. Version 2 has it in a byte after that, or
 * for an int_vector<N> not at all. Words follow, so the size of the file tells the two apart. */
static bool read_sdsl(collector *c) {
    input *const in = c->in;
    uint64_t bits = 0;
    if (!input_number(in, 8, "the header", &bits)) return false;
    uint64_t width = bits >> SDSL_WIDTH_AT;
    bits &= (UINT64_C(1) << SDSL_WIDTH_AT) - 1;
    if (!width && (in->size == HYB_NONE ? c->width != 0 : in->size % 8 == 0) && !(width = c->width))
        return fail_usage("%s: has no width in its header, because SDSL 2 omits it for "
                          "int_vector<N>; give --width N",
                          in->name);
    if (!width && !input_number(in, 1, "the width", &width)) return false;
    if (width < 1 || width > 64 || bits % width)
        return fail_at_offset(
            in, 0, "not an SDSL int_vector: %" PRIu64 " bits, in values of %" PRIu64, bits, width);
    if (!start(c, (uint32_t)width)) return false;

    /* So many values are a whole number of words. */
    uint8_t bytes[8 * AT_ONCE + 8] = {0};
    uint64_t numbers[AT_ONCE];
    for (uint64_t left = bits / width, count; left; left -= count) {
        count = smaller(left, AT_ONCE);
        const hyb_view view = {bytes, count, (uint32_t)width};
        if (!input_read(in, bytes, (size_t)(count * width + 63) / 64 * 8, "the values"))
            return false;
        for (uint64_t i = 0; i < count; i++) numbers[i] = hyb_view_get(&view, i);
        if (!take_values(c, numbers, (size_t)count)) return false;
    }
    return input_expect_end(in);
}

static bool read_raw(collector *c) {
    if (c->width && c->width != 8) return fail_usage("--from raw gives values of --width 8");
    const uint8_t *bytes = NULL;
    bool read = start(c, 8);
    for (size_t size; read && (size = input_peek(c->in, 1, &bytes)); input_skip(c->in, size))
        read = succeeds(hyb_writer_append_bytes(c->writer, bytes, size, &library_error));
    return read;
}

static bool read_as(int32_t from, collector *c, const arguments *given) {
    input *const in = c->in;
    /* The length that starts an SDSL file may spell the magic of gzip or zstd. */
    if (from != AS_RAW && (from != AS_SDSL || !input_decompression_fault(in)) &&
        !input_decompress(in))
        return false;
    if (from == AS_LIST && is_npy(in)) from = AS_NPY;
    const char *const option = first_given(given, TEXT_OPTIONS | WITH(DECIMAL_MARK));
    if (from != AS_LIST && option) return fail_usage("--%s is for a list or a table", option);
    const bool read = from == AS_LIST   ? read_text(c, given)
                      : from == AS_NPY  ? read_npy(c)
                      : from == AS_SDSL ? read_sdsl(c)
                                        : read_raw(c);
    return read && !in->failed && (c->width || take_waiting(c));
}

bool import_array(const arguments *given, const char *near, hyb_writer *writer) {
    uint64_t width = 0;
    int32_t from = 0;
    if (!choose_format(given->values[OPTION_FROM], &from) ||
        !option_number(given, OPTION_WIDTH, 1, 64, &width))
        return false;
    collector c = {input_open(given->operands[0]), writer, hyb_scratch_directory(near),
                   .width = (uint32_t)width};
    if (!c.in) return false;
    progress_start("reading", c.in->size == HYB_NONE ? 0 : c.in->size);
    const bool imported = read_as(from, &c, given);
    if (c.waiting) fclose(c.waiting);
    input_close(c.in);
    return imported;
}

/* ---- Writing ---- */

static bool write_values(int32_t to, const hyb_view *view, output *out) {
    const size_t size = view->width <= 8 ? 1 : view->width <= 16 ? 2 : view->width <= 32 ? 4 : 8;
    const char type[] = {size == 1 ? '|' : '<', 'u', (char)('0' + size), '\0'};
    if (to == AS_NPY && !npy_write_header(out, type, view->count)) return false;
    char text[AT_ONCE * DECIMAL_LINE_ROOM];
    for (uint64_t i = 0; i < view->count;) {
        size_t used = 0;
        for (const uint64_t end = smaller(i + AT_ONCE, view->count); i < end; i++) {
            const uint64_t value = hyb_view_get(view, i);
            if (to == AS_LIST) used += format_decimal(text + used, value, '\n');
            for (size_t byte = 0; to != AS_LIST && byte < size; byte++)
                text[used++] = (char)(value >> 8 * byte);
        }
        if (!output_write(out, text, used)) return false;
    }
    return true;
}

/* The view's own bytes, and enough of the zeros after them to fill a word. */
static bool write_sdsl(const hyb_view *view, bool version3, output *out) {
    const uint64_t bits = view->count * view->width;
    return output_number(out, bits | (version3 ? (uint64_t)view->width << SDSL_WIDTH_AT : 0), 8) &&
           (version3 || output_number(out, view->width, 1)) &&
           output_write(out, view->bytes, (size_t)((bits + 63) / 64 * 8));
}

bool export_array(const arguments *given, const hyb_index *index) {
    int32_t to = 0;
    uint32_t version3 = 0;
    hyb_view view;
    output out;
    if (!choose_format(given->values[OPTION_TO], &to) ||
        !option_choice(given, OPTION_SDSL_VERSION, &version3))
        return false;
    if (given->values[OPTION_SDSL_VERSION] && to != AS_SDSL)
        return fail_usage("--sdsl-version needs --to sdsl");
    if (to == AS_RAW && hyb_describe(index)->width > 8)
        return fail("%s: its values have %" PRIu32 " bits, so they are not bytes; use --to npy",
                    given->operands[0], hyb_describe(index)->width);
    if (!succeeds(hyb_array_view(index, &view, &library_error)) ||
        !output_open(&out, given->values[OPTION_OUTPUT]))
        return false;
    if (to != AS_LIST && isatty(fileno(out.stream)))
        return output_close(
            &out,
            fail_usage("this format is binary, so it is not written to a terminal; give -o FILE"));
    return output_close(&out, to == AS_SDSL ? write_sdsl(&view, version3, &out)
                                            : write_values(to, &view, &out));
}
