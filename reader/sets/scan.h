/* Reading any cursor in order. */
#ifndef HYB_READER_SETS_SCAN_H
#define HYB_READER_SETS_SCAN_H

#include "reader/sets/kernel.h"

/* As hyb_read_runs, for those in [*position, end). Moves *position on to where the next one
 * starts, since the cursor has gone that far and cannot go back. */
hyb_status hyb_cursor_read_runs(const hyb_set_kernel *kernel, hyb_cursor *cursor,
                                uint64_t *position, uint64_t end, hyb_run *runs, size_t capacity,
                                size_t *count, hyb_error *error);

hyb_status hyb_cursor_read_bits(const hyb_set_kernel *kernel, hyb_cursor *cursor, uint64_t start,
                                uint64_t end, uint64_t *words, hyb_error *error);

#endif
