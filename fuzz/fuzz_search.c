/* A search index of any bytes: every call must end, and give only places that exist. Its parts are
 * resealed too, so that what lies behind their checksums is reached. Now and then the bytes are
 * indexed instead, and the answers must be those of a scan. */
#include "format/search.h"
#include "fuzz/harness.h"
#include "tests/support/reseal.h"

enum { PATTERNS = 20, MATCHES = 40, PIECE = 300 };

static void reseal_parts(uint8_t *image, size_t size) {
    for (size_t at = 8; at + HEADER_FIXED_BYTES <= size; at += 8) {
        const uint64_t claimed = hyb_header_claimed_size(image + at);
        if (claimed && claimed <= size - at) reseal(image + at, (size_t)claimed);
    }
    reseal(image, size);
}

static void read_document(const hyb_index *index, uint64_t number, uint64_t start, bool sound) {
    hyb_document document;
    uint8_t bytes[PIECE];
    if (hyb_search_document(index, number, &document, NULL) != HYB_OK) {
        REQUIRE(!sound || number >= hyb_describe(index)->documents);
        return;
    }
    uint64_t found = number;
    start = min64(start, document.size);
    hyb_search_extract(index, number, start, min64(start + PIECE, document.size), bytes, NULL);
    REQUIRE((hyb_search_lookup(index, document.name, &found, NULL) == HYB_OK && found == number) ||
            !sound);
}

static const char letters[] = "abanana\0\1\xff";

static bool is_of_a_document(const hyb_hit *hit, void *index) {
    REQUIRE(hit->document < hyb_describe(index)->documents);
    return true;
}

static bool is_of_the_letters(const hyb_search_span *span, void *unused) {
    (void)unused;
    REQUIRE(span->start < span->end && span->end <= sizeof letters);
    return true;
}

static void search(const hyb_index *index, fuzz_input in, uint64_t seed) {
    const bool sound = random_below(&seed, 2) && hyb_verify(index, NULL) == HYB_OK;
    hyb_pattern patterns[PATTERNS];
    uint64_t counts[PATTERNS], alone = 0;
    for (size_t i = 0; i < PATTERNS; i++)
        patterns[i] = i < in.size / 4 ? (hyb_pattern){in.bytes + 4 * i, i % 5}
                                      : (hyb_pattern){letters + random_below(&seed, 8), i % 4};
    const bool counted = hyb_search_count(index, patterns, PATTERNS, counts, NULL) == HYB_OK;
    REQUIRE(counted || !sound);
    for (size_t i = 0; i < PATTERNS; i += 3) {
        hyb_match matches[MATCHES];
        size_t count = 0;
        hyb_search_count(index, &patterns[i], 1, &alone, NULL);
        REQUIRE(!sound || alone == counts[i]);
        hyb_search_find(index, patterns[i], random_below(&seed, 3), matches, MATCHES, &count, NULL);
        if (count)
            read_document(index, matches[count - 1].document, matches[count - 1].offset, sound);
        read_document(index, i / 3, 0, sound);
    }
    const hyb_matching loosely = {sizeof loosely, seed % 8, seed >> 3 & 1, MATCHES};
    hyb_search_match(index, patterns + seed % 16, 4, &loosely, counts, is_of_a_document,
                     (void *)index, NULL);
    hyb_search_spans(index, (hyb_pattern){letters, sizeof letters}, 1 + seed % 3, is_of_the_letters,
                     NULL, NULL);
}

/* Each PIECE bytes are a document. */
static void index_and_scan(const uint8_t *text, size_t size, uint64_t seed) {
    const hyb_search_options options = {.struct_size = sizeof options,
                                        .threads = 1,
                                        .memory = 16 << 20,
                                        .sample_distance = 1 + (uint32_t)random_below(&seed, 40)};
    void *image = NULL;
    size_t image_size = 0;
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    REQUIRE(hyb_writer_create_memory(&image, &image_size, NULL, &writer, NULL) == HYB_OK &&
            hyb_writer_start_search(writer, &options, NULL) == HYB_OK);
    for (size_t at = 0; at < size; at += PIECE)
        REQUIRE(hyb_writer_append_document(writer, "piece", text + at,
                                           (size_t)min64(PIECE, size - at), NULL) == HYB_OK);
    REQUIRE(hyb_writer_finish(writer, NULL) == HYB_OK &&
            hyb_open_memory(image, image_size, HYB_OPEN_VERIFY, &index, NULL) == HYB_OK);

    const size_t start = (size_t)random_below(&seed, size);
    const hyb_pattern pattern = {text + start, (size_t)min64(1 + seed % 4, size - start)};
    hyb_match matches[MATCHES];
    uint64_t counted = 0, scanned = 0;
    size_t count = 0;
    for (size_t at = 0; at + pattern.size <= size; at++)
        scanned += at % PIECE + pattern.size <= PIECE &&
                   memcmp(text + at, pattern.bytes, pattern.size) == 0;
    REQUIRE(hyb_search_count(index, &pattern, 1, &counted, NULL) == HYB_OK && counted == scanned);
    REQUIRE(hyb_search_find(index, pattern, 0, matches, MATCHES, &count, NULL) == HYB_OK &&
            count == min64(scanned, MATCHES));
    for (const hyb_match *match = matches; match < matches + count; match++)
        REQUIRE(memcmp(text + match->document * PIECE + match->offset, pattern.bytes,
                       pattern.size) == 0);
    hyb_close(index);
    free(image);
}

static void ignore_usage(const hyb_usage *usage, void *context) { (void)usage, (void)context; }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const uint64_t choice = choice_for(in);
    uint8_t *const image = take_image(&in, &size);
    hyb_index *index = NULL;
    if (choice >> 4 & 15) reseal_parts(image, size);
    use_some_kernel(choice >> 8);
    if (hyb_open_memory(image, size, open_flags_of(choice), &index, NULL) == HYB_OK &&
        hyb_describe(index)->kind == HYB_KIND_SEARCH) {
        search(index, in, choice);
        hyb_measure(index, ignore_usage, NULL, NULL);
    }
    hyb_close(index);
    if (size && choice >> 58 == 0) index_and_scan(image, (size_t)min64(size, 1000), choice);
    free(image);
    return 0;
}
