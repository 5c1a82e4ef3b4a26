#include "reader/pool.h"

#include <assert.h>
#include <stdlib.h>

#include "format/bytes.h"
#include "format/error.h"

enum {
    MOST_WORKERS_FOR_DISK = 16,
    FEWEST_TASKS_FOR_DISK = 4, /* it takes two tasks to notice page faults */
    SLOW_TASK_NS = 20000       /* less than any wait for a disk */
};

/* A callback for the owner to run. It lives on the stack of the thread that waits for it. */
typedef struct request {
    hyb_callback *callback;
    void *context;
    hyb_error *error;
    hyb_status status;
    bool is_served;
    pthread_cond_t served;
    struct request *next;
} request;

typedef struct hyb_pool {
    hyb_task_function *function;
    void *context;
    pthread_t owner;
    const volatile uint8_t *cancel_flag;

    /* Only the owner uses these. */
    hyb_job *workers; /* NULL until the pool has tried to start them */
    size_t started;
    hyb_error fetch_failure;

    /* The lock guards the rest. Each function releases it before it returns. */
    pthread_mutex_t lock;
    pthread_cond_t owner_has_work;
    size_t next, count;
    size_t stopped_by; /* the lowest task that has failed or set `done`, or SIZE_MAX */
    hyb_error outcome; /* of that task */
    size_t running,
        fetching; /* workers that have not ended, and those of them that await a fetch */
    request *calls, *fetches;
} hyb_pool;

/* A fetch starts from a page miss inside a query's kernel, which has no argument to carry a task.
 * Only hyb_pool_batch_fetch relies on this. */
static _Thread_local hyb_pool *pool_of_thread;

static bool is_owner(const hyb_pool *pool) { return pthread_equal(pool->owner, pthread_self()); }

/* Returns false if no task is left to begin. */
static bool run_next_task(hyb_pool *pool) {
    pthread_mutex_lock(&pool->lock);
    hyb_task task = {pool, pool->next, false};
    const bool exists = task.number < pool->count && pool->stopped_by == SIZE_MAX;
    pool->next += exists;
    pthread_mutex_unlock(&pool->lock);
    if (!exists) return false;

    hyb_error error;
    error.status = pool->function(pool->context, &task, &error);
    if (error.status == HYB_OK && !task.done) return true;
    pthread_mutex_lock(&pool->lock);
    if (task.number < pool->stopped_by) {
        pool->stopped_by = task.number;
        pool->outcome = error;
    }
    pthread_mutex_unlock(&pool->lock);
    return false;
}

static void *work(void *argument) {
    hyb_pool *const pool = pool_of_thread = argument;
    hyb_cancel_when(pool->cancel_flag);
    while (run_next_task(pool)) continue;
    pthread_mutex_lock(&pool->lock);
    if (--pool->running == pool->fetching) pthread_cond_signal(&pool->owner_has_work);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* If no thread can be started, the owner goes on running the tasks itself. */
static void start_workers(hyb_pool *pool, uint32_t most) {
    if (pool->workers || pool->next == pool->count) return;
    const size_t wanted = (size_t)min64(min32(most, hyb_spare_threads()), pool->count - pool->next);
    if (!(pool->workers = calloc(wanted + 1, sizeof *pool->workers))) return;
    pool->cancel_flag = hyb_cancel_when(NULL);
    hyb_cancel_when(pool->cancel_flag);
    pthread_mutex_lock(&pool->lock);
    while (pool->started < wanted && hyb_job_start(&pool->workers[pool->started], work, pool))
        pool->running = ++pool->started;
    pthread_mutex_unlock(&pool->lock);
}

/* A callback may lead to the user's code, and from there to another query with its own pool. */
static hyb_status call_outside_pool(hyb_callback *callback, void *context, hyb_error *error) {
    hyb_pool *const pool = pool_of_thread;
    pool_of_thread = NULL;
    const hyb_status status = callback(context, error);
    pool_of_thread = pool;
    return status;
}

static hyb_status run_fetch(hyb_pool *pool, const request *r) {
    hyb_error *const failure = &pool->fetch_failure;
    if (failure->status == HYB_OK)
        failure->status = call_outside_pool(r->callback, r->context, failure);
    return failure->status == HYB_OK ? HYB_OK : pass_on(failure, r->error);
}

/* Serves requests until `own` is served, or if that is NULL until all workers have ended. The tasks
 * of a batch resume together, because otherwise their next misses would be fetched separately. */
static void serve_requests(hyb_pool *pool, const request *own) {
    assert(is_owner(pool));
    pthread_mutex_lock(&pool->lock);
    while (own ? !own->is_served : pool->running != 0) {
        const bool is_batch = !pool->calls;
        if (is_batch && pool->fetching < pool->running) {
            pthread_cond_wait(&pool->owner_has_work, &pool->lock);
            continue;
        }
        request **const queue = is_batch ? &pool->fetches : &pool->calls, *const first = *queue;
        *queue = NULL;
        if (is_batch) pool->fetching = 0;
        pthread_mutex_unlock(&pool->lock);
        for (request *r = first; r; r = r->next)
            r->status = is_batch ? run_fetch(pool, r)
                                 : call_outside_pool(r->callback, r->context, r->error);
        pthread_mutex_lock(&pool->lock);
        for (request *r = first; r; r = r->next) {
            r->is_served = true;
            pthread_cond_signal(&r->served);
        }
    }
    pthread_mutex_unlock(&pool->lock);
}

static hyb_status submit(hyb_pool *pool, request **queue, request r) {
    pthread_cond_init(&r.served, NULL);
    pthread_mutex_lock(&pool->lock);
    r.next = *queue;
    *queue = &r;
    if (!is_owner(pool)) {
        pool->fetching += queue == &pool->fetches;
        if (pool->calls || pool->fetching == pool->running)
            pthread_cond_signal(&pool->owner_has_work);
        while (!r.is_served) pthread_cond_wait(&r.served, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    if (is_owner(pool)) serve_requests(pool, &r);
    pthread_cond_destroy(&r.served);
    return r.status; // NOLINT(clang-analyzer-core.StackAddressEscape): serving it dequeued it
}

hyb_status hyb_task_call_on_owner(const hyb_task *task, hyb_callback *callback, void *context,
                                  hyb_error *error) {
    return is_owner(task->pool) ? call_outside_pool(callback, context, error)
                                : submit(task->pool, &task->pool->calls,
                                         (request){callback, context, .error = error});
}

hyb_status hyb_pool_batch_fetch(hyb_callback *fetch, void *context, hyb_error *error) {
    hyb_pool *const pool = pool_of_thread;
    if (!pool) return fetch(context, error);
    if (is_owner(pool)) start_workers(pool, MOST_SPARE_THREADS);
    return submit(pool, &pool->fetches, (request){fetch, context, .error = error});
}

/* Reading the count of major faults is a system call, so it is done only after slow tasks, and only
 * when their number is a power of two. *faults starts as -1. */
static bool has_waited_for_disk(uint64_t start, size_t tasks, long *faults) {
    const long before = *faults;
    if (tasks & (tasks - 1) || hyb_nanoseconds() - start < tasks * SLOW_TASK_NS) return false;
    return (*faults = hyb_major_faults()) != before && before >= 0;
}

hyb_status hyb_pool_run(size_t count, hyb_task_function *function, void *context,
                        hyb_error *error) {
    assert(!pool_of_thread);
    hyb_pool pool = {function,
                     context,
                     pthread_self(),
                     .lock = PTHREAD_MUTEX_INITIALIZER,
                     .owner_has_work = PTHREAD_COND_INITIALIZER,
                     .count = count,
                     .stopped_by = SIZE_MAX};
    const uint64_t start = count >= FEWEST_TASKS_FOR_DISK ? hyb_nanoseconds() : 0;
    long faults = -1;
    pool_of_thread = &pool;
    while (!pool.started && run_next_task(&pool))
        if (start && !pool.workers && count - pool.next > 1 &&
            has_waited_for_disk(start, pool.next, &faults))
            start_workers(&pool, MOST_WORKERS_FOR_DISK);
    serve_requests(&pool, NULL);
    pool_of_thread = NULL;
    for (size_t i = 0; i < pool.started; i++) hyb_job_wait(&pool.workers[i]);
    free(pool.workers);
    pthread_cond_destroy(&pool.owner_has_work);
    pthread_mutex_destroy(&pool.lock);
    return pool.outcome.status == HYB_OK ? HYB_OK : pass_on(&pool.outcome, error);
}
