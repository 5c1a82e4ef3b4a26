#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "cli/commands/commands.h"
#include "cli/input/documents.h"
#include "cli/signals.h"
#include "cli/writing.h"

typedef struct {
    const char *name;
    uint8_t *bytes;
    size_t size, room, records;
    bool mapped;
} whole_text;

/* The text may fill much of memory, so its buffer grows by a quarter instead of doubling. */
static bool append(whole_text *text, const uint8_t *bytes, size_t size) {
    if (!text->bytes || text->size + size > text->room) {
        text->room += text->room / 4 + INPUT_BUFFER;
        uint8_t *const grown = realloc(text->bytes, text->room);
        if (!grown) return fail("%s: out of memory after %zu bytes", text->name, text->size);
        text->bytes = grown;
    }
    memcpy(text->bytes + text->size, bytes, size);
    text->size += size;
    return true;
}

/* A line feed separates the records. */
static bool append_sequence(void *context, const char *name, const uint8_t *bytes, size_t size) {
    whole_text *const text = context;
    return (!name || !text->records++ || append(text, (const uint8_t *)"\n", 1)) &&
           append(text, bytes, size);
}

/* A file is mapped, so that one too large to index is refused before any of it is read. */
static bool load_as_it_is(input *in, whole_text *text) {
    void *const mapping = in->size >= SIZE_MAX
                              ? MAP_FAILED
                              : mmap(NULL, (size_t)in->size, PROT_READ, MAP_PRIVATE, in->file, 0);
    if (mapping != MAP_FAILED) {
        *text = (whole_text){.bytes = mapping, .size = (size_t)in->size, .mapped = true};
        signals_note_mapped(in->name);
        return true;
    }
    const uint8_t *bytes = NULL;
    for (size_t size; (size = input_peek(in, 1, &bytes)); input_skip(in, size))
        if (!append(text, bytes, size)) return false;
    return !in->failed;
}

static bool load(const char *path, const char *from, whole_text *text) {
    input *const in = input_open(path);
    if (!in) return false;
    text->name = in->name;
    const bool loaded = from && strcmp(from, "fasta") == 0
                            ? read_fasta(in, append_sequence, text)
                            : (from || prepare_document(in, "give --from fasta", "--from raw")) &&
                                  load_as_it_is(in, text);
    input_close(in);
    return loaded;
}

static bool build(const arguments *given) {
    uint32_t kind = 0, shape = HYB_SHAPE_HUFFMAN;
    hyb_writer *writer = NULL;
    whole_text text = {0};
    const char *const from = given->values[OPTION_FROM];
    if (from && find_choice("raw|fasta", from) < 0)
        return fail_usage("--from takes raw|fasta here, not \"%s\"", from);
    if (!option_choice(given, OPTION_KIND, &kind) || !option_choice(given, OPTION_SHAPE, &shape) ||
        !output_differs(given, given->operands[0]) || !create_writer(given, &writer))
        return false;
    progress_start("indexing", 0);
    const bool appended = load(given->operands[0], from, &text) &&
                          succeeds(hyb_writer_append_text(writer, HYB_KIND_PLCP + kind, shape,
                                                          text.bytes, text.size, &library_error));
    if (text.mapped)
        munmap(text.bytes, text.size);
    else
        free(text.bytes);
    return end_writer(writer, appended);
}

const command text_build_command = {
    .name = "text build",
    .usage = "--kind plcp|bwt|wavelet TEXT -o INDEX",
    .summary = "Build a PLCP, wavelet tree or BWT index of a text",
    .details =
        "  plcp     the length of each suffix's common prefix with the previous one in sorted "
        "order\n"
        "  wavelet  the text in a wavelet tree, for text get, rank and select\n"
        "  bwt      its Burrows-Wheeler transform in a wavelet tree, for those and text count\n"
        "\n"
        "TEXT may be compressed with gzip or zstd, or be - for standard input. --from raw\n"
        "indexes its bytes as they are. --from fasta indexes only the sequences, in upper case\n"
        "and one on each line. For each byte of text, a wavelet tree needs 2 bytes of memory.\n"
        "The other kinds need 6, or 10 for a text of 2 GiB or more.",
    .options = WITH(FROM) | WITH(ENCODING) | WITH(KIND) | WITH(SHAPE) | WRITER_OPTIONS,
    .required = WITH(KIND) | WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = 1,
    .run = build,
};
