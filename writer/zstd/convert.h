/* What packing and unpacking share: one pass from a mapped file to a published one. */
#ifndef HYB_WRITER_ZSTD_CONVERT_H
#define HYB_WRITER_ZSTD_CONVERT_H

#include "reader/sources/source.h"
#include "writer/spool.h"

typedef hyb_status hyb_conversion(hyb_source *from, const char *name, const void *settings,
                                  hyb_spool *to, hyb_error *error);

hyb_status hyb_convert(const char *from, const char *to, hyb_conversion *conversion,
                       const void *settings, hyb_error *error);

/* Checks the header and every checksum of the image that fills a source. */
hyb_status hyb_check_whole(hyb_source *source, const char *name, hyb_error *error);

#endif
