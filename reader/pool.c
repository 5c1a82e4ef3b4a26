#include "reader/pool.h"

#include "format/bytes.h"
#include "format/error.h"

enum {
    MOST_HELPERS_FOR_DISK = 16,
    FEWEST_FOR_DISK = 4, /* tasks, since it takes two to notice */
    SLOW_TASK_NS = 20000 /* less than any wait for a disk */
};

/* It lives on the stack of the thread that waits for it. */
typedef struct request {
    hyb_errand *errand;
    void *context;
    hyb_error *error;
    hyb_status status;
    bool is_served;
    pthread_cond_t served;
    struct request *next;
} request;

typedef struct {
    hyb_task *task;
    void *context;
    size_t next, end, failed; /* the first that has failed, or SIZE_MAX */
    hyb_error failure;
    bool has_helpers;

    /* The rest is set only with that. The lock then guards the numbers above too. */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    const volatile uint8_t *cancel_flag;
    size_t started, alive, waiting; /* helpers; the last of them are among the patient */
    request *urgent, *patient;
    hyb_error refusal; /* of the first patient errand that failed */
    hyb_job helpers[MOST_SPARE_THREADS];
} team;

static _Thread_local team *own_team;
static _Thread_local bool is_helper;

static void lock(team *t) {
    if (t && t->has_helpers) pthread_mutex_lock(&t->lock);
}

static void unlock(team *t) {
    if (t && t->has_helpers) pthread_mutex_unlock(&t->lock);
}

void hyb_team_lock(void) { lock(own_team); }
void hyb_team_unlock(void) { unlock(own_team); }

/* Lets go of the lock for the work. */
static void run_next_task(team *t) {
    const size_t number = t->next++;
    hyb_error error;
    bool done = false;
    unlock(t);
    error.status = t->task(t->context, number, &done, &error);
    lock(t);
    if (error.status != HYB_OK || done) t->end = t->next;
    if (error.status != HYB_OK && number < t->failed) {
        t->failed = number;
        t->failure = error;
    }
}

static void *help(void *argument) {
    team *const t = own_team = argument;
    is_helper = true;
    hyb_cancel_when(t->cancel_flag);
    lock(t);
    while (t->next < t->end) run_next_task(t);
    t->alive--;
    pthread_cond_signal(&t->changed);
    unlock(t);
    return NULL;
}

/* Returns with the lock held. Where no thread can be had, the caller's does all the work. */
static void start_helpers(team *t, size_t most) {
    most = min32((uint32_t)most, hyb_spare_threads());
    pthread_mutex_init(&t->lock, NULL);
    pthread_cond_init(&t->changed, NULL);
    t->cancel_flag = hyb_cancel_when(NULL);
    hyb_cancel_when(t->cancel_flag);
    t->started = t->waiting = 0;
    t->urgent = t->patient = NULL;
    t->refusal.status = HYB_OK;
    t->has_helpers = true;
    lock(t);
    while (t->started < most && t->started < t->end - t->next &&
           hyb_job_start(&t->helpers[t->started], help, t))
        t->started++;
    t->alive = t->started;
}

/* An errand may lead to the user's code, and from there to anything. So it is outside the team. */
static hyb_status run_errand(hyb_errand *errand, void *context, hyb_error *error) {
    team *const t = own_team;
    own_team = NULL;
    const hyb_status status = errand(context, error);
    own_team = t;
    return status;
}

/* None goes on until all are served, or its next miss would be fetched apart from the others'. */
static void serve(team *t, request **list) {
    request *const first = *list;
    const bool patient = list == &t->patient;
    *list = NULL;
    if (patient) t->waiting = 0;
    unlock(t);
    for (request *r = first; r; r = r->next) {
        if (patient && t->refusal.status == HYB_OK)
            t->refusal.status = run_errand(r->errand, r->context, &t->refusal);
        r->status = !patient                      ? run_errand(r->errand, r->context, r->error)
                    : t->refusal.status == HYB_OK ? HYB_OK
                                                  : pass_on(&t->refusal, r->error);
    }
    lock(t);
    for (request *r = first; r; r = r->next) {
        r->is_served = true;
        pthread_cond_signal(&r->served);
    }
}

/* Until the caller's own request is served, or without one until the helpers have ended. */
static void serve_until(team *t, const request *own) {
    while (own ? !own->is_served : t->alive != 0) {
        if (t->urgent)
            serve(t, &t->urgent);
        else if (t->waiting == t->alive)
            serve(t, &t->patient);
        else
            pthread_cond_wait(&t->changed, &t->lock);
    }
}

/* With the lock held, which it lets go. */
static hyb_status await(team *t, request **list, request r) {
    pthread_cond_init(&r.served, NULL);
    r.next = *list;
    *list = &r;
    t->waiting += is_helper && list == &t->patient;
    if (!is_helper) serve_until(t, &r);
    if (is_helper && (t->urgent || t->waiting == t->alive)) pthread_cond_signal(&t->changed);
    while (!r.is_served) pthread_cond_wait(&r.served, &t->lock);
    unlock(t);
    pthread_cond_destroy(&r.served);
    return r.status; // NOLINT(clang-analyzer-core.StackAddressEscape): serving took it off the list
}

hyb_status hyb_team_now(hyb_errand *errand, void *context, hyb_error *error) {
    team *const t = own_team;
    if (!is_helper) return run_errand(errand, context, error);
    lock(t);
    return await(t, &t->urgent, (request){errand, context, .error = error});
}

hyb_status hyb_team_when_all_wait(hyb_errand *errand, void *context, hyb_error *error) {
    team *const t = own_team;
    if (!t || (!t->has_helpers && t->next == t->end)) return run_errand(errand, context, error);
    if (t->has_helpers)
        lock(t);
    else
        start_helpers(t, MOST_SPARE_THREADS);
    return await(t, &t->patient, (request){errand, context, .error = error});
}

/* The clock is cheap to read, and the count of faults is not. *faults starts as -1. */
static bool has_met_disk(uint64_t start, size_t tasks, long *faults) {
    const long before = *faults;
    if (tasks & (tasks - 1) || hyb_nanoseconds() - start < tasks * SLOW_TASK_NS) return false;
    return (*faults = hyb_major_faults()) != before && before >= 0;
}

static void lead(team *t) {
    const uint64_t start = t->end >= FEWEST_FOR_DISK ? hyb_nanoseconds() : 0;
    long faults = -1;
    while (t->next < t->end && !(t->has_helpers && t->alive)) {
        run_next_task(t);
        if (start && !t->has_helpers && t->end - t->next > 1 &&
            has_met_disk(start, t->next, &faults))
            start_helpers(t, MOST_HELPERS_FOR_DISK);
    }
    if (!t->has_helpers) return;
    serve_until(t, NULL);
    unlock(t);
    for (size_t i = 0; i < t->started; i++) hyb_job_wait(&t->helpers[i]);
    pthread_cond_destroy(&t->changed);
    pthread_mutex_destroy(&t->lock);
}

hyb_status hyb_team_run(size_t count, hyb_task *task, void *context, hyb_error *error) {
    if (count < 2 || own_team) {
        bool done = false;
        for (size_t i = 0; i < count && !done; i++) TRY(task(context, i, &done, error));
        return HYB_OK;
    }
    team t;
    t.task = task;
    t.context = context;
    t.next = 0;
    t.end = count;
    t.failed = SIZE_MAX;
    t.has_helpers = false;
    own_team = &t;
    lead(&t);
    own_team = NULL;
    return t.failed == SIZE_MAX ? HYB_OK : pass_on(&t.failure, error);
}
