#include "tests/support/oracle.h"

#include <stdlib.h>
#include <string.h>

uint64_t random_next(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    const uint64_t mixed = (*state ^ *state >> 32) * 0xd6e8feb86659fd93U;
    return mixed ^ mixed >> 32;
}

uint64_t random_below(uint64_t *state, uint64_t limit) { return random_next(state) % limit; }

void *allocate(size_t count, size_t size) {
    void *const memory = calloc(count ? count : 1, size);
    if (!memory) abort();
    return memory;
}

void vector_push(vector *v, bool bit, uint64_t count) {
    if (v->length + count >= v->capacity) {
        v->capacity = 2 * (v->length + count) + 1;
        uint8_t *const grown = realloc(v->bits, v->capacity);
        if (!grown) abort();
        v->bits = grown;
    }
    memset(v->bits + v->length, bit, count);
    v->length += count;
}

vector vector_mixed(uint64_t seed, uint64_t length) {
    vector v = {0};
    vector_push(&v, 0, 0);
    while (v.length < length) {
        const uint64_t end = v.length + 1 + random_below(&seed, 16 << random_below(&seed, 13));
        const uint64_t longest = 2 << random_below(&seed, 14);
        const bool isolated = random_below(&seed, 2);
        for (bool bit = random_below(&seed, 2); v.length < end;) {
            vector_push(&v, bit, 1 + random_below(&seed, longest));
            if (isolated)
                vector_push(&v, !bit, 1);
            else
                bit = !bit;
        }
    }
    v.length = length;
    return v;
}

uint64_t *vector_words(const vector *v, uint64_t start, uint64_t end, bool filler) {
    const uint64_t count = (end - start + 63) / 64;
    uint64_t *const words = allocate(count, sizeof *words);
    for (uint64_t i = 0; i < count * 64; i++)
        words[i / 64] |= (uint64_t)(start + i < end ? v->bits[start + i] : filler) << i % 64;
    return words;
}

void vector_free(vector *v) {
    free(v->bits);
    *v = (vector){0};
}

typedef struct {
    const char *name;
    uint64_t (*single)(const hyb_index *, uint64_t);
    void (*many)(const hyb_index *, const uint64_t *, size_t, uint64_t *);
    void (*hint)(const hyb_index *, uint64_t);
} operation;

/* expected[i] answers i, and nothing from `count` on has an answer. */
static bool agrees(const hyb_index *index, operation op, const uint64_t *expected, uint64_t count,
                   uint64_t *seed, uint64_t one_in) {
    if (!op.many) one_in *= 16; /* it is made of the others */
    const uint64_t beyond[] = {count,          count + 1,    count + 70000,
                               HYB_MAX_LENGTH, HYB_NONE - 1, HYB_NONE};
    const size_t inside = (count + one_in - 1) / one_in;
    const size_t total = inside + sizeof beyond / sizeof *beyond;
    uint64_t *const in = allocate(total, sizeof *in), *const out = allocate(total, sizeof *out);
    for (size_t i = 0; i < total; i++) {
        const size_t other = random_below(seed, i + 1);
        in[i] = in[other];
        in[other] = i >= inside ? beyond[i - inside] : one_in == 1 ? i : random_below(seed, count);
    }
    for (size_t done = 0, batch; op.many && done < total; done += batch) {
        batch = random_below(seed, 4 << random_below(seed, 12));
        if (batch > total - done) batch = total - done;
        const bool in_place = random_below(seed, 2);
        if (in_place) memcpy(out + done, in + done, batch * sizeof *in);
        op.many(index, (in_place ? out : in) + done, batch, out + done);
    }
    bool good = true;
    for (size_t i = 0; i < total; i++) {
        const uint64_t right = in[i] < count ? expected[in[i]] : HYB_NONE;
        if (op.hint && i % 16 == 0) op.hint(index, in[i]);
        good &= op.single(index, in[i]) == right && (!op.many || out[i] == right);
    }
    free(in);
    free(out);
    return good;
}

static uint64_t packed(int bit, uint64_t rank) {
    return bit < 0 && rank == HYB_NONE ? HYB_NONE : 2 * rank + (uint64_t)bit;
}

static uint64_t get_and_rank(const hyb_index *index, uint64_t i) {
    uint64_t rank = 0;
    const int bit = hyb_get_rank1(index, i, &rank);
    return bit == hyb_get(index, i) ? packed(bit, rank) : HYB_NONE - 1;
}

static void get_and_rank_many(const hyb_index *index, const uint64_t *in, size_t count,
                              uint64_t *out) {
    int8_t *const alone = allocate(count, 1), *const bits = allocate(count, 1);
    hyb_get_many(index, in, count, alone);
    hyb_get_rank1_many(index, in, count, bits, out);
    for (size_t i = 0; i < count; i++)
        out[i] = bits[i] == alone[i] ? packed(bits[i], out[i]) : HYB_NONE - 1;
    free(alone);
    free(bits);
}

static const char *check_bit(const hyb_index *index, const vector *v, bool bit, uint64_t *table,
                             uint64_t *seed, uint64_t one_in) {
    static const operation ops[2][4] = {
        {{"rank0", hyb_rank0, hyb_rank0_many, hyb_prefetch_rank},
         {"select0", hyb_select0, hyb_select0_many, hyb_prefetch_select0},
         {"prev0", hyb_prev0, NULL, NULL},
         {"next0", hyb_next0, NULL, NULL}},
        {{"rank1", hyb_rank1, hyb_rank1_many, hyb_prefetch_rank},
         {"select1", hyb_select1, hyb_select1_many, hyb_prefetch_select1},
         {"prev1", hyb_prev1, NULL, NULL},
         {"next1", hyb_next1, NULL, NULL}}};
    const uint64_t length = v->length;
    table[0] = 0;
    for (uint64_t i = 0; i < length; i++) table[i + 1] = table[i] + (v->bits[i] == bit);
    if (!agrees(index, ops[bit][0], table, length + 1, seed, one_in)) return ops[bit][0].name;
    if (bit && hyb_ones(index) != table[length]) return "ones";
    for (int trial = 0; bit && trial < 100; trial++) {
        const uint64_t start = random_below(seed, length + 2), end = random_below(seed, length + 2);
        const uint64_t right = start <= end && end <= length ? table[end] - table[start] : HYB_NONE;
        if (hyb_count1(index, start, end) != right) return "count1";
    }

    uint64_t count = 0;
    for (uint64_t i = 0; i < length; i++)
        if (v->bits[i] == bit) table[count++] = i;
    if (!agrees(index, ops[bit][1], table, count, seed, one_in)) return ops[bit][1].name;

    for (uint64_t i = 0, last = HYB_NONE; i < length; i++)
        table[i] = last = v->bits[i] == bit ? i : last;
    if (!agrees(index, ops[bit][2], table, length, seed, one_in)) return ops[bit][2].name;
    for (uint64_t i = length, last = HYB_NONE; i--;) table[i] = last = v->bits[i] == bit ? i : last;
    return agrees(index, ops[bit][3], table, length, seed, one_in) ? NULL : ops[bit][3].name;
}

static const char *check_some(const hyb_index *index, const vector *v, uint64_t seed,
                              uint64_t one_in) {
    if (hyb_length(index) != v->length) return "length";
    uint64_t *const table = allocate(v->length + 1, sizeof *table);
    for (uint64_t i = 0, ones = 0; i < v->length; ones += v->bits[i++])
        table[i] = 2 * ones + v->bits[i];
    const operation get = {"get", get_and_rank, get_and_rank_many, hyb_prefetch_rank};
    const char *fault = agrees(index, get, table, v->length, &seed, one_in) ? NULL : get.name;
    if (!fault) fault = check_bit(index, v, 0, table, &seed, one_in);
    if (!fault) fault = check_bit(index, v, 1, table, &seed, one_in);
    if (!fault && hyb_query_status(index, NULL) != HYB_OK) fault = "query status";
    free(table);
    return fault;
}

const char *check_queries(const hyb_index *index, const vector *v, uint64_t seed) {
    return check_some(index, v, seed, 1);
}

static uint64_t skip(const vector *v, uint64_t at, bool bit) {
    while (at < v->length && v->bits[at] == bit) at++;
    return at;
}

/* Buffers are of the exact size, so that a sanitizer sees any overrun. */
static bool iterates(hyb_iterator iterator, const vector *v, bool by_runs, size_t capacity) {
    uint64_t *const positions = allocate(capacity, sizeof *positions);
    hyb_run *const runs = allocate(capacity, sizeof *runs);
    uint64_t at = iterator.position;
    bool good = true;
    for (size_t count = capacity; good && count == capacity;) {
        good =
            (by_runs ? hyb_read_runs(&iterator, runs, capacity, &count, NULL)
                     : hyb_read_positions(&iterator, positions, capacity, &count, NULL)) == HYB_OK;
        for (size_t i = 0; good && i < count; i++) {
            const uint64_t start = skip(v, at, !iterator.bit);
            at = by_runs ? skip(v, start, iterator.bit) : start + 1;
            good = start < v->length &&
                   (by_runs ? runs[i].start == start && runs[i].end == at : positions[i] == start);
        }
    }
    free(positions);
    free(runs);
    return good && skip(v, at, !iterator.bit) >= v->length;
}

static bool extracts(const hyb_index *index, const vector *v, uint64_t start, uint64_t end) {
    uint64_t *const right = vector_words(v, start, end, 0), *const words =
                                                                vector_words(v, start, end, 1);
    const size_t size = (end - start + 63) / 64 * 8;
    memset(words, 0xa5, size);
    const bool good =
        hyb_read_bits(index, start, end, words, NULL) == HYB_OK && memcmp(words, right, size) == 0;
    free(right);
    free(words);
    return good;
}

enum { SCANS = 8 };

static const char *check_scan(const hyb_index *index, const vector *v, unsigned trial,
                              uint64_t *seed) {
    const uint64_t start = trial < 4 ? 0 : random_below(seed, v->length + 2);
    const hyb_iterator iterator = {index, start, trial & 1};
    const size_t capacity = 1 + random_below(seed, 8 << random_below(seed, 9));
    if (!iterates(iterator, v, trial & 2, capacity)) return trial & 2 ? "runs" : "positions";
    if (start > v->length) return NULL;
    /* Up to a word has a way of its own. */
    for (uint64_t count = 0; count <= 65 && count <= v->length; count++) {
        const uint64_t last = v->length - count, from = trial ? random_below(seed, last + 1) : last;
        if (!extracts(index, v, from, from + count)) return "a few bits";
    }
    const uint64_t end = trial ? start + random_below(seed, v->length - start + 1) : v->length;
    return extracts(index, v, start, end) ? NULL : "bits";
}

const char *check_scans(const hyb_index *index, const vector *v, uint64_t seed) {
    const char *fault = NULL;
    for (unsigned trial = 0; !fault && trial < SCANS; trial++)
        fault = check_scan(index, v, trial, &seed);
    return fault;
}

const char *check_sample(const hyb_index *index, const vector *v, uint64_t seed) {
    const char *const fault = check_some(index, v, seed, 1 + v->length / 64);
    return fault ? fault : check_scan(index, v, (unsigned)random_below(&seed, SCANS), &seed);
}
