/* Many threads on one handle. Worth most under ThreadSanitizer. */
#include <pthread.h>

#include "catalog/lmdb/store.h"
#include "reader/sources/cache.h"
#include "tests/support/served.h"
#include "tests/support/stores.h"

enum { THREADS = 4, PROBES = 3000 };

/* A thread cannot assert, so it returns a non-NULL pointer on failure. */
static void run_threads(void *(*work)(void *), void *argument, void (*meanwhile)(void *)) {
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        assert_false(pthread_create(&threads[i], NULL, work, argument));
    if (meanwhile) meanwhile(argument);
    for (size_t i = 0; i < THREADS; i++) {
        void *fault = NULL;
        assert_false(pthread_join(threads[i], &fault));
        assert_no_fault(fault);
    }
}

typedef struct {
    hyb_index *plain, *gated;
    atomic_uint seeds;
} pair;

static void *query(void *argument) {
    pair *const p = argument;
    uint64_t seed = p->seeds++, ks[PROBES], found[PROBES];
    for (size_t i = 0; i < PROBES; i++) ks[i] = random_below(&seed, hyb_ones(p->plain));
    hyb_select1_many(p->gated, ks, PROBES / 2, found);
    for (size_t i = 0; i < PROBES; i++) {
        const uint64_t position = i < PROBES / 2 ? found[i] : hyb_select1(p->gated, ks[i]);
        if (position != hyb_select1(p->plain, ks[i]) || hyb_rank1(p->gated, position) != ks[i])
            return "answer";
    }
    return hyb_verify(p->gated, NULL) == HYB_OK && hyb_query_status(p->gated, NULL) == HYB_OK
               ? NULL
               : "status";
}

TEST(checked_packed_and_remote_reads_race_to_the_same_pages) {
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create("index", &(hyb_writer_options){.threads = 3}, &writer, &failure));
    assert_ok(append_noise(writer, 1, 3 << 20));
    assert_ok(hyb_writer_finish(writer, &failure));
    assert_ok(hyb_pack("index", "packed", &(hyb_pack_options){.threads = 3}, &failure));
    thresholds.cache_in_memory = 1 << 20;
    for (unsigned variant = 1; variant < 6; variant++) {
        const char *const path = variant & 1 ? "packed" : "index";
        const blob bytes = read_file(path);
        served_file file = {.bytes = bytes.bytes, .size = bytes.size};
        const hyb_reader reader = reader_of(&file);
        pair p = {0};
        assert_ok(hyb_open("index", 0, &p.plain, &failure));
        assert_ok(variant & 4
                      ? hyb_open_reader(&reader, 0, &p.gated, &failure)
                      : hyb_open(path, variant & 2 ? 0 : HYB_OPEN_UNCHECKED, &p.gated, &failure));
        run_threads(query, &p, NULL);
        hyb_close(p.plain);
        hyb_close(p.gated);
        free(bytes.bytes);
    }
}

static atomic_bool finished;

static void *read_catalog(void *catalog) {
    for (uint64_t last = 0; !finished;) {
        hyb_catalog *own = NULL;
        if (hyb_catalog_open("store", 0, &own, NULL) != HYB_OK) return "open";
        const uint64_t first = marker_of(catalog, "a"), second = marker_of(own, "a");
        hyb_catalog_close(own);
        if (first < last || second < first || second == HYB_NONE) return "marker";
        last = second;
    }
    return NULL;
}

static void write_catalog(void *catalog) {
    for (char name[] = "A"; name[0] <= 'Z'; name[0]++) {
        put_and_commit(catalog, "a", (uint64_t)name[0], name[0] % 2 ? SMALL : LARGE);
        put_and_commit(catalog, name, 0, 60000);
    }
    finished = true;
}

TEST(readers_go_on_while_a_writer_grows_the_map) {
    thresholds.least_map = 1 << 16;
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "a", 0, SMALL);
    run_threads(read_catalog, catalog, write_catalog);
    hyb_catalog_close(catalog);
}

static void *increment(void *catalog) {
    for (int i = 0; i < 5; i++) {
        hyb_transaction *changes = NULL;
        if (hyb_transaction_begin(catalog, &changes, NULL) != HYB_OK) return "begin";
        put(changes, "counter", marker_of(catalog, "counter") + 1, SMALL);
        if (hyb_transaction_commit(changes, NULL) != HYB_OK) return "commit";
    }
    return NULL;
}

TEST(writers_take_turns) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    put_and_commit(catalog, "counter", 0, SMALL);
    run_threads(increment, catalog, NULL);
    assert_int_equal(marker_of(catalog, "counter"), 5 * THREADS);
    hyb_catalog_close(catalog);
}

static void *meddle(void *changes) {
    hyb_transaction_abort(changes);
    return hyb_transaction_remove(changes, "a", NULL) == HYB_ERROR_MISUSE &&
                   hyb_transaction_commit(changes, NULL) == HYB_ERROR_MISUSE
               ? NULL
               : "status in another thread";
}

TEST(a_transaction_ends_only_in_its_own_thread) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    assert_ok(put(changes, "a", 7, SMALL));
    run_threads(meddle, changes, NULL);
    assert_ok(hyb_transaction_commit(changes, &failure));
    put_and_commit(catalog, "b", 8, SMALL);
    assert_int_equal(marker_of(catalog, "a"), 7);
    hyb_catalog_close(catalog);
}

static void *search(void *index) {
    uint64_t count = 0;
    return hyb_search_count(index, &(hyb_pattern){"\0\0", 2}, 1, &count, NULL) == HYB_OK &&
                   count == 6 * 199999
               ? NULL
               : "count";
}

TEST(shards_are_sorted_and_opened_side_by_side) {
    static const uint8_t zeros[200000];
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    assert_ok(hyb_writer_create("index", NULL, &writer, &failure));
    assert_ok(hyb_writer_start_search(
        writer, &(hyb_search_options){.threads = 3, .memory = 16 << 20}, &failure));
    for (size_t i = 0; i < 6; i++)
        assert_ok(hyb_writer_append_document(writer, "", zeros, sizeof zeros, &failure));
    assert_ok(hyb_writer_finish(writer, &failure));
    assert_ok(hyb_open("index", 0, &index, &failure));
    run_threads(search, index, NULL);
    hyb_close(index);
}

static void *time_out(void *catalog) {
    hyb_transaction *changes = NULL;
    return hyb_transaction_begin_within(catalog, 0, &changes, NULL) == HYB_ERROR_TIMEOUT &&
                   hyb_transaction_begin_within(catalog, 20, &changes, &failure) ==
                       HYB_ERROR_TIMEOUT &&
                   !changes && strstr(failure.message, "store: timed out")
               ? NULL
               : "no timeout";
}

static void *wait_for_a_turn(void *catalog) {
    hyb_transaction *changes = NULL;
    return hyb_transaction_begin_within(catalog, 1000000, &changes, NULL) ||
                   hyb_transaction_commit(changes, NULL)
               ? "no turn"
               : NULL;
}

TEST(a_wait_for_a_transaction_can_time_out) {
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    run_threads(time_out, catalog, NULL);
    hyb_transaction_abort(changes);
    run_threads(wait_for_a_turn, catalog, NULL);
    hyb_catalog_close(catalog);
}

static void *meet_damage_now_and_then(void *index) {
    for (size_t i = 0; i < PROBES; i++) {
        const bool damaged = i % 3 == 0;
        const int bit = hyb_get(index, damaged ? hyb_length(index) / 2 : i % 3 == 1 ? 1 : HYB_NONE);
        if ((bit < 0) != (i % 3 != 1)) return "answer";
        if (hyb_query_outcome(&failure) != (damaged ? HYB_ERROR_DAMAGED : HYB_OK)) return "outcome";
    }
    return NULL;
}

static void write_noise(const char *path, uint64_t marker) {
    hyb_writer *writer = NULL;
    assert_ok(hyb_writer_create(path, NULL, &writer, &failure));
    assert_ok(append_noise(writer, marker, 1 << 20));
    assert_ok(hyb_writer_finish(writer, &failure));
}

TEST(each_query_has_its_own_outcome) {
    write_noise("index", 1);
    const blob image = read_file("index");
    memset(image.bytes + image.size * 2 / 5, 0, image.size / 5);
    hyb_index *const index = open_image(image, 0);
    hyb_query_outcome(NULL);
    run_threads(meet_damage_now_and_then, index, NULL);
    assert_ok(hyb_query_outcome(&failure));
    assert_fails(hyb_query_status(index, &failure), HYB_ERROR_DAMAGED, "checksum");
    hyb_close(index);
    free(image.bytes);
}

static void *verify_index(void *index) { return hyb_verify(index, NULL) ? "verify" : NULL; }

TEST(a_flag_cancels_the_long_calls_of_one_thread) {
    static uint8_t flag;
    uint64_t ones = 0;
    hyb_index *index = NULL;
    hyb_writer *writer = NULL;
    hyb_result *result = NULL;
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    assert_ok(put(changes, "kept back", 1, SMALL));
    assert_true(hyb_cancel_when(&flag) == NULL);
    write_noise("index", 1);
    assert_ok(hyb_open("index", 0, &index, &failure));
    assert_ok(hyb_evaluate("a", &(hyb_operand){"a", index}, 1, &result, &failure));
    assert_ok(hyb_writer_create("empty", NULL, &writer, &failure));
    flag = 1;
    assert_fails(hyb_writer_finish(writer, &failure), HYB_ERROR_CANCELLED, "empty: cancelled");
    assert_fails(hyb_verify(index, &failure), HYB_ERROR_CANCELLED, "index: cancelled");
    assert_fails(hyb_pack("index", "packed", NULL, &failure), HYB_ERROR_CANCELLED, "cancelled");
    assert_fails(hyb_result_skip(result, HYB_NONE, &ones, &failure), HYB_ERROR_CANCELLED, "");
    assert_ok(hyb_writer_create("copy", NULL, &writer, &failure));
    assert_fails(
        hyb_writer_append_combined(writer, HYB_AND, (const hyb_index *[]){index}, 1, &failure),
        HYB_ERROR_CANCELLED, "copy: cancelled");
    hyb_writer_abort(writer);
    assert_fails(put(changes, "small", 1, SMALL), HYB_ERROR_CANCELLED, "small: cancelled");
    assert_fails(hyb_transaction_commit(changes, &failure), HYB_ERROR_CANCELLED, "cancelled");
    assert_int_equal(count_files("."), 2);
    run_threads(verify_index, index, NULL);
    assert_true(hyb_cancel_when(NULL) == &flag);
    assert_int_equal(marker_of(catalog, "kept back"), HYB_NONE);
    hyb_catalog_close(catalog);
    assert_ok(hyb_verify(index, &failure));
    hyb_result_close(result);
    hyb_close(index);
}

RUN_SUITE(IN_SCRATCH(a_wait_for_a_transaction_can_time_out),
          IN_SCRATCH(each_query_has_its_own_outcome),
          IN_SCRATCH(a_flag_cancels_the_long_calls_of_one_thread),
          IN_SCRATCH(shards_are_sorted_and_opened_side_by_side),
          IN_SCRATCH(checked_packed_and_remote_reads_race_to_the_same_pages),
          IN_SCRATCH(readers_go_on_while_a_writer_grows_the_map), IN_SCRATCH(writers_take_turns),
          IN_SCRATCH(a_transaction_ends_only_in_its_own_thread))
