/* search build and search join. */
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/input/documents.h"
#include "cli/writing.h"
#include "util/dictionary.h"

/* The largest document so far, by its bytes and its name together. */
typedef struct {
    hyb_writer *writer;
    hyb_document current, largest;
    uint64_t most;
    bool refused;    /* a document has not fitted, and the rest is only measured */
    uint64_t beyond; /* bytes since then */
} survey;

static bool fits(const survey *s, const char *name, uint64_t size) {
    return succeeds(hyb_writer_check_document(s->writer, name, size, &library_error));
}

static bool measure_piece(void *context, const char *name, const uint8_t *bytes, size_t size) {
    (void)bytes;
    survey *const s = context;
    if (name) {
        const size_t length = strlen(name);
        if (length > HYB_MAX_DOCUMENT_NAME) return fits(s, name, 0);
        memcpy(s->current.name, name, length + 1);
        s->current.size = 0;
    }
    s->current.size += size;
    if (s->current.size + strlen(s->current.name) <= s->most) return true;
    s->most = s->current.size + strlen(s->current.name);
    s->largest = s->current;
    return true;
}

/* A pipe's document is refused as soon as it outgrows the memory, but only its end shows how much
 * would do. The pipe may have none. */
static bool append_piece(void *context, const char *name, const uint8_t *bytes, size_t size) {
    const uint64_t most_beyond = UINT64_C(2) << 30;
    survey *const s = context;
    if (!measure_piece(s, name, bytes, size)) return false;
    if (!s->refused) {
        const hyb_status status =
            hyb_writer_append_document(s->writer, name, bytes, size, &library_error);
        s->refused = status == HYB_ERROR_LIMIT;
        return s->refused || succeeds(status);
    }
    if ((s->beyond += size + 1) <= most_beyond) return true;
    hyb_writer_check_document(s->writer, s->largest.name, s->largest.size, &library_error);
    return fail_advising(EXIT_FAILED, " for the part that was read, and more follows");
}

static bool read_inputs(const arguments *given, document_reader *r) {
    for (size_t i = 0; i < given->operand_count; i++)
        if (!read_documents(r, given->operands[i])) return false;
    return true;
}

/* Reading is many times as fast as sorting, so the input is read once just to find its faults. */
static bool append_inputs(const arguments *given, document_unit unit, hyb_writer *writer) {
    survey s = {.writer = writer};
    document_reader r = {.unit = unit,
                         .unit_stated = given->values[OPTION_DOCUMENTS] != NULL,
                         .as_bytes = given->values[OPTION_BYTES],
                         .surveying = true,
                         .take = measure_piece,
                         .context = &s};
    stat(given->values[OPTION_OUTPUT], &r.output);
    progress_start("measuring", 0);
    if (!read_inputs(given, &r) || !fits(&s, s.largest.name, s.largest.size)) return false;
    progress_start("indexing", r.unknown_sizes ? 0 : r.stored_bytes);
    r.surveying = false;
    r.take = append_piece;
    return read_inputs(given, &r) &&
           (!s.refused || (fits(&s, s.largest.name, s.largest.size) && succeeds(HYB_ERROR_LIMIT)));
}

static bool build(const arguments *given) {
    uint32_t unit = DOCUMENTS_FILES;
    uint64_t threads = 0, distance = 0, memory = 0;
    hyb_writer *writer = NULL;
    if (!option_choice(given, OPTION_DOCUMENTS, &unit) ||
        !option_number(given, OPTION_THREADS, 1, 64, &threads) ||
        !option_number(given, OPTION_SAMPLE_DISTANCE, 1, 1024, &distance) ||
        !option_size(given, OPTION_MEMORY, 16, &memory))
        return false;
    for (size_t i = 0; i < given->operand_count; i++)
        if (!is_directory(given->operands[i]) && !output_differs(given, given->operands[i]))
            return false;
    const hyb_search_options options = {sizeof options, (uint32_t)threads, memory,
                                        (uint32_t)distance, unit == DOCUMENTS_FASTA};
    return create_writer(given, &writer) &&
           end_writer(writer, succeeds(hyb_writer_start_search(writer, &options, &library_error)) &&
                                  append_inputs(given, unit, writer));
}

/* The next line of a file, whose first line stands for all of them. */
static bool is_later_line(const char *name, const char *before) {
    const char *const colon = strrchr(name, ':');
    const size_t stem = colon ? (size_t)(colon + 1 - name) : 0;
    return stem && strncmp(name, before, stem) == 0 &&
           strtoull(name + stem, NULL, 10) == strtoull(before + stem, NULL, 10) + 1;
}

/* Sets *shared at the first of the index's names that an earlier index has. */
static bool note_names(const hyb_index *index, const char *path, bool is_last,
                       hyb_dictionary *names, bool *shared) {
    const uint32_t earlier = names->count;
    hyb_document documents[2] = {{0}};
    for (uint64_t i = 0; !*shared && i < hyb_describe(index)->documents; i++) {
        const char *const name = documents[i % 2].name;
        if (!succeeds(hyb_search_document(index, i, &documents[i % 2], &library_error)))
            return false;
        if (is_later_line(name, documents[!(i % 2)].name)) continue;
        const uint32_t number = dictionary_find(names, text_field(name));
        if (number == NO_KEY && !is_last &&
            !(hyb_dictionary_add(names, text_field(name)) || fail("out of memory")))
            return false;
        *shared = number < earlier;
        if (*shared)
            warn("%s: an earlier index has a document named \"%s\" too; both are kept, as are any "
                 "others of the same name",
                 path, name);
    }
    return true;
}

static bool append_indexes(const arguments *given, hyb_writer *writer) {
    hyb_index **const parts = allocate_or_report(given->operand_count, sizeof(hyb_index *));
    const bool opened = parts && open_indexes(given, given->operands, given->operand_count, parts);
    bool appended = opened && succeeds(hyb_writer_start_search(writer, NULL, &library_error));
    progress_start("joining", 0);
    hyb_dictionary names = {0};
    bool shared = false;
    for (size_t i = 0; opened && i < given->operand_count; i++) {
        appended = appended &&
                   succeeds(hyb_writer_append_search(writer, parts[i], &library_error)) &&
                   note_names(parts[i], given->operands[i], i + 1 == given->operand_count, &names,
                              &shared);
        hyb_close(parts[i]);
    }
    hyb_dictionary_free(&names);
    free(parts);
    return appended;
}

static bool join(const arguments *given) {
    hyb_writer *writer = NULL;
    return (!given->values[OPTION_CATALOG] ||
            output_differs(given, given->values[OPTION_CATALOG])) &&
           create_writer(given, &writer) && end_writer(writer, append_indexes(given, writer));
}

const command search_build_command = {
    .name = "search build",
    .usage = "[--documents files|lines|fasta] INPUT... -o INDEX",
    .summary = "Build an index for finding any string in documents",
    .details =
        "INPUT is a file, which may be compressed with gzip or zstd; a directory, which is read\n"
        "recursively; or - for standard input. Building needs about 5.6 bytes of memory for\n"
        "each byte of the largest document.\n"
        "\n"
        "Example: hybmap search build --memory 2G src/ -o src.hyb",
    .options = WITH(OUTPUT) | WITH(THREADS) | WITH(COMPACT) | DECODING_OPTIONS,
    .search_options = SEARCH_WITH(DOCUMENTS) | SEARCH_WITH(MEMORY) | SEARCH_WITH(SAMPLE_DISTANCE),
    .required = WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = build,
};

const command search_join_command = {
    .name = "search join",
    .usage = "INDEX... -o INDEX",
    .summary = "Combine several search indexes into one, without sorting again",
    .details =
        "Documents keep their names, their order and their matching rules, so those from FASTA\n"
        "still match in either case. The output may be one of the inputs.",
    .options = WITH(OUTPUT) | WITH(CATALOG) | WITH(COMPACT),
    .required = WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = join,
};
