#include "writer/encoder.h"

#include <stdlib.h>

#include "format/isa.h"

/* A batch stays in the first-level cache, unless it has to pay for starting a thread. */
enum { BATCH_WORDS = 1 << 11, THREADED_BATCH_WORDS = 1 << 16 };

typedef struct encoding_job {
    const hyb_writer_kernel *kernel;
    hyb_layout layout;
    const uint64_t *words;
    size_t superblocks; /* 0 when the job is free */
    uint64_t *copy;     /* starts the one allocation that holds all three buffers */
    hyb_encoded *results;
    uint8_t *payloads;
    hyb_job thread;
} encoding_job;

const hyb_writer_kernel *hyb_writer_kernel_current(void) {
    switch (hyb_isa_current()) {
#if defined(HYB_X86_KERNELS)
    case ISA_POPCNT: return &hyb_writer_popcnt;
    case ISA_AVX2_NO_PDEP:
    case ISA_AVX2: return &hyb_writer_avx2;
    case ISA_AVX512: return &hyb_writer_avx512;
#elif defined(HYB_NEON_KERNEL)
    case ISA_NEON: return &hyb_writer_neon;
#endif
    default: return &hyb_writer_portable;
    }
}

static bool allocate_job(encoding_job *job, const hyb_encoder *encoder) {
    job->kernel = encoder->kernel;
    job->layout = encoder->layout;
    const size_t copied = encoder->threads > 1 ? encoder->batch_words : 0;
    const size_t superblocks = encoder->batch_words / BLOCK_WORDS / job->layout.blocks;
    job->copy = malloc(copied * sizeof *job->copy + ENCODE_SLACK +
                       superblocks * (sizeof *job->results + plain_size(job->layout.blocks)));
    if (!job->copy) return false;
    job->results = (hyb_encoded *)(job->copy + copied);
    job->payloads = (uint8_t *)(job->results + superblocks);
    return true;
}

hyb_status hyb_encoder_create(hyb_spool empty, const hyb_writer_options *options,
                              uint32_t extra_sections, hyb_encoder **out, hyb_error *error) {
    const size_t batch_words = options->threads > 1 ? THREADED_BATCH_WORDS : BATCH_WORDS;
    hyb_encoder *const encoder = malloc(sizeof *encoder + batch_words * sizeof *encoder->pending);
    if (!encoder) return FAIL_MEMORY(error, empty.temporary.label);
    *encoder = (hyb_encoder){.kernel = hyb_writer_kernel_current(),
                             .jobs = calloc(options->threads, sizeof *encoder->jobs),
                             .layout = layout_of(options),
                             .threads = options->threads,
                             .batch_words = batch_words};
    hyb_status status = hyb_draft_start(&encoder->draft, empty, superblock_shift_of(options),
                                        extra_sections, alignment_shift_of(options), error);
    bool allocated = encoder->jobs != NULL;
    for (uint32_t i = 0; allocated && i < encoder->threads; i++)
        allocated = allocate_job(&encoder->jobs[i], encoder);
    if (!allocated) status = FAIL_MEMORY(error, empty.temporary.label);
    if (status == HYB_OK)
        *out = encoder;
    else
        hyb_encoder_free(encoder);
    return status;
}

static void *run_job(void *argument) {
    const encoding_job *const job = argument;
    uint8_t *payload = job->payloads;
    for (size_t i = 0; i < job->superblocks; i++) {
        job->results[i] = job->kernel->encode(job->words + i * job->layout.blocks * BLOCK_WORDS,
                                              job->layout, payload);
        payload += job->results[i].size;
    }
    return NULL;
}

static hyb_status collect(hyb_encoder *encoder, encoding_job *job, hyb_error *error) {
    const size_t superblocks = job->superblocks;
    hyb_job_wait(&job->thread);
    job->superblocks = 0;
    return hyb_draft_add(&encoder->draft, job->results, superblocks, job->payloads, error);
}

/* `count` words, a whole number of superblocks. They are not needed after the call. */
static hyb_status encode_words(hyb_encoder *encoder, const uint64_t *words, size_t count,
                               hyb_error *error) {
    for (size_t batch; count; count -= batch, words += batch) {
        batch = (size_t)min64(count, encoder->batch_words);
        encoding_job *const job = &encoder->jobs[encoder->next];
        encoder->next = (encoder->next + 1) % encoder->threads;
        TRY(collect(encoder, job, error));
        job->superblocks = batch / BLOCK_WORDS / job->layout.blocks;
        const bool apart = encoder->threads > 1 && batch == encoder->batch_words;
        job->words = apart ? memcpy(job->copy, words, batch * sizeof *words) : words;
        if (!apart || !hyb_job_start(&job->thread, run_job, job)) run_job(job);
    }
    return HYB_OK;
}

/* Waits until everything that was encoded is in the draft. */
static hyb_status drain(hyb_encoder *encoder, hyb_error *error) {
    for (uint32_t i = 0; i < encoder->threads; i++)
        TRY(collect(encoder, &encoder->jobs[(encoder->next + i) % encoder->threads], error));
    return HYB_OK;
}

static uint64_t pending_room(const hyb_encoder *encoder) {
    return (uint64_t)encoder->batch_words * 64 - encoder->pending_bits;
}

static uint64_t rest_of_superblock(const hyb_encoder *encoder) {
    return align_up(encoder->pending_bits, encoder->draft.shift) - encoder->pending_bits;
}

/* The pending bits must be whole superblocks. */
static hyb_status encode_pending(hyb_encoder *encoder, hyb_error *error) {
    const size_t words = (size_t)(encoder->pending_bits / 64);
    encoder->pending_bits = 0;
    return encode_words(encoder, encoder->pending, words, error);
}

static hyb_status count_pending(hyb_encoder *encoder, uint64_t bits, hyb_error *error) {
    encoder->length += bits;
    encoder->pending_bits += bits;
    return pending_room(encoder) ? HYB_OK : encode_pending(encoder, error);
}

/* The bits must not go past the end of the current superblock. */
static hyb_status fill(hyb_encoder *encoder, bool bit, uint64_t count, hyb_error *error) {
    if (!count) return HYB_OK;
    hyb_bits_append_run(encoder->pending, encoder->pending_bits, bit, count);
    return count_pending(encoder, count, error);
}

static hyb_status fill_until(hyb_encoder *encoder, bool bit, uint64_t end, hyb_error *error) {
    const uint32_t shift = encoder->draft.shift;
    TRY(fill(encoder, bit, min64(end - encoder->length, rest_of_superblock(encoder)), error));
    const uint64_t whole = (end - encoder->length) >> shift;
    if (whole) {
        TRY(encode_pending(encoder, error));
        TRY(drain(encoder, error));
        TRY(hyb_draft_add_uniform(&encoder->draft, bit, whole, error));
        encoder->length += whole << shift;
    }
    return fill(encoder, bit, end - encoder->length, error);
}

/* The word that is being filled stays in a register, since reading it back would stall. */
ALWAYS_INLINE void paint_next(uint64_t *words, uint64_t at, uint64_t *filling, uint64_t *word) {
    *word = (*word & word_of(at / 64 == *filling)) | UINT64_C(1) << at % 64;
    *filling = at / 64;
    words[*filling] = *word;
}

/* Paints the entries that end before `limit`, and returns how many. `base` is where the words
 * begin. Positions are loaded four at a time, for the same reason as in paint_list. */
static size_t paint_entries(uint64_t *words, uint64_t base, hyb_list list, uint64_t start,
                            uint64_t limit) {
    size_t i = 0;
    for (; !is_positions(list) && i < list.count && list.lasts[i] < limit; i++)
        paint_run(words, max64(list.firsts[i], start) - base, list.lasts[i] - base, false);
    if (!is_positions(list)) return i;
    uint64_t filling = (list.firsts[0] - base) / 64, word = words[filling];
    for (; i + 4 <= list.count && list.firsts[i + 3] < limit; i += 4) {
        const uint64_t four[] = {list.firsts[i], list.firsts[i + 1], list.firsts[i + 2],
                                 list.firsts[i + 3]};
#pragma GCC unroll 4
        for (size_t j = 0; j < 4; j++) paint_next(words, four[j] - base, &filling, &word);
    }
    for (; i < list.count && list.firsts[i] < limit; i++)
        paint_next(words, list.firsts[i] - base, &filling, &word);
    return i;
}

hyb_status hyb_encoder_put_list(hyb_encoder *encoder, hyb_list list, uint64_t start, uint64_t end,
                                uint64_t offset, hyb_error *error) {
    const uint64_t within = low_mask(encoder->draft.shift);
    for (size_t done; list.count; list = list_after(list, done)) {
        const uint64_t first = max64(list.firsts[0], start) + offset;
        TRY(fill_until(encoder, 0, first, error));
        const uint64_t limit =
            min64((first | within) + 1 - offset, min64(end, list.lasts[list.count - 1] + 1));
        done = 1;
        if (list.lasts[0] >= limit) {
            TRY(fill_until(encoder, 1, min64(list.lasts[0] + 1, end) + offset, error));
            continue;
        }
        hyb_bits_append_run(encoder->pending, encoder->pending_bits, 0, limit + offset - first);
        done = paint_entries(encoder->pending, first - encoder->pending_bits - offset, list, start,
                             limit);
        TRY(count_pending(encoder, list.lasts[done - 1] + 1 + offset - first, error));
    }
    return HYB_OK;
}

hyb_status hyb_encoder_put_bits(hyb_encoder *encoder, const uint64_t *words, uint64_t skip,
                                uint64_t count, uint64_t position, hyb_error *error) {
    TRY(fill_until(encoder, 0, position, error));
    for (uint64_t piece; count; count -= piece, skip += piece) {
        piece = min64(count, pending_room(encoder));
        /* Whole superblocks need no copy, unless threads wait for a whole batch. */
        const uint64_t whole =
            encoder->threads > 1
                ? (piece == pending_room(encoder) && !encoder->pending_bits ? piece : 0)
                : count & ~low_mask(encoder->draft.shift);
        if (whole && skip % 64 == 0 && !rest_of_superblock(encoder)) {
            TRY(encode_pending(encoder, error));
            TRY(encode_words(encoder, words + skip / 64, (size_t)(whole / 64), error));
            encoder->length += piece = whole;
            continue;
        }
        hyb_bits_append(encoder->pending, encoder->pending_bits, words, skip, piece);
        TRY(count_pending(encoder, piece, error));
    }
    return HYB_OK;
}

hyb_status hyb_encoder_put_leaf(hyb_encoder *encoder, hyb_leaf *leaf, uint64_t position,
                                hyb_error *error) {
    uint8_t payload[MAX_PAYLOAD_BYTES + ENCODE_SLACK];
    if (position != encoder->length) TRY(fill_until(encoder, 0, position, error));
    if (encoder->pending_bits) TRY(encode_pending(encoder, error));
    if (encoder->jobs->superblocks) TRY(drain(encoder, error));
    const hyb_encoded encoded = encoder->kernel->transcode(leaf, encoder->layout, payload);
    encoder->length += UINT64_C(1) << encoder->draft.shift;
    return hyb_draft_add(&encoder->draft, &encoded, 1, payload, error);
}

hyb_status hyb_encoder_close(hyb_encoder *encoder, uint64_t length, hyb_error *error) {
    TRY(fill_until(encoder, 0, align_up(length, encoder->draft.shift), error));
    TRY(encode_pending(encoder, error));
    TRY(drain(encoder, error));
    return hyb_draft_close(&encoder->draft, error);
}

void hyb_encoder_free(hyb_encoder *encoder) {
    if (!encoder) return;
    for (uint32_t i = 0; encoder->jobs && i < encoder->threads; i++) {
        hyb_job_wait(&encoder->jobs[i].thread);
        free(encoder->jobs[i].copy);
    }
    hyb_draft_free(&encoder->draft);
    free(encoder->jobs);
    free(encoder);
}
