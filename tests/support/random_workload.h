// Seeded random operations, done to a file system and to the model. A disagreement throws std::logic_error.
#pragma once

#include <random>

#include "tests/support/model.h"

namespace hwfs::test {

class RandomWorkload {
 public:
  // Starts from the tree that `files` holds.
  RandomWorkload(posix::FileSystem& files, const format::Shape& shape, uint64_t seed);

  // One call of the file system, whose clock must give `seconds`.
  void step(posix::FileSystem& files, int64_t seconds);

  // The same, but it takes, lists or deletes a snapshot, or does what could harm one. A deletion goes on in later
  // steps.
  void snapshot_step(posix::Stack& stack, int64_t seconds);
  // The model must have a snapshot. Afterwards the stack can only be marked clean, and opened again.
  void roll_back(posix::Stack& stack);

  // To be called when the file system is closed or crashes, which lets go of every file.
  void forget_references();

  // Makes each call of the file system that it is given. It may try one again that was deferred.
  std::function<void(const std::function<void()>&)> make_call = [](const std::function<void()>& call) { call(); };

  const Model& model() const { return model_; }
  uint64_t times_full() const { return times_full_; }
  // Nothing unless the last step was a punch.
  const std::optional<Punch>& last_punch() const { return last_punch_; }

 private:
  uint64_t below(uint64_t limit) { return random_() % limit; }
  SlotNumber pick(uint32_t type);
  std::string pick_name(SlotNumber directory);
  uint64_t pick_offset(const ModelFile& file);
  uint64_t pick_length();

  void begin_step(posix::FileSystem& files, int64_t seconds);
  bool lacks_room_for(uint64_t blocks) const;
  // Runs `call`, which must fail with `expected`, or succeed unless fewer than `blocks` are left. True if it succeeded.
  bool attempt(int expected, uint64_t blocks, const std::function<void()>& call);
  void touch(SlotNumber slot);
  void add_name(SlotNumber directory, const std::string& name, SlotNumber slot);
  SlotNumber take_name(SlotNumber directory, const std::string& name);
  void drop_link(SlotNumber slot);
  bool is_directory(SlotNumber slot) const;
  bool contains(SlotNumber ancestor, SlotNumber directory) const;
  SlotNumber child(SlotNumber directory, const std::string& name) const;
  int removal_error(SlotNumber slot, bool as_directory) const;

  void create();
  void link();
  void remove();
  void rename();
  void reference_or_release();
  void change_attributes();
  void change_xattr();
  void use_contents();
  void write(SlotNumber slot, uint64_t offset, uint64_t length);
  void zero_range();

  size_t find_snapshot(const std::string& name) const;
  void create_snapshot(posix::Stack& stack, const std::string& name);
  void delete_snapshot(posix::Stack& stack, const std::string& name, bool is_at_once);

  format::Shape shape_;
  std::mt19937_64 random_;
  Model model_;
  std::set<SlotNumber> held_;
  posix::FileSystem* files_ = nullptr;
  int64_t seconds_ = 0;
  uint64_t times_full_ = 0;
  std::optional<Punch> last_punch_;
};

}  // namespace hwfs::test
