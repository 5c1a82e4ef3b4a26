/* Linux limits the mappings of a process, and reports that limit as a lack of memory. */
#ifndef HYB_READER_SOURCES_MAPPINGS_H
#define HYB_READER_SOURCES_MAPPINGS_H

#include "hybmap.h"

/* Returns `status`. If that is HYB_ERROR_MEMORY and the limit is the cause, the message says so. */
hyb_status hyb_explain_mapping_limit(hyb_status status, const char *name, hyb_error *error);

#endif
