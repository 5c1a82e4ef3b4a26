/* A search index of any bytes: every call must end, and give only places that exist. Its parts are
 * resealed too, so that what lies behind their checksums is reached. */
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

static void search(const hyb_index *index, fuzz_input in, uint64_t seed) {
    static const char letters[] = "abanana\0\1\xff";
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
}

static void ignore_usage(const hyb_usage *usage, void *context) { (void)usage, (void)context; }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const uint64_t choice = choice_for(in);
    uint8_t *const image = take_image(&in, &size);
    hyb_index *index = NULL;
    if (choice >> 4 & 15) reseal_parts(image, size);
    use_some_kernel(choice >> 8);
    if (hyb_open_memory(image, size, choice % 4, &index, NULL) == HYB_OK &&
        hyb_describe(index)->kind == HYB_KIND_SEARCH) {
        search(index, in, choice);
        hyb_measure(index, ignore_usage, NULL, NULL);
    }
    hyb_close(index);
    free(image);
    return 0;
}
