// Counts literal words, and notes where each first occurs. One Vectorscan stream runs through the whole range, so a
// match may span any number of blocks.
#include <hs.h>

#include <map>

#include "core/query/operation.h"
#include "core/query/result.h"

namespace hwfs::query {
namespace {

template <class T, auto kFree>
using Owned = std::unique_ptr<T, std::integral_constant<decltype(kFree), kFree>>;

void close_stream(hs_stream_t* stream) { hs_close_stream(stream, nullptr, nullptr, nullptr); }

void check(hs_error_t error) {
  if (error == HS_SUCCESS) return;
  if (error == HS_ARCH_ERROR) refuse(ENOTSUP, "this processor is too old for Vectorscan; use grep");
  refuse(error == HS_NOMEM ? ENOMEM : EIO, "Vectorscan failed with error {}", error);
}

// Vectorscan's API for literals takes a word that starts with a zero byte for an empty one, so words are compiled as
// patterns.
std::string pattern_for(std::string_view word) {
  std::string pattern;
  for (const char letter : word) pattern += fmt::format("\\x{:02x}", static_cast<uint8_t>(letter));
  return pattern;
}

Owned<hs_database_t, hs_free_database> compile(const std::vector<WordResult>& words) {
  std::vector<std::string> patterns(words.size());
  std::vector<const char*> texts(words.size());
  std::vector<unsigned> numbers(words.size());
  for (unsigned i = 0; i < words.size(); ++i) {
    patterns[i] = pattern_for(words[i].word);
    texts[i] = patterns[i].c_str();
    numbers[i] = i;
  }
  hs_database_t* database = nullptr;
  hs_compile_error_t* error = nullptr;
  hs_compile_multi(texts.data(), nullptr, numbers.data(), texts.size(), HS_MODE_STREAM, nullptr, &database, &error);
  const Owned<hs_compile_error_t, hs_free_compile_error> failure(error);
  if (failure) refuse(E2BIG, "Vectorscan cannot take these words ({}); give fewer or shorter ones", failure->message);
  return Owned<hs_database_t, hs_free_database>(database);
}

class Search final : public Operation {
 public:
  explicit Search(const Instruction& instruction)
      : most_positions_(instruction.positions), origin_(instruction.offset_bytes) {
    std::map<std::string_view, size_t> numbers;
    for (const std::string& word : instruction.words) {
      const auto [entry, is_new] = numbers.emplace(word, words_.size());
      order_.push_back(entry->second);
      if (!is_new) continue;
      if (is_zero(text_bytes(word))) zero_words_.push_back(words_.size());
      words_.push_back({word});
      zeros_.resize(std::max(zeros_.size(), word.size()));
    }
    check(hs_valid_platform());
    database_ = compile(words_);
    hs_scratch_t* scratch = nullptr;
    check(hs_alloc_scratch(database_.get(), &scratch));
    scratch_.reset(scratch);
    hs_stream_t* stream = nullptr;
    check(hs_open_stream(database_.get(), 0, &stream));
    stream_.reset(stream);
  }

  void take(ConstBytes bytes) override {
    check(hs_scan_stream(stream_.get(), reinterpret_cast<const char*>(bytes.data()), bytes.size(), 0, scratch_.get(),
                         note_match, this));
    streamed_bytes_ += bytes.size();
  }

  // After as many zeros as the longest word has bytes, each further one ends a match of every word of zeros, and
  // changes nothing else. So those zeros are counted, not scanned.
  void take_zeros(uint64_t count) override {
    const uint64_t skipped = count - std::min<uint64_t>(count, zeros_.size());
    take(ConstBytes(zeros_).first(count - skipped));
    for (const size_t number : zero_words_) {
      WordResult& word = words_[number];
      word.count += skipped;
      for (uint64_t i = 1; i <= skipped && word.positions.size() < most_positions_; ++i) {
        word.positions.push_back(origin_ + streamed_bytes_ + i - word.word.size());
      }
    }
    origin_ += skipped;
  }

  std::string report() const override {
    std::string lines;
    for (const size_t number : order_) lines += format_word(words_[number]);
    return lines;
  }

 private:
  static int note_match(unsigned number, unsigned long long /*start*/, unsigned long long end, unsigned /*flags*/,
                        void* context) {
    Search& search = *static_cast<Search*>(context);
    WordResult& word = search.words_[number];
    if (++word.count <= search.most_positions_) word.positions.push_back(search.origin_ + end - word.word.size());
    return 0;
  }

  uint64_t most_positions_;
  uint64_t origin_;  // Added to a position in the stream, it gives the one in the file.
  uint64_t streamed_bytes_ = 0;
  std::vector<WordResult> words_;  // Each once.
  std::vector<size_t> order_;      // As the instruction has them.
  std::vector<size_t> zero_words_;
  ByteVector zeros_;  // As many as the longest word has bytes.
  Owned<hs_database_t, hs_free_database> database_;
  Owned<hs_scratch_t, hs_free_scratch> scratch_;
  Owned<hs_stream_t, close_stream> stream_;
};

std::unique_ptr<Operation> start(const Instruction& instruction) { return std::make_unique<Search>(instruction); }

}  // namespace

extern const OperationKind search_operation{"search", true, start};

}  // namespace hwfs::query
