/* hybmap inside SDSL, for version 2 or 3 of that library and C++11 or later.
 *
 *     sdsl::csa_wt<sdsl::wt_huff<hybmap::sdsl_vector>> index;
 *     hybmap::replace_file(index, "index.sdsl");
 *     hybmap::load_mapped(index, "index.sdsl");
 *
 * The conventions are SDSL's, so select counts from 1. A failure is a hybmap::error. */
#ifndef HYBMAP_SDSL_HPP
#define HYBMAP_SDSL_HPP

#include <sdsl/int_vector.hpp>
#include <sdsl/iterators.hpp>
#include <sdsl/sd_vector.hpp>
#include <sdsl/sdsl_concepts.hpp>

#include "sdsl_files.hpp"
#include "sdsl_samples.hpp"

namespace hybmap {

template <uint8_t Bit> class rank_support;
template <uint8_t Bit> class select_support;

/* Replaces sdsl::rrr_vector or sdsl::sd_vector. It is immutable, so copies share their bits and any
 * number of threads may query it. The base class lets argument-dependent lookup find SDSL's
 * functions. */
class sdsl_vector : private sdsl::bv_tag {
  public:
    typedef sdsl::bit_vector::size_type size_type;
    typedef sdsl::bit_vector::value_type value_type;
    typedef sdsl::bit_vector::difference_type difference_type;
    typedef sdsl::random_access_const_iterator<sdsl_vector> iterator;
    typedef iterator const_iterator;
    typedef sdsl::bv_tag index_category;
    typedef rank_support<1> rank_1_type;
    typedef rank_support<0> rank_0_type;
    typedef select_support<1> select_1_type;
    typedef select_support<0> select_0_type;

    sdsl_vector() noexcept {}

    sdsl_vector(const sdsl::bit_vector &bits) {
        if (bits.empty()) return;
        take(detail::member::written([&bits](hyb_writer *writer, hyb_error *failure) {
            return hyb_writer_append_words(writer, bits.data(), bits.size(), failure);
        }));
    }

    /* From the positions of its set bits, which must increase. It ends at the last set bit. */
    template <class Iterator> sdsl_vector(Iterator first, Iterator last) {
        if (first == last) return;
        build(0, [&](uint64_t &position) {
            if (first == last) return false;
            position = static_cast<uint64_t>(*first);
            ++first;
            return true;
        });
    }

    /* As for sd_vector, the builder must be full, and is left empty. */
    explicit sdsl_vector(sdsl::sd_vector_builder &builder) {
        const size_type ones = builder.items();
        const sdsl::sd_vector<> sparse(builder);
        const sdsl::sd_vector<>::select_1_type select(&sparse);
        size_type k = 0;
        if (!sparse.size()) return;
        build(sparse.size(), [&](uint64_t &position) {
            if (k == ones) return false;
            position = select(++k);
            return true;
        });
    }

    /* Wraps an open bitvector, or is empty if that is NULL. With a plain pointer, the index must
     * outlive every copy of the vector. */
    explicit sdsl_vector(const hyb_index *index)
        : sdsl_vector(std::shared_ptr<const hyb_index>(index, [](const hyb_index *) {})) {}
    explicit sdsl_vector(std::shared_ptr<const hyb_index> index) {
        take({std::move(index), detail::image()});
    }

    sdsl_vector(const sdsl_vector &) = default;
    sdsl_vector(sdsl_vector &&other) noexcept { swap(other); }
    sdsl_vector &operator=(sdsl_vector other) noexcept {
        swap(other);
        return *this;
    }
    ~sdsl_vector() = default;

    void swap(sdsl_vector &other) noexcept {
        std::swap(bits_, other.bits_);
        std::swap(size_, other.size_);
    }
    friend void swap(sdsl_vector &a, sdsl_vector &b) noexcept { a.swap(b); }

    /* Returns the index, for use with the C functions. It may be NULL if the vector is empty. */
    const hyb_index *index() const noexcept { return bits_.index.get(); }

    size_type size() const noexcept { return size_; }
    bool empty() const noexcept { return size_ == 0; }
    iterator begin() const { return iterator(this, 0); }
    iterator end() const { return iterator(this, size_); }

    /* These two return zeros for positions past the end. */
    value_type operator[](size_type i) const {
        if (i >= size_) return 0;
        const int bit = hyb_get(index(), i);
        return static_cast<value_type>(bit < 0 ? fail_query() : bit);
    }
    uint64_t get_int(size_type start, uint8_t count = 64) const {
        uint64_t word = 0;
        detail::outcome failure;
        if (start < size_)
            failure.must(hyb_read_bits(index(), start,
                                       start + std::min<uint64_t>({count, 64, size_ - start}),
                                       &word, &failure));
        return word;
    }

    bool operator==(const sdsl_vector &other) const {
        if (size_ != other.size_ || index() == other.index() || !size_) return size_ == other.size_;
        const hyb_index *const both[] = {index(), other.index()};
        uint64_t differences = 0;
        detail::outcome failure;
        failure.must(hyb_count_combined(HYB_XOR, both, 2, &differences, &failure));
        return differences == 0;
    }
    bool operator!=(const sdsl_vector &other) const { return !(*this == other); }

    /* A vector that wraps an open index stores a copy of that index. */
    size_type serialize(std::ostream &out, sdsl::structure_tree_node *parent = nullptr,
                        const std::string &name = "") const {
        const hyb_index *const own = index();
        detail::member whole = bits_;
        if (size_ && !whole.stored.bytes)
            whole.stored = detail::write_image([own](hyb_writer *writer, hyb_error *failure) {
                return hyb_writer_append_combined(writer, HYB_OR, &own, 1, failure);
            });
        return whole.serialize(
            out, magic(), sdsl::structure_tree::add_child(parent, name, "hybmap::sdsl_vector"));
    }

    /* Verifies the bits if it copies them. After a failure, the vector is unchanged. */
    void load(std::istream &in) { take(detail::member::loaded(in, magic(), "vector")); }

  private:
    template <uint8_t Bit> friend class rank_support;
    template <uint8_t Bit> friend class select_support;

    static const char *magic() { return "hybmapv1"; }

    void take(detail::member bits) {
        const hyb_index *const given = bits.index.get();
        detail::outcome failure;
        if (given) /* only a bitvector passes */
            failure.must(hyb_read_bits(given, 0, 0, nullptr, &failure));
        size_ = given ? hyb_length(given) : 0;
        bits_ = std::move(bits);
    }

    /* Sets the positions that `next` gives, and pads with 0-bits to `size`. */
    template <class Next> void build(uint64_t size, Next next) {
        take(detail::member::written([&](hyb_writer *writer, hyb_error *failure) {
            const hyb_status status =
                detail::append_each(hyb_writer_append_positions, writer, failure, next);
            const uint64_t written = hyb_writer_length(writer);
            return status != HYB_OK ? status
                                    : hyb_writer_append_run(
                                          writer, false, size - std::min(size, written), failure);
        }));
    }

    /* Throws the error that made an in-range query fail. */
    [[noreturn]] __attribute__((noinline)) int fail_query() const {
        detail::outcome failure;
        failure.must(hyb_query_status(index(), &failure));
        throw error(HYB_ERROR_DAMAGED,
                    "hybmap::sdsl_vector: damaged: a query in range has no answer");
    }

    uint64_t answer(uint64_t found) const {
        if (found == HYB_NONE) fail_query();
        return found;
    }

    detail::member bits_ = detail::member();
    size_type size_ = 0;
};

namespace detail {

/* The index has its own tables, so a support only points to its vector and stores nothing. */
template <uint8_t Bit> class support {
    static_assert(Bit <= 1, "only single bits are counted or sought");

  public:
    typedef sdsl_vector bit_vector_type;
    typedef sdsl_vector::size_type size_type;
    enum { bit_pat = Bit, bit_pat_len = 1 };

    explicit support(const sdsl_vector *vector = nullptr) noexcept : vector_(vector) {}

    size_type size() const { return vector_->size(); }
    void set_vector(const sdsl_vector *vector = nullptr) noexcept { vector_ = vector; }
    void swap(support &) noexcept {} /* SDSL sets the vectors of both afterwards */
    void load(std::istream &, const sdsl_vector *vector = nullptr) { vector_ = vector; }
    size_type serialize(std::ostream &, sdsl::structure_tree_node * = nullptr,
                        const std::string & = "") const {
        return 0;
    }

    bool operator==(const support &other) const {
        return vector_ && other.vector_ ? *vector_ == *other.vector_ : vector_ == other.vector_;
    }
    bool operator!=(const support &other) const { return !(*this == other); }

  protected:
    const sdsl_vector *vector_;
};

} // namespace detail

template <uint8_t Bit> class rank_support : public detail::support<Bit> {
  public:
    using detail::support<Bit>::support;

    /* Returns the number of bits before position i that equal Bit. If i is greater than the size,
     * the size is used. */
    uint64_t rank(uint64_t i) const {
        const sdsl_vector &v = *this->vector_;
        return v.empty()
                   ? 0
                   : v.answer((Bit ? hyb_rank1 : hyb_rank0)(v.index(), std::min(i, v.size())));
    }
    uint64_t operator()(uint64_t i) const { return rank(i); }
};

template <uint8_t Bit> class select_support : public detail::support<Bit> {
  public:
    using detail::support<Bit>::support;

    /* Returns the position of the k-th bit that equals Bit, counting from 1, or the size if there
     * is no such bit. */
    uint64_t select(uint64_t k) const {
        const sdsl_vector &v = *this->vector_;
        if (v.empty()) return 0;
        const uint64_t found = (Bit ? hyb_select1 : hyb_select0)(v.index(), k - 1);
        if (found != HYB_NONE) return found;
        const uint64_t ones = hyb_ones(v.index());
        return k - 1 >= (Bit ? ones : v.size() - ones) ? v.size() : v.answer(found);
    }
    uint64_t operator()(uint64_t k) const { return select(k); }
};

} // namespace hybmap

#endif
