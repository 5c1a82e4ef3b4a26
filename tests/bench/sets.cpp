// Sets, beside CRoaring: collections of real ones, a grid of random ones, and cohorts of ids. A
// collection is a folder with one file of comma-separated values per set.
#include <cmath>
#include <filesystem>
#include <map>
#include <numeric>
#include <roaring/roaring.h>

#include "harness.hpp"

#if !defined(ROARING_DEPRECATED) && !defined(CROARING_DEPRECATED)
#define roaring_iterator_init roaring_init_iterator // as Debian's release has them
#define roaring_uint32_iterator_read roaring_read_uint32_iterator
#endif

namespace {

using Roaring = std::shared_ptr<roaring_bitmap_t>;

uint32_t optimize = HYB_OPTIMIZE_SIZE; // for every index that is written

// A row's metric says what was raced, on which kernel, and what the sets were written for.
std::string setting(const std::string &metric) {
    return metric + "|" + hyb_kernel() + (optimize ? "|speed" : "|size");
}

// An index that has been written to memory and opened.
struct Image {
    void *bytes = nullptr;
    hyb_index *index = nullptr;

    template <class Append> explicit Image(Append append) {
        hyb_writer_options options = {};
        options.struct_size = sizeof options;
        options.compact = 1;
        options.optimize = optimize;
        hyb_writer *writer = nullptr;
        size_t size = 0;
        must(hyb_writer_create_memory(&bytes, &size, &options, &writer, &failure));
        must(append(writer));
        must(hyb_writer_finish(writer, &failure));
        must(hyb_open_memory(bytes, size, 0, &index, &failure));
    }
    Image(const Image &) = delete;
    ~Image() {
        hyb_close(index);
        free(bytes);
    }
};

struct Set {
    Numbers values;
    uint64_t length = 0; // at least
    std::vector<uint32_t> narrow;
    std::shared_ptr<Image> image;
    Roaring roaring;
};

auto positions_of(const Set &set) {
    return [&set](hyb_writer *writer) {
        return hyb_writer_append_positions(writer, set.values.data(), set.values.size(), &failure);
    };
}

roaring_bitmap_t *roaring_of(const Set &set) {
    roaring_bitmap_t *const roaring = roaring_bitmap_of_ptr(set.narrow.size(), set.narrow.data());
    roaring_bitmap_run_optimize(roaring);
    return roaring;
}

Set load_set(const std::string &path) {
    const std::string text = read_whole(path);
    Set set;
    for (size_t at = 0; (at = text.find_first_of("0123456789", at)) != std::string::npos;) {
        char *end = nullptr;
        set.values.push_back(strtoull(&text[at], &end, 10));
        at = end - text.data();
    }
    return set;
}

// A query holds its set above its 32-bit argument. Every set gets the same number, in a row.
void race_queries(const std::string &input, const std::vector<Set> &sets) {
    std::vector<const hyb_index *> indexes;
    std::vector<const roaring_bitmap_t *> bitmaps;
    for (const Set &set : sets) {
        indexes.push_back(set.image->index);
        bitmaps.push_back(set.roaring.get());
    }
    const auto draw = [&](uint64_t (*limit)(const hyb_index *)) {
        return [&, limit](Numbers &queries) {
            for (size_t i = 0; i < queries.size(); i++) {
                const uint64_t set = i * sets.size() / queries.size();
                queries[i] = set << 32 | random_below(limit(indexes[set]));
            }
        };
    };
    const auto both = [&](const std::string &metric, auto ours, auto theirs, auto limit) {
        race(input,
             {{"hybmap", setting(metric),
               independent([&](uint64_t q) { return ours(indexes[q >> 32], uint32_t(q)); })},
              {"CRoaring", setting(metric),
               independent([&](uint64_t q) { return theirs(bitmaps[q >> 32], uint32_t(q)); })}},
             draw(limit));
    };
    both(
        "get", [](auto index, uint64_t i) { return hyb_get(index, i); },
        [](auto bitmap, uint32_t i) { return roaring_bitmap_contains(bitmap, i); }, hyb_length);
    both(
        "rank", [](auto index, uint64_t i) { return hyb_rank1(index, i + 1); },
        [](auto bitmap, uint32_t i) { return roaring_bitmap_rank(bitmap, i); }, hyb_length);
    both(
        "select", [](auto index, uint64_t k) { return hyb_select1(index, k); },
        [](auto bitmap, uint32_t k) {
            uint32_t value = 0;
            roaring_bitmap_select(bitmap, k, &value);
            return value;
        },
        hyb_ones);
}

constexpr size_t buffer_size = 1024;

uint64_t sum_of(const hyb_index *index) {
    hyb_iterator iterator = {index, 0, true};
    uint64_t values[buffer_size], sum = 0;
    for (size_t count = buffer_size; count == buffer_size;) {
        must(hyb_read_positions(&iterator, values, buffer_size, &count, &failure));
        for (size_t i = 0; i < count; i++) sum += values[i];
    }
    return sum;
}

uint64_t sum_of(const roaring_bitmap_t *roaring) {
    roaring_uint32_iterator_t iterator;
    roaring_iterator_init(roaring, &iterator);
    uint32_t values[buffer_size];
    uint64_t sum = 0;
    for (size_t count = buffer_size; count == buffer_size;) {
        count = roaring_uint32_iterator_read(&iterator, values, buffer_size);
        for (size_t i = 0; i < count; i++) sum += values[i];
    }
    return sum;
}

uint64_t ones_of_written(hyb_operation operation, const hyb_index *const *inputs, size_t count) {
    return hyb_ones(Image([=](hyb_writer *writer) {
                        return hyb_writer_append_combined(writer, operation, inputs, count,
                                                          &failure);
                    }).index);
}

uint64_t ones_of_made(roaring_bitmap_t *made) {
    const uint64_t ones = roaring_bitmap_get_cardinality(made);
    roaring_bitmap_free(made);
    return ones;
}

// Each side gets the number of the round, and returns a sum on which they must agree.
using Side = std::function<uint64_t(int round)>;

void duel(const std::string &input, const std::string &metric, int rounds, const Side &ours,
          const Side &theirs) {
    if (!wanted(metric)) return;
    std::vector<double> times[2];
    for (int round = 0; round < rounds; round++) {
        uint64_t sums[2] = {};
        for (const int side : {round % 2, 1 - round % 2})
            times[side].push_back(1e3 *
                                  seconds_of([&] { sums[side] = (side ? theirs : ours)(round); }));
        if (sums[0] != sums[1])
            throw std::runtime_error(input + ": CRoaring disagrees on " + metric);
    }
    report(input, "hybmap", setting(metric), median(times[0]));
    report(input, "CRoaring", setting(metric), median(times[1]));
}

using Pairs = std::vector<std::pair<const Set *, const Set *>>;

// Has the pairs of each round.
void race_pairs(const std::string &input, const std::vector<Pairs> &rounds) {
    const auto both = [&](const std::string &metric, auto ours, auto theirs) {
        std::vector<std::vector<const hyb_index *>> indexes(rounds.size());
        std::vector<std::vector<const roaring_bitmap_t *>> bitmaps(rounds.size());
        for (size_t round = 0; round < rounds.size(); round++) {
            for (const auto &[a, b] : rounds[round]) {
                indexes[round].insert(indexes[round].end(), {a->image->index, b->image->index});
                bitmaps[round].insert(bitmaps[round].end(), {a->roaring.get(), b->roaring.get()});
            }
        }
        const auto over = [](const auto &operands, auto operation) {
            return [&operands, operation](int round) {
                uint64_t sum = 0;
                for (size_t i = 0; i < operands[round].size(); i += 2)
                    sum += operation(&operands[round][i]);
                return sum;
            };
        };
        duel(input, metric, int(rounds.size()), over(indexes, ours), over(bitmaps, theirs));
    };
    const auto counted = [](hyb_operation operation) {
        return [operation](const hyb_index *const *pair) {
            uint64_t ones = 0;
            must(hyb_count_combined(operation, pair, 2, &ones, &failure));
            return ones;
        };
    };
    both("and count", counted(HYB_AND),
         [](auto pair) { return roaring_bitmap_and_cardinality(pair[0], pair[1]); });
    both("or count", counted(HYB_OR),
         [](auto pair) { return roaring_bitmap_or_cardinality(pair[0], pair[1]); });
    both(
        "and written", [](auto pair) { return ones_of_written(HYB_AND, pair, 2); },
        [](auto pair) { return ones_of_made(roaring_bitmap_and(pair[0], pair[1])); });
    both(
        "or written", [](auto pair) { return ones_of_written(HYB_OR, pair, 2); },
        [](auto pair) { return ones_of_made(roaring_bitmap_or(pair[0], pair[1])); });
}

// No pair comes twice, since a branch predictor would learn it.
std::vector<Pairs> new_pairs(const std::vector<Set> &sets, int rounds) {
    constexpr size_t steps_per_round = 4;
    std::vector<Pairs> all(rounds);
    for (size_t step = 0; step < rounds * steps_per_round; step++)
        for (size_t i = 0; i < sets.size(); i++)
            all[step / steps_per_round].emplace_back(&sets[i], &sets[(i + step + 1) % sets.size()]);
    return all;
}

void race_passes(const std::string &input, const std::vector<Set> &sets, int rounds) {
    const auto over_all = [&sets](auto pass) {
        return [&sets, pass](int) {
            uint64_t sum = 0;
            for (const Set &set : sets) sum += pass(set);
            return sum;
        };
    };
    duel(input, "iterate", rounds,
         over_all([](const Set &set) { return sum_of(set.image->index); }),
         over_all([](const Set &set) { return sum_of(set.roaring.get()); }));
    duel(input, "build", rounds,
         over_all([](const Set &set) { return hyb_ones(Image(positions_of(set)).index); }),
         over_all([](const Set &set) { return ones_of_made(roaring_of(set)); }));

    std::vector<const hyb_index *> indexes;
    std::vector<const roaring_bitmap_t *> bitmaps;
    for (const Set &set : sets) {
        indexes.push_back(set.image->index);
        bitmaps.push_back(set.roaring.get());
    }
    duel(
        input, "or many", rounds,
        [&](int) { return ones_of_written(HYB_OR, indexes.data(), indexes.size()); },
        [&](int) { return ones_of_made(roaring_bitmap_or_many(bitmaps.size(), bitmaps.data())); });
}

// Makes both sides' sets from their values, and reports their bytes.
void build_sets(const std::string &input, std::vector<Set> &sets) {
    double ours = 0, theirs = 0;
    for (Set &set : sets) {
        set.image = std::make_shared<Image>([&](hyb_writer *writer) {
            must(positions_of(set)(writer));
            const uint64_t end = hyb_writer_length(writer);
            return hyb_writer_append_run(writer, false, std::max(set.length, end) - end, &failure);
        });
        ours += hyb_describe(set.image->index)->bytes;
    }
    for (Set &set : sets) {
        set.narrow.assign(set.values.begin(), set.values.end());
        set.roaring = {roaring_of(set), roaring_bitmap_free};
        theirs += roaring_bitmap_portable_size_in_bytes(set.roaring.get());
    }
    report(input, "hybmap", setting("bytes"), ours);
    report(input, "CRoaring", setting("bytes"), theirs);
}

double random_fraction() { return (random_below(1ULL << 53) + 1) * 0x1p-53; }

Set random_set(double density, uint64_t length) {
    Set set;
    const double per_gap = 1 / std::log1p(-density);
    set.values.reserve(size_t(1.01 * density * length));
    for (uint64_t at = 0; density == 0.5 && at < length; at += 64) // much sooner done than by gaps
        for (uint64_t word = random_below(UINT64_MAX); word; word &= word - 1)
            set.values.push_back(at + __builtin_ctzll(word));
    for (uint64_t at = 0;
         density != 0.5 && (at += uint64_t(std::log(random_fraction()) * per_gap)) < length;)
        set.values.push_back(at++);
    set.length = length;
    return set;
}

// A tenth of the visits are by a thousandth of the users, whose ids are the oldest.
Set one_day(uint64_t users, size_t visits) {
    Set set;
    for (size_t i = 0; i < visits; i++)
        set.values.push_back(uint64_t(std::pow(random_fraction(), 3) * (users - 1)));
    std::sort(set.values.begin(), set.values.end());
    set.values.erase(std::unique(set.values.begin(), set.values.end()), set.values.end());
    set.length = users;
    return set;
}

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

std::vector<Set> load_collection(const std::string &input) {
    const std::string folder = settings.sets + "/" + input + "/";
    std::vector<Set> sets;
    for (const std::string &name : inputs_in(folder, ".txt", false))
        sets.push_back(load_set(folder + name + ".txt"));
    return sets;
}

void report_peer() {
    report("machine",
           std::to_string(ROARING_VERSION_MAJOR) + "." + std::to_string(ROARING_VERSION_MINOR) +
               "." + std::to_string(ROARING_VERSION_REVISION),
           "CRoaring", 1);
}

void in_both_layouts(const std::function<void()> &experiment) {
    report_peer();
    for (const uint32_t choice : {HYB_OPTIMIZE_SIZE, HYB_OPTIMIZE_SPEED}) {
        optimize = choice;
        if (settings.optimize.empty() || settings.optimize == (choice ? "speed" : "size"))
            experiment();
    }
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

void bench_sets() {
    if (settings.sets.empty()) {
        fputs("bench: skipped, since no --sets folder was given\n", stderr);
        return;
    }
    const int rounds = 4 * settings.rounds + 1;
    for (const std::string &input : inputs_in(settings.sets, "")) {
        std::vector<Set> sets = load_collection(input);
        in_both_layouts([&] {
            build_sets(input, sets);
            if (wanted("get")) race_queries(input, sets);
            race_pairs(input, new_pairs(sets, rounds));
            race_passes(input, sets, rounds);
        });
    }
}

// Each round has three pairs that no other round has.
void bench_grid() {
    constexpr size_t per_density = 8, per_round = 3;
    const std::string densities[] = {"0.0001", "0.001", "0.01", "0.03", "0.1", "0.5"};
    in_both_layouts([&] {
        std::map<std::string, std::vector<Set>> sets;
        for (const std::string &density : densities) {
            if (!std::any_of(densities, std::end(densities), [&](const std::string &other) {
                    return is_chosen(density + " with " + other) ||
                           is_chosen(other + " with " + density);
                }))
                continue;
            for (size_t i = 0; i < per_density; i++)
                sets[density].push_back(
                    random_set(std::stod(density), 1 << (settings.quick ? 20 : 26)));
            build_sets("grid " + density, sets[density]);
            for (Set &set : sets[density])
                set.values = Numbers(), set.narrow = std::vector<uint32_t>();
        }
        for (const std::string *a = densities; a < std::end(densities); a++) {
            for (const std::string *b = a; b < std::end(densities); b++) {
                if (!is_chosen(*a + " with " + *b)) continue;
                std::vector<Pairs> rounds(9);
                for (size_t i = 0; i < rounds.size() * per_round; i++)
                    rounds[i / per_round].emplace_back(
                        &sets[*a][i % per_density],
                        &sets[*b][(i + 1 + i / per_density) % per_density]);
                race_pairs("grid " + *a + " with " + *b, rounds);
            }
        }
    });
}

void bench_cohorts() {
    in_both_layouts([] {
        std::vector<Set> days;
        for (size_t i = 0; i < 30; i++) days.push_back(one_day(3000000, 200000));
        build_sets("cohorts", days);
        Pairs all;
        for (size_t i = 0; i < days.size(); i++)
            for (size_t j = 0; j < i; j++) all.emplace_back(&days[i], &days[j]);
        race_pairs("cohorts", std::vector<Pairs>(settings.rounds, all));
    });
}
