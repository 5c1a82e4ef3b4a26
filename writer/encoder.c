#include "writer/encoder.h"

#include <pthread.h>
#include <stdlib.h>

/* A batch stays in the first-level cache, unless it has to pay for starting a thread. */
enum { BATCH_WORDS = 1 << 11, THREADED_BATCH_WORDS = 1 << 16 };

typedef struct encoding_job {
    const hyb_writer_kernel *kernel;
    uint32_t blocks;
    const uint64_t *words;
    size_t superblocks; /* 0 when the job is free */
    uint64_t *copy;     /* starts the one allocation that holds all three buffers */
    hyb_encoded *results;
    uint8_t *payloads;
    pthread_t thread;
    bool running;
} encoding_job;

static bool allocate_job(encoding_job *job, const hyb_encoder *encoder) {
    job->kernel = encoder->kernel;
    job->blocks = 1U << (encoder->draft->shift - BLOCK_SHIFT);
    const size_t copied = encoder->threads > 1 ? encoder->batch_words : 0;
    const size_t superblocks = encoder->batch_words / BLOCK_WORDS / job->blocks;
    job->copy = malloc(copied * sizeof *job->copy + ENCODE_SLACK +
                       superblocks * (sizeof *job->results + plain_size(job->blocks)));
    if (!job->copy) return false;
    job->results = (hyb_encoded *)(job->copy + copied);
    job->payloads = (uint8_t *)(job->results + superblocks);
    return true;
}

hyb_status hyb_encoder_start(hyb_encoder *encoder, hyb_draft *draft, uint32_t threads,
                             hyb_error *error) {
    *encoder = (hyb_encoder){.draft = draft,
                             .kernel = hyb_writer_kernel_current(),
                             .jobs = calloc(threads, sizeof *encoder->jobs),
                             .threads = threads,
                             .batch_words = threads > 1 ? THREADED_BATCH_WORDS : BATCH_WORDS};
    bool allocated = encoder->jobs != NULL;
    for (uint32_t i = 0; allocated && i < threads; i++)
        allocated = allocate_job(&encoder->jobs[i], encoder);
    return allocated ? HYB_OK : FAIL_MEMORY(error, draft->log.temporary.label);
}

static void *run_job(void *argument) {
    const encoding_job *const job = argument;
    uint8_t *payload = job->payloads;
    for (size_t i = 0; i < job->superblocks; i++) {
        job->results[i] =
            job->kernel->encode(job->words + i * job->blocks * BLOCK_WORDS, job->blocks, payload);
        payload += job->results[i].size;
    }
    return NULL;
}

static void wait_for(encoding_job *job) {
    if (job->running) pthread_join(job->thread, NULL);
    job->running = false;
}

static hyb_status collect(hyb_encoder *encoder, encoding_job *job, hyb_error *error) {
    const size_t superblocks = job->superblocks;
    wait_for(job);
    job->superblocks = 0;
    return hyb_draft_add(encoder->draft, job->results, superblocks, job->payloads, error);
}

hyb_status hyb_encoder_add(hyb_encoder *encoder, const uint64_t *words, size_t count,
                           hyb_error *error) {
    for (size_t batch; count; count -= batch, words += batch) {
        batch = (size_t)min64(count, encoder->batch_words);
        encoding_job *const job = &encoder->jobs[encoder->next];
        encoder->next = (encoder->next + 1) % encoder->threads;
        TRY(collect(encoder, job, error));
        job->superblocks = batch / BLOCK_WORDS / job->blocks;
        job->words = words;
        if (encoder->threads > 1 && batch == encoder->batch_words) {
            job->words = memcpy(job->copy, words, batch * sizeof *words);
            job->running = pthread_create(&job->thread, NULL, run_job, job) == 0;
        }
        if (!job->running) run_job(job);
    }
    return HYB_OK;
}

hyb_status hyb_encoder_drain(hyb_encoder *encoder, hyb_error *error) {
    for (uint32_t i = 0; i < encoder->threads; i++)
        TRY(collect(encoder, &encoder->jobs[(encoder->next + i) % encoder->threads], error));
    return HYB_OK;
}

void hyb_encoder_free(hyb_encoder *encoder) {
    for (uint32_t i = 0; encoder->jobs && i < encoder->threads; i++) {
        wait_for(&encoder->jobs[i]);
        free(encoder->jobs[i].copy);
    }
    free(encoder->jobs);
    encoder->jobs = NULL;
}
