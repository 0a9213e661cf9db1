// The members of a mirror: what state each is in, and the labels that say so.
//
// Any change of state starts a new generation, as do the first write after opening, and closing. That takes two steps,
// as in a stripe: every member reaches it, and only then is any told that all have. The mirror acknowledges no write or
// flush meanwhile. So a member that lacks the agreed generation is stale, and two that each lack the other's have
// diverged.
#pragma once

#include "device/raid/mirror_label.h"
#include "device/request_queue.h"

namespace hwfs::device {
class EventClock;
}

namespace hwfs::device::raid {

struct MirrorMember {
  std::string name;
  std::string_view kind;
  std::unique_ptr<Device> device;  // Null if it is missing, and `detail` then says why.
  bool is_model = false;           // The clock may hold its events, so it stays open to the end.
  std::string detail;

  // MirrorSet maintains the fields below.
  FoundLabel found;
  MemberRecord record;
  MemberState state = MemberState::missing;
  bool is_listed = true;     // Otherwise it has been replaced, or never was a member.
  bool is_given_up = false;  // It has diverged, and the user has chosen the others.
  uint64_t rebuilt_to = 0;   // The record has how much of that is durable.
  std::unique_ptr<RequestQueue> queue;
  std::vector<RequestQueue::Ticket> probes;

  bool takes_writes() const { return state == MemberState::in_sync || state == MemberState::rebuilding; }
  MemberStatus status() const { return {name, state, record.errors, detail}; }
};

// One member's part in a request.
struct Piece {
  CopyNumber member;
  RequestQueue::Ticket ticket;
};

class MirrorSet {
 public:
  // mirror_assembly.cpp. Neither writes anything.
  struct Leeway {
    bool is_degraded = false;  // Members may be missing.
    std::string to_replace;    // This one is left out if it is at odds with the others.
  };
  // Throws, naming the members, if any is missing, foreign or repeated, or if they have diverged.
  static MirrorSet assemble(std::vector<MirrorMember> members, Access access, const Leeway& leeway);
  // A new mirror, whose labels are written with its first write.
  static MirrorSet create(std::vector<MirrorMember> members, Access access);

  uint64_t data_bytes() const { return label_.data_bytes; }
  size_t size() const { return members_.size(); }
  const MirrorMember& operator[](CopyNumber number) const { return members_[number]; }
  std::vector<CopyNumber> members_in(MemberState state) const;
  bool is_in_sync(CopyNumber number) const {
    return number < members_.size() && members_[number].state == MemberState::in_sync;
  }
  MirrorStatus status() const;
  // Lines for the log, since the last call.
  std::vector<std::string> take_news() { return std::exchange(news_, {}); }
  void note_bad_checksum(CopyNumber number) { ++members_[number].record.errors.checksum; }

  // For the mirror's requests. Returns why nothing may be written, or 0. It waits until the labels say who is absent,
  // since even a write that is never acknowledged may confirm a commit that an absent member lacks.
  int prepare_to_change();
  // Of a write or flush that went to every member: drops those that failed, unless none in sync would be left.
  int judge(const std::vector<Piece>& pieces);
  // A read or a repair has failed. If the member cannot read its labels either, it is dropped.
  void suspect(const Piece& failed);
  void drop(CopyNumber number, const std::string& why);
  // Takes what has ended from the members, and goes on with the labels. It never waits.
  void advance();
  bool are_labels_settled() const { return label_error_ != 0 || (!needs_labels_ && label_pieces_.empty()); }
  int label_error() const { return label_error_; }
  // Waits for some request of the labels.
  void wait();
  // Writes every label anew, which drops a member that has died unnoticed. It waits.
  void await_labels();
  void grow(uint64_t data_bytes);
  void close();

  // Rebuilding. Positions are the volume's, and rise from 0.
  // Has the stale members take writes again, once their labels say that they are not whole. It waits.
  void start_rebuilding();
  uint64_t rebuilds_started() const { return rebuilds_started_; }
  // That of the member that is furthest behind; nothing if none is being rebuilt.
  std::optional<uint64_t> rebuilt_to() const;
  void note_rebuilt(uint64_t from, uint64_t to);
  // These two are durable once a later flush has ended. They are for the members that have come so far.
  void save_progress(uint64_t position);
  void finish_rebuilding(uint64_t end);

  // replacement.cpp
  std::optional<CopyNumber> find(const std::string& name) const;
  // Closes a member that has failed, so that it can be opened again. A model is handed back.
  std::unique_ptr<Device> release(const std::string& name);
  void forget_unless_in_sync(CopyNumber number);
  // The newcomer is stale, or as its label says if it has missed nothing. It takes the old member's place once it is
  // whole. Unless forced, it refuses to overwrite what may be someone's data.
  void admit(MirrorMember newcomer, std::optional<CopyNumber> old, bool by_force);
  EventClock* clock = nullptr;  // For opening a model.

 private:
  MirrorSet(std::vector<MirrorMember> members, const MirrorLabel& label, Access access);

  void take_state_from_label(MirrorMember& member) const;
  void pair_with_absent(const MemberRecord& record);
  void require_present() const;
  void erase_labels(MirrorMember& member);
  void begin_generation();
  void start_label_step();
  void begin_use();
  void settle_labels();
  void judge_probes(CopyNumber number);

  std::deque<MirrorMember> members_;
  MirrorLabel label_;  // As it was last read or written.
  int label_error_;
  bool has_changed_ = false;
  bool needs_labels_ = false;
  uint64_t rebuilds_started_ = 0;
  uint32_t label_step_ = 0;
  std::vector<Piece> label_pieces_;
  std::vector<std::string> news_;
};

// Reads the member's label, and says in `detail` why it has none that counts.
void identify(MirrorMember& member);

// Throws unless the device looks unused.
void refuse_unless_blank(Device& device, const std::string& name);

}  // namespace hwfs::device::raid
