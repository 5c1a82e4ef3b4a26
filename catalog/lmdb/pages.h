/* Checks of LMDB's data file, which has no checksums and which LMDB itself trusts. */
#ifndef HYB_CATALOG_LMDB_PAGES_H
#define HYB_CATALOG_LMDB_PAGES_H

#include "format/error.h"

/* In O(1), and before LMDB sees the file: that it is of this LMDB's generation, that opening it is
 * safe, and that LMDB will take its latest commit. */
hyb_status hyb_pages_check_roots(int directory, const char *label, hyb_error *error);

#endif
