/* Thresholds and matrices of counts, against the same done by brute force. */
#include "tests/support/sets.h"
#include "tests/support/suite.h"

typedef enum { MIXED, SCATTERED, LEAPING, VERY_SPARSE, TEXTURES } texture;

/* Ones on a coarse grid, so that sets meet although they are sparse. */
static run_set set_on_grid(uint64_t *seed, size_t ones) {
    run_set set = {0};
    for (size_t i = 0; i < ones; i++) {
        set_push(&set, 0, 100003 * (1 + random_below(seed, 6)) - 1);
        set_push(&set, 1, 1);
    }
    return set;
}

static run_set draw_set(uint64_t *seed, texture kind, size_t most_runs) {
    const size_t runs = (size_t)random_below(seed, most_runs) >> 3 * random_below(seed, 3);
    return kind == SCATTERED     ? set_scattered(seed, 40 * most_runs)
           : kind == VERY_SPARSE ? set_on_grid(seed, runs)
                                 : set_random(seed, runs, kind == LEAPING ? 61 : 0);
}

static void check_random_sets(uint64_t *seed, texture kind, size_t rows, size_t count,
                              size_t most_runs) {
    collection all = {0};
    for (size_t i = 0; i < count; i++)
        collect(&all, draw_set(seed, kind == TEXTURES ? (texture)(i % TEXTURES) : kind, most_runs),
                0, seed);
    const uint64_t thresholds[] = {0,         1,     2,        3, random_below(seed, count),
                                   count - 1, count, count + 1};
    assert_no_fault(check_pairs(rows, all.sets, all.built, count));
    for (size_t i = 0; i < COUNT_OF(thresholds); i++)
        assert_no_fault(check_at_least(thresholds[i], all.sets, all.built, count));
    collection_free(all);
}

TEST(some_sets_of_every_texture) {
    uint64_t seed = 1;
    FOR_EACH_KERNEL(isa) {
        for (size_t trial = 0; trial < (SANITIZED ? 10 : 40); trial++) {
            const size_t count = 2 + (size_t)random_below(&seed, 14);
            check_random_sets(&seed, (texture)(trial % (TEXTURES + 1)),
                              1 + (size_t)random_below(&seed, count - 1), count, 4000);
        }
    }
}

TEST(more_sets_than_a_tile_has) {
    uint64_t seed = 2;
    check_random_sets(&seed, TEXTURES, 130, 400, 300);
    check_random_sets(&seed, VERY_SPARSE, 300, 303, 600);
}

TEST(a_matrix_may_be_empty_but_not_null) {
    uint64_t count = 0;
    assert_ok(hyb_count_pairs(NULL, 0, NULL, 5, NULL, &failure));
    assert_fails(hyb_count_pairs((const hyb_index *[]){NULL}, 1, NULL, 1, &count, &failure),
                 HYB_ERROR_MISUSE, "NULL");
}

RUN_SUITE(cmocka_unit_test(some_sets_of_every_texture), cmocka_unit_test(more_sets_than_a_tile_has),
          cmocka_unit_test(a_matrix_may_be_empty_but_not_null))
