/* Every single-bit flip and every truncation is caught by verification, and in checked mode gives
 * the right answer or an error. */
#include <fcntl.h>
#include <unistd.h>

#include "reader/index.h"
#include "tests/support/stores.h"

enum { PROBES = 12, QUESTIONS = 6, ANSWERS = PROBES * QUESTIONS };

static void ask(const hyb_index *index, uint64_t *answers) {
    const uint64_t length = hyb_length(index), ones = hyb_ones(index);
    const hyb_kind kind = hyb_describe(index)->kind;
    uint64_t at[PROBES];
    for (size_t i = 0; i < PROBES; i++) {
        uint64_t *const out = answers + PROBES + i * (QUESTIONS - 1), word = 0;
        at[i] = (length - 1) / (PROBES - 1) * i;
        memset(out, 0, (QUESTIONS - 1) * sizeof *out);
        if (kind == HYB_KIND_BITVECTOR) {
            out[0] = (uint64_t)hyb_get(index, at[i]);
            out[1] = hyb_rank0(index, at[i]);
            out[2] = hyb_select1(index, ones / PROBES * i);
            out[3] = hyb_select0(index, (length - ones) / PROBES * i);
            out[4] = i % 4 || hyb_read_bits(index, at[i], at[i] + 9, &word, NULL) == HYB_OK
                         ? word
                         : HYB_NONE;
        } else if (kind != HYB_KIND_PLCP) {
            out[0] = (uint64_t)hyb_text_get(index, at[i]);
            out[1] = hyb_text_rank(index, 'a', at[i]);
            out[2] = hyb_text_select(index, 'b', i % 4);
            out[3] = kind == HYB_KIND_BWT ? hyb_text_count(index, "abra", 4) : 0;
        }
    }
    if (kind == HYB_KIND_BITVECTOR)
        hyb_rank1_many(index, at, PROBES, answers);
    else if (kind == HYB_KIND_PLCP)
        hyb_text_plcp_many(index, at, PROBES, answers);
    else
        hyb_text_rank_many(index, (const uint8_t *)"abracadabra!", at, PROBES, answers);
}

static void assert_refused(hyb_status status) {
    assert_true(status == HYB_ERROR_DAMAGED || status == HYB_ERROR_FOREIGN);
}

/* Returns how many answers were right, and closes the index. */
static size_t assert_right_or_error(hyb_index *index, const uint64_t *right) {
    uint64_t answers[ANSWERS];
    size_t answered = 0;
    ask(index, answers);
    for (size_t i = 0; i < ANSWERS; i++) {
        assert_true(answers[i] == right[i] || answers[i] == HYB_NONE);
        answered += answers[i] == right[i];
    }
    if (answered < ANSWERS)
        assert_fails(hyb_query_status(index, &failure), HYB_ERROR_DAMAGED, ", offset ");
    hyb_close(index);
    return answered;
}

/* Flips every `step`-th bit. Returns the most answers that survived a flip which spoiled some. */
static size_t damage(blob image, size_t step) {
    uint64_t right[ANSWERS];
    size_t most = 0;
    hyb_index *index = open_image(image, HYB_OPEN_VERIFY);
    ask(index, right);
    hyb_close(index);
    for (size_t bit = 0; bit < 8 * image.size; bit += step) {
        image.bytes[bit / 8] ^= 1 << bit % 8;
        assert_refused(hyb_open_memory(image.bytes, image.size, HYB_OPEN_VERIFY, &index, &failure));
        if (hyb_open_memory(image.bytes, image.size, 0, &index, &failure) == HYB_OK) {
            const size_t answered = assert_right_or_error(index, right);
            if (answered < ANSWERS && answered > most) most = answered;
        }
        image.bytes[bit / 8] ^= 1 << bit % 8;
    }
    for (size_t size = 0; size < image.size; size += step) {
        uint8_t *const cut = memcpy(allocate(size, 1), image.bytes, size);
        assert_refused(hyb_open_memory(cut, size, 0, &index, &failure));
        free(cut);
    }
    free(image.bytes);
    return most;
}

TEST(small_bitvectors_of_each_form) {
    vector mixed = vector_mixed(3, 30000), few = {0}, most = {0};
    for (uint64_t i = 0; i < 300; i++) {
        vector_push(&few, i % 2, i % 2 ? 1 : i);
        vector_push(&most, !(i % 2), i % 2 ? 1 : i);
    }
    damage(build_image(&mixed, (hyb_writer_options){.form = HYB_FORM_HYBRID, .compact = 1}), 1);
    const vector *const sparse[] = {&mixed, &few, &most};
    for (size_t i = 0; i < COUNT_OF(sparse); i++)
        damage(build_image(sparse[i], (hyb_writer_options){.form = HYB_FORM_SPARSE, .compact = 1}),
               1);
    vector_free(&mixed);
    vector_free(&few);
    vector_free(&most);
}

TEST(small_indexes_of_each_text_kind) {
    for (hyb_kind kind = HYB_KIND_PLCP; kind <= HYB_KIND_BWT; kind++)
        for (uint32_t form = HYB_FORM_HYBRID; form <= HYB_FORM_SPARSE; form++)
            damage(build_text_image(kind, HYB_SHAPE_HUFFMAN,
                                    LITERAL("abracadabra, abracadabra, a cab"),
                                    (hyb_writer_options){.form = form, .compact = 1}),
                   1);
}

TEST(with_many_pages_the_intact_ones_still_answer) {
    vector v = vector_mixed(4, 700000);
    FOR_EACH_KERNEL(isa) {
        const hyb_writer_options options = {.form = isa % 3 ? HYB_FORM_HYBRID : HYB_FORM_SPARSE,
                                            .superblock_blocks = 8 << isa % 4,
                                            .compact = isa % 2};
        assert_in_range(damage(build_image(&v, options), 499), ANSWERS / 2, ANSWERS - 1);
    }
    vector_free(&v);
}

/* As after a copy over an older file that stopped half way. */
TEST(pages_of_another_file_fail_despite_their_own_checksums) {
    vector v = vector_mixed(5, 700000);
    const blob old = build_image(&v, (hyb_writer_options){.form = HYB_FORM_HYBRID});
    v.bits[v.length - 1] ^= 1;
    const blob new = build_image(&v, (hyb_writer_options){.form = HYB_FORM_HYBRID});
    assert_int_equal(old.size, new.size);
    memcpy(old.bytes, new.bytes, 4096);
    hyb_index *const index = open_image(old, 0);
    assert_int_equal(hyb_get(index, v.length - 1), -1);
    hyb_close(index);
    free(old.bytes);
    free(new.bytes);
    vector_free(&v);
}

static void assert_archive_right_or_error(const char *const *names, uint64_t right[][ANSWERS]) {
    hyb_catalog *archive = NULL;
    assert_refused(hyb_catalog_check("archive", NULL, NULL, &failure));
    if (hyb_catalog_open("archive", 0, &archive, &failure) != HYB_OK) return;
    for (size_t i = 0; names[i]; i++) {
        hyb_index *index = NULL;
        const hyb_status status = hyb_catalog_get(archive, names[i], 0, &index, &failure);
        if (status == HYB_OK)
            assert_right_or_error(index, right[i]);
        else
            assert_refused(status);
    }
    hyb_catalog_close(archive);
}

/* The middle member pushes the records onto a page that the first member does not share. */
TEST(an_archive) {
    static const char *const names[] = {"a", "b", "c", NULL};
    uint64_t right[3][ANSWERS];
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    for (size_t i = 0; names[i]; i++) {
        hyb_index *index = NULL;
        put_and_commit(catalog, names[i], i, i == 1 ? 3200 : 20);
        assert_ok(hyb_catalog_get(catalog, names[i], 0, &index, &failure));
        ask(index, right[i]);
        hyb_close(index);
    }
    export_to(catalog, "", "archive");
    hyb_catalog_close(catalog);
    const blob sealed = read_file("archive");
    const int file = open("archive", O_WRONLY);
    for (size_t at = 0; at < sealed.size; at++) {
        for (unsigned bit = 0; bit <= 8; bit++) { /* the ninth puts the byte back */
            assert_int_equal(
                pwrite(file, &(uint8_t){(uint8_t)(sealed.bytes[at] ^ 1U << bit)}, 1, (off_t)at), 1);
            if (bit < 8) assert_archive_right_or_error(names, right);
        }
    }
    assert_ok(hyb_catalog_check("archive", NULL, NULL, &failure));
    for (size_t size = sealed.size; size--;) {
        assert_false(ftruncate(file, (off_t)size));
        assert_archive_right_or_error(names, right);
    }
    close(file);
    free(sealed.bytes);
}

/* No select of ones reads the table for zeros. */
TEST(the_gate_goes_once_every_page_has_passed_it) {
    blob image = {0};
    hyb_writer *writer = NULL;
    assert_ok(
        hyb_writer_create_memory((void **)&image.bytes, &image.size, NULL, &writer, &failure));
    assert_ok(append_noise(writer, 1, 8 << 20));
    assert_ok(hyb_writer_finish(writer, &failure));
    for (unsigned damaged = 0; damaged < 2; damaged++) {
        uint64_t seed = 1;
        hyb_index *const index = open_image(image, 0);
        image.bytes[index->hybrid.samples[0] - image.bytes + PAGE_BYTES] ^= damaged;
        for (size_t i = 0; i < 5000; i++) {
            assert_false(i < 500 && is_all_ready(&index->image));
            assert_int_not_equal(hyb_select1(index, random_below(&seed, hyb_ones(index))),
                                 HYB_NONE);
        }
        assert_ok(hyb_query_status(index, &failure));
        assert_int_equal(is_all_ready(&index->image), !damaged);
        const uint64_t k = (uint64_t)PAGE_BYTES / SAMPLE_BYTES << index->hybrid.sample_shift[0];
        assert_int_equal(hyb_select0(index, k) == HYB_NONE, damaged);
        hyb_close(index);
    }
    free(image.bytes);
}

RUN_SUITE(cmocka_unit_test(the_gate_goes_once_every_page_has_passed_it),
          cmocka_unit_test(small_bitvectors_of_each_form),
          cmocka_unit_test(small_indexes_of_each_text_kind),
          cmocka_unit_test(with_many_pages_the_intact_ones_still_answer),
          cmocka_unit_test(pages_of_another_file_fail_despite_their_own_checksums),
          IN_SCRATCH(an_archive))
