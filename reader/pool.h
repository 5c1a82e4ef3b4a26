/* A worker pool for tasks that wait for I/O, such as a search in each shard.
 *
 * The thread that calls hyb_pool_run owns the pool. It runs the tasks in order, and on a warm file
 * no other thread is started. Once a task has to wait for the disk or for a caller's reader,
 * workers take the remaining tasks, so that their page faults overlap. Reads of a remote file are
 * batched: when every worker is waiting for one, the owner makes a single call to the reader. The
 * number of round trips therefore follows the longest task, and not the number of tasks. Without
 * threads, each task would have to be rewritten as a state machine. */
#ifndef HYB_READER_POOL_H
#define HYB_READER_POOL_H

#include "system/system.h"

typedef struct {
    struct hyb_pool *pool;
    size_t number;
    bool done; /* set by the task if no task with a higher number is needed */
} hyb_task;

typedef hyb_status hyb_task_function(void *context, hyb_task *task, hyb_error *error);

/* Returns what a plain loop would: the status of the lowest task that fails or sets `done`. Higher
 * tasks may have begun by then, and their failures are ignored. A task must not run another pool,
 * and must not read a remote file while it holds a lock. */
hyb_status hyb_pool_run(size_t count, hyb_task_function *function, void *context, hyb_error *error);

typedef hyb_status hyb_callback(void *context, hyb_error *error);

/* Runs the callback on the owner's thread, and waits for it. This is for calls to the user's code.
 */
hyb_status hyb_task_call_on_owner(const hyb_task *task, hyb_callback *callback, void *context,
                                  hyb_error *error);

/* Within a task, waits until every task needs a fetch or has ended, and then runs the fetches on
 * the owner's thread. After one has failed, the later ones fail too. Outside a task, just calls
 * `fetch`. */
hyb_status hyb_pool_batch_fetch(hyb_callback *fetch, void *context, hyb_error *error);

#endif
