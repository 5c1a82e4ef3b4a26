/* Commands, their options, and the help that is made from both. */
#ifndef HYB_CLI_ARGUMENTS_H
#define HYB_CLI_ARGUMENTS_H

#include "cli/report.h"

typedef enum {
    OPTION_OUTPUT,
    OPTION_FROM,
    OPTION_TO,
    OPTION_LENGTH,
    OPTION_COLUMN,
    OPTION_ORDERED,
    OPTION_LIST,
    OPTION_LIST_SEPARATOR,
    OPTION_DATE_ORDER,
    OPTION_DATE_FORMAT,
    OPTION_ENCODING,
    OPTION_BYTES,
    OPTION_HEADER,
    OPTION_NO_HEADER,
    OPTION_SKIP,
    OPTION_DELIMITER,
    OPTION_QUOTES,
    OPTION_NO_QUOTES,
    OPTION_ODD_ROWS,
    OPTION_ONE_BASED,
    OPTION_ZERO_BASED,
    OPTION_SEQUENCE,
    OPTION_SIZES,
    OPTION_NAME,
    OPTION_BLOCKS,
    OPTION_NO_BLOCKS,
    OPTION_VALUES,
    OPTION_DECIMAL_MARK,
    OPTION_BIT_ORDER,
    OPTION_SDSL_VERSION,
    OPTION_NPY,
    OPTION_WIDTH,
    OPTION_KIND,
    OPTION_SHAPE,
    OPTION_NUMBER,
    OPTION_BYTE,
    OPTION_ZEROS,
    OPTION_COUNT,
    OPTION_COUNT_BY,
    OPTION_COVERAGE,
    OPTION_MISSING_OK,
    OPTION_OFFSET,
    OPTION_LIMIT,
    OPTION_FORM,
    OPTION_OPTIMIZE,
    OPTION_SUPERBLOCK,
    OPTION_SELECT_SPACING,
    OPTION_COMPACT,
    OPTION_LEVEL,
    OPTION_THREADS,
    OPTION_CATALOG,
    OPTION_UNCHECKED,
    OPTION_PRELOAD,
    OPTION_ARCHIVE,
    OPTION_REPLACE,
    OPTION_APPEND,
    OPTION_TAG,
    OPTION_PREFIX,
    OPTION_LONG,
    OPTION_COLUMNS,
    OPTION_JSON,
    OPTION_PATTERNS, /* from here on, those of searching, which have a set of their own */
    OPTION_IGNORE_CASE,
    OPTION_IUPAC,
    OPTION_MISMATCHES,
    OPTION_BOTH_STRANDS,
    OPTION_BED,
    OPTION_AT_LEAST,
    OPTION_DOCUMENTS,
    OPTION_MEMORY,
    OPTION_SAMPLE_DISTANCE,
    OPTION_CONTEXT,
    OPTION_HELP,
    OPTIONS
} option_id;

/* In the order in which the help shows them. */
typedef enum {
    GENERAL,
    FOR_TABLES,
    FOR_BED,
    FOR_NUMBERS,
    FOR_TEXT,
    FOR_MATCHING,
    FOR_EXPORT,
    FOR_LAYOUT,
    FOR_OPENING,
    OPTION_GROUPS
} option_group;

typedef struct {
    option_group group;
    const char *name, *value, *help; /* `value` is NULL if it takes none */
} option_row;

extern const option_row all_options[OPTIONS];

typedef uint64_t option_set;
_Static_assert(OPTION_PATTERNS <= 64, "each option has a bit in a set");

#define WITH(name) ((option_set)1 << OPTION_##name)
#define SEARCH_WITH(name) ((option_set)1 << (OPTION_##name - OPTION_PATTERNS))
#define TEXT_OPTIONS                                                                               \
    (WITH(COLUMN) | WITH(HEADER) | WITH(NO_HEADER) | WITH(QUOTES) | WITH(NO_QUOTES) |              \
     WITH(SEQUENCE) | WITH(SKIP) | WITH(DELIMITER) | WITH(ODD_ROWS) | WITH(ENCODING))
#define DECODING_OPTIONS (WITH(ENCODING) | WITH(BYTES))
#define TABLE_OPTIONS                                                                              \
    (WITH(ORDERED) | WITH(LIST) | WITH(LIST_SEPARATOR) | WITH(DATE_ORDER) | WITH(DATE_FORMAT) |    \
     WITH(APPEND))
#define BED_READING_OPTIONS                                                                        \
    (WITH(DECIMAL_MARK) | WITH(ENCODING) | WITH(ONE_BASED) | WITH(ZERO_BASED) | WITH(ODD_ROWS))
#define BED_OPTIONS (WITH(SIZES) | WITH(NAME) | WITH(BLOCKS) | WITH(NO_BLOCKS))
#define NUMBER_OPTIONS (WITH(ONE_BASED) | WITH(ZERO_BASED) | WITH(VALUES))
#define INPUT_OPTIONS                                                                              \
    (WITH(FROM) | WITH(LENGTH) | TEXT_OPTIONS | NUMBER_OPTIONS | WITH(DECIMAL_MARK) |              \
     WITH(BIT_ORDER) | WITH(BYTES))
#define LAYOUT_OPTIONS                                                                             \
    (WITH(FORM) | WITH(OPTIMIZE) | WITH(SUPERBLOCK) | WITH(SELECT_SPACING) | WITH(THREADS))
#define WRITER_OPTIONS (WITH(OUTPUT) | LAYOUT_OPTIONS | WITH(COMPACT))
#define EXPORT_OPTIONS (WITH(TO) | WITH(BIT_ORDER) | WITH(SDSL_VERSION) | WITH(NPY))
#define READING_OPTIONS (WITH(CATALOG) | WITH(UNCHECKED) | WITH(PRELOAD))
#define QUERY_OPTIONS (READING_OPTIONS | WITH(DECIMAL_MARK) | WITH(ENCODING))

enum { MOST_TAGS = 64, ANY_NUMBER = INT32_MAX };

typedef struct {
    const struct command *command;
    const char *values[OPTIONS]; /* NULL if not given; "" for an option that takes no value */
    char *tags[MOST_TAGS];
    size_t tag_count;
    const char *columns[MOST_COLUMNS];  /* more than one only with --from table */
    uint8_t column_kinds[MOST_COLUMNS]; /* each a hyb_column_kind */
    size_t column_count;
    const char *first_count_by; /* if --count-by was given twice */
    char **operands;
    size_t operand_count;
} arguments;

typedef struct command {
    const char *name; /* one word or two */
    const char *usage, *summary, *details;
    option_set options, search_options, required;
    size_t least_operands, most_operands;
    bool (*run)(const arguments *given);
} command;

/* argv[0] is the command's last word. With --help, nothing else is checked. */
bool arguments_parse(const command *chosen, int argc, char **argv, arguments *given);

bool takes_option(const command *chosen, uint32_t id);
void print_command_help(const command *chosen);

/* The name of the first of a set of options that was given, or NULL. */
const char *first_given(const arguments *given, option_set set);

/* These three leave *value alone if the option was not given. */
bool option_number(const arguments *given, option_id id, uint64_t least, uint64_t most,
                   uint64_t *value);

/* Bytes, with K, M, G or T for powers of 1024. */
bool option_size(const arguments *given, option_id id, uint64_t least_mebibytes, uint64_t *value);

/* The value's place, from 0, among the choices that the option's help shows. */
bool option_choice(const arguments *given, option_id id, uint32_t *value);

/* For two options that say the opposite, such as --header and --no-header. */
bool option_statement(const arguments *given, option_id yes, option_id no, statement *value);

/* '.', ',' or 0. */
bool option_decimal_mark(const arguments *given, char *mark);

/* STATED_YES for keep, and STATED_NO for skip. */
bool option_odd_rows(const arguments *given, statement *value);

/* The options that say how a table is written. */
bool option_layout(const arguments *given, stated_layout *layout);

/* The place of a word in "a|b|c", or -1. */
int32_t find_choice(const char *choices, const char *word);

#endif
