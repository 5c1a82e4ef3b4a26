/* The text kinds against naive suffix sorting and counting. */
#include "tests/support/suite.h"
#include "writer/text/text.h"

static blob sorted_text; /* qsort takes no context */

static size_t shared_prefix(blob text, size_t a, size_t b) {
    size_t shared = 0;
    while (a + shared < text.size && b + shared < text.size &&
           text.bytes[a + shared] == text.bytes[b + shared])
        shared++;
    return shared;
}

static int symbol_at(blob text, size_t at) { return at < text.size ? text.bytes[at] : -1; }

static int compare_suffixes(const void *left, const void *right) {
    const size_t a = *(const size_t *)left, b = *(const size_t *)right,
                 shared = shared_prefix(sorted_text, a, b);
    return symbol_at(sorted_text, a + shared) - symbol_at(sorted_text, b + shared);
}

static uint64_t *naive_entries(hyb_kind kind, blob text) {
    size_t *const order = allocate(text.size + 1, sizeof *order);
    uint64_t *const entries = allocate(text.size + 1, sizeof *entries);
    for (size_t i = 0; i <= text.size; i++) order[i] = i;
    sorted_text = text;
    qsort(order, text.size + 1, sizeof *order, compare_suffixes);
    for (size_t i = 0; i <= text.size; i++) {
        if (kind == HYB_KIND_PLCP)
            entries[order[i]] = i ? shared_prefix(text, order[i], order[i - 1]) : 0;
        else if (kind == HYB_KIND_BWT)
            entries[i] = order[i] ? text.bytes[order[i] - 1] : HYB_SENTINEL;
        else
            entries[i] = (uint64_t)symbol_at(text, i);
    }
    free(order);
    return entries;
}

static void check_plcp(const hyb_index *index, const uint64_t *entries, size_t count) {
    uint64_t *const batch = allocate(count + 1, sizeof *batch);
    for (size_t i = 0; i <= count; i++) batch[i] = i;
    hyb_text_plcp_many(index, batch, count + 1, batch);
    for (size_t i = 0; i <= count; i++) {
        assert_int_equal(hyb_text_plcp(index, i), i < count ? entries[i] : HYB_NONE);
        assert_int_equal(batch[i], i < count ? entries[i] : HYB_NONE);
    }
    free(batch);
}

static uint64_t naive_rank(const uint64_t *entries, size_t count, uint8_t byte, uint64_t i) {
    uint64_t rank = 0;
    for (size_t at = 0; at < i && at < count; at++) rank += entries[at] == byte;
    return i <= count ? rank : HYB_NONE;
}

static uint64_t naive_select(const uint64_t *entries, size_t count, uint8_t byte, uint64_t k) {
    for (size_t at = 0; at < count; at++)
        if (entries[at] == byte && k-- == 0) return at;
    return HYB_NONE;
}

static void check_tree(const hyb_index *index, const uint64_t *entries, size_t count) {
    const size_t total = count + 3;
    uint64_t *const at = allocate(3 * total, sizeof *at), *const ranks = at + total,
                    *const found = ranks + total;
    uint8_t *const bytes = allocate(total, 1);
    int16_t *const symbols = allocate(total, sizeof *symbols);
    uint64_t seed = count;
    for (size_t i = 0; i < total; i++) {
        at[i] = i + 1 < total ? i : HYB_NONE;
        bytes[i] =
            (uint8_t)(i % 5 && count ? entries[random_below(&seed, count)] : random_next(&seed));
    }
    hyb_text_get_many(index, at, total, symbols);
    hyb_text_rank_many(index, bytes, at, total, ranks);
    memcpy(found, ranks, total * sizeof *ranks);
    hyb_text_select_many(index, bytes, found, total, found);
    for (size_t i = 0; i < total; i++) {
        assert_int_equal(symbols[i], i < count ? (int)entries[i] : -1);
        assert_int_equal(hyb_text_get(index, at[i]), symbols[i]);
        assert_int_equal(ranks[i], naive_rank(entries, count, bytes[i], at[i]));
        assert_int_equal(hyb_text_rank(index, bytes[i], at[i]), ranks[i]);
        assert_int_equal(found[i], naive_select(entries, count, bytes[i], ranks[i]));
        assert_int_equal(hyb_text_select(index, bytes[i], ranks[i]), found[i]);
    }
    free(at);
    free(bytes);
    free(symbols);
}

static void check_counts(const hyb_index *index, blob text) {
    assert_int_equal(hyb_text_count(index, NULL, 0), text.size + 1);
    assert_int_equal(hyb_text_count(index, text.bytes, text.size), 1);
    for (uint64_t trial = 0, seed = 1; trial < 100; trial++) {
        uint8_t pattern[6];
        const size_t size = 1 + trial % sizeof pattern, start = random_below(&seed, text.size + 1);
        for (size_t i = 0; i < size; i++)
            pattern[i] = (uint8_t)(random_below(&seed, 9) ? (uint64_t)symbol_at(text, start + i)
                                                          : random_next(&seed));
        uint64_t occurrences = 0;
        for (size_t i = 0; i + size <= text.size; i++)
            occurrences += memcmp(text.bytes + i, pattern, size) == 0;
        assert_int_equal(hyb_text_count(index, pattern, size), occurrences);
    }
}

static void check_text(blob text) {
    for (hyb_kind kind = HYB_KIND_PLCP; kind <= HYB_KIND_BWT; kind++) {
        uint64_t *const entries = naive_entries(kind, text);
        const size_t count = text.size + (kind != HYB_KIND_WAVELET);
        for (uint32_t variant = 0; variant < 4; variant++) {
            thresholds.wide_suffixes = variant % 3 ? INT32_MAX : 0;
            const blob image = build_text_image(kind, variant % 2, text,
                                                (hyb_writer_options){.form = 1 + variant / 2});
            hyb_index *const index = open_image(image, variant % 3 ? 0 : HYB_OPEN_UNCHECKED);
            assert_int_equal(hyb_length(index), count);
            (kind == HYB_KIND_PLCP ? check_plcp : check_tree)(index, entries, count);
            if (kind == HYB_KIND_BWT) check_counts(index, text);
            assert_ok(hyb_query_status(index, &failure));
            assert_ok(hyb_verify(index, &failure));
            hyb_close(index);
            free(image.bytes);
        }
        free(entries);
    }
}

TEST(the_oracle_knows_banana) {
    uint64_t *const plcp = naive_entries(HYB_KIND_PLCP, LITERAL("banana")),
                    *const bwt = naive_entries(HYB_KIND_BWT, LITERAL("banana"));
    assert_memory_equal(plcp, ((uint64_t[]){0, 3, 2, 1, 0, 0, 0}), 7 * sizeof *plcp);
    assert_memory_equal(bwt, ((uint64_t[]){'a', 'n', 'n', 'b', HYB_SENTINEL, 'a', 'a'}),
                        7 * sizeof *bwt);
    free(plcp);
    free(bwt);
}

TEST(short_texts) {
    check_text(LITERAL(""));
    check_text(LITERAL("x"));
    check_text(LITERAL("\0"));
    check_text(LITERAL("banana"));
    check_text(LITERAL("a\0b\0\0a\0b\xff\0"));
}

TEST(long_texts) {
    uint8_t bytes[2600];
    uint64_t seed = 2;
    check_text((blob){memset(bytes, 'a', 700), 700});
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(i < 256 ? i : random_next(&seed));
    check_text((blob){bytes, 1500});
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] =
            i > 90 && random_below(&seed, 50) ? bytes[i - 90] : "ACGT"[random_below(&seed, 4)];
    check_text((blob){bytes, sizeof bytes});
}

TEST(fibonacci_frequencies_make_a_deep_tree) {
    static uint8_t bytes[900000];
    size_t size = 0, ends[28];
    for (size_t symbol = 0, count = 1, next = 1; symbol < COUNT_OF(ends);
         symbol++, next += count, count = next - count) {
        memset(bytes + size, (int)symbol, count);
        ends[symbol] = size += count;
    }
    check_text((blob){bytes, ends[14]});
    const blob image = build_text_image(HYB_KIND_WAVELET, HYB_SHAPE_HUFFMAN, (blob){bytes, size},
                                        (hyb_writer_options){0});
    hyb_index *const index = open_image(image, HYB_OPEN_VERIFY);
    for (size_t symbol = 0; symbol < COUNT_OF(ends); symbol++) {
        assert_int_equal(hyb_text_get(index, ends[symbol] - 1), symbol);
        assert_int_equal(hyb_text_select(index, symbol, hyb_text_rank(index, symbol, size) - 1),
                         ends[symbol] - 1);
    }
    hyb_close(index);
    free(image.bytes);
}

TEST(a_question_of_the_wrong_kind_says_what_the_index_is) {
    const blob image = build_text_image(HYB_KIND_PLCP, HYB_SHAPE_HUFFMAN, LITERAL("banana"),
                                        (hyb_writer_options){0});
    hyb_index *const index = open_image(image, 0);
    uint64_t out = 0, ones = 0;
    int16_t symbol = 0;
    assert_int_equal(hyb_select1(index, 0), HYB_NONE);
    assert_int_equal(hyb_get(index, 0), -1);
    assert_fails(hyb_query_status(index, &failure), HYB_ERROR_KIND,
                 "is a PLCP index, not a bitvector");
    hyb_text_get_many(index, &out, 1, &symbol);
    hyb_text_rank_many(index, (uint8_t[]){'a'}, &out, 1, &out);
    assert_true(symbol == -1 && out == HYB_NONE && hyb_text_count(index, "a", 1) == HYB_NONE);
    assert_fails(hyb_query_status(index, &failure), HYB_ERROR_KIND,
                 "is a PLCP index, not a BWT index");
    assert_fails(hyb_read_bits(index, 0, 1, &out, &failure), HYB_ERROR_KIND, "is a PLCP index");
    assert_fails(hyb_count_combined(HYB_OR, (const hyb_index *[]){index}, 1, &ones, &failure),
                 HYB_ERROR_KIND, "is a PLCP index");
    hyb_close(index);
    free(image.bytes);
}

TEST(a_text_is_all_that_its_writer_holds) {
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
    assert_fails(hyb_writer_append_text(writer, HYB_KIND_BITVECTOR, 0, "a", 1, &failure),
                 HYB_ERROR_MISUSE, "kind");
    assert_ok(hyb_writer_append_text(writer, HYB_KIND_WAVELET, 0, "a", 1, &failure));
    assert_fails(hyb_writer_append_run(writer, 0, 1, &failure), HYB_ERROR_MISUSE,
                 "nothing can follow a wavelet tree");
    hyb_writer_abort(writer);

    /* The text is not read before these refusals, so it need not be as long as claimed. */
    if (sizeof(size_t) < 8) skip();
    const size_t limit = (size_t)(UINT64_C(1) << 40);
    assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
    assert_fails(hyb_writer_append_text(writer, HYB_KIND_BWT, 0, "a", limit + 1, &failure),
                 HYB_ERROR_LIMIT, "2^40");
    assert_fails(hyb_writer_append_text(writer, HYB_KIND_BWT, 0, "a", limit, &failure),
                 HYB_ERROR_MEMORY, "10 bytes per text byte");
    assert_fails(hyb_writer_finish(writer, &failure), HYB_ERROR_MEMORY, "needs 10485760 MiB");
}

RUN_SUITE(cmocka_unit_test(the_oracle_knows_banana), cmocka_unit_test(short_texts),
          cmocka_unit_test(long_texts), cmocka_unit_test(fibonacci_frequencies_make_a_deep_tree),
          cmocka_unit_test(a_question_of_the_wrong_kind_says_what_the_index_is),
          IN_SCRATCH(a_text_is_all_that_its_writer_holds))
