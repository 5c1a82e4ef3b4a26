#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "cli/commands/commands.h"
#include "cli/input/input.h"
#include "cli/progress.h"
#include "cli/signals.h"
#include "cli/writing.h"

typedef struct {
    uint8_t *bytes;
    size_t size;
    bool mapped;
} whole_text;

static bool read_whole(input *in, whole_text *text) {
    const uint8_t *bytes = NULL;
    for (size_t size, room = 0; (size = input_peek(in, 1, &bytes)); input_skip(in, size)) {
        if (text->size + size > room) {
            room += room / 4 + INPUT_BUFFER;
            uint8_t *const grown = realloc(text->bytes, room);
            if (!grown) return fail("%s: out of memory after %zu bytes", in->name, text->size);
            text->bytes = grown;
        }
        memcpy(text->bytes + text->size, bytes, size);
        text->size += size;
    }
    return !in->failed;
}

/* A file is mapped, so that one too large to index is refused before any of it is read. */
static bool load(const char *path, whole_text *text) {
    input *const in = input_open(path);
    if (!in) return false;
    const char *const compression = input_compression(in);
    if (compression)
        warn("%s: looks compressed with %s, but its bytes are indexed as they are", in->name,
             compression);
    void *const mapping = in->size >= SIZE_MAX
                              ? MAP_FAILED
                              : mmap(NULL, (size_t)in->size, PROT_READ, MAP_PRIVATE, in->file, 0);
    if (mapping != MAP_FAILED) *text = (whole_text){mapping, (size_t)in->size, true};
    signals_note_mapped(path);
    const bool loaded = text->mapped || read_whole(in, text);
    input_close(in);
    return loaded;
}

static bool build(const arguments *given) {
    uint32_t kind = 0, shape = HYB_SHAPE_HUFFMAN;
    hyb_writer *writer = NULL;
    whole_text text = {0};
    if (!option_choice(given, OPTION_KIND, &kind) || !option_choice(given, OPTION_SHAPE, &shape) ||
        !output_differs(given, given->operands[0]) || !create_writer(given, &writer))
        return false;
    progress_start("indexing", 0);
    const bool appended = load(given->operands[0], &text) &&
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
    .summary = "Write an index of a text",
    .details =
        "  plcp     for each suffix, how much it shares with the one sorted before it\n"
        "  wavelet  the bytes as they are, with get, rank and select\n"
        "  bwt      the same over the Burrows-Wheeler transform, and count\n\n"
        "TEXT may hold any bytes, and may be -. A build needs 2 bytes of memory per text byte\n"
        "for wavelet, and otherwise 6, or 10 from 2 GiB on.",
    .options = WITH(KIND) | WITH(SHAPE) | WRITER_OPTIONS,
    .required = WITH(KIND) | WITH(OUTPUT),
    .least_operands = 1,
    .most_operands = 1,
    .run = build,
};
