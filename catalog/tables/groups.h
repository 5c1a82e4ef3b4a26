/* Making room for a group: the entries whose names start with a prefix that ends in a slash. The
 * command uses this too, for BED files. */
#ifndef HYB_CATALOG_TABLES_GROUPS_H
#define HYB_CATALOG_TABLES_GROUPS_H

#include "hybmap.h"

/* HYB_ERROR_EXISTS unless the group is empty, or the flags replace it and it is plain which of its
 * entries are its own. */
hyb_status hyb_group_admit(hyb_transaction *transaction, const char *prefix, unsigned flags,
                           hyb_error *error);

/* Removes those, and what the register says of them. */
hyb_status hyb_group_vacate(hyb_transaction *transaction, const char *prefix, hyb_error *error);

/* Does both for each column of a catalog that is about to be copied whole. */
hyb_status hyb_make_room_for_columns(hyb_transaction *transaction, hyb_snapshot *from,
                                     unsigned flags, hyb_error *error);

#endif
