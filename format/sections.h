/* Which sections each kind and form of image has, and how large they are. */
#ifndef HYB_FORMAT_SECTIONS_H
#define HYB_FORMAT_SECTIONS_H

#include "format/header.h"

/* Queries stay in bounds on any bytes because these sizes hold. */
hyb_status hyb_sections_check(const hyb_header *header, const char *name, hyb_error *error);

#endif
