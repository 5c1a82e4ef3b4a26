#include "tests/support/corpus.h"

corpus random_corpus(uint64_t *seed, size_t count, size_t longest, uint32_t alphabet) {
    static const char *const stems[] = {"line ", "", "00", "x9999999999999999", "\xff\n"};
    const corpus c = {count, allocate(count, sizeof(blob)), allocate(count, NAME_ROOM)};
    uint8_t recent[64] = {0};
    for (size_t i = 0, stem = 0, number = 0, at = 0; i < count; i++) {
        const size_t size = random_below(seed, 8) ? (size_t)random_below(seed, longest + 1) : 0;
        c.documents[i] = (blob){allocate(size, 1), size};
        for (size_t j = 0; j < size; j++, at = (at + 1) % sizeof recent) {
            if (random_below(seed, 3) == 0) recent[at] = (uint8_t)random_below(seed, alphabet);
            c.documents[i].bytes[j] = recent[at];
        }
        if (random_below(seed, 6) == 0) {
            stem = (size_t)random_below(seed, COUNT_OF(stems));
            number = (size_t)random_below(seed, 3) * 49;
        }
        snprintf(c.names[i], NAME_ROOM, "%s%.0zu", stems[stem], number++);
    }
    return c;
}

void free_corpus(corpus c) {
    for (size_t i = 0; i < c.count; i++) free(c.documents[i].bytes);
    free(c.documents);
    free(c.names);
}

hyb_writer *start_search(blob *image, hyb_search_options options) {
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create_memory((void **)&image->bytes, &image->size,
                                       &(hyb_writer_options){.compact = 1}, &writer, &failure));
    assert_ok(hyb_writer_start_search(writer, &options, &failure));
    return writer;
}

void append_documents(hyb_writer *writer, const corpus *c, size_t first, size_t end,
                      uint64_t seed) {
    for (size_t i = first; i < end; i++) {
        const char *name = c->names[i];
        for (blob rest = c->documents[i]; name || rest.size; name = NULL) {
            const size_t size = (size_t)random_below(&seed, rest.size + 1);
            assert_ok(hyb_writer_append_document(writer, name, rest.bytes, size, &failure));
            rest = (blob){rest.bytes + size, rest.size - size};
        }
    }
}

blob build_search(const corpus *c, size_t first, size_t end, hyb_search_options options,
                  uint64_t seed) {
    blob image;
    hyb_writer *const writer = start_search(&image, options);
    append_documents(writer, c, first, end, seed);
    assert_ok(hyb_writer_finish(writer, &failure));
    return image;
}
