// The members of an array, in order, and their labels.
//
// The generation moves on before an array's first write and after its last, so a member that comes from an earlier copy
// is behind. It moves in two steps: every member reaches the new generation, and only then is any told that all have.
// Whatever a power cut leaves, no member is behind what another believes to be agreed.
#pragma once

#include <memory>

#include "device/device.h"
#include "device/raid/raid_label.h"

namespace hwfs::device::raid {

struct Member {
  std::string name;
  std::string_view kind;
  std::unique_ptr<Device> device;
  std::optional<RaidLabel> label;  // The newer of its copies.
  uint64_t next_copy = 0;
};

struct NewestLabel {
  std::optional<RaidLabel> label;
  uint64_t next_copy = 0;
};
NewestLabel find_label(Device& device, const std::string& name);
void read_label(Member& member);

// Takes the members that have no label, and hold nothing that is known, for the array's missing ones, in order.
void assume_labels(std::vector<Member>& members);

// Neither way to make one writes anything, and both take the members only if they succeed.
class MemberSet {
 public:
  // Puts the members in order. Throws, naming the member, if one is missing, foreign, repeated, stale or too short.
  static MemberSet assemble(std::vector<Member>& members);

  // A new array, whose labels are written when its generation first moves on.
  static MemberSet create(std::vector<Member>& members, uint64_t stripe_bytes);

  size_t size() const { return members_.size(); }
  const Member& operator[](size_t index) const { return members_[index]; }
  uint64_t stripe_bytes() const { return shared_.stripe_bytes; }
  uint64_t member_data_bytes() const { return shared_.member_data_bytes; }

  // No request is outstanding during these.
  void advance_generation();
  void grow(uint64_t member_data_bytes);

 private:
  MemberSet(std::vector<Member> members, RaidLabel shared) : members_(std::move(members)), shared_(std::move(shared)) {}

  void write_labels();
  void flush();

  std::vector<Member> members_;
  RaidLabel shared_;  // All but the index.
};

}  // namespace hwfs::device::raid
