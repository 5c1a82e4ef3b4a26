#include "cli/arguments.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "cli/input/input.h"

enum { FIRST_CODE = 256, HELP_COLUMN = 30 };

static const struct {
    const char *name, *value, *help;
} options[OPTIONS] = {
    [OPTION_OUTPUT] = {"output", "FILE", "where to write; replaced only on success"},
    [OPTION_FROM] = {"from", "FORMAT", "the input's format"},
    [OPTION_TO] = {"to", "FORMAT", "the format to write"},
    [OPTION_LENGTH] = {"length", "BITS", "pad a set to this length, or cut bits to it"},
    [OPTION_COLUMN] = {"column", "COLUMN", "a name, or a number from 1; ranges: START,END"},
    [OPTION_ORDERED] = {"ordered", "COLUMN", "table: one of numbers, dates or times"},
    [OPTION_LIST] = {"list", "COLUMN", "table: one with any number of values in a cell"},
    [OPTION_LIST_SEPARATOR] = {"list-separator", "C",
                               "table: the separator between a list's values"},
    [OPTION_DATE_ORDER] = {"date-order", "dmy|mdy", "table: how to read a date such as 01/02/2026"},
    [OPTION_DATE_FORMAT] = {"date-format", "FORMAT", "table: as for strptime, such as %d/%m/%y"},
    [OPTION_ENCODING] = {"encoding", "NAME", "of text with no byte-order mark (default UTF-8)"},
    [OPTION_BYTES] = {"bytes", NULL, "take the input as it is, whatever it looks like"},
    [OPTION_ODD_ROWS] = {"odd-rows", "skip|keep", "totals, empty rows and rows that start with #"},
    [OPTION_MISSING_OK] = {"missing-ok", NULL, "an absent value or sequence is empty"},
    [OPTION_HEADER] = {"header", NULL, "the first row names the columns, whatever it holds"},
    [OPTION_NO_HEADER] = {"no-header", NULL, "the first row is data"},
    [OPTION_SKIP] = {"skip", "N", "the header or the first row follows this many lines"},
    [OPTION_DELIMITER] = {"delimiter", "C", "the character between fields, or tab, or space"},
    [OPTION_QUOTES] = {"quotes", NULL, "quotes enclose cells, even ones that look like rows"},
    [OPTION_NO_QUOTES] = {"no-quotes", NULL, "a quote is a character like any other"},
    [OPTION_ONE_BASED] = {"one-based", NULL, "numbers count from 1, and ends are included"},
    [OPTION_ZERO_BASED] = {"zero-based", NULL, "numbers count from 0, even in GFF or VCF"},
    [OPTION_SEQUENCE] = {"sequence", "NAME", "only the rows of this chromosome; * merges all"},
    [OPTION_SIZES] = {"sizes", "FILE", "bed: the sequences' lengths, as chrom.sizes or .fai"},
    [OPTION_NAME] = {"name", "NAME", "bed: that of one file's group (for a pipe: stdin)"},
    [OPTION_BLOCKS] = {"blocks", NULL, "bed: a BED12 record covers only its blocks"},
    [OPTION_NO_BLOCKS] = {"no-blocks", NULL, "bed: it covers its whole span (default)"},
    [OPTION_VALUES] = {"values", "positions|bits|packed",
                       "what numbers stand for (default positions)"},
    [OPTION_DECIMAL_MARK] = {"decimal-mark", ".|,", "the other mark then groups thousands"},
    [OPTION_BIT_ORDER] = {"bit-order", "lsb|msb",
                          "a byte's first bit (default: raw lsb, packed msb)"},
    [OPTION_SDSL_VERSION] = {"sdsl-version", "2|3", "sdsl: default 2, which both versions read"},
    [OPTION_NPY] = {"npy", "booleans|positions", "npy: what the array holds (default booleans)"},
    [OPTION_WIDTH] = {"width", "BITS", "of each value, from 1 to 64"},
    [OPTION_KIND] = {"kind", "plcp|wavelet|bwt", "the kind of index"},
    [OPTION_SHAPE] = {"shape", "huffman|balanced", "of the tree (default huffman)"},
    [OPTION_DOCUMENTS] = {"documents", "files|lines|fasta", "what a document is (default files)"},
    [OPTION_MEMORY] = {"memory", "SIZE", "as in 32M or 1G (default: half of the machine's)"},
    [OPTION_SAMPLE_DISTANCE] = {"sample-distance", "N",
                                "store every Nth position (default: 32 to 256)"},
    [OPTION_CONTEXT] = {"context", "N", "show N bytes on each side of a match"},
    [OPTION_NUMBER] = {"number", NULL, "NAME is a document's number, from 0"},
    [OPTION_BYTE] = {"byte", "VALUE", "the byte, from 0 to 255"},
    [OPTION_ZEROS] = {"zeros", NULL, "ask about zeros instead of ones"},
    [OPTION_COUNT] = {"count", NULL, "print the number of ones, and write nothing"},
    [OPTION_COUNT_BY] = {"count-by", "COLUMN",
                         "count the rows that have each value; give two for pairs"},
    [OPTION_COVERAGE] = {"coverage", "FILE", "print how much of each BED interval is covered"},
    [OPTION_OFFSET] = {"offset", "N", "pass over the first N results"},
    [OPTION_LIMIT] = {"limit", "N", "give at most N results"},
    [OPTION_FORM] = {"form", "auto|hybrid|sparse",
                     "default auto: hybrid unless sparse saves a third"},
    [OPTION_OPTIMIZE] = {"optimize", "size|speed",
                         "speed is for set operations (default size; table: speed)"},
    [OPTION_SUPERBLOCK] = {"superblock", "8|16|32|64", "blocks per superblock (default 32)"},
    [OPTION_SELECT_SPACING] = {"select-spacing", "N", "superblocks per select sample (default 2)"},
    [OPTION_COMPACT] = {"compact", NULL, "align sections to 8 bytes, not to pages"},
    [OPTION_LEVEL] = {"level", "N", "zstd's level, from 1 to 22 (default 3)"},
    [OPTION_THREADS] = {"threads", "N", "from 1 to 64"},
    [OPTION_CATALOG] = {"catalog", "STORE", "INDEX is a name in this catalog or archive"},
    [OPTION_UNCHECKED] = {"unchecked", NULL, "skip checksums; damage may give wrong answers"},
    [OPTION_PRELOAD] = {"preload", NULL, "read the whole index first, for many queries"},
    [OPTION_ARCHIVE] = {"archive", NULL, "make STORE a new archive, and not a catalog"},
    [OPTION_REPLACE] = {"replace", NULL, "overwrite a name that is taken"},
    [OPTION_APPEND] = {"append", NULL, "table: add the rows after those that are there"},
    [OPTION_TAG] = {"tag", "KEY=VALUE", "attach a tag; may be repeated"},
    [OPTION_PREFIX] = {"prefix", "TEXT", "only the names that start with this"},
    [OPTION_LONG] = {"long", NULL, "add sizes and other facts"},
    [OPTION_COLUMNS] = {"columns", NULL, "list the table's columns, their kinds and rows"},
    [OPTION_JSON] = {"json", NULL, "print JSON"},
    [OPTION_PATTERNS] = {"patterns", "FILE", "lines, FASTA or FASTQ; - is standard input"},
    [OPTION_IGNORE_CASE] = {"ignore-case", NULL, "ASCII letters match in either case"},
    [OPTION_IUPAC] = {"iupac", NULL, "codes such as R and N match their bases"},
    [OPTION_MISMATCHES] = {"mismatches", "N", "at most N bytes may be others"},
    [OPTION_BOTH_STRANDS] = {"both-strands", NULL, "the reverse complement matches too"},
    [OPTION_BED] = {"bed", NULL, "print six columns of BED"},
    [OPTION_AT_LEAST] = {"at-least", "N", "the bytes of the shortest span to print"},
    [OPTION_HELP] = {"help", NULL, "show this help"}};

static bool takes(const command *chosen, uint32_t id) {
    return id == OPTION_HELP ||
           (id < OPTION_PATTERNS ? chosen->options >> id
                                 : chosen->search_options >> (id - OPTION_PATTERNS)) &
               1;
}

void print_command_help(const command *chosen) {
    printf("Usage: hybmap %s %s\n\n%s.\n", chosen->name, chosen->usage, chosen->summary);
    if (chosen->details) printf("%s\n", chosen->details);
    puts("\nOptions:");
    for (uint32_t id = 0; id < OPTIONS; id++) {
        if (!takes(chosen, id)) continue;
        const int width = printf("  %s--%s %s",
                                 id == OPTION_OUTPUT ? "-o, "
                                 : id == OPTION_HELP ? "-h, "
                                                     : "",
                                 options[id].name, options[id].value ? options[id].value : "");
        printf("%*s%s\n", width < HELP_COLUMN ? HELP_COLUMN - width : 1, "", options[id].help);
    }
}

static bool fail_showing_usage(const command *chosen, const char *problem, const char *subject) {
    return fail_usage("%s%s. Usage: hybmap %s %s (see --help)", problem, subject, chosen->name,
                      chosen->usage);
}

static bool take_option(arguments *given, int code, const char *word) {
    const command *const chosen = given->command;
    const uint32_t id = code == 'o'   ? OPTION_OUTPUT
                        : code == 'h' ? OPTION_HELP
                                      : (uint32_t)(code - FIRST_CODE);
    if (code == ':') return fail_showing_usage(chosen, "a value is missing after ", word);
    if (code == '?' && optopt >= '0' && optopt <= '9')
        return fail_showing_usage(chosen, "a number cannot be negative", "");
    if (code == '?')
        return fail_showing_usage(chosen, "unknown option ",
                                  optopt && optopt < FIRST_CODE ? (char[]){'-', (char)optopt, 0}
                                                                : word);
    if (id == OPTION_TAG) {
        if (given->tag_count == MOST_TAGS)
            return fail_usage("an entry has at most %d tags", MOST_TAGS);
        given->tags[given->tag_count++] = optarg;
    } else if (id == OPTION_COLUMN || id == OPTION_ORDERED || id == OPTION_LIST) {
        if (given->column_count == MOST_COLUMNS)
            return fail_usage("--column, --list and --ordered can be given at most %d times in all",
                              MOST_COLUMNS);
        given->column_kinds[given->column_count] = id == OPTION_ORDERED ? HYB_COLUMN_ORDERED
                                                   : id == OPTION_LIST  ? HYB_COLUMN_LIST
                                                                        : HYB_COLUMN_CATEGORY;
        given->columns[given->column_count++] = optarg;
    } else if (id == OPTION_COUNT_BY) {
        if (given->first_count_by) return fail_usage("--count-by can be given at most twice");
        given->first_count_by = given->values[id];
    } else if (given->values[id] && options[id].value) {
        return fail_showing_usage(chosen, "given twice: --", options[id].name);
    }
    given->values[id] = options[id].value ? optarg : "";
    return true;
}

bool arguments_parse(const command *chosen, int argc, char **argv, arguments *given) {
    struct option table[OPTIONS + 1] = {{0}}, *next = table;
    for (uint32_t id = 0; id < OPTIONS; id++)
        if (takes(chosen, id))
            *next++ = (struct option){options[id].name,
                                      options[id].value ? required_argument : no_argument, NULL,
                                      (int)(FIRST_CODE + id)};
    *given = (arguments){.command = chosen};
    for (int code; (code = getopt_long(argc, argv, takes(chosen, OPTION_OUTPUT) ? ":ho:" : ":h",
                                       table, NULL)) != -1;)
        if (!take_option(given, code, argv[optind - 1])) return false;
    const char *const from = given->values[OPTION_FROM];
    const bool of_table = from && strcmp(from, "table") == 0;
    const char *const for_table = first_given(given, TABLE_OPTIONS);
    if (for_table && !of_table) return fail_usage("--%s needs --from table", for_table);
    if (given->column_count > 1 && !of_table)
        return fail_showing_usage(chosen, "given twice: --", options[OPTION_COLUMN].name);
    stated_encoding = given->values[OPTION_ENCODING];
    given->operands = argv + optind;
    given->operand_count = (size_t)(argc - optind);
    if (given->values[OPTION_HELP]) return true;

    if (given->operand_count < chosen->least_operands)
        return fail_showing_usage(chosen, "too few arguments", "");
    if (given->operand_count > chosen->most_operands)
        return fail_showing_usage(chosen, "unexpected argument ",
                                  given->operands[chosen->most_operands]);
    for (uint32_t id = 0; id < OPTION_PATTERNS; id++)
        if ((chosen->required >> id & 1) && !given->values[id])
            return fail_showing_usage(chosen, "missing --", options[id].name);
    return true;
}

const char *first_given(const arguments *given, option_set set) {
    for (uint32_t id = 0; id < OPTION_PATTERNS; id++)
        if ((set >> id & 1) && given->values[id]) return options[id].name;
    return NULL;
}

static bool parse_decimal(const char *text, uint64_t *value) {
    char *end = NULL;
    errno = 0;
    *value = strtoull(text, &end, 10);
    return text[0] >= '0' && text[0] <= '9' && !*end && !errno;
}

bool option_number(const arguments *given, option_id id, uint64_t least, uint64_t most,
                   uint64_t *value) {
    const char *const text = given->values[id];
    if (!text || (parse_decimal(text, value) && *value >= least && *value <= most)) return true;
    return fail_usage("--%s takes a number from %" PRIu64 " to %" PRIu64 ", not \"%s\"",
                      options[id].name, least, most, text);
}

bool option_size(const arguments *given, option_id id, uint64_t least_mebibytes, uint64_t *value) {
    static const char units[] = "KMGT";
    const char *const text = given->values[id];
    if (!text) return true;
    char *end = NULL;
    const uint64_t number = strtoull(text, &end, 10);
    const char *const unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    const uint32_t shift = unit ? 10 * (uint32_t)(unit - units + 1) : 0;
    *value = number << shift;
    if (text[0] >= '0' && text[0] <= '9' && number < UINT64_MAX >> shift &&
        *value >> 20 >= least_mebibytes && (unit ? find_choice("|B|b|iB", end + 1) >= 0 : !*end))
        return true;
    return fail_usage("--%s takes a size such as 32M or 1G, of at least %" PRIu64 "M, not \"%s\"",
                      options[id].name, least_mebibytes, text);
}

int32_t find_choice(const char *choices, const char *word) {
    for (int32_t place = 0;; place++) {
        const size_t size = strcspn(choices, "|");
        if (strlen(word) == size && memcmp(choices, word, size) == 0) return place;
        if (!choices[size]) return -1;
        choices += size + 1;
    }
}

bool option_choice(const arguments *given, option_id id, uint32_t *value) {
    if (!given->values[id]) return true;
    const int32_t place = find_choice(options[id].value, given->values[id]);
    if (place < 0)
        return fail_usage("--%s takes %s, not \"%s\"", options[id].name, options[id].value,
                          given->values[id]);
    *value = (uint32_t)place;
    return true;
}

bool option_statement(const arguments *given, option_id yes, option_id no, statement *value) {
    *value = given->values[yes] ? STATED_YES : given->values[no] ? STATED_NO : UNSTATED;
    return !given->values[yes] || !given->values[no] ||
           fail_usage("give either --%s or --%s", options[yes].name, options[no].name);
}

bool option_decimal_mark(const arguments *given, char *mark) {
    uint32_t choice = 2;
    if (!option_choice(given, OPTION_DECIMAL_MARK, &choice)) return false;
    *mark = ".,"[choice];
    return true;
}

static bool option_delimiter(const arguments *given, char *delimiter) {
    const char *const text = given->values[OPTION_DELIMITER];
    if (!text) return true;
    const int32_t named = find_choice("tab|\\t|space", text);
    *delimiter = (char)(named >= 0 ? "\t\t "[named] : text[0] && !text[1] ? text[0] : 0);
    return (*delimiter && (uint8_t)*delimiter < 0x80 && !strchr("\"\r\n", *delimiter)) ||
           fail_usage("--delimiter takes tab, space, or one ASCII character that is no quote or "
                      "line end, not \"%s\"",
                      text);
}

bool option_odd_rows(const arguments *given, statement *value) {
    uint32_t keeps = 0;
    const bool valid = option_choice(given, OPTION_ODD_ROWS, &keeps);
    *value = !given->values[OPTION_ODD_ROWS] ? UNSTATED : keeps ? STATED_YES : STATED_NO;
    return valid;
}

bool option_layout(const arguments *given, stated_layout *layout) {
    *layout = (stated_layout){.start_stated = given->values[OPTION_SKIP] != NULL};
    return option_statement(given, OPTION_HEADER, OPTION_NO_HEADER, &layout->header) &&
           option_statement(given, OPTION_QUOTES, OPTION_NO_QUOTES, &layout->quotes) &&
           option_odd_rows(given, &layout->odd_rows) &&
           option_delimiter(given, &layout->delimiter) &&
           option_number(given, OPTION_SKIP, 0, HYB_MAX_LENGTH, &layout->skip);
}
