/* Makes the Nth call of some kinds go wrong. The linker sends those calls here, from the library
 * and from the static LMDB and zstd alike. */
#ifndef HYB_TESTS_FAULTS_H
#define HYB_TESTS_FAULTS_H

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    FAULT_ALLOCATION,  /* malloc, one of its kin, or mmap fails once */
    FAULT_SYSTEM_CALL, /* a write, read, sync, link or rename fails once */
    FAULT_FULL_DISK,   /* every write fails from then on */
    FAULT_INTERRUPTION,
    FAULT_SHORT_TRANSFER,
    FAULT_KINDS
} fault_kind;

void fault_arm(fault_kind kind, uint64_t skipped_calls);

/* Whether the fault happened. */
bool fault_disarm(void);

/* As on a file system that has no O_TMPFILE. */
extern bool fault_named_temporaries;

/* Which shared mappings of files fail. */
typedef enum { REFUSE_NONE, REFUSE_FIXED, REFUSE_ALL } mapping_refusal;
extern mapping_refusal fault_refused_mappings;

/* Mappings made and not yet unmapped. */
extern int64_t fault_live_mappings;

#endif
