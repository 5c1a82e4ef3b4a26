/* Indexes far larger than an input, which says where to damage one and how to open it. Only these
 * reach the long pipelines, the scout's searches and the watch for a cold file. Unless the damage
 * is resealed, a checked query must be right or have no answer. */
#include "fuzz/harness.h"
#include "reader/index.h"
#include "tests/support/reseal.h"
#include "tests/support/served.h"
#include "tests/support/sets.h"

enum { IMAGES = 4, MOST_PATCHES = 8, MOST_QUERIES = 300 };

static built_set sound[IMAGES];

static built_set build_spaced(size_t runs, uint64_t gap, uint64_t longest,
                              hyb_writer_options options) {
    run_set set = {0};
    uint64_t seed = runs;
    for (size_t i = 0; i < runs; i++) {
        set_push(&set, 0, 1 + random_below(&seed, gap));
        set_push(&set, 1, 1 + random_below(&seed, longest));
    }
    const built_set built = set_build(&set, options, 0, seed);
    free(set.runs);
    return built;
}

/* The second has a long table of superblocks, and few samples to lead into it. */
static void build_images(void) {
    const hyb_writer_options sparse = {.form = HYB_FORM_SPARSE};
    sound[0] = build_spaced(60000, 30, 4, (hyb_writer_options){.form = HYB_FORM_HYBRID});
    sound[1] =
        build_spaced(300, 1 << 19, 1,
                     (hyb_writer_options){
                         .form = HYB_FORM_HYBRID, .superblock_blocks = 8, .select_spacing = 64});
    sound[2] = build_spaced(80000, 1 << 30, 1, sparse);
    sound[3] = build_spaced(50000, 1 << 24, 1 << 24, sparse);
}

/* Each patch names a section first, or the small ones would hardly ever be hit. */
static void damage(uint8_t *image, const hyb_image *sound_image, fuzz_input *in) {
    for (uint64_t patches = take(in, 1) % (MOST_PATCHES + 1); patches; patches--) {
        const hyb_section section =
            section_at(sound_image, (uint32_t)take(in, 1) % sound_image->section_count);
        const uint64_t at = take(in, 3), size = 1 + take(in, 1) % 8;
        for (uint64_t i = 0; section.size && i < size; i++)
            image[section.offset + (at + i) % section.size] ^= (uint8_t)take(in, 1);
    }
}

static void ask(const hyb_index *index, const hyb_index *truth, fuzz_input in, uint64_t seed) {
    static void (*const batches[])(const hyb_index *, const uint64_t *, size_t, uint64_t *) = {
        hyb_rank0_many, hyb_rank1_many, hyb_select0_many, hyb_select1_many};
    static hyb_query *const singles[] = {hyb_rank0, hyb_rank1, hyb_select0, hyb_select1};
    const uint64_t length = hyb_length(index), ones = hyb_ones(index);
    const uint64_t limits[] = {length, length, length - ones, ones};
    uint64_t arguments[MOST_QUERIES], found[MOST_QUERIES];
    for (size_t kind = 0; kind < COUNT_OF(batches); kind++) {
        const size_t count = 1 + (size_t)random_below(&seed, MOST_QUERIES >> take(&in, 1) % 8);
        const bool sorted = random_below(&seed, 4) == 0;
        for (size_t i = 0; i < count; i++)
            arguments[i] =
                sorted ? limits[kind] / count * i : take_argument(&in, &seed, limits[kind]);
        batches[kind](index, arguments, count, found);
        for (size_t i = 0; truth && i < count; i++)
            REQUIRE(found[i] == singles[kind](truth, arguments[i]) ||
                    (found[i] == HYB_NONE && hyb_query_status(index, NULL) != HYB_OK));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!sound[0].index) build_images();
    fuzz_input in = {data, size};
    const uint64_t seed = choice_for(in), choice = take(&in, 1);
    const built_set *const original = &sound[choice % IMAGES];
    const bool checked = choice & 4, forged = choice & 8;
    const unsigned flags = checked ? 0 : HYB_OPEN_UNCHECKED;
    uint8_t *const image = memcpy(allocate(original->size, 1), original->bytes, original->size);
    damage(image, &original->index->image, &in);
    if (forged) reseal(image, original->size);
    use_some_kernel(seed);

    served_file served = {.bytes = image, .size = original->size};
    const hyb_reader reader = reader_of(&served);
    hyb_index *index = NULL;
    if (choice & 16) {
        hyb_open_reader(&reader, flags, &index, NULL);
    } else if (choice & 32) {
        const char *const path = scratch_path("index");
        write_scratch(path, image, original->size);
        hyb_open(path, flags, &index, NULL);
    } else {
        hyb_open_memory(image, original->size, flags, &index, NULL);
    }
    if (index) {
        ask(index, checked && !forged ? original->index : NULL, in, seed);
        exercise(index, in);
    }
    hyb_close(index);
    free(image);
    return 0;
}
