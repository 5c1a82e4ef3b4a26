// SDSL's structures on our vector, against the same on SDSL's own.
#include <hybmap/sdsl.hpp>

#include <sdsl/suffix_trees.hpp>

#include <fstream>
#include <random>
#include <sstream>

using namespace sdsl;
using ours = hybmap::sdsl_vector;

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0                                                                         \
                 : throw std::logic_error("line " + std::to_string(__LINE__) + ": " #condition))

static std::mt19937_64 draw(26);

template <class Work> void check_throws(hyb_status status, const char *words, Work work) {
    try {
        work();
    } catch (const hybmap::error &error) {
        CHECK(error.status() == status && strstr(error.what(), words));
        return;
    }
    throw std::logic_error(std::string("no exception says ") + words);
}

// As it is, copied, moved, swapped, loaded, and mapped from a file that is then deleted.
template <class Structure, class Check> void in_every_state(const Structure &built, Check check) {
    check(built);
    Structure copy(built), moved(std::move(copy)), other, loaded;
    std::swap(moved, other);
    check(other);
    CHECK(store_to_file(other, "stored") && load_from_file(loaded, "stored"));
    CHECK(size_in_bytes(built) == size_in_bytes(loaded));
    check(loaded);
    {
        Structure mapped;
        hybmap::load_mapped(mapped, "stored");
        hybmap::replace_file(mapped, "stored");
        check(mapped);
        hybmap::load_mapped(mapped, "stored");
        copy = mapped;
    }
    sdsl::remove("stored");
    check(copy);
}

static bit_vector random_bits(size_t size, uint64_t ones_in_1000, uint64_t longest_run) {
    bit_vector bits(size);
    for (size_t i = 0; i < size;) {
        const bool bit = draw() % 1000 < ones_in_1000;
        for (uint64_t left = 1 + draw() % longest_run; left && i < size; left--) bits[i++] = bit;
    }
    return bits;
}

static void check_bits(const bit_vector &bits, const ours &v) {
    const ours::rank_1_type rank1(&v);
    const ours::rank_0_type rank0(&v);
    const ours::select_1_type select1(&v);
    const ours::select_0_type select0(&v);
    CHECK(v.size() == bits.size() && std::equal(v.begin(), v.end(), bits.begin()));
    uint64_t ones = 0;
    for (uint64_t i = 0; i < bits.size(); ones += bits[i++]) {
        const uint8_t count =
            static_cast<uint8_t>(std::min<uint64_t>(1 + draw() % 64, bits.size() - i));
        CHECK(rank1(i) == ones && rank0(i) == i - ones &&
              v.get_int(i, count) == bits.get_int(i, count));
        CHECK((bits[i] ? select1(ones + 1) : select0(i - ones + 1)) == i);
    }
    CHECK(rank1(v.size()) == ones && select1(ones + 1) == v.size());
}

static void vectors() {
    for (const size_t size : {0U, 1U, 64U, 20001U})
        for (const uint64_t density : {0U, 2U, 40U, 500U, 999U})
            for (const uint64_t run : {1U, 50U}) {
                const bit_vector bits = random_bits(size, density, run);
                in_every_state(ours(bits), [&](const ours &v) { check_bits(bits, v); });
            }
    check_bits(bit_vector(), ours());
    CHECK(ours(bit_vector(9, 1)) == ours(bit_vector(9, 1)) &&
          ours(bit_vector(9)) != ours(bit_vector(9, 1)));
}

static void from_positions() {
    for (const uint64_t size : {UINT64_C(70000), UINT64_C(1) << 62}) {
        for (const size_t ones : {0U, 1U, 5000U}) {
            std::vector<uint64_t> positions;
            sd_vector_builder builder(size, ones);
            for (uint64_t i = 0, gap = size / 5001; i < ones; i++) {
                positions.push_back(i * gap + draw() % gap);
                builder.set(positions.back());
            }
            const ours listed(positions.begin(), positions.end()), built(builder);
            CHECK(listed.size() == (ones ? positions.back() + 1 : 0) && built.size() == size);
            for (const ours *v : {&listed, &built}) {
                CHECK(ours::rank_1_type(v)(v->size()) == ones);
                for (uint64_t i = 0; i < ones; i++)
                    CHECK(ours::select_1_type(v)(i + 1) == positions[i] &&
                          ours::rank_1_type(v)(positions[i]) == i);
            }
        }
    }
    const int repeated[] = {3, 5, 5};
    check_throws(HYB_ERROR_MISUSE, "5", [&] { ours(repeated, repeated + 3); });
}

static void files_that_are_mapped() {
    const bit_vector bits = random_bits(100000, 500, 1), other = random_bits(999, 9, 1);
    ours first, second;
    {
        std::ofstream out("several");
        write_member(uint8_t(7), out);
        ours(bits).serialize(out);
        ours(other).serialize(out);
    }
    {
        hybmap::mapped_stream in("several");
        CHECK(in.get() == 7);
        first.load(in);
        second.load(in);
        check_throws(HYB_ERROR_DAMAGED, "cut off", [&] { second.load(in); });
    }
    std::ofstream("several", std::ios::app) << "more";
    CHECK(store_to_file(first, "another") && load_from_file(first, "another"));
    check_bits(bits, first);
    check_bits(other, second);
    check_throws(HYB_ERROR_DAMAGED, "replace_file", [&] { store_to_file(second, "./several"); });
    check_throws(HYB_ERROR_DAMAGED, "overwritten",
                 [&] { hybmap::replace_file(second, "another"); });
    CHECK(load_from_file(first, "another"));
    check_bits(bits, first);
    check_throws(HYB_ERROR_NOT_FOUND, "nowhere", [&] { hybmap::replace_file(first, "nowhere/a"); });
    sdsl::remove("several");
    sdsl::remove("another");
}

static void an_index_that_is_open() {
    CHECK(ours(ours().index()).empty());
    const bit_vector bits = random_bits(30000, 300, 9);
    hyb_writer *writer = nullptr;
    hyb_index *index = nullptr;
    CHECK(!hyb_writer_create("index", nullptr, &writer, nullptr) &&
          !hyb_writer_append_words(writer, bits.data(), bits.size(), nullptr) &&
          !hyb_writer_finish(writer, nullptr) && !hyb_open("index", 0, &index, nullptr));
    check_bits(bits, ours(index));
    in_every_state(ours(std::shared_ptr<hyb_index>(index, hyb_close)),
                   [&](const ours &v) { check_bits(bits, v); });
    CHECK(!hyb_writer_create("index", nullptr, &writer, nullptr) &&
          !hyb_writer_start_array(writer, 1, nullptr) && !hyb_writer_finish(writer, nullptr) &&
          !hyb_open("index", 0, &index, nullptr));
    check_throws(HYB_ERROR_KIND, "is an array",
                 [&] { ours(std::shared_ptr<hyb_index>(index, hyb_close)); });
    sdsl::remove("index");
}

static void bad_streams() {
    std::ostringstream out;
    const bit_vector bits = random_bits(100000, 500, 1);
    ours v(bits);
    v.serialize(out);
    std::string whole = out.str(), huge = whole, flipped = whole;
    huge[14] = 1;
    flipped[8000] ^= 1;
    const auto both_ways = [&](const std::string &bytes, hyb_status status, const char *words) {
        std::ofstream("bad") << bytes;
        check_throws(status, words, [&] { load_from_file(v, "bad"); });
        check_throws(status, words, [&] { hybmap::load_mapped(v, "bad", HYB_OPEN_VERIFY); });
    };
    for (const size_t size : {size_t(0), size_t(9), size_t(16), whole.size() - 1})
        both_ways(whole.substr(0, size), HYB_ERROR_DAMAGED, "cut off");
    both_ways(huge, HYB_ERROR_DAMAGED, "cut off");
    both_ways("a text that is no vector", HYB_ERROR_FOREIGN, "not a hybmap vector");
    both_ways(flipped, HYB_ERROR_DAMAGED, "checksum");
    check_bits(bits, v);
    hybmap::load_mapped(v, "bad");
    check_throws(HYB_ERROR_DAMAGED, "checksum", [&] { check_bits(bits, v); });
    sdsl::remove("bad");
    check_throws(HYB_ERROR_NOT_FOUND, "bad: cannot map", [&] { hybmap::load_mapped(v, "bad"); });
}

template <class Stock, class Ours, class Input>
void wavelet_tree(const Input &input, uint8_t bytes) {
    Stock stock;
    Ours built;
    construct_im(stock, input, bytes);
    construct_im(built, input, bytes);
    in_every_state(built, [&](const Ours &tree) {
        CHECK(tree.size() == stock.size());
        for (uint64_t i = 0; i < stock.size(); i += 3) {
            const auto symbol = stock[i];
            const uint64_t rank = stock.rank(i, symbol);
            CHECK(tree[i] == symbol && tree.rank(i, symbol) == rank &&
                  tree.select(rank + 1, symbol) == i);
        }
    });
}

template <class Array> void suffix_tree(const std::string &text) {
    using tree = cst_sct3<Array, lcp_support_sada<ours>>;
    cst_sct3<> stock;
    tree built;
    construct_im(stock, text, 1);
    construct_im(built, text, 1);
    in_every_state(built, [&](const tree &cst) {
        for (uint64_t i = 1; i < text.size() - 5; i += 37) {
            const auto pattern = text.begin() + static_cast<ptrdiff_t>(i);
            CHECK(cst.csa[i] == stock.csa[i] && cst.csa.isa[i] == stock.csa.isa[i]);
            CHECK(cst.csa.psi[i] == stock.csa.psi[i] && cst.lcp[i] == stock.lcp[i]);
            CHECK(count(cst.csa, pattern, pattern + 5) == count(stock.csa, pattern, pattern + 5));
            const auto node = cst.parent(cst.select_leaf(i));
            const auto same = stock.parent(stock.select_leaf(i));
            CHECK(cst.depth(node) == stock.depth(same) && cst.degree(node) == stock.degree(same));
            CHECK(cst.id(cst.sl(node)) == stock.id(stock.sl(same)));
        }
    });
}

int main() try {
    std::string text;
    while (text.size() < 20000)
        text += text.size() > 99 && draw() % 9 == 0 ? text.substr(draw() % (text.size() - 60), 60)
                                                    : std::string(1, "aaacgt \n"[draw() % 8]);
    int_vector<> numbers(5000, 0, 11);
    for (uint64_t i = 0; i < numbers.size(); i++) numbers[i] = draw() % 2000;
    vectors();
    from_positions();
    files_that_are_mapped();
    an_index_that_is_open();
    bad_streams();
    wavelet_tree<wt_huff<>, wt_huff<ours>>(text, 1);
    wavelet_tree<wt_huff<>, wt_huff<ours>>(std::string("aaaa"), 1);
    wavelet_tree<wt_int<>, wt_int<ours>>(numbers, 0);
    suffix_tree<csa_wt<wt_huff<ours>, 8, 16, text_order_sa_sampling<ours>>>(text);
    suffix_tree<
        csa_wt<wt_huff<ours>, 8, 16, hybmap::mapped_sa_sampling, hybmap::mapped_isa_sampling>>(
        text);
    return 0;
} catch (const std::exception &problem) {
    fprintf(stderr, "%s\n", problem.what());
    return 1;
}
