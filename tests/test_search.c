/* Search indexes against a plain scan of their documents. */
#include "reader/text/shards.h"
#include "tests/support/corpus.h"
#include "tests/support/served.h"
#include "tests/support/stores.h"
#include "writer/text/text.h"

enum { PATTERNS = 40, LONGEST_PATTERN = 12, LEAST_MEMORY = 16 << 20 };

static int in_text_order(const void *a, const void *b) {
    const hyb_match *const x = a, *const y = b;
    return x->document != y->document ? (x->document < y->document ? -1 : 1)
                                      : (x->offset > y->offset) - (x->offset < y->offset);
}

static size_t scan(const corpus *c, hyb_pattern pattern, hyb_match *matches, size_t room) {
    size_t count = 0;
    for (size_t i = 0; i < c->count; i++)
        for (size_t at = 0; at + pattern.size <= c->documents[i].size; at++)
            if (memcmp(c->documents[i].bytes + at, pattern.bytes, pattern.size) == 0 &&
                count++ < room)
                matches[count - 1] = (hyb_match){i, at};
    return count;
}

/* Some run on from one document to the next, with or without any byte between. */
static hyb_pattern random_pattern(const corpus *c, uint64_t *seed, uint8_t *room) {
    const size_t size = (size_t)random_below(seed, LONGEST_PATTERN >> random_below(seed, 3));
    size_t document = (size_t)random_below(seed, c->count + 1), at = SIZE_MAX;
    for (size_t i = 0; i < size; i++) {
        const blob from = document < c->count ? c->documents[document] : (blob){NULL, 0};
        if (at == SIZE_MAX)
            at = from.size -
                 (size_t)random_below(
                     seed, 1 + (random_below(seed, 2) ? from.size : min64(from.size, 3)));
        room[i] = at < from.size ? from.bytes[at++] : (uint8_t)random_below(seed, 256);
        if (at == from.size && random_below(seed, 2)) document++, at = 0;
    }
    return (hyb_pattern){room, size};
}

static void check_pattern(const hyb_index *index, const corpus *c, hyb_pattern pattern,
                          uint64_t counted, uint64_t *seed) {
    enum { ROOM = 3000 };
    static hyb_match right[ROOM], found[2 * ROOM];
    const size_t total = scan(c, pattern, right, ROOM),
                 page = 1 + (size_t)random_below(seed, ROOM / 3);
    uint64_t alone = 0;
    size_t count = page, all = 0;
    assert_ok(hyb_search_count(index, &pattern, 1, &alone, &failure));
    assert_int_equal(alone, total);
    assert_int_equal(counted, total);
    if (total > ROOM) return;
    for (; count == page; all += count)
        assert_ok(hyb_search_find(index, pattern, all, found + all, page, &count, &failure));
    assert_int_equal(all, total);
    qsort(found, all, sizeof *found, in_text_order);
    assert_memory_equal(found, right, all * sizeof *found);
}

static void check_document(const hyb_index *index, const corpus *c, size_t i, uint64_t *seed) {
    const blob right = c->documents[i];
    const size_t start = random_below(seed, 2) * random_below(seed, right.size + 1);
    const size_t size =
        random_below(seed, 2) ? right.size - start : random_below(seed, right.size - start + 1);
    uint8_t *const found = allocate(size, 1);
    hyb_document document;
    assert_ok(hyb_search_document(index, i, &document, &failure));
    assert_string_equal(document.name, c->names[i]);
    assert_int_equal(document.size, right.size);
    assert_ok(hyb_search_extract(index, i, start, start + size, found, &failure));
    assert_same_bytes((blob){right.bytes + start, size}, (blob){found, size});
    uint64_t number = random_below(seed, c->count), first = number;
    while (first < c->count && strcmp(c->names[first], c->names[i]) != 0) first++;
    assert_int_equal(hyb_search_lookup(index, c->names[i], &number, NULL),
                     first < c->count ? HYB_OK : HYB_ERROR_NOT_FOUND);
    if (first < c->count) assert_int_equal(number, first);
}

/* Closes the index. */
static void check(hyb_index *index, const corpus *c, uint64_t *seed) {
    uint8_t room[PATTERNS + 256][LONGEST_PATTERN];
    hyb_pattern patterns[PATTERNS + 256];
    uint64_t counts[PATTERNS + 256], length = 0;
    size_t count = 0;
    for (; count < PATTERNS; count++) patterns[count] = random_pattern(c, seed, room[count]);
    for (size_t i = 0; i < c->count; i++) length += c->documents[i].size;
    for (; length < 30000 && count < COUNT_OF(patterns); count++) {
        room[count][0] = (uint8_t)count;
        patterns[count] = (hyb_pattern){room[count], 1};
    }
    assert_int_equal(hyb_length(index), length);
    assert_int_equal(hyb_describe(index)->documents, c->count);
    assert_ok(hyb_search_count(index, patterns, count, counts, &failure));
    for (size_t i = 0; i < count; i++) check_pattern(index, c, patterns[i], counts[i], seed);
    for (size_t i = 0; i < c->count; i += 1 + c->count / 100) check_document(index, c, i, seed);
    assert_ok(hyb_verify(index, &failure));
    hyb_close(index);
}

TEST(small_corpora_of_every_shape) {
    static const uint32_t alphabets[] = {1, 2, 5, 255, 256, 256}, distances[] = {0, 1, 2, 7, 100};
    const size_t usual = thresholds.wide_suffixes;
    uint64_t seed = 1;
    for (size_t trial = 0; trial < 120; trial++) {
        const uint32_t alphabet = alphabets[trial % COUNT_OF(alphabets)];
        const size_t count = trial < 24 ? trial / 6 : (size_t)random_below(&seed, 300);
        const corpus c = random_corpus(
            &seed, count, (alphabet > 250 ? 30000 : 2000) / (count + 1) >> trial % 7 / 6 * 9,
            alphabet);
        thresholds.wide_suffixes = trial % 4 ? usual : 0;
        const blob image = build_search(
            &c, 0, count,
            (hyb_search_options){.sample_distance = distances[trial % COUNT_OF(distances)]}, seed);
        check(open_image(image, trial % 8), &c, &seed);
        free(image.bytes);
        free_corpus(c);
    }
    thresholds.wide_suffixes = usual;
}

TEST(shards_threads_and_other_sources) {
    uint64_t seed = 2;
    const hyb_search_options options = {.threads = 3, .memory = LEAST_MEMORY};
    for (uint32_t alphabet = 4; alphabet <= 256; alphabet *= 64) {
        const corpus c =
            random_corpus(&seed, alphabet == 4 ? 8 : 2000, alphabet == 4 ? 500000 : 1500, alphabet);
        const blob image = build_search(&c, 0, c.count, options, 1);
        assert_same_bytes(image, build_search(&c, 0, c.count, options, 2));
        hyb_index *index = open_image(image, 0);
        const hyb_shard *shard = NULL;
        assert_true(index->shards->count > 3);
        assert_ok(hyb_shard_of_document(index, 0, &shard, &(hyb_run){0}, &failure));
        assert_int_equal(shard->images[PART_SPLITS]->count[0] > 0, alphabet == 256);
        check(index, &c, &seed);

        write_file("index", image.bytes, image.size);
        assert_ok(hyb_pack("index", "packed", NULL, &failure));
        const blob pack = read_file("packed");
        served_file file = {.bytes = pack.bytes, .size = pack.size};
        const hyb_reader reader = reader_of(&file);
        assert_ok(hyb_open_reader(&reader, 0, &index, &failure));
        check(index, &c, &seed);
        free(pack.bytes);
        free(image.bytes);
        free_corpus(c);
    }
}

TEST(joining_mixes_with_appending_in_a_catalog) {
    uint64_t seed = 3;
    const corpus c = random_corpus(&seed, 90, 3000, 256);
    const blob parts[] = {build_search(&c, 10, 50, (hyb_search_options){.sample_distance = 5}, 1),
                          build_search(&c, 0, 0, (hyb_search_options){0}, 1)};
    hyb_catalog *const catalog = open_catalog("store", HYB_CATALOG_CREATE);
    hyb_transaction *const changes = begin_changes(catalog);
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    assert_ok(hyb_transaction_create_writer(changes, "a", NULL, 0, 0, NULL, &writer, &failure));
    assert_ok(hyb_writer_start_search(writer, NULL, &failure));
    append_documents(writer, &c, 0, 10, 1);
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        index = open_image(parts[i], 0);
        assert_ok(hyb_writer_append_search(writer, index, &failure));
        hyb_close(index);
        free(parts[i].bytes);
    }
    append_documents(writer, &c, 50, 90, 1);
    assert_ok(hyb_writer_finish(writer, &failure));
    assert_ok(hyb_transaction_commit(changes, &failure));
    assert_ok(hyb_catalog_get(catalog, "a", 0, &index, &failure));
    check(index, &c, &seed);
    hyb_catalog_close(catalog);
    free_corpus(c);
}

TEST(few_small_shards_stay_open_and_all_can_be_cancelled) {
    uint64_t seed = 5, count = 0;
    const corpus c = random_corpus(&seed, 700, 20, 4);
    blob image;
    hyb_writer *const writer = start_search(&image, (hyb_search_options){0});
    for (size_t i = 0; i < c.count; i++) {
        const blob part =
            build_search(&c, i, i + 1, (hyb_search_options){.memory = LEAST_MEMORY}, 1);
        hyb_index *const index = open_image(part, 0);
        assert_ok(hyb_writer_append_search(writer, index, &failure));
        hyb_close(index);
        free(part.bytes);
    }
    assert_ok(hyb_writer_finish(writer, &failure));
    hyb_index *const index = open_image(image, HYB_OPEN_VERIFY);
    assert_int_equal(hyb_describe(index)->shards, c.count);
    for (size_t i = 0; i < c.count; i++) count += index->shards->opened[i] != NULL;
    assert_int_equal(count, 512);

    const hyb_pattern pattern = {"\1", 1};
    hyb_cancel_when(&(uint8_t){1});
    assert_fails(hyb_search_count(index, &pattern, 1, &count, &failure), HYB_ERROR_CANCELLED, "");
    assert_fails(hyb_search_find(index, pattern, 0, &(hyb_match){0}, 1, &(size_t){0}, &failure),
                 HYB_ERROR_CANCELLED, "");
    hyb_cancel_when(NULL);
    check(index, &c, &seed);
    free(image.bytes);
    free_corpus(c);
}

TEST(damage_is_an_error_of_the_call_that_meets_it) {
    uint64_t seed = 4, right = 0, found = 0;
    const corpus c = random_corpus(&seed, 20, 20000, 20);
    const blob image = build_search(&c, 0, c.count, (hyb_search_options){0}, 1);
    const hyb_pattern pattern = {"\1\2", 2};
    size_t refused = 0, count = 0;
    hyb_match matches[2][20];
    hyb_index *index = open_image(image, 0);
    assert_ok(hyb_search_count(index, &pattern, 1, &right, &failure));
    assert_ok(hyb_search_find(index, pattern, 0, matches[0], 20, &count, &failure));
    hyb_close(index);
    for (size_t at = 0; at < image.size; at += 211) {
        image.bytes[at] ^= 4;
        hyb_status status = hyb_open_memory(image.bytes, image.size, 0, &index, &failure);
        if (status == HYB_OK) status = hyb_search_count(index, &pattern, 1, &found, &failure);
        if (status == HYB_OK)
            status = hyb_search_find(index, pattern, 0, matches[1], 20, &count, &failure);
        if (status == HYB_OK)
            assert_true(found == right && memcmp(matches[0], matches[1], sizeof matches[0]) == 0);
        if (status != HYB_OK && at) assert_fails(status, HYB_ERROR_DAMAGED, "checksum");
        if (index) assert_int_equal(hyb_verify(index, NULL), HYB_ERROR_DAMAGED);
        refused += status != HYB_OK;
        hyb_close(index);
        image.bytes[at] ^= 4;
    }
    assert_true(refused > 50);
    free(image.bytes);
    free_corpus(c);
}

TEST(refusals_leave_the_writer_as_it_was) {
    blob image;
    hyb_writer *writer = NULL;
    uint64_t count = 0;
    char bytes[HYB_MAX_DOCUMENT_NAME + 2] = "";
    assert_ok(
        hyb_writer_create_memory((void **)&image.bytes, &image.size, NULL, &writer, &failure));
    assert_fails(hyb_writer_append_document(writer, "a", "", 0, &failure), HYB_ERROR_MISUSE,
                 "written as a bitvector, and this call is for a search index");
    assert_fails(hyb_writer_start_search(writer, &(hyb_search_options){.memory = 99}, &failure),
                 HYB_ERROR_MISUSE, "16 MiB");
    assert_ok(hyb_writer_start_search(
        writer, &(hyb_search_options){.memory = LEAST_MEMORY, .upper_case = 1}, &failure));
    assert_fails(hyb_writer_append_run(writer, 1, 1, &failure), HYB_ERROR_MISUSE,
                 "written as a search index, and this call is for a bitvector");
    assert_fails(hyb_writer_append_document(writer, NULL, "a", 1, &failure), HYB_ERROR_MISUSE,
                 "no document to continue");
    assert_fails(
        hyb_writer_check_document(writer, "huge", 10 << 20, &failure), HYB_ERROR_LIMIT,
        "huge: a document of 10485760 bytes does not fit in 16M of memory; 64M would be enough");
    memset(bytes, 'n', sizeof bytes - 1);
    assert_fails(hyb_writer_append_document(writer, bytes, "", 0, &failure), HYB_ERROR_LIMIT,
                 "at most 4095 bytes");
    assert_ok(hyb_writer_append_document(writer, bytes + 1, "aAz{", 4, &failure));
    assert_ok(hyb_writer_append_document(writer, "empty", NULL, 0, &failure));
    assert_ok(hyb_writer_finish(writer, &failure));

    hyb_index *index = open_image(image, HYB_OPEN_VERIFY);
    assert_ok(hyb_search_count(index, &(hyb_pattern){"Aaz{", 4}, 1, &count, &failure));
    assert_int_equal(count, 1);
    assert_fails(hyb_search_extract(index, 0, 0, 5, bytes, &failure), HYB_ERROR_MISUSE,
                 "is not a range of the 4 bytes");
    assert_fails(hyb_search_extract(index, 2, 0, 0, bytes, &failure), HYB_ERROR_MISUSE,
                 "no document 2; it has 2");
    assert_int_equal(hyb_rank1(index, 0), HYB_NONE);
    assert_fails(hyb_query_status(index, &failure), HYB_ERROR_KIND,
                 "is a search index, not a bitvector");
    hyb_close(index);
    free(image.bytes);
    image =
        build_text_image(HYB_KIND_BWT, HYB_SHAPE_HUFFMAN, LITERAL("a"), (hyb_writer_options){0});
    index = open_image(image, 0);
    assert_fails(hyb_search_count(index, NULL, 0, NULL, &failure), HYB_ERROR_KIND,
                 "not a search index");
    hyb_close(index);
    free(image.bytes);
}

RUN_SUITE(cmocka_unit_test(few_small_shards_stay_open_and_all_can_be_cancelled),
          cmocka_unit_test(small_corpora_of_every_shape),
          IN_SCRATCH(shards_threads_and_other_sources),
          IN_SCRATCH(joining_mixes_with_appending_in_a_catalog),
          cmocka_unit_test(damage_is_an_error_of_the_call_that_meets_it),
          cmocka_unit_test(refusals_leave_the_writer_as_it_was))
