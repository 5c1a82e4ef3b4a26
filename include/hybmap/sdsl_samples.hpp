/* Samples of a suffix array and of its inverse that stay in a mapped file. They replace SDSL's
 * sa_order_sa_sampling and isa_sampling. Include hybmap/sdsl.hpp instead of this header. */
#ifndef HYBMAP_SDSL_SAMPLES_HPP
#define HYBMAP_SDSL_SAMPLES_HPP

#include <tuple>

#include <sdsl/csa_sampling_strategy.hpp>

#include "sdsl_files.hpp"

namespace hybmap {
namespace detail {

/* The value at every multiple of a distance, in one of hybmap's arrays. */
template <uint64_t Distance> class samples {
  public:
    typedef sdsl::int_vector<>::size_type size_type;
    typedef sdsl::int_vector<>::value_type value_type;
    enum { sample_dens = Distance };

    size_type size() const { return array_.index ? hyb_length(array_.index.get()) : 0; }

    value_type operator[](size_type i) const {
        uint64_t value = 0;
        outcome failure;
        failure.must(hyb_array_read(array_.index.get(), i / Distance, 1, &value, &failure));
        return value;
    }

    bool operator==(const samples &other) const {
        size_type i = 0;
        while (i < std::min(size(), other.size()) && (*this)[i * Distance] == other[i * Distance])
            i++;
        return i == size() && i == other.size();
    }
    bool operator!=(const samples &other) const { return !(*this == other); }

    void swap(samples &other) noexcept { std::swap(array_, other.array_); }

    size_type serialize(std::ostream &out, sdsl::structure_tree_node *parent = nullptr,
                        const std::string &name = "") const {
        return array_.serialize(out, magic(),
                                sdsl::structure_tree::add_child(parent, name, "hybmap::samples"));
    }

    /* The second argument is the samples of the suffix array, which SDSL offers to the inverse. */
    void load(std::istream &in, const void * = nullptr) {
        array_ = member::loaded(in, magic(), "array of samples");
    }
    void set_vector(const void *) noexcept {}

  protected:
    /* Copies the samples that SDSL has computed. */
    template <class Plain> void copy(const Plain &plain) {
        size_type i = 0;
        array_ = member::written([&](hyb_writer *writer, hyb_error *failure) {
            const hyb_status status = hyb_writer_start_array(writer, plain.width(), failure);
            return status != HYB_OK ? status
                                    : append_each(hyb_writer_append_values, writer, failure,
                                                  [&](uint64_t &value) {
                                                      if (i == plain.size()) return false;
                                                      value = plain[i++ * Distance];
                                                      return true;
                                                  });
        });
    }

  private:
    static const char *magic() { return "hybmapa1"; }

    member array_ = member();
};

} // namespace detail

struct mapped_sa_sampling {
    typedef sdsl::sa_sampling_tag sampling_category;

    template <class Csa> class type : public detail::samples<Csa::sa_sample_dens> {
      public:
        typedef sdsl::sa_sampling_tag sampling_category;
        enum { text_order = false };

        type() {}
        explicit type(const sdsl::cache_config &config, const Csa * = nullptr) {
            this->copy(sdsl::sa_order_sa_sampling<>::type<Csa>(config));
        }

        bool is_sampled(uint64_t i) const { return i % Csa::sa_sample_dens == 0; }
    };
};

struct mapped_isa_sampling {
    typedef sdsl::isa_sampling_tag sampling_category;

    template <class Csa> class type : public detail::samples<Csa::isa_sample_dens> {
      public:
        typedef sdsl::isa_sampling_tag sampling_category;
        typedef typename Csa::sa_sample_type sa_type;

        type() {}
        explicit type(const sdsl::cache_config &config, const sa_type * = nullptr) {
            this->copy(sdsl::isa_sampling<>::type<Csa>(config));
        }

        /* Returns the last sample at or before position i, and its position. */
        std::tuple<uint64_t, uint64_t> sample_leq(uint64_t i) const {
            return std::make_tuple((*this)[i], i - i % Csa::isa_sample_dens);
        }

        /* Returns the first sample after position i, and its position. After the last sample, it
         * wraps around to the first. */
        std::tuple<uint64_t, uint64_t> sample_qeq(uint64_t i) const {
            return sample_leq((i / Csa::isa_sample_dens + 1) % this->size() * Csa::isa_sample_dens);
        }
    };
};

} // namespace hybmap

#endif
