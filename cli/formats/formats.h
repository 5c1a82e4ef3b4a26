/* Other tools' file formats. Each has an entry in the table in formats.c. */
#ifndef HYB_CLI_FORMATS_FORMATS_H
#define HYB_CLI_FORMATS_FORMATS_H

#include "cli/arguments.h"
#include "cli/input/input.h"
#include "cli/input/table.h"
#include "cli/output.h"

enum { SDSL_WIDTH_AT = 56 }; /* in the first word of a file of version 3 */

typedef struct {
    const struct format *format; /* NULL to recognise it */
    uint64_t length;             /* HYB_NONE unless --length was given */
    const char *column;          /* or NULL */
    const char *sequence;        /* or NULL */
    stated_layout stated;
    statement one_based;
    value_meaning meaning;
    bool meaning_stated;
    char decimal_mark;
    bool msb_first, as_bytes;
    const char *spill_directory;
    const arguments *given; /* to check against a format that is recognised; may be NULL */
} import_settings;

typedef struct {
    input *in;
    hyb_writer *writer;
    const import_settings *settings;
    bool recognised; /* the format was not named */
    bool is_set;     /* set by a format that records only ones: --length then pads it */
} importing;

typedef struct {
    const hyb_index *index;
    const char *name;
    output *out;
    bool msb_first, sdsl_v3, npy_positions;
} exporting;

typedef struct format {
    const char *name;
    bool (*import)(importing *job);
    bool (*export)(const exporting *job); /* or NULL */
    bool is_text;
    /* For a format with no magic, whose first bytes may spell another's: whether they suit it. */
    bool (*may_start)(input *in);
} format;

extern const format raw_format, bits_format, positions_format, ranges_format, lines_format,
    sdsl_format, roaring_format, roaring64_format, npy_format;

#define FORMATS_HELP                                                                               \
    "  raw        bytes, eight bits each\n"                                                        \
    "  bits       the characters 0 and 1\n"                                                        \
    "  positions  the positions of the set bits, in decimal\n"                                     \
    "  ranges     a start and an exclusive end on each line\n"                                     \
    "  sdsl       an SDSL bit_vector, version 2 or 3\n"                                            \
    "  roaring    a portable Roaring bitmap; roaring64 for the 64-bit kind\n"                      \
    "  npy        a NumPy array of booleans or of positions\n"

/* Reports a name that is unknown. */
const format *format_named(const char *name);

/* `near` is a directory with room, for sorting. */
bool import_settings_from(const arguments *given, const char *near, import_settings *settings);

/* Appends a file's bits to an empty writer. */
bool import_file(const char *path, const import_settings *settings, hyb_writer *writer);

/* Reads --to and the options that go with it. The job then lacks only its index. */
bool export_settings_from(const arguments *given, const format **chosen, exporting *job);

/* `path` is as for output_open. */
bool export_index(const format *to, const exporting *job, const char *path);

/* ---- recognise.c ---- */

/* Reports and returns NULL unless the format is certain. Consumes nothing. */
const format *recognise(const importing *job);

/* The same for the binary formats alone, and with no report. */
const format *recognise_binary(input *in);

/* Whether the input starts like a text of decimal numbers; and if so, with a digit above 1. */
bool looks_like_numbers(input *in, bool *beyond_binary);

/* ---- npy.c ---- */

bool is_npy(input *in);

typedef struct {
    char order, type;
    uint32_t width;
    uint64_t count;
    uint32_t long_axes; /* those longer than 1 */
    bool fortran_order;
} npy_array;

bool npy_read_header(input *in, value_meaning meaning, npy_array *a);
bool npy_read_integers(input *in, const npy_array *a, const number_rules *rules, number_taker *take,
                       void *context);
bool npy_write_header(output *out, const char *type, uint64_t count);

/* ---- arrays.c ---- */

/* These take the options and operands of the array commands. `near` is a directory with room. */
bool import_array(const arguments *given, const char *near, hyb_writer *writer);
bool export_array(const arguments *given, const hyb_index *index);

/* ---- foreign.c ---- */

/* These have no magic that the first number of another could not equal. NULL unless just one fits.
 */
const format *recognise_foreign(input *in);

/* If the input is a Roaring bitmap in a wrapping that is not read, says which and what to do. */
const char *roaring_wrapping(input *in);

/* ---- values.c: the numbers of a list, a column or an array ---- */

typedef struct values values;

/* Takes a `values` as its context, and numbers that admit_value has passed. */
bool values_add(void *context, const uint64_t *numbers, size_t count);

/* Calls `read` to add the numbers, and appends what they stand for. `bytes` says that they come
 * from an array of bytes. */
bool import_values(importing *job, bool bytes,
                   bool (*read)(const importing *job, values *numbers, void *context),
                   void *context);

number_rules number_rules_of(const importing *job);

/* All but the columns. */
table_rules table_rules_of(const importing *job);

/* ---- transfer.c: what the formats share ---- */

enum { CHUNK_WORDS = 1 << 13, CHUNK_BYTES = CHUNK_WORDS * 8 };

/* For formats that hold every bit. Drops what is past --length. */
bool import_words(const importing *job, const uint64_t *words, uint64_t bits);

void reverse_each_byte(uint64_t *words, size_t count);

/* Converts between little-endian bytes and words, in place, reversing each byte if `msb_first`. */
void reorder_words(uint64_t *words, size_t count, bool msb_first);

/* For formats that hold a set: positions must be below this. */
uint64_t position_limit(const importing *job);

/* Calls `read` to fill a sorter, and appends the result. */
bool import_unsorted(importing *job,
                     bool (*read)(const importing *job, hyb_sorter *ranges, void *context),
                     void *context);

/* Reports an index that is too long for a format that holds every bit. */
bool can_spell_out(const exporting *job);

/* Hands over every bit in order, at most CHUNK_WORDS at a time, padded with zeros. */
bool export_words(const exporting *job,
                  bool (*write)(const exporting *job, uint64_t *words, uint64_t bits));

/* Writes one byte per bit: `zero`, or the value after it. */
bool export_as_bytes(const exporting *job, const uint64_t *words, uint64_t bits, uint8_t zero);

/* Hands over the runs of ones in order. */
bool export_runs(const exporting *job, bool (*write)(const exporting *job, hyb_run run));

/* The position after the last one; HYB_NONE, reported, on damage. Warns if zeros follow, since a
 * format that holds a set will lose them. */
uint64_t end_of_set(const exporting *job);

#endif
