// The core and the engine take turns on one volume, with random commands, and must agree with a map of strings.
#include <gtest/gtest.h>

#include <fstream>
#include <map>
#include <random>

#include "tests/rtl/core_rig.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using rtl::Operation;
using rtl::Status;

class Turns {
 public:
  Turns(MakeCore make_core, uint32_t block_bytes, uint64_t seed)
      : make_core_(make_core),
        block_bytes_(block_bytes),
        random_(seed),
        rig_(block_bytes, block_bytes > 128 ? 400 : 2500) {}

  // Throws at the first disagreement.
  void play(int rounds) {
    for (int round = 0; round < rounds; ++round) {
      rig_.switch_to_core(make_core_, random_());
      compare_on_core();
      for (int step = 0; step < 120; ++step) step_on_core();
      // Half of the time, files are left on the orphan list for the engine to remove.
      while (round % 2 == 0 && !orphans_.empty()) delete_orphan();
      orphans_.clear();
      rig_.switch_to_engine();
      compare_on_engine();
      for (int step = 0; step < 30; ++step) step_on_engine();
    }
  }

  uint64_t times_full = 0;

 private:
  static void check(bool holds, const std::string& what) {
    if (!holds) throw std::runtime_error(what);
  }
  uint64_t below(uint64_t limit) { return random_() % limit; }
  std::string any_name() { return fmt::format("file{:04}", below(48)).substr(below(2) * 3); }

  // Mostly a few blocks, and now and then enough for several inode or double-indirect blocks. Half are whole blocks.
  uint64_t any_size() {
    const uint64_t blocks = below(8) == 0 ? (block_bytes_ > 128 ? 150 : 500) : 5;
    return below(blocks) * block_bytes_ + below(2) * below(block_bytes_);
  }
  uint64_t any_offset(const std::string& file) {
    if (below(3) == 0) return file.size();
    if (below(16) == 0 && block_bytes_ <= 512) return below(4) * (block_bytes_ / 4 - 1) * block_bytes_;
    return below(2) == 0 ? any_size() : below(file.size() + 1);
  }
  static void put(std::string& file, uint64_t offset, const std::string& bytes) {
    if (bytes.empty()) return;
    file.resize(std::max<size_t>(file.size(), offset + bytes.size()));
    file.replace(offset, bytes.size(), bytes);
  }

  void step_on_core() {
    if (!orphans_.empty() && below(16) == 0) return delete_orphan();
    const std::string name = any_name();
    const auto how = below(8) == 0   ? Operation::open_empty
                     : below(4) == 0 ? Operation::open
                                     : Operation::open_or_create;
    const rtl::Reply opened = rig_.run(how, name);
    if (!files_.contains(name) && opened.status == (how == Operation::open ? Status::not_found : Status::no_space))
      return;
    check(opened.status == Status::done && (how != Operation::open || files_.contains(name)), "opening " + name);
    std::string& file = files_[name];
    if (how == Operation::open_empty) file.clear();
    check(opened.length_bytes == file.size(), "the length of " + name);
    for (uint64_t count = below(4); count > 0; --count) below(3) == 0 ? read_on_core(file) : write_on_core(file);
    end_on_core(name, opened.slot);
  }

  void write_on_core(std::string& file) {
    const uint64_t offset = any_offset(file);
    const std::string bytes = random_bytes(any_size(), random_());
    const rtl::Reply reply = rig_.write(offset, bytes);
    const bool is_full = reply.status == Status::no_space && reply.count_bytes < bytes.size() &&
                         reply.free_blocks < 4 + offset / block_bytes_ / 12;
    check(is_full || (reply.status == Status::done && reply.count_bytes == bytes.size()), "a write's status");
    times_full += is_full ? 1 : 0;
    put(file, offset, bytes.substr(0, reply.count_bytes));
    check(reply.length_bytes == file.size(), "the length after a write");
  }

  void read_on_core(const std::string& file) {
    const uint64_t offset = any_offset(file);
    std::string bytes(any_size(), '?');
    const std::string expected = file.substr(std::min<size_t>(offset, file.size()), bytes.size());
    check(rig_.read(offset, bytes).status == Status::done && bytes == expected, "the bytes of a read");
  }

  void end_on_core(const std::string& name, SlotNumber slot) {
    const std::string other = any_name();
    const uint64_t choice = below(12);
    rtl::Reply reply;
    if (choice == 0) {
      files_[name].resize(files_[name].size() + any_size());
      reply = rig_.run(Operation::resize, files_[name].size());
    } else if (choice == 1 && !files_.contains(other)) {
      files_[other] = files_.extract(name).mapped();
      reply = rig_.run(Operation::rename, other);
    } else if (choice == 2 || choice == 3) {
      files_.erase(name);
      if (choice == 2) orphans_.push_back(slot);
      reply = rig_.run(choice == 2 ? Operation::unlink : Operation::remove);
    } else {
      reply = rig_.run(Operation::close);
    }
    check(reply.status == Status::done, "the last command on " + name);
  }

  void delete_orphan() {
    std::swap(orphans_[below(orphans_.size())], orphans_.back());
    check(rig_.run(Operation::list, raw(orphans_.back())).is_unlinked, "an orphan's mark");
    check(rig_.run(Operation::remove).status == Status::done, "deleting an orphan");
    orphans_.pop_back();
  }

  // Punching single blocks gives the core holes to read, and a freelist of many blocks.
  void step_on_engine() {
    const std::string name = any_name();
    const int code = code_of([&] {
      const SlotNumber slot = files_.contains(name) ? rig_.volume.find(name) : rig_.volume.create(name);
      std::string& file = files_[name];
      const uint64_t offset = any_offset(file);
      const std::string bytes = random_bytes(any_size(), random_());
      if (below(2) == 0)
        return put(file, offset, bytes.substr(0, rig_.volume.files().write(slot, offset, text_bytes(bytes))));
      if (below(4) == 0) {
        rig_.volume.files().change(slot, {.size_bytes = offset});
        return file.resize(offset);
      }
      for (uint64_t at = 0; at + block_bytes_ <= file.size(); at += (2 + below(6)) * block_bytes_) {
        rig_.volume.files().punch(slot, at, block_bytes_);
        put(file, at, std::string(block_bytes_, '\0'));
      }
    });
    check(code == 0 || code == ENOSPC, "the engine's command on " + name);
  }

  void compare_on_core() {
    std::map<std::string, std::string> found;
    for (uint32_t slot = 0, count = rig_.run(Operation::close).slot_count; slot <= count; ++slot) {
      const rtl::Reply listed = rig_.run(Operation::list, slot);
      if (listed.status == Status::not_found) continue;
      check(listed.status == Status::done && listed.length_bytes < kGiB, "listing");
      rig_.read(0, found[std::string(field_text(listed.name))].assign(listed.length_bytes + 1, '?'));
    }
    check(found == files_, "the files that the core reads");
  }

  void compare_on_engine() {
    check(rig_.volume.volume().is_writable(), "the engine's start");
    check(rig_.volume.stack().engine.usage().file_count == files_.size(), "the number of files");
    for (const auto& [name, contents] : files_)
      check(rig_.volume.read(name) == contents, "what the engine reads of " + name);
    rig_.volume.close();
    const std::string problems = rig_.volume.problems();
    check(problems.empty(), problems);
    rig_.volume.open();
  }

  MakeCore make_core_;
  uint64_t block_bytes_;
  std::mt19937_64 random_;
  CoreRig rig_;
  std::map<std::string, std::string> files_;
  std::vector<SlotNumber> orphans_;
};

// What went wrong, or "".
std::string disagreement(MakeCore make_core, uint32_t block_bytes, uint64_t seed, int rounds) {
  try {
    Turns turns(make_core, block_bytes, seed);
    turns.play(rounds);
    return turns.times_full > 0 ? "" : "the volume never filled";
  } catch (const std::exception& failure) {
    return failure.what();
  }
}

void expect_agreement(MakeCore make_core, uint32_t block_bytes, int rounds) {
  const char* seeds = std::getenv("HWFS_SEEDS");
  for (uint64_t seed = 1; seed <= (seeds != nullptr ? std::stoull(seeds) : 1); ++seed)
    EXPECT_EQ(disagreement(make_core, block_bytes, seed, rounds), "") << block_bytes << "-byte blocks, seed " << seed;
}

TEST(CoreAndEngine, AgreeAt32Bits) {
  expect_agreement(narrow_core, 64, 8);
  expect_agreement(narrow_core, 512, 3);
}

TEST(CoreAndEngine, AgreeAt256Bits) {
  expect_agreement(wide_core, 64, 4);
  expect_agreement(wide_core, 4096, 3);
}

TEST(CoreAndEngine, DisagreeOverEveryPlantedBug) {
  constexpr int kRounds = 6;
  setenv("HWFS_PLANTED_BUG", "0", 1);
  ASSERT_EQ(disagreement(planted_core, 64, 1, kRounds), "");
  std::ifstream bugs(HWFS_SOURCE_DIR "/tests/rtl/models/planted-bugs.txt");
  int number = 0;
  for (std::string line; std::getline(bugs, line);) {
    setenv("HWFS_PLANTED_BUG", std::to_string(++number).c_str(), 1);
    const std::string found = disagreement(planted_core, 64, 1, kRounds);
    EXPECT_NE(found, "") << line;
    fmt::print("{}: {}\n", line.substr(0, line.find(';')), found.substr(0, found.find('\n')));
  }
  EXPECT_GT(number, 0);
}

}  // namespace
}  // namespace hwfs::test
