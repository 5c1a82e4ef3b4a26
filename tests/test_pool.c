/* Queries that touch many members or shards, of a file that is far away. */
#include <pthread.h>
#include <unistd.h>

#include "reader/pool.h"
#include "tests/support/corpus.h"
#include "tests/support/served.h"
#include "tests/support/stores.h"
#include "tests/support/tables.h"

enum { SETS = 24, SHARDS = 12, PAGE = 20, ROWS = 60000 };

/* ---- The pool itself ---- */

static struct {
    pthread_t caller;
    size_t failing, last_needed, rounds, waits;
    atomic_size_t begun;
    atomic_bool has_missed;
} trial;

static hyb_status note_round(void *context, hyb_error *error) {
    (void)context, (void)error;
    trial.rounds += atomic_exchange(&trial.has_missed, false);
    trial.waits++;
    return pthread_equal(pthread_self(), trial.caller) ? HYB_OK : HYB_ERROR_MISUSE;
}

static hyb_status wait_a_few_times(void *context, hyb_task *task, hyb_error *error) {
    (void)context;
    const size_t number = task->number;
    trial.begun++;
    for (size_t i = 0; i < 5 - number % 5; i++) {
        trial.has_missed = true;
        if (hyb_pool_batch_fetch(note_round, NULL, error)) return HYB_ERROR_MISUSE;
    }
    snprintf(error->message, sizeof error->message, "task %zu.", number);
    task->done = number == trial.last_needed;
    return number < trial.failing ? HYB_OK : HYB_ERROR_IO;
}

TEST(the_waits_follow_the_longest_task) {
    trial.caller = pthread_self();
    trial.failing = trial.last_needed = SIZE_MAX;
    assert_ok(hyb_pool_run(40, wait_a_few_times, NULL, &failure));
    assert_true(trial.begun == 40 && trial.waits == 120 && trial.rounds == 5);
    trial.failing = 10; /* which ends after later ones */
    trial.begun = 0;
    assert_fails(hyb_pool_run(5000, wait_a_few_times, NULL, &failure), HYB_ERROR_IO, "task 10.");
    assert_true(trial.begun < 1000);
    trial.last_needed = 5; /* so a plain loop would never reach the failures */
    assert_ok(hyb_pool_run(40, wait_a_few_times, NULL, &failure));
}

/* ---- Questions, each of which gives a digest of its answer ---- */

typedef hyb_status question(void *opened, uint64_t *digest);

static void digest_of(uint64_t *digest, uint64_t value) { *digest = *digest * 1000003 + value; }

static hyb_status evaluate(void *catalog, const char *text, bool whole, uint64_t *digest) {
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    hyb_result *result = NULL;
    uint64_t positions[PAGE] = {0};
    size_t count = 0;
    hyb_status status = hyb_snapshot_evaluate(snapshot, text, 0, &result, &failure);
    if (status == HYB_OK)
        status = whole ? hyb_result_skip(result, HYB_NONE, positions, &failure)
                       : hyb_result_read_positions(result, positions, PAGE, &count, &failure);
    for (size_t i = 0; i < PAGE; i++) digest_of(digest, positions[i]);
    hyb_result_close(result);
    hyb_snapshot_end(snapshot);
    return status;
}

static hyb_status count_all(void *catalog, uint64_t *digest) {
    return evaluate(catalog, "s/0* xor s/10 xor s/13 xor s/16 xor s/19 xor s/22 xor n > 777", true,
                    digest);
}

static hyb_status first_page(void *catalog, uint64_t *digest) {
    return evaluate(catalog, "s/*", false, digest);
}

static bool note_value(const char *value, uint64_t count, void *digest) {
    digest_of(digest, count + (uint8_t)value[1]);
    return true;
}

static hyb_status count_by(void *catalog, uint64_t *digest) {
    hyb_snapshot *const snapshot = begin_snapshot(catalog);
    hyb_index *rows = NULL;
    hyb_status status = hyb_snapshot_get(snapshot, "s/05", 0, &rows, &failure);
    if (status == HYB_OK)
        status = hyb_snapshot_count_by(snapshot, "s", &(hyb_node){HYB_NODE_INDEX, .of = rows}, 0,
                                       note_value, digest, &failure);
    hyb_close(rows);
    hyb_snapshot_end(snapshot);
    return status;
}

static const hyb_pattern patterns[] = {{"\1\2\3\4\5\6", 6}, {"\7\0\7\0\1", 5}};

static bool note_hit(const hyb_hit *hit, void *digest) {
    assert_true(pthread_equal(pthread_self(), trial.caller));
    *(uint64_t *)digest += (hit->document + 1) * (hit->offset + 7) + hit->pattern;
    return true;
}

static hyb_status match(void *index, uint64_t *digest) {
    uint64_t counts[2];
    const hyb_status status =
        hyb_search_match(index, patterns, 2, NULL, counts, note_hit, digest, &failure);
    assert_true(status != HYB_OK || counts[1] >= SHARDS);
    digest_of(digest, counts[0]);
    return status;
}

static hyb_status find(void *index, uint64_t *digest) {
    hyb_match matches[PAGE];
    size_t count = 0;
    const hyb_status status =
        hyb_search_find(index, patterns[1], 3, matches, PAGE, &count, &failure);
    for (size_t i = 0; i < count; i++)
        digest_of(digest, matches[i].document << 32 | matches[i].offset);
    return status;
}

static bool note_span(const hyb_search_span *span, void *digest) {
    digest_of(digest, span->start + 100 * span->end + 10000 * span->count);
    return true;
}

static hyb_status spans(void *index, uint64_t *digest) {
    return hyb_search_spans(index, (hyb_pattern){"\1\2\3\4\5\6\7\0\1\1", 10}, 6, note_span, digest,
                            &failure);
}

/* ---- Asking them ---- */

static hyb_status ask(served_file *file, bool is_archive, question *asked, uint64_t *digest) {
    const hyb_reader reader = reader_of(file);
    hyb_catalog *catalog = NULL;
    hyb_index *index = NULL;
    hyb_status status = is_archive ? hyb_catalog_open_reader(&reader, 0, &catalog, &failure)
                                   : hyb_open_reader(&reader, 0, &index, &failure);
    *digest = 0;
    if (status == HYB_OK) status = asked(is_archive ? (void *)catalog : index, digest);
    hyb_catalog_close(catalog);
    hyb_close(index);
    return status;
}

/* Plain and packed; and then with each call failing in turn. */
static void check(const char *path, void *local, bool is_archive, question *asked,
                  uint64_t most_calls, uint64_t most_percent) {
    static served_file file;
    uint64_t right = 0, found = 0;
    trial.caller = pthread_self();
    assert_ok(asked(local, &right));
    for (size_t packed = 0; packed < 2; packed++) {
        const blob bytes = read_file(packed ? "packed" : path);
        file = (served_file){.bytes = bytes.bytes, .size = bytes.size};
        assert_ok(ask(&file, is_archive, asked, &found));
        const uint64_t calls = file.calls;
        assert_int_equal(found, right);
        assert_in_range(calls, 2, most_calls);
        assert_true(packed || file.bytes_served * 100 <= most_percent * bytes.size);
        for (file.faulty_call = 1; file.faulty_call <= calls; file.faulty_call++) {
            file.fault = (service)(SERVE_ERROR + file.faulty_call % 3);
            const hyb_status status = ask(&file, is_archive, asked, &found);
            assert_true(status == HYB_OK ? found == right
                                         : strstr(failure.message, "served") != NULL);
        }
        free(bytes.bytes);
    }
}

TEST(an_expression_waits_for_its_members_together) {
    hyb_transaction *changes = NULL;
    char name[8];
    assert_ok(hyb_transaction_begin_archive("archive", &changes, &failure));
    for (int64_t row = 0; row < 8 * 3 * LARGE + SETS; row += ROWS) /* as long as the sets */
        assert_ok(add_rows(changes, row, ROWS, HYB_CATALOG_APPEND));
    for (size_t i = 0; i < SETS; i++) {
        snprintf(name, sizeof name, "s/%02zu", i);
        assert_ok(put(changes, name, i, 3 * LARGE));
    }
    assert_ok(hyb_transaction_commit(changes, &failure));
    assert_ok(hyb_pack("archive", "packed", &(hyb_pack_options){.level = 1}, &failure));
    hyb_catalog *const local = open_catalog("archive", 0);
    check("archive", local, true, count_all, 10, 80);
    check("archive", local, true, first_page, 7, 35);
    check("archive", local, true, count_by, 18, 100);
    hyb_catalog_close(local);
}

/* A remote search begins in all shards at once, and must still end as a local one does. */
static void check_damage_in_each_shard(blob image, size_t shards) {
    size_t harmless = 0, harmful = 0;
    for (size_t at = image.size / 200; at < image.size * 9 / 10; at += image.size / 10 / shards) {
        served_file file = {.bytes = image.bytes, .size = image.size};
        uint64_t right = 0, found = 0;
        image.bytes[at] ^= 1;
        hyb_index *const local = open_image(image, 0);
        const hyb_status expected = find(local, &right);
        hyb_close(local);
        assert_int_equal(ask(&file, false, find, &found), expected);
        assert_int_equal(found, right);
        ++*(expected == HYB_OK ? &harmless : &harmful);
        image.bytes[at] ^= 1;
    }
    assert_true(harmless && harmful);
}

TEST(shards_take_each_step_together) {
    enum { SIZE = 100000 };
    static uint8_t text[SIZE];
    uint64_t seed = 1;
    blob image, part;
    hyb_writer *const all = start_search(&image, (hyb_search_options){0});
    for (size_t i = 0; i < SHARDS; i++) {
        for (size_t at = 0; at < SIZE; at++) text[at] = (uint8_t)random_below(&seed, 8);
        hyb_writer *const writer = start_search(&part, (hyb_search_options){.sample_distance = 4});
        assert_ok(hyb_writer_append_document(writer, "", text, SIZE, &failure));
        assert_ok(hyb_writer_finish(writer, &failure));
        hyb_index *const index = open_image(part, 0);
        assert_ok(hyb_writer_append_search(all, index, &failure));
        hyb_close(index);
        free(part.bytes);
    }
    assert_ok(hyb_writer_finish(all, &failure));
    write_file("index", image.bytes, image.size);
    assert_ok(hyb_pack("index", "packed", &(hyb_pack_options){.level = 1}, &failure));
    hyb_index *const local = open_image(image, 0);
    check("index", local, false, match, 30, 100);
    check("index", local, false, find, 30, 100);
    check("index", local, false, spans, 30, 100);
    hyb_close(local);
    check_damage_in_each_shard(image, SHARDS);
    free(image.bytes);
}

RUN_SUITE(cmocka_unit_test(the_waits_follow_the_longest_task),
          IN_SCRATCH(an_expression_waits_for_its_members_together),
          IN_SCRATCH(shards_take_each_step_together))
