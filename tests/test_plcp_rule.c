/* Verification of PLCP indexes, which reads the encodings, against a count over the plain bits. */
#include "format/header.h"
#include "tests/support/suite.h"

enum { LEAD_IN = 4096, SUPERBLOCK = 2048 };

/* The most by which the ones outnumber the zeros in any prefix. */
static int64_t peak_excess(const vector *v, int64_t *at_the_end) {
    int64_t peak = 0;
    *at_the_end = 0;
    for (uint64_t i = 0; i < v->length; i++) {
        *at_the_end += v->bits[i] ? 1 : -1;
        if (*at_the_end > peak) peak = *at_the_end;
    }
    return peak;
}

/* Stretches of runs. Some have noise at their ends, or a lopsided one would never peak inside. */
static vector random_runs(uint64_t *seed) {
    static const uint64_t longest[] = {1, 1, 3, 12, 50, 200, 1500};
    const uint64_t stretch = random_below(seed, 2) ? SUPERBLOCK : 256;
    vector v = {0};
    for (uint64_t end = stretch; end <= LEAD_IN; end += stretch) {
        const uint64_t most[] = {longest[random_below(seed, COUNT_OF(longest))],
                                 longest[random_below(seed, COUNT_OF(longest))]};
        for (uint64_t burst = random_below(seed, 2) * 8; burst; burst--)
            vector_push(&v, random_below(seed, 4), 1);
        for (bool bit = random_below(seed, 2); v.length < end; bit = !bit)
            vector_push(&v, bit, min64(1 + random_below(seed, most[bit]), end - v.length));
        for (uint64_t burst = random_below(seed, 2) * 8; burst; burst--)
            v.bits[end - burst] = !random_below(seed, 4);
    }
    return v;
}

/* The middle starts on a superblock with this lead of zeros. All other rules of a PLCP hold. */
static vector around(const vector *middle, uint64_t lead) {
    vector v = {0};
    int64_t excess = 0;
    vector_push(&v, 0, (LEAD_IN + lead) / 2);
    vector_push(&v, 1, (LEAD_IN - lead) / 2);
    for (uint64_t i = 0; i < middle->length; i++) vector_push(&v, middle->bits[i], 1);
    peak_excess(&v, &excess);
    vector_push(&v, excess < 0, (uint64_t)llabs(excess));
    vector_push(&v, 1, 1);
    vector_push(&v, 0, 1);
    return v;
}

/* The writer never stores a balanced vector by its zeros, so that form is made by complement. That
 * works only on positions, so this returns whether there was a verdict. */
static bool assert_verdict(const vector *v, hyb_form form, bool by_zeros, bool sound) {
    const blob image = build_image(
        v, (hyb_writer_options){.form = form, .superblock_blocks = SUPERBLOCK / 256, .compact = 1});
    hyb_header header;
    hyb_index *index = NULL;
    assert_ok(hyb_header_parse(image.bytes, image.size, "", &header, &failure));
    header.kind = HYB_KIND_PLCP;
    const bool possible = !by_zeros || header.form == FORM_ONE_POSITIONS;
    if (possible) {
        header.form -= by_zeros;
        hyb_header_encode(&header, image.bytes);
        assert_fails(hyb_open_memory(image.bytes, image.size, HYB_OPEN_VERIFY, &index, &failure),
                     sound ? HYB_OK : HYB_ERROR_DAMAGED, sound ? "" : "a PLCP entry is negative");
    }
    hyb_close(index);
    free(image.bytes);
    return possible;
}

TEST(an_entry_of_zero_passes_and_one_below_fails) {
    uint64_t seed = 1, refused = 0, by_zeros[2] = {0};
    for (uint32_t round = 0; round < 1500; round++) {
        vector middle = random_runs(&seed);
        int64_t unused = 0;
        const uint64_t enough = (uint64_t)peak_excess(&middle, &unused) / 2 * 2;
        vector v = around(&middle, enough - (round % 2 && enough ? 2 : 0));
        const bool sound = peak_excess(&v, &unused) <= 1;
        assert_verdict(&v, HYB_FORM_HYBRID, false, sound);
        assert_verdict(&v, HYB_FORM_SPARSE, false, sound);
        for (uint64_t i = 0; i < v.length; i++) v.bits[i] ^= 1;
        by_zeros[sound] += assert_verdict(&v, HYB_FORM_SPARSE, true, sound);
        refused += !sound;
        vector_free(&middle);
        vector_free(&v);
    }
    assert_in_range(refused, 500, 750);
    assert_true(by_zeros[false] > 0 && by_zeros[true] > 0);
}

RUN_SUITE(cmocka_unit_test(an_entry_of_zero_passes_and_one_below_fails))
