/* hybmap: compressed bitvectors that are queried directly from a file.
 *
 * These rules apply to every function, unless its own comment says otherwise:
 *
 * - Positions count from 0, and ranges exclude their end. In a word, the lowest bit comes first.
 * - A function that returns hyb_status takes a hyb_error as its last argument. That may be NULL,
 *   and is written only on failure. A new handle is returned through `out`, which is set to NULL on
 *   failure.
 * - Other pointers must not be NULL, except for an empty array. A function that returns hyb_status
 *   rejects NULL with HYB_ERROR_MISUSE. A function that only closes, ends or aborts a handle
 *   ignores NULL. The other functions do not check.
 * - The library does not keep a pointer to an argument after the call returns.
 * - Any number of threads may use an open index without a lock. A writer must be used by one thread
 *   at a time.
 * - A call that has to wait for many indexes or shards of a remote or cold file starts up to 128
 *   threads, and ends them before it returns; see hyb_spare_threads. Your callbacks always run in
 *   your own thread.
 * - The library never prints, exits, aborts or installs a signal handler.
 *
 * Do not overwrite or truncate a file while it is open. As with any mapping, reading a page that no
 * longer exists raises SIGBUS. It is safe to delete the file, or to replace it by renaming, as the
 * writer does. */
#ifndef HYBMAP_H
#define HYBMAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HYB_API __attribute__((visibility("default")))

#define HYB_VERSION "1.3.0"

/* The result of a query that has no answer. */
#define HYB_NONE UINT64_MAX

/* The maximum length of a bitvector, in bits. */
#define HYB_MAX_LENGTH (UINT64_C(1) << 63)

/* Later releases may add codes, so treat anything but HYB_OK as a failure. */
typedef enum {
    HYB_OK = 0,
    HYB_ERROR_IO = 1,          /* the system refused to open, read, write or sync */
    HYB_ERROR_MEMORY = 2,      /* out of memory or address space */
    HYB_ERROR_MISUSE = 3,      /* an invalid argument or call; nothing was changed */
    HYB_ERROR_LIMIT = 4,       /* a documented limit was exceeded; nothing was changed */
    HYB_ERROR_NOT_FOUND = 5,   /* no such file or name */
    HYB_ERROR_EXISTS = 6,      /* the name already exists */
    HYB_ERROR_FOREIGN = 7,     /* not a hybmap file */
    HYB_ERROR_UNSUPPORTED = 8, /* a file or an option needs a newer release */
    HYB_ERROR_DAMAGED = 9,     /* the file is truncated, corrupt or inconsistent */
    HYB_ERROR_KIND = 10,       /* a hybmap file, but of the wrong kind for the call */
    HYB_ERROR_NOT_BUILT = 11,  /* needs an optional library that this build left out */
    HYB_ERROR_TIMEOUT = 12,    /* a wait timed out */
    HYB_ERROR_CANCELLED = 13   /* see hyb_cancel_when */
} hyb_status;

/* The message names the file, the place and the cause. It is one line of UTF-8 with control
 * characters escaped, so it is safe to print. */
typedef struct {
    hyb_status status;
    char message[256];
} hyb_error;

/* hybmap's own causes, for hyb_error_cause. Later releases may add more. */
enum {
    HYB_CAUSE_DATABASE = -1,       /* the damage is in a catalog's data.mdb, not in an index */
    HYB_CAUSE_UNKNOWN_LENGTH = -2, /* see hyb_snapshot_evaluate */
    HYB_CAUSE_NOT_ORDERED = -3,    /* a comparison names no ordered column */
    HYB_CAUSE_NAME_TAKEN = -4,     /* HYB_CATALOG_REPLACE would have allowed the change */
    HYB_CAUSE_NAMING = -5          /* groups seem to name their sequences differently */
};

/* Returns the errno of the system call that failed, or one of the causes above, or 0 if the status
 * is all that is known. `error` must have been filled in by the library, or be a complete copy of
 * such an error. */
HYB_API int hyb_error_cause(const hyb_error *error);

typedef struct hyb_index hyb_index;
typedef struct hyb_writer hyb_writer;

/* Returns the version of the library in use, such as "1.3.0", as a static string. */
HYB_API const char *hyb_version(void);

/* Returns the name of the instruction set in use, such as "avx2", as a static string. The
 * environment variable HYBMAP_KERNEL, which is read once, can select another one that the CPU
 * supports. */
HYB_API const char *hyb_kernel(void);

/* Makes the calling thread's work cancellable. Another thread or a signal handler cancels it by
 * storing a non-zero byte to *flag atomically. While *flag is not 0, any call may fail with
 * HYB_ERROR_CANCELLED, no writer finishes, and no transaction commits. Verifying, combining,
 * counting, searching and writing a file stop at their next step. Sorting a text is a single step.
 *
 * The flag must stay valid until you call this again with another flag or with NULL. Returns the
 * previous flag, so that you can restore it. */
HYB_API const volatile uint8_t *hyb_cancel_when(const volatile uint8_t *flag);

/* Returns how many threads the library would start by itself now, at most 128. This is 0 under a
 * limit on address space or data, because their stacks and heaps would use it up. Under a limit on
 * processes, at least 256 are left for the rest of the program. The call reads a few small system
 * files. */
HYB_API uint32_t hyb_spare_threads(void);

/* ---- Writing ---- */

typedef enum {
    HYB_FORM_AUTO = 0,   /* hybrid, unless sparse is much smaller */
    HYB_FORM_HYBRID = 1, /* faster, and at most 2^43 bits long */
    HYB_FORM_SPARSE = 2  /* Elias-Fano over positions or runs */
} hyb_form;

/* With HYB_OPTIMIZE_SPEED, bits are stored uncompressed unless encoding halves their size, and only
 * very sparse sets get the sparse form. Set operations are then several times as fast at medium
 * densities. */
typedef enum { HYB_OPTIMIZE_SIZE = 0, HYB_OPTIMIZE_SPEED = 1 } hyb_optimize;

/* A field that is zero gets its default, so initialise the struct with {0}, or {} in C++. Set
 * struct_size to sizeof(hyb_writer_options). If struct_size is zero, the fields after `compact` are
 * ignored. */
typedef struct {
    uint32_t struct_size;
    uint32_t form;              /* a hyb_form */
    uint32_t superblock_blocks; /* 8, 16, 32 (default) or 64 blocks of 256 bits */
    uint32_t select_spacing;    /* superblocks per select sample: 1 to 1024, default 2 */
    uint32_t threads;           /* 1 (default) to 64; the bytes written are the same */
    uint32_t compact;           /* 1 aligns sections to 8 bytes instead of 4096, for embedding */
    uint32_t optimize;          /* a hyb_optimize; needs struct_size */
} hyb_writer_options;

/* Starts an index that hyb_writer_finish will store at `path`. Until then, and after any failure,
 * an existing file at `path` is unchanged. Memory use is bounded; larger data goes to temporary
 * files in the same directory. A symbolic link is followed. `options` may be NULL. */
HYB_API hyb_status hyb_writer_create(const char *path, const hyb_writer_options *options,
                                     hyb_writer **out, hyb_error *error);

/* Starts an index in memory. A successful hyb_writer_finish stores its address and size through
 * `bytes` and `size`, so those variables must outlive the writer. Release the bytes with free().
 * `options` may be NULL. */
HYB_API hyb_status hyb_writer_create_memory(void **bytes, size_t *size,
                                            const hyb_writer_options *options, hyb_writer **out,
                                            hyb_error *error);

/* Appends may have any length and can be mixed freely. Their time is proportional to their input.
 * An append past HYB_MAX_LENGTH fails with HYB_ERROR_LIMIT. After that error or HYB_ERROR_MISUSE,
 * the writer is unchanged and can still be used. After any other error, every later call returns
 * the same error. */

/* Appends the first `bits` bits of `words`. The rest of the last word is ignored. */
HYB_API hyb_status hyb_writer_append_words(hyb_writer *writer, const uint64_t *words, uint64_t bits,
                                           hyb_error *error);

/* Appends `count` copies of `bit`, in time that does not depend on `count`. */
HYB_API hyb_status hyb_writer_append_run(hyb_writer *writer, bool bit, uint64_t count,
                                         hyb_error *error);

/* Appends 0-bits up to each position, and a 1-bit at it. Positions count from the start of the
 * bitvector. They must increase, and must not be less than the current length. */
HYB_API hyb_status hyb_writer_append_positions(hyb_writer *writer, const uint64_t *positions,
                                               size_t count, hyb_error *error);

/* Returns the number of bits appended so far, in O(1). For a text index (hybmap/text.h), this is
 * the length of the underlying bitvector, and not of the text. */
HYB_API uint64_t hyb_writer_length(const hyb_writer *writer);

/* Completes the index, in time proportional to its size, and stores it atomically and durably.
 * Always frees the writer. If only the last step fails, which is syncing the directory, the old
 * file is restored where possible. */
HYB_API hyb_status hyb_writer_finish(hyb_writer *writer, hyb_error *error);

/* Frees the writer without storing anything. */
HYB_API void hyb_writer_abort(hyb_writer *writer);

/* ---- Opening ---- */

/* With no flag, opening takes O(1) time and reads are checked. Each page is compared with its
 * checksum when it is first read, so accidental damage gives an error and never a wrong answer.
 * With any flags, no file can make a call hang or read out of bounds. Flags may be combined, except
 * for CHECKED with UNCHECKED. */
#define HYB_OPEN_PRELOAD 0x1U   /* read the whole file now, and ask for huge pages */
#define HYB_OPEN_CHECKED 0x2U   /* the default */
#define HYB_OPEN_VERIFY 0x4U    /* open only if hyb_verify passes */
#define HYB_OPEN_UNCHECKED 0x8U /* skip the checksums; damage may then give wrong answers */

/* Maps an index of any kind, which may be packed. No file descriptor stays open. Release the index
 * with hyb_close. An invalid file gives HYB_ERROR_FOREIGN, HYB_ERROR_UNSUPPORTED or
 * HYB_ERROR_DAMAGED, and an archive gives HYB_ERROR_KIND. Opening a packed index also reads its
 * seek table, which has 12 bytes for each 128 KiB. */
HYB_API hyb_status hyb_open(const char *path, unsigned flags, hyb_index **out, hyb_error *error);

/* Like hyb_open, for an index of exactly `size` bytes in memory, at any alignment. The bytes are
 * not copied, so they must stay valid and unchanged until hyb_close. */
HYB_API hyb_status hyb_open_memory(const void *bytes, size_t size, unsigned flags, hyb_index **out,
                                   hyb_error *error);

/* A range of a file that a reader is asked to fill. */
typedef struct {
    uint64_t offset;
    size_t size;     /* never 0, and never past the end of the file */
    void *bytes;     /* the buffer to fill */
    size_t received; /* set this to the number of bytes that were read */
} hyb_range;

/* Callbacks that read a file for the library, from a server, an object store or anywhere else. Set
 * struct_size to sizeof(hyb_reader). */
typedef struct {
    uint32_t struct_size;
    const char *name; /* for messages; may be NULL */
    uint64_t size;    /* of the file */
    void *context;
    /* Fills the ranges, in any order or concurrently. They are sorted, do not overlap, and total at
     * most 32 MiB. On failure, return a status other than HYB_OK, and optionally write the cause to
     * error->message. It runs in the thread whose call needs the bytes, so several calls may run at
     * once. It must not use the index. */
    hyb_status (*read)(void *context, hyb_range *ranges, size_t count, hyb_error *error);
    void (*close)(void *context); /* may be NULL */
} hyb_reader;

/* Like hyb_open, but reads through callbacks. Bytes are requested when they are first needed, all
 * at once for a batch, and are then cached like the frames of a packed file. Reads are always
 * checked. A failed or short read gives HYB_ERROR_IO, and the next call that needs those bytes
 * tries again. Unless an argument is NULL, `close` is called exactly once: by hyb_close, or by this
 * call if it fails. */
HYB_API hyb_status hyb_open_reader(const hyb_reader *reader, unsigned flags, hyb_index **out,
                                   hyb_error *error);

/* Checks every checksum and every rule of the format, in time proportional to the size of the file,
 * and fails with HYB_ERROR_DAMAGED. An index that passes answers all queries consistently, even if
 * it was crafted. hybmap/search.h describes one exception. */
HYB_API hyb_status hyb_verify(const hyb_index *index, hyb_error *error);

/* Frees the index. No other call on it may be running. */
HYB_API void hyb_close(hyb_index *index);

/* ---- Queries ----
 *
 * A query with no answer returns HYB_NONE, or -1 if it returns a bit. This happens when its
 * argument is out of range, when it meets damage, when a read fails, or when the index is of the
 * wrong kind.
 *
 * In the hybrid form, get and rank take O(1) time. Select, and all queries in the sparse form, take
 * O(1) on average and O(log n) at worst. In a packed index, the first query that needs a frame
 * unpacks it, and only queries that need the same frame wait. Queries never allocate if the index
 * is in memory, or in a local file that is not packed. */

/* There are two ways to check queries for errors. hyb_query_status is per index and stays set, like
 * ferror. hyb_query_outcome is per thread, and reading it clears it. */

/* Returns HYB_OK if every query on this index that had no answer was simply out of range. Otherwise
 * it returns the first damage or read error that a query met. If there was none, but a query was
 * made on the wrong kind of index, it returns HYB_ERROR_KIND. The error stays set until the index
 * is closed, but queries that read only intact pages still work. */
HYB_API hyb_status hyb_query_status(const hyb_index *index, hyb_error *error);

/* Reports and clears the latest damage or failed read that the calling thread has met in any index.
 * Returns HYB_OK if there was none. To learn why a query has no answer, call this to clear any
 * earlier error, run the query, and call this again. HYB_OK then means that the argument was out of
 * range, or that the index is of the wrong kind. */
HYB_API hyb_status hyb_query_outcome(hyb_error *error);

/* Returns the number of bits, or of entries in a text index, in O(1). */
HYB_API uint64_t hyb_length(const hyb_index *index);
/* Returns the number of 1-bits, in O(1). For a text index, it counts those of the underlying
 * bitvector. */
HYB_API uint64_t hyb_ones(const hyb_index *index);

/* Returns the bit at position i, for i < length. */
HYB_API int hyb_get(const hyb_index *index, uint64_t i);

/* Return the number of 1-bits, or 0-bits, in [0, i), for i <= length. */
HYB_API uint64_t hyb_rank1(const hyb_index *index, uint64_t i);
HYB_API uint64_t hyb_rank0(const hyb_index *index, uint64_t i);

/* Return the position of 1-bit, or 0-bit, number k, counting from 0. */
HYB_API uint64_t hyb_select1(const hyb_index *index, uint64_t k);
HYB_API uint64_t hyb_select0(const hyb_index *index, uint64_t k);

/* Returns hyb_get and stores hyb_rank1 in *rank, at the cost of one query. If it returns -1, *rank
 * is HYB_NONE. */
HYB_API int hyb_get_rank1(const hyb_index *index, uint64_t i, uint64_t *rank);

/* Return the position of the first 1-bit or 0-bit at or after i, or of the last one at or before i,
 * for i < length. Each costs a rank and a select. */
HYB_API uint64_t hyb_next1(const hyb_index *index, uint64_t i);
HYB_API uint64_t hyb_next0(const hyb_index *index, uint64_t i);
HYB_API uint64_t hyb_prev1(const hyb_index *index, uint64_t i);
HYB_API uint64_t hyb_prev0(const hyb_index *index, uint64_t i);

/* Returns the number of 1-bits in [start, end), for start <= end <= length. Costs two ranks. */
HYB_API uint64_t hyb_count1(const hyb_index *index, uint64_t start, uint64_t end);

/* Batches store the answer for in[j] in out[j]. They are several times as fast as a loop,
 * because their cache misses overlap, and faster still if `in` is sorted. On a cold file their disk
 * reads overlap too. `in` may be the same array as `out` or `ranks`, but must not overlap it in any
 * other way. */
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

/* These start loading the memory that a get or rank at i, or a select of k, will read. Call them a
 * dozen or more queries ahead. Any argument is allowed. */
HYB_API void hyb_prefetch_rank(const hyb_index *index, uint64_t i);
HYB_API void hyb_prefetch_select1(const hyb_index *index, uint64_t k);
HYB_API void hyb_prefetch_select0(const hyb_index *index, uint64_t k);

/* ---- Reading in order ----
 *
 * These decode in bulk, and allocate only where a query would. Each call costs one seek plus the
 * results that it returns, so give it room for a few hundred. They fail if they meet damage or a
 * stored list that is out of order, or if the index is not a bitvector. */

typedef struct {
    uint64_t start, end;
} hyb_run;

/* Iterates over the positions whose bit equals `bit`. Set `position` to start anywhere or to jump.
 * An iterator owns nothing and may be copied. Use each from one thread at a time. */
typedef struct {
    const hyb_index *index;
    uint64_t position;
    bool bit;
} hyb_iterator;

/* Stores the next positions, sets *count, and moves the iterator past them. *count is less than
 * `capacity` only at the end. The rest of the buffer may be overwritten. On failure, *count is 0
 * and the iterator does not move. */
HYB_API hyb_status hyb_read_positions(hyb_iterator *iterator, uint64_t *positions, size_t capacity,
                                      size_t *count, hyb_error *error);

/* Like hyb_read_positions, for runs of equal bits. Each run is as long as possible, but none starts
 * before the iterator's position. */
HYB_API hyb_status hyb_read_runs(hyb_iterator *iterator, hyb_run *runs, size_t capacity,
                                 size_t *count, hyb_error *error);

/* Copies the bits in [start, end) to (end - start + 63) / 64 words, and pads the last word with
 * zeros. It fails with HYB_ERROR_MISUSE unless start <= end <= length. */
HYB_API hyb_status hyb_read_bits(const hyb_index *index, uint64_t start, uint64_t end,
                                 uint64_t *words, hyb_error *error);

/* ---- Set operations ---- */

typedef enum {
    HYB_AND = 0,
    HYB_OR = 1,
    HYB_XOR = 2,
    HYB_ANDNOT = 3 /* the first input minus all the others */
} hyb_operation;

/* Appends the combination of one or more bitvectors to a writer. The result is as long as the
 * longest input, and shorter inputs count as padded with zeros.
 *
 * Where one input decides the result, the others are not read. The time is proportional to the
 * compressed size of what is read, and not to the length. With more than four inputs, it allocates
 * up to 8 KiB for each. If an input is damaged, the writer fails too, so that a partial result
 * cannot be stored. */
HYB_API hyb_status hyb_writer_append_combined(hyb_writer *writer, hyb_operation operation,
                                              const hyb_index *const *inputs, size_t count,
                                              hyb_error *error);

/* Stores the number of 1-bits of such a combination in *ones, without writing the result. For up to
 * four local inputs, it does not allocate. */
HYB_API hyb_status hyb_count_combined(hyb_operation operation, const hyb_index *const *inputs,
                                      size_t count, uint64_t *ones, hyb_error *error);

/* Sets counts[i * column_count + j] to the size of the intersection of rows[i] and columns[j]. Each
 * input is decoded once for many pairs, which is much faster than counting the pairs one by one. It
 * allocates at most 4 MiB. After a failure, the counts are undefined. */
HYB_API hyb_status hyb_count_pairs(const hyb_index *const *rows, size_t row_count,
                                   const hyb_index *const *columns, size_t column_count,
                                   uint64_t *counts, hyb_error *error);

/* ---- Roaring's and SDSL's files ---- */

typedef enum {
    HYB_FORMAT_ROARING = 0,   /* reads either width, and writes the smaller that fits */
    HYB_FORMAT_ROARING32 = 1, /* the portable format */
    HYB_FORMAT_ROARING64 = 2, /* its 64-bit extension */
    HYB_FORMAT_SDSL2 = 3,     /* a little-endian bit_vector; on import, the same as SDSL3 */
    HYB_FORMAT_SDSL3 = 4
} hyb_format;

/* The contents of a file. Give either all its bytes, or the first chunk and a callback for more. */
typedef struct hyb_input {
    const void *bytes;
    size_t size;
    const char *name; /* for messages; may be NULL */

    /* May be NULL. It receives a copy of this struct, and sets `bytes` and `size` to the next
     * chunk. A size of 0 ends the file. It returns false on failure. */
    bool (*more)(struct hyb_input *input);
    void *context;
} hyb_input;

/* Imports a whole file. `most` is the maximum number of bits to append, or HYB_NONE for no limit. A
 * longer SDSL vector is truncated. A Roaring bitmap ends at its last set bit, and a set bit at
 * position `most` or beyond gives HYB_ERROR_LIMIT.
 *
 * Each Roaring format also reads a deletion vector of Delta Lake or Iceberg, and checks its
 * checksum. A malformed file gives HYB_ERROR_DAMAGED or HYB_ERROR_FOREIGN. If the file is refused
 * for any reason, the writer fails too. */
HYB_API hyb_status hyb_writer_import(hyb_writer *writer, hyb_format format, const hyb_input *input,
                                     uint64_t most, hyb_error *error);

/* Receives the next chunk of a file. If it returns false, the call fails with HYB_ERROR_IO. */
typedef bool hyb_sink(void *context, const void *bytes, size_t size);

/* Writes a bitvector in one of these formats, using about a megabyte of memory. Roaring does not
 * record the 0-bits after the last set bit. It fails with HYB_ERROR_LIMIT if a position does not
 * fit in a 32-bit Roaring bitmap, or if an SDSL vector would have more than 2^43 bits. */
HYB_API hyb_status hyb_export(const hyb_index *index, hyb_format format, hyb_sink *sink,
                              void *context, hyb_error *error);

/* Passes all the bytes of a file to `sink`. Returns false on failure. */
typedef bool hyb_producer(void *context, hyb_sink *sink, void *sink_context);

/* Stores any bytes at `path` atomically and durably, as hyb_writer_finish stores an index. Programs
 * that have the old file open or mapped still see its old contents. If `produce` returns false, the
 * old file is unchanged. */
HYB_API hyb_status hyb_replace_file(const char *path, hyb_producer *produce, void *context,
                                    hyb_error *error);

/* ---- Packing ----
 *
 * A packed index or archive is compressed in zstd's seekable format, and is opened like any other.
 * Its frames are unpacked when queries need them, and are kept until it is closed. Beyond 32 MiB,
 * they are kept in a temporary file in $TMPDIR, or else in /var/tmp or /tmp. If that disk is full,
 * a read fails with HYB_ERROR_IO.
 *
 * Both calls below stream their input, verify its checksums, and store `to` atomically and durably.
 * `to` never gets wider read permissions than `from`. */

/* A field that is zero gets its default. Set struct_size to the size of the struct. */
typedef struct {
    uint32_t struct_size;
    uint32_t level;   /* zstd's, 1 to 22, default 3 */
    uint32_t threads; /* 1 (default) to 64; the bytes written are the same */
} hyb_pack_options;

/* `options` may be NULL. A file that is already packed gives HYB_ERROR_KIND. */
HYB_API hyb_status hyb_pack(const char *from, const char *to, const hyb_pack_options *options,
                            hyb_error *error);

/* Also accepts a file that plain zstd compressed. A file that is not compressed gives
 * HYB_ERROR_KIND. */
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

/* Later releases may add fields at the end, so do not allocate this struct yourself. */
typedef struct {
    uint64_t length, ones; /* as hyb_length and hyb_ones */
    uint64_t bytes;        /* the size of the index, unpacked */
    uint32_t version;      /* of the file format */
    uint32_t kind;         /* a hyb_kind */
    uint32_t form;         /* HYB_FORM_HYBRID or HYB_FORM_SPARSE; 0 in a search index or an array */
    uint32_t superblock_blocks; /* 0 unless the form is hybrid */
    uint64_t documents;         /* in a search index, and otherwise 0 */
    uint32_t seal;              /* a checksum of the whole index */
    uint64_t shards;            /* in a search index, and otherwise 0 */
    uint32_t width;             /* the bits in each value of an array, and otherwise 0 */
    uint32_t upper_case;        /* 1 if all of a search index was built with upper_case */
} hyb_info;

/* Takes O(1) time. The result is valid until hyb_close. */
HYB_API const hyb_info *hyb_describe(const hyb_index *index);

/* One line of a breakdown of an index's size. The lines of the group "sections" add up to the whole
 * index. "superblocks" and "blocks" divide the hybrid form's payload by encoding, except for its
 * final padding. "parts" divides a search index's shards. The strings are static. Later releases
 * may add groups, lines, and fields at the end. */
typedef struct {
    const char *group, *name;
    uint64_t count, bytes;
} hyb_usage;

/* Calls `visit` for each line, one group after the other. It reads all superblock and block headers
 * first, so `visit` is not called if it fails. */
HYB_API hyb_status hyb_measure(const hyb_index *index,
                               void (*visit)(const hyb_usage *usage, void *context), void *context,
                               hyb_error *error);

/* ---- Building from unsorted input ---- */

/* Collects ranges of set bits in any order, for one bitvector or for many, each under its own key.
 * Memory use is bounded; larger data goes to a temporary file in $TMPDIR, or in `directory` if that
 * is not set. Use a sorter from one thread at a time. After a failure, it can only be freed. */
typedef struct hyb_sorter hyb_sorter;

HYB_API hyb_status hyb_sorter_create(const char *directory, hyb_sorter **out, hyb_error *error);
HYB_API void hyb_sorter_free(hyb_sorter *sorter);

/* Ranges may overlap or be empty. A key has at most HYB_MAX_NAME bytes, and exists even if it has
 * no ranges. For a single bitvector, use "". Adding more after calling either of the next two
 * functions gives HYB_ERROR_MISUSE. */
HYB_API hyb_status hyb_sorter_add(hyb_sorter *sorter, const char *key, const hyb_run *ranges,
                                  size_t count, hyb_error *error);

/* Sets *key to the first key, in byte order, that has not been written yet, or to NULL if none is
 * left. The string is valid until the sorter moves on to another key. */
HYB_API hyb_status hyb_sorter_peek(hyb_sorter *sorter, const char **key, hyb_error *error);

/* Appends the bits of that key, up to its last set bit, and moves on to the next key. Positions
 * count from the writer's current length. */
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
