/* The options of all commands, and the help that lists them. */
#include "cli/arguments.h"

const option_row all_options[OPTIONS] = {
    [OPTION_OUTPUT] = {GENERAL, "output", "FILE",
                       "the file to write; it is replaced only on success"},
    [OPTION_FROM] = {GENERAL, "from", "FORMAT", "the format of the input"},
    [OPTION_TO] = {GENERAL, "to", "FORMAT",
                   "the format to write, such as positions, ranges, roaring or npy"},
    [OPTION_LENGTH] = {FOR_NUMBERS, "length", "BITS",
                       "the result's length; pads a list of positions, truncates raw bits"},
    [OPTION_COLUMN] = {FOR_TEXT, "column", "COLUMN",
                       "a column, by name or number from 1; for ranges, START,END"},
    [OPTION_ORDERED] = {FOR_TABLES, "ordered", "COLUMN",
                        "a column of numbers, dates or times, for comparisons"},
    [OPTION_LIST] = {FOR_TABLES, "list", "COLUMN",
                     "a column with any number of values in each cell"},
    [OPTION_LIST_SEPARATOR] = {FOR_TABLES, "list-separator", "C",
                               "separator between the values in a list cell"},
    [OPTION_DATE_ORDER] = {FOR_TABLES, "date-order", "dmy|mdy",
                           "how to read a date such as 01/02/2026"},
    [OPTION_DATE_FORMAT] = {FOR_TABLES, "date-format", "FORMAT",
                            "a strptime format for dates, such as %d/%m/%y"},
    [OPTION_ENCODING] = {FOR_TEXT, "encoding", "NAME",
                         "the encoding of text with no byte-order mark (default UTF-8)"},
    [OPTION_BYTES] = {FOR_TEXT, "bytes", NULL,
                      "read the input as it is, with no decoding or checks"},
    [OPTION_ODD_ROWS] = {FOR_TEXT, "odd-rows", "skip|keep",
                         "what to do with totals, empty rows and comment-like rows"},
    [OPTION_MISSING_OK] = {GENERAL, "missing-ok", NULL,
                           "treat a value or sequence that does not exist as empty"},
    [OPTION_HEADER] = {FOR_TEXT, "header", NULL, "the first row is a header"},
    [OPTION_NO_HEADER] = {FOR_TEXT, "no-header", NULL, "the first row is data"},
    [OPTION_SKIP] = {FOR_TEXT, "skip", "N", "skip N lines before the header or the first row"},
    [OPTION_DELIMITER] = {FOR_TEXT, "delimiter", "C",
                          "the character between fields, or tab, or space"},
    [OPTION_QUOTES] = {FOR_TEXT, "quotes", NULL, "treat quotes as CSV quoting, even across lines"},
    [OPTION_NO_QUOTES] = {FOR_TEXT, "no-quotes", NULL, "quotes are ordinary characters"},
    [OPTION_ONE_BASED] = {FOR_NUMBERS, "one-based", NULL,
                          "positions count from 1, and ranges include their end"},
    [OPTION_ZERO_BASED] = {FOR_NUMBERS, "zero-based", NULL,
                           "positions count from 0, even in GFF or VCF"},
    [OPTION_SEQUENCE] = {FOR_NUMBERS, "sequence", "NAME",
                         "read only the rows of this chromosome; * merges all"},
    [OPTION_SIZES] = {FOR_BED, "sizes", "FILE",
                      "a chrom.sizes or .fai file with the lengths of the sequences"},
    [OPTION_NAME] = {FOR_BED, "name", "NAME",
                     "the name of the group (default: the file's name, or stdin)"},
    [OPTION_BLOCKS] = {FOR_BED, "blocks", NULL, "a BED12 record covers only its blocks"},
    [OPTION_NO_BLOCKS] = {FOR_BED, "no-blocks", NULL,
                          "a BED12 record covers its whole span (default)"},
    [OPTION_VALUES] = {FOR_NUMBERS, "values", "positions|bits|packed",
                       "what the numbers mean (default positions)"},
    [OPTION_DECIMAL_MARK] = {FOR_TEXT, "decimal-mark", ".|,",
                             "the decimal mark; the other one separates thousands"},
    [OPTION_BIT_ORDER] = {FOR_NUMBERS, "bit-order", "lsb|msb",
                          "the first bit of a byte (default: lsb; msb for --values packed)"},
    [OPTION_SDSL_VERSION] = {FOR_EXPORT, "sdsl-version", "2|3",
                             "for sdsl (default 2, which both versions can read)"},
    [OPTION_NPY] = {FOR_EXPORT, "npy", "booleans|positions",
                    "for npy: what the array holds (default booleans)"},
    [OPTION_WIDTH] = {GENERAL, "width", "BITS", "bits for each value, from 1 to 64"},
    [OPTION_KIND] = {GENERAL, "kind", "plcp|wavelet|bwt", "the kind of index"},
    [OPTION_SHAPE] = {GENERAL, "shape", "huffman|balanced",
                      "the shape of the wavelet tree (default huffman)"},
    [OPTION_DOCUMENTS] = {GENERAL, "documents", "files|lines|fasta",
                          "what counts as one document (default files)"},
    [OPTION_MEMORY] = {GENERAL, "memory", "SIZE",
                       "memory to use, such as 32M or 1G (default: half of the machine's)"},
    [OPTION_SAMPLE_DISTANCE] = {FOR_LAYOUT, "sample-distance", "N",
                                "store every Nth position (default: chosen from 32 to 256)"},
    [OPTION_CONTEXT] = {GENERAL, "context", "N", "show N bytes on each side of a match"},
    [OPTION_NUMBER] = {GENERAL, "number", NULL, "NAME is a document's number, counting from 0"},
    [OPTION_BYTE] = {GENERAL, "byte", "VALUE", "the byte, from 0 to 255"},
    [OPTION_ZEROS] = {GENERAL, "zeros", NULL, "count or find 0-bits instead of set bits"},
    [OPTION_COUNT] = {GENERAL, "count", NULL, "print only the number of set bits"},
    [OPTION_COUNT_BY] = {GENERAL, "count-by", "COLUMN",
                         "count the rows that have each value; give it twice for pairs"},
    [OPTION_COVERAGE] = {GENERAL, "coverage", "FILE",
                         "print how much of each interval of a BED file is covered"},
    [OPTION_OFFSET] = {GENERAL, "offset", "N", "skip the first N results"},
    [OPTION_LIMIT] = {GENERAL, "limit", "N",
                      "stop after N results (in a search, N for each pattern)"},
    [OPTION_FORM] = {FOR_LAYOUT, "form", "auto|hybrid|sparse",
                     "the encoding (default: hybrid, unless sparse is a third smaller)"},
    [OPTION_OPTIMIZE] = {FOR_LAYOUT, "optimize", "size|speed",
                         "small files or fast set operations (default: size; speed for tables)"},
    [OPTION_SUPERBLOCK] = {FOR_LAYOUT, "superblock", "8|16|32|64",
                           "blocks in a superblock (default 32)"},
    [OPTION_SELECT_SPACING] = {FOR_LAYOUT, "select-spacing", "N",
                               "superblocks for each select sample (default 2)"},
    [OPTION_COMPACT] = {FOR_LAYOUT, "compact", NULL, "align sections to 8 bytes instead of 4096"},
    [OPTION_LEVEL] = {GENERAL, "level", "N", "zstd compression level, from 1 to 22 (default 3)"},
    [OPTION_THREADS] = {GENERAL, "threads", "N", "threads to use, from 1 to 64"},
    [OPTION_CATALOG] = {FOR_OPENING, "catalog", "STORE",
                        "look INDEX up by name in this catalog or archive"},
    [OPTION_UNCHECKED] = {FOR_OPENING, "unchecked", NULL,
                          "skip checksums; a damaged file may then give wrong answers"},
    [OPTION_PRELOAD] = {FOR_OPENING, "preload", NULL,
                        "read the whole index first, for many queries"},
    [OPTION_ARCHIVE] = {GENERAL, "archive", NULL,
                        "write STORE as a new archive instead of a catalog"},
    [OPTION_REPLACE] = {GENERAL, "replace", NULL, "overwrite a name that already exists"},
    [OPTION_APPEND] = {FOR_TABLES, "append", NULL,
                       "add rows to the table if there is one; this rewrites its indexes"},
    [OPTION_TAG] = {GENERAL, "tag", "KEY=VALUE", "attach a tag; may be repeated"},
    [OPTION_PREFIX] = {GENERAL, "prefix", "TEXT",
                       "copy only the entries whose names start with TEXT"},
    [OPTION_LONG] = {GENERAL, "long", NULL, "also print sizes and other details"},
    [OPTION_COLUMNS] = {GENERAL, "columns", NULL,
                        "list the table's columns, with their kinds and numbers of rows"},
    [OPTION_JSON] = {GENERAL, "json", NULL, "print JSON"},
    [OPTION_PATTERNS] = {GENERAL, "patterns", "FILE",
                         "read patterns as lines, FASTA or FASTQ; - is standard input"},
    [OPTION_IGNORE_CASE] = {FOR_MATCHING, "ignore-case", NULL,
                            "ASCII letters match in either case"},
    [OPTION_IUPAC] = {FOR_MATCHING, "iupac", NULL,
                      "nucleotide codes such as R and N match their bases"},
    [OPTION_MISMATCHES] = {FOR_MATCHING, "mismatches", "N", "allow up to N mismatches"},
    [OPTION_BOTH_STRANDS] = {FOR_MATCHING, "both-strands", NULL,
                             "also search for the reverse complement"},
    [OPTION_BED] = {GENERAL, "bed", NULL, "print six columns of BED"},
    [OPTION_AT_LEAST] = {GENERAL, "at-least", "N", "the minimum length of a span, in bytes"},
    [OPTION_HELP] = {GENERAL, "help", NULL, "show this help"}};

static const char *const headings[OPTION_GROUPS] = {[GENERAL] = "Options",
                                                    [FOR_TABLES] = "Tables (--from table)",
                                                    [FOR_BED] = "BED files (--from bed)",
                                                    [FOR_NUMBERS] = "Positions, ranges and bits",
                                                    [FOR_TEXT] = "Reading text",
                                                    [FOR_MATCHING] = "Approximate matching",
                                                    [FOR_EXPORT] = "Exporting (--to)",
                                                    [FOR_LAYOUT] = "Layout of the new index",
                                                    [FOR_OPENING] = "Opening the index"};

bool takes_option(const command *chosen, uint32_t id) {
    return id == OPTION_HELP ||
           (id < OPTION_PATTERNS ? chosen->options >> id
                                 : chosen->search_options >> (id - OPTION_PATTERNS)) &
               1;
}

static void print_option(uint32_t id, const char *help) {
    enum { HELP_COLUMN = 30 };
    const char *const letter = id == OPTION_OUTPUT ? "-o, " : id == OPTION_HELP ? "-h, " : "";
    const int width = printf("  %s--%s %s", letter, all_options[id].name,
                             all_options[id].value ? all_options[id].value : "");
    printf("%*s%s\n", width < HELP_COLUMN ? HELP_COLUMN - width : 1, "", help);
}

/* A few options need no groups. In a table, --column has a meaning of its own. */
void print_command_help(const command *chosen) {
    enum { MOST_UNGROUPED = 7 };
    printf("Usage: hybmap %s %s\n\n%s.\n", chosen->name, chosen->usage, chosen->summary);
    if (chosen->details) printf("%s\n", chosen->details);
    uint32_t taken = 0;
    for (uint32_t id = 0; id < OPTIONS; id++) taken += takes_option(chosen, id);
    for (option_group group = GENERAL; group < OPTION_GROUPS; group++) {
        for (uint32_t id = 0, shown = 0; id < OPTIONS; id++) {
            const bool is_category =
                group == FOR_TABLES && id == OPTION_COLUMN && takes_option(chosen, OPTION_ORDERED);
            const option_group own = taken > MOST_UNGROUPED ? all_options[id].group : GENERAL;
            if (!takes_option(chosen, id) || (own != group && !is_category)) continue;
            if (!shown++) printf("\n%s:\n", headings[group]);
            print_option(id, is_category ? "a category: a column with one value in each row"
                                         : all_options[id].help);
        }
    }
}
