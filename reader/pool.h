/* Many tasks that wait for bytes together, such as a search in each shard. The caller takes them
 * one after the other, and on a warm file that is all. Once it has to wait, for a reader or for
 * the disk, threads take the remaining ones. Their page faults then overlap. Their misses in a
 * remote file are gathered: when every task has one, the caller's thread makes a single call to the
 * reader, and they all go on. So a task is plain code, yet the waits follow the longest task and
 * not their number. Without threads, each task would have to be written again as a machine of
 * states, or be run again from its start after every miss. */
#ifndef HYB_READER_POOL_H
#define HYB_READER_POOL_H

#include "system/system.h"

/* Setting *done passes over the tasks that have not begun, which all have higher numbers. */
typedef hyb_status hyb_task(void *context, size_t number, bool *done, hyb_error *error);

/* So does a failure, and of several the one with the lowest number is given. A task's own teams
 * are plain loops. */
hyb_status hyb_team_run(size_t count, hyb_task *task, void *context, hyb_error *error);

/* ---- Within a task. Anywhere else, these do the plain thing. ---- */

/* For what tasks share. Nothing remote may be read while it is held. */
void hyb_team_lock(void);
void hyb_team_unlock(void);

typedef hyb_status hyb_errand(void *context, hyb_error *error);

/* These have the caller's thread do something, and wait for it. The second lets the other tasks go
 * on first, as far as they can; once one such errand has failed, the later ones fail with it. */
hyb_status hyb_team_now(hyb_errand *errand, void *context, hyb_error *error);
hyb_status hyb_team_when_all_wait(hyb_errand *errand, void *context, hyb_error *error);

#endif
