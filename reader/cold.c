/* When to scout. On a cold file, a batch that has its pages asked for together waits for the disk a
 * few times, and not for every query; on a warm one, scouting would double its work. A remote index
 * is always scouted. A mapped file is cold while reading it causes major faults, those that wait
 * for the disk. (Asking which pages are resident would not do, since Linux says "all" of a file
 * that the process may not write.) So while an index may be cold, a few queries of each batch go
 * ahead unaided, and the rest are scouted if those faulted. Once they do not, the index counts as
 * warm. Since reading the count of faults is a system call, it is then read at most every two
 * milliseconds, to notice when the file has left the page cache again. */
#include "reader/scout.h"

enum {
    SHORTEST_SCOUTED = 16,
    LONGEST_TRIAL = 8,
    LOOK_SHIFT = 13,
    BETWEEN_LOOKS = 1 << LOOK_SHIFT, /* warm queries, after which the clock is read */
    TICK_SHIFT = 21 /* a system call in every 2^21 ns costs under 1%, even in a slow sandbox */
};

/* What is left of a batch. `bits` is NULL but for ASK_GET_RANK. */
typedef struct {
    const hyb_index *index;
    question asked;
    const uint64_t *in;
    uint64_t *out;
    int8_t *bits;
    size_t count;
} batch;

static bool has_faulted_lately(void) {
    static _Thread_local uint64_t tick;
    const uint64_t before = tick;
    tick = hyb_nanoseconds() >> TICK_SHIFT;
    return tick != before && hyb_has_faulted();
}

ALWAYS_INLINE void move_on(batch *b, size_t count) {
    b->in += count;
    b->out += count;
    if (b->bits) b->bits += count;
    b->count -= count;
}

ALWAYS_INLINE void answer_together(batch *b, size_t count) {
    const hyb_queries *const direct = b->index->direct;
    if (b->bits)
        direct->get_rank_many(b->index, b->in, count, b->bits, b->out);
    else
        (is_select(b->asked) ? direct->select_many
                             : direct->rank_many)[bit_of(b->asked)](b->index, b->in, count, b->out);
    move_on(b, count);
}

/* Unlike a batch, single queries read just what the scout has foreseen. */
static void answer_singly(batch *b, size_t count) {
    const hyb_queries *const direct = b->index->direct;
    hyb_query *const query =
        (is_select(b->asked) ? direct->select : direct->rank)[bit_of(b->asked)];
    for (size_t i = 0; i < count; i++) {
        if (b->bits)
            b->bits[i] = (int8_t)direct->get_rank(b->index, b->in[i], &b->out[i]);
        else
            b->out[i] = query(b->index, b->in[i]);
    }
    move_on(b, count);
}

/* Earlier cold queries count as expected too, so that a stream of short batches comes to read in
 * order as one long one would. After a failed read, the batch tries no other. */
static void answer_scouted(batch *b) {
    const size_t count = (size_t)min64(b->count, MOST_SCOUTED);
    const uint64_t earlier = atomic_fetch_add(&((hyb_index *)b->index)->scouted, (uint32_t)count);
    if (hyb_scout(b->index, b->asked, b->in, count, earlier + b->count)) {
        answer_singly(b, count);
        return;
    }
    for (; b->count; move_on(b, 1)) {
        *b->out = HYB_NONE;
        if (b->bits) *b->bits = -1;
    }
}

/* A few queries go ahead unaided, to see whether they have to wait. */
static void answer_perhaps_cold(batch *b) {
    hyb_has_faulted();
    answer_singly(b, (size_t)min64(shift_up(b->count, 3), LONGEST_TRIAL));
    const bool cold = hyb_has_faulted();
    if (cold) answer_scouted(b);
    if (cold) hyb_has_faulted();
    atomic_store(&((hyb_index *)b->index)->may_be_cold, cold);
}

/* A pack's pages cannot be touched unfetched. */
bool hyb_is_cold(const hyb_index *index) {
    const hyb_image *const image = &index->image;
    if (image->source->layer->fetch) return image->source->remote;
    const bool cold = hyb_is_on_disk(image->bytes, image->size);
    atomic_store(&((hyb_index *)index)->may_be_cold, cold);
    return cold;
}

__attribute__((noinline)) static void answer_in_parts(const hyb_index *index, const uint64_t *in,
                                                      size_t count, uint64_t *out, int8_t *bits,
                                                      question asked) {
    batch b = {index, asked, in, out, bits, count};
    while (b.count && index->image.source->remote) answer_scouted(&b);
    while (b.count) {
        if (b.count >= SHORTEST_SCOUTED && (may_be_cold(index) || has_faulted_lately()))
            answer_perhaps_cold(&b);
        else
            answer_together(&b, (size_t)min64(b.count, BETWEEN_LOOKS));
    }
}

/* Even a counter would cost a short batch a few percent. So a hash of one of its arguments decides
 * whether it is due a look, with a chance that follows its length. A remote index stays cold. */
ALWAYS_INLINE void answer(batch b) {
    if (!b.count) return;
    if (may_be_cold(b.index) || (b.in[b.count / 2] * GOLDEN_RATIO) >> (64 - LOOK_SHIFT) < b.count)
        answer_in_parts(b.index, b.in, b.count, b.out, b.bits, b.asked);
    else
        answer_together(&b, b.count);
}

#define DEFINE_QUESTION(name, asked)                                                               \
    void hyb_scouted_##name##_many(const hyb_index *index, const uint64_t *in, size_t count,       \
                                   uint64_t *out) {                                                \
        answer((batch){index, asked, in, out, NULL, count});                                       \
    }                                                                                              \
    static uint64_t name(const hyb_index *index, uint64_t argument) {                              \
        hyb_scouted_##name##_many(index, &argument, 1, &argument);                                 \
        return argument;                                                                           \
    }

DEFINE_QUESTION(rank0, ASK_RANK0)
DEFINE_QUESTION(rank1, ASK_RANK1)
DEFINE_QUESTION(select0, ASK_SELECT0)
DEFINE_QUESTION(select1, ASK_SELECT1)

void hyb_scouted_get_rank_many(const hyb_index *index, const uint64_t *in, size_t count,
                               int8_t *bits, uint64_t *ranks) {
    answer((batch){index, ASK_GET_RANK, in, ranks, bits, count});
}

static int get_rank(const hyb_index *index, uint64_t i, uint64_t *rank) {
    int8_t bit = 0;
    hyb_scouted_get_rank_many(index, &i, 1, &bit, rank);
    return bit;
}

static uint64_t get(const hyb_index *index, uint64_t i) { return (uint64_t)get_rank(index, i, &i); }

/* A hint must not wait for a round trip. */
static void ignore(const hyb_index *index, uint64_t argument) { (void)index, (void)argument; }

const hyb_queries hyb_scouted_queries = {.rank = {rank0, rank1},
                                         .select = {select0, select1},
                                         .get = get,
                                         .get_rank = get_rank,
                                         SCOUTED_BATCHES,
                                         .prefetch_rank = ignore,
                                         .prefetch_select = {ignore, ignore}};
