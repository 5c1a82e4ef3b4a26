// Whole jobs on an archive of sets, beside CRoaring in memory.
#include "collections.hpp"

namespace {

// The sets as a user has them: in an archive that is opened by its path, with no options.
struct Store {
    const std::string path = settings.scratch + "/store.hyb";
    hyb_catalog *archive = nullptr;
    std::vector<const hyb_index *> indexes;

    explicit Store(const std::vector<Set> &sets) {
        hyb_transaction *changes = nullptr;
        must(hyb_transaction_begin_archive(path.c_str(), &changes, &failure));
        for (size_t i = 0; i < sets.size(); i++) {
            hyb_writer *writer = nullptr;
            must(hyb_transaction_create_writer(changes, std::to_string(i).c_str(), nullptr, 0, 0,
                                               nullptr, &writer, &failure));
            must(positions_of(sets[i])(writer));
            must(hyb_writer_finish(writer, &failure));
        }
        must(hyb_transaction_commit(changes, &failure));
        must(hyb_catalog_open(path.c_str(), 0, &archive, &failure));
        for (size_t i = 0; i < sets.size(); i++) {
            hyb_index *index = nullptr;
            must(hyb_catalog_get(archive, std::to_string(i).c_str(), 0, &index, &failure));
            indexes.push_back(index);
        }
    }
    Store(const Store &) = delete;
    ~Store() {
        for (const hyb_index *index : indexes) hyb_close(const_cast<hyb_index *>(index));
        hyb_catalog_close(archive);
        std::filesystem::remove(path);
    }
};

// The number of a node's ones, or the sum of their positions.
uint64_t answer(const hyb_node &root, bool members) {
    hyb_result *result = nullptr;
    uint64_t values[buffer_size], sum = 0;
    must(hyb_evaluate_node(&root, &result, &failure));
    if (!members) must(hyb_result_skip(result, HYB_NONE, &sum, &failure));
    for (size_t count = buffer_size; members && count == buffer_size;) {
        must(hyb_result_read_positions(result, values, buffer_size, &count, &failure));
        sum = std::accumulate(values, values + count, sum);
    }
    hyb_result_close(result);
    return sum;
}

// (a or b or c) and (d or e) and not f
uint64_t filter(const hyb_index *const *six, bool members) {
    hyb_node leaves[6];
    for (size_t i = 0; i < 6; i++) leaves[i] = {HYB_NODE_INDEX, six[i], 0};
    const hyb_node factors[] = {{HYB_NODE_OR, leaves, 3}, {HYB_NODE_OR, leaves + 3, 2}};
    const hyb_node terms[] = {{HYB_NODE_AND, factors, 2}, leaves[5]};
    return answer({HYB_NODE_ANDNOT, terms, 2}, members);
}

uint64_t filter(const roaring_bitmap_t *const *six, bool members) {
    const Roaring kept(roaring_bitmap_or(six[0], six[1]), roaring_bitmap_free),
        other(roaring_bitmap_or(six[3], six[4]), roaring_bitmap_free);
    roaring_bitmap_or_inplace(kept.get(), six[2]);
    roaring_bitmap_and_inplace(kept.get(), other.get());
    if (!members) return roaring_bitmap_andnot_cardinality(kept.get(), six[5]);
    roaring_bitmap_andnot_inplace(kept.get(), six[5]);
    return sum_of(kept.get());
}

uint64_t shared(const hyb_index *const *pair) {
    uint64_t ones = 0;
    must(hyb_count_combined(HYB_AND, pair, 2, &ones, &failure));
    return ones;
}

uint64_t shared(const roaring_bitmap_t *const *pair) {
    return roaring_bitmap_and_cardinality(pair[0], pair[1]);
}

// The sum of the counts of the first `side` sets with the next as many.
uint64_t matrix(const hyb_index *const *sets, size_t side) {
    Numbers counts(side * side);
    must(hyb_count_pairs(sets, side, sets + side, side, counts.data(), &failure));
    return std::accumulate(counts.begin(), counts.end(), uint64_t(0));
}

uint64_t matrix(const roaring_bitmap_t *const *sets, size_t side) {
    uint64_t sum = 0;
    for (size_t row = 0; row < side; row++)
        for (size_t column = side; column < 2 * side; column++)
            sum += roaring_bitmap_and_cardinality(sets[row], sets[column]);
    return sum;
}

uint64_t at_least_four(const hyb_index *const *sets, size_t count) {
    std::vector<hyb_node> nodes;
    for (size_t i = 0; i < count; i++) nodes.push_back({HYB_NODE_INDEX, sets[i], 0});
    const hyb_at_least threshold = {4, nodes.data(), count};
    return answer({HYB_NODE_AT_LEAST, &threshold, 0}, false);
}

// Adds each set to a counter of two bits, and keeps what overflows.
uint64_t at_least_four(const roaring_bitmap_t *const *sets, size_t count) {
    const auto own = [](roaring_bitmap_t *made) { return Roaring(made, roaring_bitmap_free); };
    const Roaring bits[] = {own(roaring_bitmap_create()), own(roaring_bitmap_create()),
                            own(roaring_bitmap_create())};
    for (size_t i = 0; i < count; i++) {
        const Roaring carry = own(roaring_bitmap_and(bits[0].get(), sets[i]));
        roaring_bitmap_xor_inplace(bits[0].get(), sets[i]);
        roaring_bitmap_or_inplace(bits[2].get(),
                                  own(roaring_bitmap_and(bits[1].get(), carry.get())).get());
        roaring_bitmap_xor_inplace(bits[1].get(), carry.get());
    }
    return roaring_bitmap_get_cardinality(bits[2].get());
}

// A job takes `width` sets, and is done `times` in a round. Each time has other operands.
void race_store(const std::string &name, std::vector<Set> &sets, int rounds) {
    const std::string input = "store " + name;
    build_sets(input, sets);
    const Store store(sets);
    const auto job = [&](const std::string &metric, size_t width, size_t times, auto work) {
        std::vector<const hyb_index *> indexes;
        std::vector<const roaring_bitmap_t *> bitmaps;
        for (size_t i = 0; i < rounds * times * width; i++) {
            const size_t round = i / (times * width), time = i / width % times;
            const size_t chosen =
                (7 * round + time + i % width * (times > 1 ? round + 1 : 1)) % sets.size();
            indexes.push_back(store.indexes[chosen]);
            bitmaps.push_back(sets[chosen].roaring.get());
        }
        const auto over = [&](const auto &operands) {
            return [&](int round) {
                uint64_t sum = 0;
                for (size_t time = 0; time < times; time++)
                    sum += work(&operands[(round * times + time) * width]);
                return sum;
            };
        };
        duel(input, metric, rounds, over(indexes), over(bitmaps));
    };
    job("and count", 2, sets.size(), [](auto pair) { return shared(pair); });
    job("filter count", 6, sets.size(), [](auto six) { return filter(six, false); });
    job("filter members", 6, sets.size(), [](auto six) { return filter(six, true); });
    job("30 by 30", 60, 1, [](auto all) { return matrix(all, 30); });
    job("90 by 90", 180, 1, [](auto all) { return matrix(all, 90); });
    job("at least", 30, 1, [](auto all) { return at_least_four(all, 30); });
}

} // namespace

void bench_store() {
    const int rounds = 2 * settings.rounds + 1;
    report_peer();
    optimize = HYB_OPTIMIZE_SIZE;
    if (!settings.sets.empty())
        for (const std::string &input : inputs_in(settings.sets, "")) {
            std::vector<Set> sets = load_collection(input);
            race_store(input, sets, rounds);
        }
    for (const std::string density : {"0.001", "0.01", "0.04", "0.2"}) {
        std::vector<Set> sets;
        for (size_t i = 0; i < 180; i++)
            sets.push_back(random_set(std::stod(density), 1 << (settings.quick ? 17 : 21)));
        race_store(density, sets, rounds);
    }
}
