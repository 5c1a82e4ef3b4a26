#ifndef HYB_TESTS_RESEAL_H
#define HYB_TESTS_RESEAL_H

#include <stddef.h>
#include <stdint.h>

/* Recomputes the checksums of an altered image, as someone crafting a file would, so that the
 * checks behind them are reached. Does what it can with any bytes. */
void reseal(uint8_t *image, size_t size);

/* The same for a catalog's or an archive's record. */
void reseal_record(const uint8_t *name, size_t name_size, uint8_t *record, size_t room);

/* The same for an archive, its records and its members. */
void reseal_archive(uint8_t *image, size_t size);

#endif
