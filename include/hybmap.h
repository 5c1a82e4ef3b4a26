/* hybmap: compressed bitvectors that are queried straight from a file.
 *
 * What holds for every function, unless its own comment says otherwise:
 *
 * - Positions count from 0, and ranges are half-open. Words are read lowest bit first.
 * - A function that returns hyb_status takes a hyb_error last, which may be NULL and is written
 *   only on failure. A handle is returned through `out`, which is set to NULL on failure.
 * - Other pointers must not be NULL, except an array of no elements. A function that returns
 *   hyb_status refuses NULL as misuse, one that only closes, ends or aborts a handle ignores it,
 *   and the rest do not check.
 * - Arguments are borrowed for the call only.
 * - An open index may be used from many threads with no lock; a writer from one at a time.
 * - A call that must wait for many members or shards, of a remote or cold file, starts up to 128
 *   threads to wait together, and ends them before it returns; see hyb_spare_threads. Your
 *   functions run in your thread.
 * - The library never prints, exits, aborts or installs a signal handler.
 *
 * A file must not be changed in place or truncated while it is open: as with any mapping, reading
 * a page that is gone raises SIGBUS. Replacing it, as the writer does, or deleting it is safe.
 */
#ifndef HYBMAP_H
#define HYBMAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HYB_API __attribute__((visibility("default")))

#define HYB_VERSION "1.2.0"

/* No such answer. */
#define HYB_NONE UINT64_MAX

/* The longest vector, in bits. */
#define HYB_MAX_LENGTH (UINT64_C(1) << 63)

/* Later releases may add codes: treat any but HYB_OK as a failure. */
typedef enum {
    HYB_OK = 0,
    HYB_ERROR_IO = 1,          /* the system refused to open, read, write or sync */
    HYB_ERROR_MEMORY = 2,      /* out of memory or address space */
    HYB_ERROR_MISUSE = 3,      /* a bad argument or call; it changed nothing */
    HYB_ERROR_LIMIT = 4,       /* past a stated limit; the call changed nothing */
    HYB_ERROR_NOT_FOUND = 5,   /* no such file or name */
    HYB_ERROR_EXISTS = 6,      /* the name is taken */
    HYB_ERROR_FOREIGN = 7,     /* not a hybmap file */
    HYB_ERROR_UNSUPPORTED = 8, /* a file or an option needs a newer release */
    HYB_ERROR_DAMAGED = 9,     /* cut off, altered or inconsistent */
    HYB_ERROR_KIND = 10,       /* a hybmap file of another kind than the call needs */
    HYB_ERROR_NOT_BUILT = 11,  /* needs an optional library that this build left out */
    HYB_ERROR_TIMEOUT = 12,    /* a wait ran out of the time that it was given */
    HYB_ERROR_CANCELLED = 13   /* see hyb_cancel_when */
} hyb_status;

/* The message names the file, the place and the cause. It is one line of UTF-8, safe to print. */
typedef struct {
    hyb_status status;
    char message[256];
} hyb_error;

/* Causes that are not the system's. Later releases may add more. */
enum {
    HYB_CAUSE_DATABASE = -1,       /* the damage is in a catalog's data.mdb, not in an index */
    HYB_CAUSE_UNKNOWN_LENGTH = -2, /* see hyb_snapshot_evaluate */
    HYB_CAUSE_NOT_ORDERED = -3,    /* an expression compares what is no ordered column */
    HYB_CAUSE_NAME_TAKEN = -4,     /* HYB_CATALOG_REPLACE would have allowed the change */
    HYB_CAUSE_NAMING = -5          /* groups seem to name their sequences differently */
};

/* For an error that the library has filled in, or a copy of all of it: the errno of the system call
 * that failed, or one of the causes above, or 0 if the status says all that is known. */
HYB_API int hyb_error_cause(const hyb_error *error);

typedef struct hyb_index hyb_index;
typedef struct hyb_writer hyb_writer;

/* The release of the library in use, such as "1.2.0". The string is static. */
HYB_API const char *hyb_version(void);

/* The instruction set chosen for this CPU, such as "avx2". The string is static. The environment
 * variable HYBMAP_KERNEL, read once, may name another one that the CPU can run. */
HYB_API const char *hyb_kernel(void);

/* Lets another thread, or a signal handler, stop the calling thread's work by an atomic store to a
 * byte. While *flag is not 0, any call may fail with HYB_ERROR_CANCELLED. Verifying, combining,
 * counting, searching and writing a file do so at their next step, though the sorting of a text is
 * one step; and no writer finishes, and no transaction commits. The flag must last until this is
 * called again, with another or with NULL. Returns the one before, so that it can be put back. */
HYB_API const volatile uint8_t *hyb_cancel_when(const volatile uint8_t *flag);

/* How many threads the library would start now without being asked to, at most 128. It is 0 under a
 * limit on address space or data, which their stacks and heaps would use up. Under a limit on
 * processes, it leaves at least 256 for the rest of the program. It reads a few small files. */
HYB_API uint32_t hyb_spare_threads(void);

/* ---- Writing ---- */

typedef enum {
    HYB_FORM_AUTO = 0,   /* hybrid, unless sparse is much smaller */
    HYB_FORM_HYBRID = 1, /* the faster; at most 2^43 bits */
    HYB_FORM_SPARSE = 2  /* Elias-Fano over positions or runs */
} hyb_form;

/* For speed, bits stay plain unless encoding halves them, and only very few are stored sparsely.
 * Set operations are then several times as fast at middle densities. Any release reads either. */
typedef enum { HYB_OPTIMIZE_SIZE = 0, HYB_OPTIMIZE_SPEED = 1 } hyb_optimize;

/* Zero means the default in every field, so start from {0}, or {} in C++. Set struct_size to
 * sizeof(hyb_writer_options): with zero there, the fields after `compact` are not read. */
typedef struct {
    uint32_t struct_size;
    uint32_t form;              /* a hyb_form */
    uint32_t superblock_blocks; /* 8, 16, 32 (default) or 64 blocks of 256 bits */
    uint32_t select_spacing;    /* superblocks per select sample, at least: 1 to 1024, default 2 */
    uint32_t threads;           /* 1 (default) to 64; the bytes written are the same */
    uint32_t compact;           /* 1 aligns sections to 8 bytes instead of 4096, for embedding */
    uint32_t optimize;          /* a hyb_optimize; needs struct_size */
} hyb_writer_options;

/* Starts an index that hyb_writer_finish will publish at `path`. Until then, and after any
 * failure, what was at `path` stays as it was. Memory is bounded: what outgrows it goes to unnamed
 * files in the same directory. A symbolic link is followed. `options` may be NULL. */
HYB_API hyb_status hyb_writer_create(const char *path, const hyb_writer_options *options,
                                     hyb_writer **out, hyb_error *error);

/* Starts an index in memory. `bytes` and `size` must outlive the writer: a successful
 * hyb_writer_finish stores the image there, and the caller releases it with free(). `options` may
 * be NULL. */
HYB_API hyb_status hyb_writer_create_memory(void **bytes, size_t *size,
                                            const hyb_writer_options *options, hyb_writer **out,
                                            hyb_error *error);

/* Appends may be of any length and mixed freely, and take time in step with what they are given.
 * Past HYB_MAX_LENGTH they fail with HYB_ERROR_LIMIT. After that or HYB_ERROR_MISUSE the writer is
 * as it was; after any other failure every later call repeats that failure. */

/* Appends the first `bits` bits of `words`. The rest of the last word is ignored. */
HYB_API hyb_status hyb_writer_append_words(hyb_writer *writer, const uint64_t *words, uint64_t bits,
                                           hyb_error *error);

/* Appends `count` copies of `bit`, in time that does not depend on `count`. */
HYB_API hyb_status hyb_writer_append_run(hyb_writer *writer, bool bit, uint64_t count,
                                         hyb_error *error);

/* Appends zeros up to each position, and a one at it. Positions count from the start of the
 * vector, must increase, and must not lie in what is already written. */
HYB_API hyb_status hyb_writer_append_positions(hyb_writer *writer, const uint64_t *positions,
                                               size_t count, hyb_error *error);

/* The bits appended so far; after a text, those of the bitvector that stores it. O(1). */
HYB_API uint64_t hyb_writer_length(const hyb_writer *writer);

/* Completes the index, in time that follows its size, and publishes it atomically and durably.
 * Always frees the writer. If only the last step fails, syncing the directory, the old file is put
 * back where that is possible. */
HYB_API hyb_status hyb_writer_finish(hyb_writer *writer, hyb_error *error);

/* Frees the writer and publishes nothing. */
HYB_API void hyb_writer_abort(hyb_writer *writer);

/* ---- Opening ---- */

/* With no flag, opening is O(1) and reads are checked: each page is compared with its checksum
 * before it is first read, so accidental damage gives an error and never a wrong answer. Whatever
 * the flags, no file makes a call hang or read out of bounds. Flags may be combined. */
#define HYB_OPEN_PRELOAD 0x1U /* read the whole file in now, and ask for huge pages */
#define HYB_OPEN_CHECKED 0x2U /* names the default */
#define HYB_OPEN_VERIFY 0x4U  /* open only if hyb_verify passes */
#define HYB_OPEN_UNCHECKED                                                                         \
    0x8U /* skip the checksums; a damaged file may then give wrong answers                         \
          */

/* Maps an index of any kind, plain or packed, and keeps no descriptor of the file. The caller
 * closes it. A file that is not one is HYB_ERROR_FOREIGN, _UNSUPPORTED or _DAMAGED; an archive is
 * _KIND. Opening a packed one also reads its seek table, 12 bytes per 128 KiB. */
HYB_API hyb_status hyb_open(const char *path, unsigned flags, hyb_index **out, hyb_error *error);

/* The same for exactly `size` bytes, at any alignment, without copying. They must stay valid and
 * unchanged until hyb_close. */
HYB_API hyb_status hyb_open_memory(const void *bytes, size_t size, unsigned flags, hyb_index **out,
                                   hyb_error *error);

/* A piece of a file that a reader is asked for. */
typedef struct {
    uint64_t offset;
    size_t size;     /* never 0, and never past the end of the file */
    void *bytes;     /* room for them */
    size_t received; /* 0, until the reader says how many came */
} hyb_range;

/* A file that the caller reads for the library: from a server, an object store or anywhere else.
 * struct_size is as in hyb_writer_options. */
typedef struct {
    uint32_t struct_size;
    const char *name; /* for messages; may be NULL */
    uint64_t size;    /* of the file */
    void *context;
    /* Fills in ranges, which are in order, apart, and at most 32 MiB in all; it may fetch them side
     * by side. On failure it returns another status than HYB_OK, and may write why to
     * error->message. It runs in the thread of the call that needs the bytes, so several may run at
     * once, and must not use the index. */
    hyb_status (*read)(void *context, hyb_range *ranges, size_t count, hyb_error *error);
    void (*close)(void *context); /* may be NULL */
} hyb_reader;

/* As hyb_open, through a reader. Bytes are asked for when they are first needed, those of a batch
 * together, and then kept as a pack's are. Reads are always checked. A read that fails or comes
 * short is HYB_ERROR_IO, and is tried again by the next call that needs it. Unless an argument is
 * NULL, `close` is called once: by hyb_close, or by this call if it fails. */
HYB_API hyb_status hyb_open_reader(const hyb_reader *reader, unsigned flags, hyb_index **out,
                                   hyb_error *error);

/* Checks every checksum and structural rule, in time that follows the size of the file, and fails
 * with HYB_ERROR_DAMAGED. One that passes answers every query consistently, whoever made it; but
 * see hybmap/search.h. */
HYB_API hyb_status hyb_verify(const hyb_index *index, hyb_error *error);

/* Frees the index. No other call on it may be running. */
HYB_API void hyb_close(hyb_index *index);

/* ---- Queries ----
 *
 * A query has no answer (HYB_NONE, or -1 for a bit) when its argument is out of range, when it
 * meets damage, when a read fails, or when the index is of another
 * kind. In the hybrid form get and rank are O(1), and select is O(1) on average and O(log n) at
 * worst. In the sparse form all are O(1) on average and O(log n) at worst. In a packed index, the
 * first query to touch a frame unpacks it, and only those that need the same frame wait. On a plain
 * file or memory, none allocates. */

/* HYB_OK if every missing answer so far meant "out of range". Otherwise describes the first damage
 * or failed read that a query on this handle met, or failing that a question of the wrong kind. It
 * stays set until the index is closed; queries that touch only intact pages still answer. */
HYB_API hyb_status hyb_query_status(const hyb_index *index, hyb_error *error);

/* The latest damage or failed read that the calling thread has met, in any index, since it last
 * asked; or else HYB_OK. Ask before and after a query on an index of the right kind: if it has no
 * answer and this is HYB_OK, its argument was out of range. */
HYB_API hyb_status hyb_query_outcome(hyb_error *error);

/* The number of bits, or of entries in a text index. O(1), like the next. */
HYB_API uint64_t hyb_length(const hyb_index *index);
/* The number of ones; in a text index, of the bitvector that stores it. */
HYB_API uint64_t hyb_ones(const hyb_index *index);

/* The bit at i, for i < length. */
HYB_API int hyb_get(const hyb_index *index, uint64_t i);

/* The ones, or zeros, in [0, i), for i <= length. */
HYB_API uint64_t hyb_rank1(const hyb_index *index, uint64_t i);
HYB_API uint64_t hyb_rank0(const hyb_index *index, uint64_t i);

/* The position of the one, or zero, that has k like it before it. */
HYB_API uint64_t hyb_select1(const hyb_index *index, uint64_t k);
HYB_API uint64_t hyb_select0(const hyb_index *index, uint64_t k);

/* hyb_get, with hyb_rank1 stored in *rank, for the price of one. With -1, *rank is HYB_NONE. */
HYB_API int hyb_get_rank1(const hyb_index *index, uint64_t i, uint64_t *rank);

/* The nearest one, or zero, at or after i, and at or before i, for i < length. Each costs a rank
 * and a select. */
HYB_API uint64_t hyb_next1(const hyb_index *index, uint64_t i);
HYB_API uint64_t hyb_next0(const hyb_index *index, uint64_t i);
HYB_API uint64_t hyb_prev1(const hyb_index *index, uint64_t i);
HYB_API uint64_t hyb_prev0(const hyb_index *index, uint64_t i);

/* The ones in [start, end), for start <= end <= length. Costs two ranks. */
HYB_API uint64_t hyb_count1(const hyb_index *index, uint64_t start, uint64_t end);

/* Batches answer in[j] in out[j], two or three times as fast as a loop because their cache misses
 * overlap, and faster still if `in` is sorted. On a cold file their reads overlap too. `in` may
 * equal `out` (or `ranks`), but must not otherwise overlap it. */
HYB_API void hyb_get_many(const hyb_index *index, const uint64_t *in, size_t count, int8_t *out);
HYB_API void hyb_rank1_many(const hyb_index *index, const uint64_t *in, size_t count,
                            uint64_t *out);
HYB_API void hyb_rank0_many(const hyb_index *index, const uint64_t *in, size_t count,
                            uint64_t *out);
HYB_API void hyb_select1_many(const hyb_index *index, const uint64_t *in, size_t count,
                              uint64_t *out);
HYB_API void hyb_select0_many(const hyb_index *index, const uint64_t *in, size_t count,
                              uint64_t *out);
HYB_API void hyb_get_rank1_many(const hyb_index *index, const uint64_t *in, size_t count,
                                int8_t *bits, uint64_t *ranks);

/* Hints that start loading what a get or rank at i, or a select of k, will read. Give them a dozen
 * or more queries ahead. Any argument is allowed. */
HYB_API void hyb_prefetch_rank(const hyb_index *index, uint64_t i);
HYB_API void hyb_prefetch_select1(const hyb_index *index, uint64_t k);
HYB_API void hyb_prefetch_select0(const hyb_index *index, uint64_t k);

/* ---- Reading in order ----
 *
 * These decode in bulk, and allocate as queries do. A call costs one seek plus what it returns, so
 * give it room for some hundreds of results. They fail on damage, on a
 * list that is out of order, and on an index that is not a bitvector. */

typedef struct {
    uint64_t start, end;
} hyb_run;

/* Iterates over the places that hold `bit`. Set `position` to start anywhere, or to jump. It owns
 * nothing, may be copied, and is for one thread at a time. */
typedef struct {
    const hyb_index *index;
    uint64_t position;
    bool bit;
} hyb_iterator;

/* Stores the next positions, sets *count, and moves the iterator past them. The rest of the buffer
 * may be overwritten. *count is less than `capacity` only at the end. On failure it is 0 and the
 * iterator stays. */
HYB_API hyb_status hyb_read_positions(hyb_iterator *iterator, uint64_t *positions, size_t capacity,
                                      size_t *count, hyb_error *error);

/* The same for runs. Each is as long as it can be, but none starts before the iterator. */
HYB_API hyb_status hyb_read_runs(hyb_iterator *iterator, hyb_run *runs, size_t capacity,
                                 size_t *count, hyb_error *error);

/* Copies the bits in [start, end) to (end - start + 63) / 64 words, padding the last with zeros.
 * It is misuse unless start <= end <= length. */
HYB_API hyb_status hyb_read_bits(const hyb_index *index, uint64_t start, uint64_t end,
                                 uint64_t *words, hyb_error *error);

/* ---- Set operations ---- */

typedef enum {
    HYB_AND = 0,
    HYB_OR = 1,
    HYB_XOR = 2,
    HYB_ANDNOT = 3 /* the first input without all the others */
} hyb_operation;

/* Appends the combination of one or more bitvectors to a writer. It is as long as the longest
 * input, and shorter ones count as padded with zeros. What one input decides alone is not read from
 * the others, and the time follows the encoded size of what is read, never the length. If an input
 * proves damaged, the writer fails too, so that half a result cannot be published. Beyond four
 * inputs, it allocates up to 8 KiB for each. */
HYB_API hyb_status hyb_writer_append_combined(hyb_writer *writer, hyb_operation operation,
                                              const hyb_index *const *inputs, size_t count,
                                              hyb_error *error);

/* Stores the number of ones of that combination in *ones, without writing it. Allocates nothing for
 * up to four inputs. */
HYB_API hyb_status hyb_count_combined(hyb_operation operation, const hyb_index *const *inputs,
                                      size_t count, uint64_t *ones, hyb_error *error);

/* Sets counts[i * column_count + j] to the number of ones that rows[i] and columns[j] share. Each
 * input is decoded once for many pairs, which is much faster than counting them one by one. It
 * allocates at most 4 MiB. After a failure, the counts mean nothing. */
HYB_API hyb_status hyb_count_pairs(const hyb_index *const *rows, size_t row_count,
                                   const hyb_index *const *columns, size_t column_count,
                                   uint64_t *counts, hyb_error *error);

/* ---- Roaring's and SDSL's files ---- */

typedef enum {
    HYB_FORMAT_ROARING = 0,   /* either width below: the one that is read, or the least that fits */
    HYB_FORMAT_ROARING32 = 1, /* the portable format */
    HYB_FORMAT_ROARING64 = 2, /* its 64-bit extension */
    HYB_FORMAT_SDSL2 = 3,     /* a little-endian bit_vector; either value reads both versions */
    HYB_FORMAT_SDSL3 = 4
} hyb_format;

/* The bytes of a file: all of them, or else the first piece and a way to get the next. */
typedef struct hyb_input {
    const void *bytes;
    size_t size;
    const char *name; /* for messages; may be NULL */

    /* Or NULL. Sets the bytes and the size of the copy that it is given, to the next piece or at
     * the end to an empty one. False is a failure. */
    bool (*more)(struct hyb_input *input);
    void *context;
} hyb_input;

/* Appends the bits of one whole file, but at most `most` (HYB_NONE for all). An SDSL file is cut
 * there. A Roaring bitmap ends at its last one, and a value from `most` on is HYB_ERROR_LIMIT.
 * Every Roaring format also reads a deletion vector of Delta Lake or Iceberg, and tests its
 * checksum. A malformed file is HYB_ERROR_DAMAGED or HYB_ERROR_FOREIGN. If the file is refused, for
 * whatever cause, the writer fails too. */
HYB_API hyb_status hyb_writer_import(hyb_writer *writer, hyb_format format, const hyb_input *input,
                                     uint64_t most, hyb_error *error);

/* Takes the next piece of a file. False is a failure, which ends the call with HYB_ERROR_IO. */
typedef bool hyb_sink(void *context, const void *bytes, size_t size);

/* Writes a bitvector as such a file, in about a megabyte of memory. Roaring does not record the
 * zeros after the last one. HYB_ERROR_LIMIT is for a one that 32 bits cannot hold, and for more
 * than 2^43 bits in SDSL's format. */
HYB_API hyb_status hyb_export(const hyb_index *index, hyb_format format, hyb_sink *sink,
                              void *context, hyb_error *error);

/* Passes the bytes of a file to `sink`, and returns whether that is all of them. */
typedef bool hyb_producer(void *context, hyb_sink *sink, void *sink_context);

/* Writes any bytes to a path as hyb_writer_finish writes an index: atomically and durably, while
 * programs that have the old file open or mapped keep its contents. If the producer returns false,
 * the path is left as it was. */
HYB_API hyb_status hyb_replace_file(const char *path, hyb_producer *produce, void *context,
                                    hyb_error *error);

/* ---- Packing ----
 *
 * A packed index or archive is in zstd's seekable format. It is opened like a plain one, and frames
 * are unpacked as queries touch them and kept until it is closed: past 32 MiB, in an unnamed file
 * in $TMPDIR, or else /var/tmp or /tmp. If that is full, a read fails with HYB_ERROR_IO. Both calls
 * stream, check the checksums of what they copy, and publish `to` as hyb_writer_finish would. `to`
 * is no more readable to others than `from` is. */

/* Zero means the default in every field; struct_size is as in hyb_writer_options. */
typedef struct {
    uint32_t struct_size;
    uint32_t level;   /* zstd's, 1 to 22, default 3 */
    uint32_t threads; /* 1 (default) to 64; the bytes written are the same */
} hyb_pack_options;

/* `options` may be NULL. A file that is packed already is HYB_ERROR_KIND. */
HYB_API hyb_status hyb_pack(const char *from, const char *to, const hyb_pack_options *options,
                            hyb_error *error);

/* Also takes what plain zstd compressed. A file that is not packed is HYB_ERROR_KIND. */
HYB_API hyb_status hyb_unpack(const char *from, const char *to, hyb_error *error);

/* ---- Inspection ---- */

typedef enum {
    HYB_KIND_BITVECTOR = 0,
    HYB_KIND_PLCP = 1,
    HYB_KIND_WAVELET = 2,
    HYB_KIND_BWT = 3,
    HYB_KIND_SEARCH = 5,
    HYB_KIND_ARRAY = 6
} hyb_kind;

/* Later releases may add fields at the end, so only the library makes one of these. */
typedef struct {
    uint64_t length, ones; /* as hyb_length and hyb_ones */
    uint64_t bytes;        /* of the image, unpacked */
    uint32_t version;      /* of the file format */
    uint32_t kind;         /* a hyb_kind */
    uint32_t form;         /* HYB_FORM_HYBRID or HYB_FORM_SPARSE; 0 in a search index or an array */
    uint32_t superblock_blocks; /* 0 unless the form is hybrid */
    uint64_t documents;         /* of a search index, and else 0 */
    uint32_t seal;              /* a checksum of the image; another is unlikely to share it */
    uint64_t shards;            /* of a search index, each of which a query asks; and else 0 */
    uint32_t width;             /* of an array's values in bits, and else 0 */
    uint32_t upper_case;        /* 1 if a search index's last shard has that option */
} hyb_info;

/* O(1). The result is valid until hyb_close. */
HYB_API const hyb_info *hyb_describe(const hyb_index *index);

/* One line of the account of an index's bytes. The group "sections" adds up to the whole image;
 * "superblocks" and "blocks" divide the hybrid form's payload by encoding, and "parts" a search
 * index's shards. Strings are static.
 * Later releases may add groups, lines, and fields at the end. */
typedef struct {
    const char *group, *name;
    uint64_t count, bytes;
} hyb_usage;

/* Calls `visit` for each line, group by group. Reads every superblock and block header first, so
 * after a failure it has not been called. */
HYB_API hyb_status hyb_measure(const hyb_index *index,
                               void (*visit)(const hyb_usage *usage, void *context), void *context,
                               hyb_error *error);

/* ---- Building from unsorted input ---- */

/* Collects ranges of set bits in any order, for one bitvector or for many that have a key each.
 * What outgrows memory goes to an unnamed file in `directory`, or in $TMPDIR if that is set. A
 * sorter is for one thread at a time. After a failure it can only be freed. */
typedef struct hyb_sorter hyb_sorter;

HYB_API hyb_status hyb_sorter_create(const char *directory, hyb_sorter **out, hyb_error *error);
HYB_API void hyb_sorter_free(hyb_sorter *sorter);

/* Ranges may overlap or be empty. A key has at most HYB_MAX_NAME bytes, and exists even if it has
 * no range. For a single bitvector, use "". Adding after either of the next two calls is misuse. */
HYB_API hyb_status hyb_sorter_add(hyb_sorter *sorter, const char *key, const hyb_run *ranges,
                                  size_t count, hyb_error *error);

/* Gives the least key, in byte order, that has not been written; or NULL if none is left. The
 * string is valid until the sorter moves on to another key. */
HYB_API hyb_status hyb_sorter_peek(hyb_sorter *sorter, const char **key, hyb_error *error);

/* Appends that key's ranges, counted from the writer's present length, up to their last set bit. */
HYB_API hyb_status hyb_writer_append_sorted(hyb_writer *writer, hyb_sorter *sorter,
                                            hyb_error *error);

#ifdef __cplusplus
}
#endif

#include "hybmap/array.h"
#include "hybmap/catalog.h"
#include "hybmap/expression.h"
#include "hybmap/search.h"
#include "hybmap/table.h"
#include "hybmap/text.h"

#endif
