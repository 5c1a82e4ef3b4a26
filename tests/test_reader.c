/* Indexes and archives through a caller's reader. */
#include <pthread.h>
#include <unistd.h>

#include "reader/sources/cache.h"
#include "tests/support/child.h"
#include "tests/support/served.h"
#include "tests/support/stores.h"

enum { BATCH = 1000 };

static blob packed(blob image) {
    write_file("plain", image.bytes, image.size);
    assert_ok(hyb_pack("plain", "packed", &(hyb_pack_options){.level = 1}, &failure));
    return read_file("packed");
}

static hyb_index *open_served(served_file *file, unsigned flags) {
    const hyb_reader reader = reader_of(file);
    hyb_index *index = NULL;
    assert_ok(hyb_open_reader(&reader, flags, &index, &failure));
    return index;
}

TEST(every_answer_is_right_in_memory_and_from_a_file) {
    const uint64_t usual = thresholds.cache_in_memory;
    vector v = vector_mixed(1, 150000);
    for (uint32_t variant = 0; variant < 8; variant++) {
        const blob image = build_image(&v, (hyb_writer_options){.form = 1 + variant % 2});
        const blob pack = packed(image), chosen = variant & 2 ? pack : image;
        served_file file = {.bytes = chosen.bytes, .size = chosen.size};
        thresholds.cache_in_memory = variant & 4 ? 5000 : usual;
        assert_holds(open_served(&file, variant % 3 ? 0 : variant), &v);
        assert_int_equal(file.closes, 1);
        free(image.bytes);
        free(pack.bytes);
    }
    thresholds.cache_in_memory = usual;
    vector_free(&v);
}

/* Runs of up to `longest` bits, far enough apart in the second half to put samples far apart. */
static blob random_runs(hyb_form form, size_t count, uint64_t gap, uint64_t longest) {
    blob image;
    hyb_writer *writer = NULL;
    uint64_t seed = count;
    assert_ok(hyb_writer_create_memory((void **)&image.bytes, &image.size,
                                       &(hyb_writer_options){.form = form}, &writer, &failure));
    for (size_t i = 0; i < count; i++) {
        const bool leaps = i > count / 2 && i % (count / 16) == 0;
        hyb_writer_append_run(writer, 0, 1 + random_below(&seed, leaps ? 1 << 30 : gap), NULL);
        hyb_writer_append_run(writer, 1, 1 + random_below(&seed, longest), NULL);
    }
    assert_ok(hyb_writer_finish(writer, &failure));
    return image;
}

static void check_calls(blob image, size_t count, uint64_t most_calls) {
    static void (*const batches[])(const hyb_index *, const uint64_t *, size_t, uint64_t *) = {
        hyb_select1_many, hyb_select0_many, hyb_rank1_many};
    hyb_index *const local = open_image(image, 0);
    const uint64_t limits[] = {hyb_ones(local), hyb_length(local) - hyb_ones(local),
                               hyb_length(local)};
    uint64_t seed = count, in[BATCH], right[BATCH];
    for (size_t trial = 0; trial < (count == 1 ? 60 : 3); trial++) {
        served_file file = {.bytes = image.bytes, .size = image.size};
        hyb_index *const remote = open_served(&file, 0);
        for (size_t i = 0; i < count; i++)
            in[i] = random_below(&seed, limits[trial % 3] + limits[trial % 3] / 99);
        batches[trial % 3](local, in, count, right);
        batches[trial % 3](remote, in, count, in);
        assert_memory_equal(in, right, count * sizeof *in);
        assert_in_range(file.calls, 1, most_calls);
        assert_in_range(file.bytes_served, 1, count == 1 ? 256 << 10 : image.size);
        hyb_close(remote);
    }
    hyb_close(local);
}

TEST(a_round_of_a_batch_is_one_call) {
    const blob images[] = {random_runs(HYB_FORM_HYBRID, 2000000, 60, 60),
                           random_runs(HYB_FORM_SPARSE, 3000000, 5000, 1),
                           random_runs(HYB_FORM_SPARSE, 2000000, 5000, 50)};
    for (size_t i = 0; i < COUNT_OF(images); i++) {
        check_calls(images[i], 1, 6);
        check_calls(images[i], 10, 7);
        check_calls(images[i], BATCH, 5);
        free(images[i].bytes);
    }
}

static blob noise(uint64_t marker, size_t bytes) {
    blob image;
    hyb_writer *writer = NULL;
    assert_ok(
        hyb_writer_create_memory((void **)&image.bytes, &image.size, NULL, &writer, &failure));
    append_noise(writer, marker, bytes);
    assert_ok(hyb_writer_finish(writer, &failure));
    return image;
}

TEST(a_pass_in_order_takes_few_calls) {
    const blob image = noise(0, 40 << 20);
    for (unsigned flags = 0; flags <= HYB_OPEN_PRELOAD; flags++) {
        served_file file = {.bytes = image.bytes, .size = image.size};
        hyb_index *const index = open_served(&file, flags);
        assert_ok(hyb_verify(index, &failure));
        assert_in_range(file.calls, 2, 40);
        assert_int_equal(file.bytes_served, image.size);
        hyb_close(index);
    }
    free(image.bytes);
}

TEST(gaps_at_most_double_what_is_fetched) {
    const blob image = noise(1, 12000000);
    uint64_t places[200];
    served_file file = {.bytes = image.bytes, .size = image.size};
    hyb_index *const index = open_served(&file, 0);
    for (size_t i = 0; i < COUNT_OF(places); i++) places[i] = i * (hyb_length(index) / 200);
    hyb_rank1_many(index, places, COUNT_OF(places), places);
    assert_in_range(file.bytes_served, 200 * PAGE_BYTES, 4 * 200 * PAGE_BYTES);
    hyb_close(index);
    free(image.bytes);
}

static blob archive_of(size_t members) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    char name[24];
    for (size_t i = 0; i < members; i++) {
        snprintf(name, sizeof name, "%zu", i);
        assert_ok(put(changes, name, i, i == 7 ? 5 * LARGE : 8));
    }
    assert_ok(hyb_transaction_commit(changes, &failure));
    export_to(catalog, "", "archive");
    hyb_catalog_close(catalog);
    return read_file("archive");
}

TEST(a_member_outlives_its_archive) {
    const blob archive = archive_of(20000);
    served_file file = {.bytes = archive.bytes, .size = archive.size};
    const hyb_reader reader = reader_of(&file);
    hyb_catalog *catalog = NULL;
    hyb_transaction *changes = NULL;
    hyb_index *index = NULL;
    assert_fails(hyb_catalog_open_reader(&reader, 1, &catalog, &failure), HYB_ERROR_MISUSE,
                 "flags");
    assert_int_equal(file.closes--, 1);
    assert_ok(hyb_catalog_open_reader(&reader, 0, &catalog, &failure));
    assert_ok(hyb_catalog_get(catalog, "7", 0, &index, &failure));
    assert_in_range(file.calls, 3, 7);
    assert_int_equal(marker_of(catalog, "19999"), 19999);
    assert_int_equal(marker_of(catalog, "absent"), HYB_NONE);
    assert_fails(hyb_transaction_begin(catalog, &changes, &failure), HYB_ERROR_KIND, "served: ");
    hyb_catalog_close(catalog);
    assert_int_equal(hyb_select1(index, 0), 7);
    assert_int_equal(file.closes, 0);
    hyb_close(index);
    assert_int_equal(file.closes, 1);
    free(archive.bytes);
}

typedef struct {
    uint64_t selects[40], single, ones;
} findings;

/* A missing answer must have a cause, and no other answer may be wrong. */
static hyb_status ask(const hyb_index *index, const findings *right, findings *found) {
    const size_t count = COUNT_OF(found->selects);
    bool missing = false;
    found->single = hyb_rank1(index, hyb_length(index) / 3);
    for (size_t i = 0; i < count; i++) found->selects[i] = hyb_ones(index) / 2 / count * i;
    hyb_select1_many(index, found->selects, count, found->selects);
    for (size_t i = 0; i <= count; i++) {
        const uint64_t answer = i < count ? found->selects[i] : found->single;
        missing |= answer == HYB_NONE;
        if (answer != HYB_NONE)
            assert_int_equal(answer, i < count ? right->selects[i] : right->single);
    }
    if (missing) assert_int_not_equal(hyb_query_status(index, &failure), HYB_OK);
    if (missing) return failure.status;
    const hyb_status status = hyb_count_combined(HYB_OR, &index, 1, &found->ones, &failure);
    if (status == HYB_OK) assert_int_equal(found->ones, hyb_ones(index));
    return status;
}

static void assert_explained(hyb_status status, service fault) {
    if (fault == SERVE_OTHER_BYTES)
        assert_true(status == HYB_ERROR_DAMAGED || status == HYB_ERROR_FOREIGN);
    else
        assert_fails(status, HYB_ERROR_IO,
                     fault == SERVE_ERROR ? ": the server is busy" : ": the reader returned ");
    assert_memory_equal(failure.message, "served: ", strlen("served: "));
}

static hyb_status open_either(served_file *file, bool is_archive, hyb_index **index) {
    const hyb_reader reader = reader_of(file);
    hyb_catalog *catalog = NULL;
    if (!is_archive) return hyb_open_reader(&reader, 0, index, &failure);
    hyb_status status = hyb_catalog_open_reader(&reader, 0, &catalog, &failure);
    if (status == HYB_OK) status = hyb_catalog_get(catalog, "7", 0, index, &failure);
    hyb_catalog_close(catalog);
    return status;
}

static void fail_every_read(blob bytes, bool is_archive) {
    served_file file = {.bytes = bytes.bytes, .size = bytes.size};
    findings right, found;
    hyb_index *index = NULL;
    assert_ok(open_either(&file, is_archive, &index));
    assert_ok(ask(index, &right, &right));
    hyb_close(index);
    const uint64_t calls = file.calls;
    assert_true(calls > 3);
    for (file.fault = SERVE_ERROR; file.fault < SERVICES; file.fault++) {
        for (file.faulty_call = 1; file.faulty_call <= calls; file.faulty_call++) {
            index = NULL;
            hyb_status status = open_either(&file, is_archive, &index);
            if (index) status = ask(index, &right, &found);
            if (status != HYB_OK || file.fault != SERVE_OTHER_BYTES)
                assert_explained(status, file.fault);
            if (index && file.fault != SERVE_OTHER_BYTES) assert_ok(ask(index, &right, &found));
            hyb_close(index);
            assert_int_equal(file.closes, 1);
        }
    }
}

TEST(the_nth_read_fails_for_every_n) {
    const blob files[] = {noise(1, 1500000), random_runs(HYB_FORM_SPARSE, 600000, 5000, 50),
                          archive_of(5000)};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const blob pack = packed(files[i]);
        fail_every_read(files[i], i == 2);
        fail_every_read(pack, i == 2);
        free(pack.bytes);
        free(files[i].bytes);
    }
}

TEST(a_replaced_file_never_gives_a_mixed_answer) {
    const blob old = noise(1, 1500000), replacement = noise(2, 1500000);
    served_file file = {.bytes = old.bytes, .size = old.size};
    hyb_index *const index = open_served(&file, 0);
    assert_int_equal(replacement.size, old.size);
    file.bytes = replacement.bytes;
    for (uint64_t k = 0; k < hyb_ones(index); k += 9999)
        assert_int_equal(hyb_select1(index, k), HYB_NONE);
    assert_fails(hyb_query_status(index, &failure), HYB_ERROR_DAMAGED, "was the file replaced?");
    hyb_close(index);
    free(old.bytes);
    free(replacement.bytes);
}

TEST(a_reader_is_closed_whatever_is_wrong) {
    served_file file = {.bytes = (const uint8_t *)"not an index", .size = 12};
    hyb_index *index = NULL;
    hyb_reader reader = reader_of(&file);
    assert_fails(hyb_open_reader(&reader, 0, &index, &failure), HYB_ERROR_FOREIGN, "served: ");
    assert_int_equal(file.closes, 1);
    reader = reader_of(&file);
    reader.read = NULL;
    assert_fails(hyb_open_reader(&reader, 0, &index, &failure), HYB_ERROR_MISUSE,
                 "no read function");
    assert_int_equal(file.closes, 1);
    reader = reader_of(&file);
    reader.size = UINT64_MAX;
    assert_fails(hyb_open_reader(&reader, 0, &index, &failure), HYB_ERROR_LIMIT, "too large");
    file.size = 0;
    reader = reader_of(&file);
    assert_fails(hyb_open_reader(&reader, 0, &index, &failure), HYB_ERROR_FOREIGN, "served: ");
}

/* A reader whose next call, once armed, stays until it is let go. */
static struct {
    hyb_reader inner;
    atomic_bool armed, entered, let_go;
    hyb_index *index;
    uint64_t answer;
} stall;

static hyb_status read_slowly(void *context, hyb_range *ranges, size_t count, hyb_error *error) {
    if (atomic_exchange(&stall.armed, false))
        for (stall.entered = true; !stall.let_go;) usleep(100);
    return stall.inner.read(context, ranges, count, error);
}

static void *rank_in_the_middle(void *unused) {
    stall.answer = hyb_rank1(stall.index, hyb_length(stall.index) / 2);
    return unused;
}

static void take_over_the_claim(void) {
    rank_in_the_middle(NULL);
    REQUIRE(stall.answer != HYB_NONE && hyb_verify(stall.index, &failure) == HYB_OK);
}

TEST(a_stalled_read_holds_up_no_other_thread_nor_a_child) {
    const uint64_t usual = thresholds.cache_in_memory;
    const blob image = noise(1, 3000000), pack = packed(image);
    hyb_index *const local = open_image(image, 0);
    thresholds.cache_in_memory = 0;
    for (size_t i = 0; i < 2; i++) {
        served_file file = {.bytes = (i ? pack : image).bytes, .size = (i ? pack : image).size};
        hyb_reader reader = stall.inner = reader_of(&file);
        pthread_t thread;
        reader.read = read_slowly;
        assert_ok(hyb_open_reader(&reader, 0, &stall.index, &failure));
        assert_int_equal(hyb_rank1(stall.index, hyb_length(local) / 2 - 2000000),
                         hyb_rank1(local, hyb_length(local) / 2 - 2000000));
        stall.entered = stall.let_go = false;
        stall.armed = true;
        assert_false(pthread_create(&thread, NULL, rank_in_the_middle, NULL));
        while (!stall.entered) usleep(100);
        assert_int_equal(hyb_rank1(stall.index, 20000000), hyb_rank1(local, 20000000));
        in_child(take_over_the_claim);
        stall.let_go = true;
        assert_false(pthread_join(thread, NULL));
        assert_int_equal(stall.answer, hyb_rank1(local, hyb_length(local) / 2));
        hyb_close(stall.index);
    }
    thresholds.cache_in_memory = usual;
    hyb_close(local);
    free(image.bytes);
    free(pack.bytes);
}

RUN_SUITE(IN_SCRATCH(every_answer_is_right_in_memory_and_from_a_file),
          cmocka_unit_test(a_round_of_a_batch_is_one_call),
          cmocka_unit_test(a_pass_in_order_takes_few_calls),
          cmocka_unit_test(gaps_at_most_double_what_is_fetched),
          IN_SCRATCH(a_member_outlives_its_archive), IN_SCRATCH(the_nth_read_fails_for_every_n),
          cmocka_unit_test(a_replaced_file_never_gives_a_mixed_answer),
          cmocka_unit_test(a_reader_is_closed_whatever_is_wrong),
          IN_SCRATCH(a_stalled_read_holds_up_no_other_thread_nor_a_child))
