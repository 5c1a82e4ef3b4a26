/* Matching under every option, the documents that match, and spans, against plain scans. */
#include <ctype.h>

#include "tests/support/corpus.h"

enum { PATTERNS = 12, LONGEST = 9, MOST_HITS = 1 << 21, DOCUMENTS = 12 };

static const char codes[] = "ACGTURYSWKMBDHVNI", complements[] = "TGCAAYRSWMKVHDBNI";
static const char *const meanings[] = {"A",    "C",    "G",   "TU",    "TU",   "AG",
                                       "CTU",  "CG",   "ATU", "GTU",   "AC",   "CGTU",
                                       "AGTU", "ACTU", "ACG", "ACGTU", "ACGTU"};

static const char *code_of(int byte) { return byte ? strchr(codes, toupper(byte)) : NULL; }

static bool allows(int wanted, int byte, uint32_t flags) {
    const bool same_case = flags & HYB_MATCH_IGNORE_CASE || !islower(wanted) == !islower(byte);
    if (same_case && toupper(wanted) == toupper(byte)) return true;
    const bool is_thymine = flags & HYB_MATCH_BOTH_STRANDS && wanted && strchr("TUtu", wanted);
    return (flags & HYB_MATCH_IUPAC || is_thymine) && code_of(wanted) && same_case && byte &&
           strchr(meanings[code_of(wanted) - codes], toupper(byte));
}

static int complement(int byte) {
    const int other = code_of(byte) ? complements[code_of(byte) - codes] : byte;
    return islower(byte) ? tolower(other) : other;
}

typedef struct {
    size_t count;
    uint64_t keys[MOST_HITS];
} hits;

static bool note_hit(const hyb_hit *hit, void *context) {
    hits *const all = context;
    assert_true(all->count < MOST_HITS);
    all->keys[all->count++] = hit->pattern << 56 | hit->document << 40 | hit->offset << 16 |
                              (uint64_t)hit->reverse << 8 | hit->mismatches;
    return true;
}

static int by_key(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void scan(blob text, hyb_pattern pattern, hyb_matching how, hyb_hit hit, hits *all) {
    const uint8_t *const bytes = pattern.bytes;
    for (hit.offset = 0; hit.offset + pattern.size <= text.size; hit.offset++)
        for (uint32_t strand = 0; strand < (how.flags & HYB_MATCH_BOTH_STRANDS ? 2U : 1U);
             strand++) {
            hit.reverse = strand;
            hit.mismatches = 0;
            for (size_t i = 0; i < pattern.size; i++)
                hit.mismatches +=
                    !allows(strand ? complement(bytes[pattern.size - 1 - i]) : bytes[i],
                            text.bytes[hit.offset + i], how.flags);
            if (hit.mismatches <= how.mismatches) note_hit(&hit, all);
        }
}

/* Of three shards, with letters in the place of the bytes of a small alphabet. */
static blob joined_index(corpus *c, uint64_t *seed, uint32_t alphabet, size_t longest) {
    *c = random_corpus(seed, DOCUMENTS, longest, alphabet);
    for (size_t i = 0; alphabet < 256 && i < c->count; i++)
        for (size_t j = 0; j < c->documents[i].size; j++)
            c->documents[i].bytes[j] = (uint8_t) "ACGTacgtNUr@`"[c->documents[i].bytes[j]];
    blob image;
    hyb_writer *const writer = start_search(&image, (hyb_search_options){0});
    for (uint32_t i = 0; i < 3; i++) {
        const blob part = build_search(c, 4 * i, 4 * i + 4,
                                       (hyb_search_options){.sample_distance = 1 + 3 * i}, 1);
        hyb_index *const index = open_image(part, 0);
        assert_ok(hyb_writer_append_search(writer, index, &failure));
        hyb_close(index);
        free(part.bytes);
    }
    assert_ok(hyb_writer_finish(writer, &failure));
    return image;
}

static void draw_text(const corpus *c, uint64_t *seed, uint8_t *text, size_t size, uint64_t gap) {
    blob rest = {NULL, 0};
    for (size_t i = 0; i < size; i++) {
        if (!rest.size || !random_below(seed, 2 * gap)) {
            rest = c->documents[random_below(seed, c->count)];
            const size_t skipped = (size_t)random_below(seed, rest.size + 1);
            rest = (blob){rest.bytes + skipped, rest.size - skipped};
        }
        text[i] = rest.size && random_below(seed, gap)
                      ? *rest.bytes
                      : (uint8_t)(codes[random_below(seed, 16)] | (random_below(seed, 2) ? 32 : 0));
        if (rest.size) rest = (blob){rest.bytes + 1, rest.size - 1};
    }
}

static void check_holders(const hyb_index *index, const hyb_pattern *patterns, size_t count,
                          hyb_matching how, uint64_t expected) {
    blob image;
    hyb_writer *writer = NULL;
    uint64_t found = 0;
    assert_ok(
        hyb_writer_create_memory((void **)&image.bytes, &image.size, NULL, &writer, &failure));
    assert_ok(hyb_writer_append_holders(writer, index, patterns, count, &how, &failure));
    assert_ok(hyb_writer_finish(writer, &failure));
    hyb_index *const holders = open_image(image, 0);
    assert_int_equal(hyb_length(holders), DOCUMENTS);
    assert_ok(hyb_read_bits(holders, 0, DOCUMENTS, &found, &failure));
    assert_int_equal(found, expected);
    hyb_close(holders);
    free(image.bytes);
}

static void check_matching(const hyb_index *index, const corpus *c, hyb_matching how,
                           uint64_t *seed) {
    static hits right, found;
    uint8_t room[PATTERNS][LONGEST];
    hyb_pattern patterns[PATTERNS];
    uint64_t counts[PATTERNS], expected[PATTERNS], holders = 0;
    const size_t count = random_below(seed, 3) ? 1 + (size_t)random_below(seed, PATTERNS) : 1;
    right.count = found.count = 0;
    for (size_t i = 0, before = 0; i < count; before = right.count, i++) {
        patterns[i] = (hyb_pattern){room[i], (size_t)random_below(seed, LONGEST + 1)};
        draw_text(c, seed, room[i], patterns[i].size, 5);
        /* Ignoring case is refused for letters beyond ASCII, which start with such a byte. */
        for (size_t j = 0; how.flags & HYB_MATCH_IGNORE_CASE && j < patterns[i].size; j++)
            if (room[i][j] >= 0xc0) room[i][j] &= 0xbf;
        for (size_t j = 0; j < c->count; j++)
            scan(c->documents[j], patterns[i], how, (hyb_hit){.pattern = i, .document = j}, &right);
        expected[i] = right.count - before;
    }
    assert_ok(hyb_search_match(index, patterns, count, &how, counts, NULL, NULL, &failure));
    assert_memory_equal(counts, expected, count * sizeof *counts);
    assert_ok(hyb_search_match(index, patterns, count, &how, counts, note_hit, &found, &failure));
    assert_int_equal(found.count, right.count);
    qsort(found.keys, found.count, sizeof *found.keys, by_key);
    assert_memory_equal(found.keys, right.keys, right.count * sizeof *right.keys);
    for (size_t i = 0; i < right.count; i++) holders |= UINT64_C(1) << (right.keys[i] >> 40 & 63);
    check_holders(index, patterns, count, how, holders);

    how.most = 1 + random_below(seed, 9);
    found.count = 0;
    assert_ok(hyb_search_match(index, patterns, count, &how, counts, note_hit, &found, &failure));
    for (size_t i = 0; i < found.count; i++) {
        assert_non_null(
            bsearch(&found.keys[i], right.keys, right.count, sizeof *right.keys, by_key));
        counts[found.keys[i] >> 56] += UINT64_C(1) << 32;
    }
    for (size_t i = 0; i < count; i++)
        assert_int_equal(counts[i], min64(expected[i], how.most) * UINT64_C(0x100000001));
}

static const uint32_t alphabets[] = {1, 2, 4, 8, 13, 256, 256};

TEST(every_option_alone_and_combined) {
    uint64_t seed = 29;
    for (size_t trial = 0; trial < 2 * COUNT_OF(alphabets); trial++) {
        corpus c;
        const uint32_t alphabet = alphabets[trial % COUNT_OF(alphabets)];
        const blob image = joined_index(&c, &seed, alphabet, trial == 5 ? 3000 : 400);
        hyb_index *const index = open_image(image, trial % 4);
        for (uint32_t way = 0; way < 24; way++)
            check_matching(index, &c, (hyb_matching){.flags = way % 8, .mismatches = way / 8},
                           &seed);
        hyb_close(index);
        free(image.bytes);
        free_corpus(c);
    }
}

static uint64_t occurrences(const corpus *c, const uint8_t *piece, size_t size) {
    uint64_t count = 0;
    for (const blob *text = c->documents; text < c->documents + c->count; text++)
        for (size_t at = 0; at + size <= text->size; at++)
            count += text->bytes[at] == *piece && memcmp(text->bytes + at, piece, size) == 0;
    return count;
}

static bool note_span(const hyb_search_span *span, void *context) {
    hits *const all = context;
    all->keys[all->count++] = span->start << 48 | span->end << 32 | span->count;
    return true;
}

TEST(spans) {
    static hits right, found;
    uint64_t seed = 30, total = 0;
    for (size_t trial = 0; trial < 6 * COUNT_OF(alphabets); trial++) {
        corpus c;
        uint8_t text[700];
        const size_t size = trial ? (size_t)random_below(&seed, sizeof text) : 0;
        const blob image = joined_index(&c, &seed, alphabets[trial % COUNT_OF(alphabets)], 300);
        hyb_index *const index = open_image(image, 0);
        const uint64_t at_least = 1 + random_below(&seed, 3 << trial % 6);
        draw_text(&c, &seed, text, size, 10 + random_below(&seed, 200));
        right.count = found.count = 0;
        for (size_t start = 0, end = 0, before = 0; start < size; start++, before = end) {
            for (end = (size_t)max64(end, start);
                 end < size && occurrences(&c, text + start, end + 1 - start);)
                end++;
            if (end > before && end - start >= at_least)
                note_span(
                    &(hyb_search_span){start, end, occurrences(&c, text + start, end - start)},
                    &right);
        }
        assert_ok(hyb_search_spans(index, (hyb_pattern){text, size}, at_least, note_span, &found,
                                   &failure));
        assert_int_equal(found.count, right.count);
        assert_memory_equal(found.keys, right.keys, right.count * sizeof *right.keys);
        total += right.count;
        hyb_close(index);
        free(image.bytes);
        free_corpus(c);
    }
    assert_true(total > 500);
}

TEST(work_has_a_limit_and_can_be_cancelled) {
    static uint8_t text[20000];
    static hits found;
    uint64_t seed = 31, count = 0;
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = (uint8_t)codes[i < 10000 ? 0 : random_below(&seed, 4)];
    const corpus c = {1, &(blob){text, sizeof text}, &(char[NAME_ROOM]){"text"}};
    const blob image = build_search(&c, 0, 1, (hyb_search_options){0}, 1);
    hyb_index *const index = open_image(image, 0);
    const hyb_matching loosely = {.flags = HYB_MATCH_IUPAC};
    const hyb_pattern pattern = {memset(text, 'N', sizeof text), 3000};
    const volatile uint8_t stop = 1;
    assert_fails(hyb_search_match(index, &pattern, 1, &loosely, &count, NULL, NULL, &failure),
                 HYB_ERROR_LIMIT, "takes over 16777216 steps");
    assert_fails(hyb_search_spans(index, (hyb_pattern){memset(text, 'A', sizeof text), sizeof text},
                                  50, note_span, &found, &failure),
                 HYB_ERROR_LIMIT, "too many long spans");
    hyb_cancel_when(&stop);
    assert_fails(hyb_search_match(index, &pattern, 1, &loosely, &count, NULL, NULL, &failure),
                 HYB_ERROR_CANCELLED, "");
    hyb_cancel_when(NULL);
    hyb_close(index);
    free(image.bytes);
}

RUN_SUITE(cmocka_unit_test(every_option_alone_and_combined), cmocka_unit_test(spans),
          cmocka_unit_test(work_has_a_limit_and_can_be_cancelled))
