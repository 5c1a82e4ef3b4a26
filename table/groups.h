/* Making room for a group: the entries whose names start with a prefix that ends in a slash. The
 * command uses this for BED files. */
#ifndef HYB_TABLE_GROUPS_H
#define HYB_TABLE_GROUPS_H

#include "hybmap.h"

/* HYB_ERROR_EXISTS if the group has entries, unless the flags replace it: then they are removed. */
hyb_status hyb_transaction_clear_group(hyb_transaction *transaction, const char *prefix,
                                       unsigned flags, hyb_error *error);

#endif
