#include "fuzz/harness.h"

#include <ftw.h>
#include <unistd.h>

#include "reader/index.h"

void silence_messages(void) {
    static FILE *nowhere;
    if (!nowhere) stderr = nowhere = fopen("/dev/null", "w"); /* as glibc's manual allows */
}

uint64_t take(fuzz_input *in, size_t count) {
    uint64_t value = 0;
    for (size_t i = 0; i < count && in->size; i++, in->size--)
        value |= (uint64_t)*in->bytes++ << 8 * i;
    return value;
}

uint8_t *take_image(fuzz_input *in, size_t *size) {
    const uint64_t claimed =
        in->size >= HEADER_FIXED_BYTES ? hyb_header_claimed_size(in->bytes) : 0;
    *size = claimed && claimed < in->size ? (size_t)claimed : in->size;
    uint8_t *const image = allocate(*size, 1);
    if (*size) memcpy(image, in->bytes, *size);
    in->bytes += *size;
    in->size -= *size;
    return image;
}

uint64_t take_argument(fuzz_input *in, uint64_t *seed, uint64_t limit) {
    if (in->size) return take(in, 1 + take(in, 1) % 8);
    return random_below(seed, 8) && limit ? random_below(seed, limit)
                                          : limit + 1 - random_below(seed, 4);
}

uint64_t choice_for(fuzz_input in) {
    return (uint64_t)hyb_checksum(in.bytes, in.size, 1) << 32 | hyb_checksum(in.bytes, in.size, 0);
}

void use_some_kernel(uint64_t number) {
    hyb_isa isa = (hyb_isa)(number % ISA_COUNT);
    while (!hyb_isa_available(isa)) isa--;
    use_isa(isa);
    thresholds.small_payload = number / ISA_COUNT % 2 ? 0 : UINT16_MAX;
}

enum { BATCH = 36, SINGLES = 6, ROOM = 150 };

static void exercise_queries(const hyb_index *index, fuzz_input *in, uint64_t *seed) {
    const uint64_t length = hyb_length(index), ones = hyb_ones(index);
    uint64_t at[BATCH], k0[BATCH], k1[BATCH], out[BATCH];
    int8_t bits[BATCH];
    const size_t count = random_below(seed, 4) ? BATCH : SINGLES;
    for (size_t i = 0; i < count; i++) {
        at[i] = take_argument(in, seed, length);
        k0[i] = take_argument(in, seed, length - ones);
        k1[i] = take_argument(in, seed, ones);
    }
    for (size_t i = 0; i < SINGLES; i++) {
        hyb_prefetch_rank(index, at[i]);
        hyb_prefetch_select0(index, k0[i]);
        hyb_prefetch_select1(index, k1[i]);
        hyb_get(index, at[i]);
        hyb_get_rank1(index, at[i], out);
        hyb_rank0(index, at[i]);
        hyb_count1(index, at[i], at[0]);
        hyb_select0(index, k0[i]);
        hyb_select1(index, k1[i]);
        (i % 2 ? hyb_next0 : hyb_next1)(index, at[i]);
        (i % 2 ? hyb_prev0 : hyb_prev1)(index, at[i]);
    }
    hyb_get_many(index, at, count, bits);
    hyb_rank0_many(index, at, count, out);
    hyb_rank1_many(index, at, count, at);
    hyb_select0_many(index, k0, count, k0);
    hyb_select1_many(index, k1, count, out);
}

static void exercise_scans(const hyb_index *index, fuzz_input *in, uint64_t *seed) {
    const uint64_t length = hyb_length(index), start = take_argument(in, seed, length);
    uint64_t words[ROOM];
    hyb_run runs[ROOM];
    hyb_iterator iterator = {index, random_below(seed, 2) ? start : 0, random_below(seed, 2)};
    size_t count = 0;
    hyb_error error;
    hyb_read_positions(&iterator, words, ROOM, &count, &error);
    REQUIRE(count <= ROOM);
    hyb_read_runs(&iterator, runs, ROOM, &count, &error);
    for (size_t i = 0; i < count; i++)
        REQUIRE(runs[i].start < runs[i].end && runs[i].end <= length);
    hyb_read_bits(index, start, min64(length, start + sizeof words * 8), words, &error);
}

void exercise(const hyb_index *index, fuzz_input in) {
    uint64_t seed = take(&in, 1) + hyb_ones(index) + hyb_describe(index)->bytes;
    hyb_error error;
    exercise_queries(index, &in, &seed);
    exercise_scans(index, &in, &seed);
    hyb_query_status(index, &error);
}

void exercise_text(const hyb_index *index, fuzz_input in) {
    uint64_t seed = take(&in, 1) + hyb_ones(index), at[BATCH], ks[BATCH], out[BATCH];
    uint8_t bytes[BATCH];
    int16_t symbols[BATCH];
    for (size_t i = 0; i < BATCH; i++) {
        at[i] = take_argument(&in, &seed, hyb_length(index));
        ks[i] = at[i] >> random_below(&seed, 12);
    }
    hyb_text_get_many(index, at, BATCH, symbols);
    for (size_t i = 0; i < BATCH; i++)
        bytes[i] = (uint8_t)(i % 8 ? (uint64_t)symbols[i] : random_next(&seed));
    for (size_t i = 0; i < SINGLES; i++) {
        hyb_text_plcp(index, at[i]);
        hyb_text_get(index, at[i]);
        hyb_text_rank(index, bytes[i], at[i]);
        hyb_text_select(index, bytes[i], ks[i]);
        hyb_text_count(index, bytes + 1, i);
    }
    hyb_text_plcp_many(index, at, BATCH, out);
    hyb_text_rank_many(index, bytes, at, BATCH, at);
    hyb_text_select_many(index, bytes, ks, BATCH, out);
}

static char directory[256];

static int remove_one(const char *path, const struct stat *about, int type, struct FTW *walk) {
    (void)about, (void)type, (void)walk;
    return remove(path);
}

static void remove_directory(void) { nftw(directory, remove_one, 16, FTW_DEPTH | FTW_PHYS); }

const char *scratch_path(const char *name) {
    static char paths[4][sizeof directory + 64];
    static size_t next;
    if (!directory[0]) {
        const char *const parent = getenv("TMPDIR");
        snprintf(directory, sizeof directory, "%s/hybmap-fuzz-XXXXXX", parent ? parent : "/tmp");
        REQUIRE(mkdtemp(directory) && atexit(remove_directory) == 0);
    }
    char *const path = paths[next++ % COUNT_OF(paths)];
    snprintf(path, sizeof paths[0], "%s/%s", directory, name);
    return path;
}

void write_scratch(const char *path, const void *bytes, size_t size) {
    FILE *const file = fopen(path, "wb");
    REQUIRE(file && (!size || fwrite(bytes, size, 1, file) == 1) && fclose(file) == 0);
}
