// The paper's two experiments: PLCP look-ups, and select on the wavelet tree of a BWT.
//
// The default hybmap is built from the text. To spare ten more suffix sorts, the other superblock
// sizes and the balanced trees are built as the peers are, from the PLCP's bits and the BWT's
// bytes.
#include <array>
#include <malloc.h>
#include <sdsl/wavelet_trees.hpp>

#include "harness.hpp"

namespace {

std::string scratch_file() { return settings.scratch + "/text.hyb"; }

void write_text_index(const std::string &text, hyb_kind kind, hyb_shape shape, uint32_t blocks) {
    const hyb_writer_options options = with_blocks(blocks);
    hyb_writer *writer = nullptr;
    must(hyb_writer_create(scratch_file().c_str(), &options, &writer, &failure));
    must(hyb_writer_append_text(writer, kind, shape, text.data(), text.size(), &failure));
    must(hyb_writer_finish(writer, &failure));
}

double status_bytes(const std::string &key) {
    std::ifstream status("/proc/self/status");
    double kibibytes = 0;
    for (std::string word; status >> word && word != key;) continue;
    status >> kibibytes;
    return 1024 * kibibytes;
}

struct Experiment {
    std::string input, metric;
    size_t text_size;
    std::vector<Entry> entries;

    void add(const std::string &contender, double bytes, Runner run, size_t share = 1) {
        report(input, contender, metric + " size", 100 * bytes / text_size);
        entries.push_back({contender, metric, std::move(run), 4 * share});
    }

    // Reports the build's time, and its peak of memory with the text.
    void build_from_text(const std::string &text, hyb_kind kind) const {
        malloc_trim(0); // or the build would reuse memory that is already counted
        std::ofstream("/proc/self/clear_refs") << 5;
        const double before = status_bytes("VmRSS:");
        const double seconds =
            seconds_of([&] { write_text_index(text, kind, HYB_SHAPE_HUFFMAN, 0); });
        report(input, "hybmap", metric + " peak",
               1 + (status_bytes("VmHWM:") - before) / text.size());
        report(input, "hybmap", metric + " build", seconds * 1e9 / text.size());
        race_verify(input, kind == HYB_KIND_PLCP ? "PLCP" : "BWT", scratch_file());
    }
};

template <class Vector>
void add_plcp(Experiment &e, const std::string &name, const sdsl::bit_vector &bits) {
    if (!wanted(name)) return;
    const auto vector = std::make_shared<Vector>(bits);
    const auto select = std::make_shared<typename Vector::select_1_type>(vector.get());
    e.add(name, sdsl::size_in_bytes(*vector) + sdsl::size_in_bytes(*select),
          independent([vector, select](uint64_t j) { return select->select(j + 1) - 2 * j; }));
}

void bench_plcp(const std::string &input, const std::string &text) {
    Experiment e{input, "plcp", text.size(), {}};
    sdsl::bit_vector bits;
    sdsl::load_from_file(bits, settings.corpus + "/" + input + ".plcp.sdsl");
    e.build_from_text(text, HYB_KIND_PLCP);
    const Index index = open_index(scratch_file(), HYB_OPEN_PRELOAD);
    e.add("hybmap", hyb_describe(index.get())->bytes,
          independent([index](uint64_t j) { return hyb_text_plcp(index.get(), j); }));
    add_plcp<sdsl::bit_vector>(e, "bit_vector", bits);
    for (const uint32_t blocks : {8, 16, 64}) {
        const std::string name = "hybmap/" + std::to_string(blocks);
        if (!wanted(name)) continue;
        write_index(scratch_file(), bits.data(), bits.size(), with_blocks(blocks));
        const Index other = open_index(scratch_file(), HYB_OPEN_PRELOAD);
        e.add(name, hyb_describe(other.get())->bytes,
              independent([other](uint64_t j) { return hyb_select1(other.get(), j) - 2 * j; }));
    }
    e.entries.push_back({"hybmap", "plcp batched",
                         [index](const uint64_t *in, size_t count, uint64_t *out) {
                             hyb_text_plcp_many(index.get(), in, count, out);
                         },
                         4});
    add_plcp<sdsl::rrr_vector<15>>(e, "rrr_vector<15>", bits);
    add_plcp<sdsl::rrr_vector<63>>(e, "rrr_vector<63>", bits);
    add_plcp<sdsl::sd_vector<>>(e, "sd_vector", bits);
    race(input, e.entries, below(text.size() + 1));
}

// A query on a tree is k above a byte.
template <class Tree> void add_tree(Experiment &e, const std::string &name, size_t share = 1) {
    if (!wanted(name)) return;
    const auto tree = std::make_shared<Tree>();
    sdsl::construct(*tree, settings.corpus + "/" + e.input + ".bwt", 1);
    e.add(name, sdsl::size_in_bytes(*tree),
          independent([tree](uint64_t q) { return tree->select((q >> 8) + 1, q & 255); }), share);
}

void add_written_tree(Experiment &e, const std::string &name) {
    const Index index = open_index(scratch_file(), HYB_OPEN_PRELOAD);
    e.add(name, hyb_describe(index.get())->bytes, independent([index](uint64_t q) {
              return hyb_text_select(index.get(), q & 255, q >> 8);
          }));
    if (name != "hybmap") return;
    const auto batched = [index](const uint64_t *in, size_t count, uint64_t *out) {
        const std::vector<uint8_t> bytes(in, in + count);
        for (size_t i = 0; i < count; i++) out[i] = in[i] >> 8;
        hyb_text_select_many(index.get(), bytes.data(), out, count, out);
    };
    e.entries.insert(e.entries.begin(), {name, e.metric + " batched", batched, 4});
}

template <template <class> class Tree>
void bench_tree(const std::string &input, const std::string &text, hyb_shape shape) {
    Experiment e{input, shape == HYB_SHAPE_HUFFMAN ? "huffman" : "balanced", text.size(), {}};
    const std::string bwt = read_whole(settings.corpus + "/" + input + ".bwt");
    add_tree<Tree<sdsl::bit_vector>>(e, "bit_vector");
    for (const uint32_t blocks : {32, 8, 16, 64}) {
        const std::string name = blocks == 32 ? "hybmap" : "hybmap/" + std::to_string(blocks);
        if (!wanted(name)) continue;
        if (blocks == 32 && shape == HYB_SHAPE_HUFFMAN)
            e.build_from_text(text, HYB_KIND_BWT);
        else
            write_text_index(bwt, HYB_KIND_WAVELET, shape, blocks);
        add_written_tree(e, name);
    }
    add_tree<Tree<sdsl::rrr_vector<63>>>(e, "rrr_vector<63>");
    add_tree<Tree<sdsl::sd_vector<>>>(e, "sd_vector", 20);

    // Bytes are drawn as often as they occur, and k evenly among their occurrences.
    std::array<uint64_t, 256> counts = {};
    for (const uint8_t byte : text) counts[byte]++;
    race(input, e.entries, [&](Numbers &queries) {
        for (uint64_t &query : queries) {
            const uint8_t byte = text[random_below(text.size())];
            query = random_below(counts[byte]) << 8 | byte;
        }
    });
}

template <class Vector> using Huffman = sdsl::wt_huff<Vector>;
template <class Vector> using Balanced = sdsl::wt_blcd<Vector>;

} // namespace

void bench_texts() {
    for (const std::string &input : inputs_in(settings.corpus, ".txt")) {
        const std::string text = read_whole(settings.corpus + "/" + input + ".txt");
        bench_plcp(input, text);
        bench_tree<Huffman>(input, text, HYB_SHAPE_HUFFMAN);
        bench_tree<Balanced>(input, text, HYB_SHAPE_BALANCED);
    }
}
