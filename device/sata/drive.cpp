#include "device/sata/drive.h"

#include <utility>

#include "device/sata/identity.h"

namespace hwfs::device::sata {

Drive::Drive(EventClock& clock, Link& link, const SataParameters& parameters, std::unique_ptr<TimedDevice> medium,
             bool payload)
    : clock_(clock), link_(link), parameters_(parameters), medium_(std::move(medium)), payload_(payload) {
  require(medium_->geometry().queue_depth >= kTags);
  medium_->listen([this](const Completion& completion) {
    medium_done(completion);
    link_.wake();
  });
}

void Drive::receive(const Fis& fis) {
  if (const auto* data = std::get_if<Data>(&fis)) return take_data(*data);
  const auto* command = std::get_if<RegisterToDrive>(&fis);
  if (command == nullptr || (command->flags & kFlagCommand) == 0) return;
  const Tag tag = command->tag();
  slots_[tag].command = *command;
  decoding_ = true;
  clock_.after(from_ns(parameters_.command_ns), [this, tag] {
    decoding_ = false;
    begin(tag);
    link_.wake();
  });
}

void Drive::begin(Tag tag) {
  Slot& slot = slots_[tag];
  slot.trimmed_bytes = 0;
  slot.flushing = false;
  if (is_queued(slot.command.command)) replies_.emplace_front(RegisterToHost{});
  const Geometry medium = medium_->geometry();
  switch (slot.command.command) {
    case Command::read_dma_ext:
    case Command::read_fpdma_queued: return begin_transfer_command(tag, true);
    case Command::write_dma_ext:
    case Command::write_fpdma_queued: return begin_transfer_command(tag, false);
    case Command::flush_cache_ext: return use_medium(tag, Request::flush());
    case Command::set_features: return set_features(tag);
    case Command::identify_device:
      prepare(tag, kSectorBytes, true, true);
      encode_identity({"HWFS simulated drive", medium.size_bytes / kSectorBytes, parameters_.queue_depth,
                       parameters_.generation, medium.wants_discard, write_cache_},
                      slot.buffer);
      return ready_.push_back(tag);
    case Command::data_set_management:
      if (!medium.wants_discard || slot.command.features_low != kFeatureTrim) break;
      prepare(tag, slot.command.sectors() * kSectorBytes, false, true);
      return ready_.push_back(tag);
  }
  end(tag, kErrorAborted);
}

void Drive::begin_transfer_command(Tag tag, bool to_host) {
  Slot& slot = slots_[tag];
  if (slot.command.sector() + slot.command.sectors() > medium_->geometry().size_bytes / kSectorBytes) {
    return end(tag, kErrorAborted);
  }
  prepare(tag, slot.command.sectors() * kSectorBytes, to_host, payload_);
  if (to_host)
    return use_medium(tag,
                      {Operation::read, tag, slot.command.sector() * kSectorBytes, slot.length_bytes, slot.buffer});
  ready_.push_back(tag);
}

void Drive::prepare(Tag tag, uint32_t length_bytes, bool to_host, bool carries_bytes) {
  Slot& slot = slots_[tag];
  slot.length_bytes = length_bytes;
  slot.to_host = to_host;
  slot.buffer.resize(carries_bytes ? length_bytes : 0);
  if (!to_host) ++waiting_writes_;
}

void Drive::set_features(Tag tag) {
  const uint8_t feature = slots_[tag].command.features_low;
  if (feature != kFeatureCacheOn && feature != kFeatureCacheOff) return end(tag, kErrorAborted);
  write_cache_ = feature == kFeatureCacheOn;
  end(tag, 0);
}

bool Drive::has_priority() const { return waiting_writes_ >= parameters_.queued_writes && !transfer_; }

std::optional<Fis> Drive::next_fis() {
  if (decoding_) return std::nullopt;
  if (transfer_) return continue_transfer();
  if (replies_.empty()) return start_transfer();
  const Fis reply = replies_.front();
  replies_.pop_front();
  return reply;
}

std::optional<Fis> Drive::start_transfer() {
  if (ready_.empty()) return std::nullopt;
  const Tag tag = ready_.front();
  ready_.pop_front();
  transfer_ = Transfer{tag};
  const Slot& slot = slots_[tag];
  if (!slot.to_host) --waiting_writes_;
  if (is_queued(slot.command.command)) {
    return DmaSetup{.flags = slot.to_host ? kFlagToHost : uint8_t{0}, .tag = tag, .length_bytes = slot.length_bytes};
  }
  if (slot.command.command == Command::identify_device) return PioSetup{.length_bytes = kSectorBytes};
  return continue_transfer();
}

std::optional<Fis> Drive::continue_transfer() {
  const Slot& slot = slots_[transfer_->tag];
  if (!slot.to_host) {
    if (std::exchange(transfer_->awaiting_data, true)) return std::nullopt;
    return DmaActivate{};
  }
  const Data data = Data::piece(slot.buffer, transfer_->done_bytes, slot.length_bytes);
  transfer_->done_bytes += data.length_bytes;
  return data;
}

void Drive::take_data(const Data& data) {
  if (!transfer_ || !transfer_->awaiting_data) return;
  const Tag tag = transfer_->tag;
  Slot& slot = slots_[tag];
  if (data.length_bytes > slot.length_bytes - transfer_->done_bytes) return lose_data();
  if (!slot.buffer.empty()) copy_bytes(data.bytes, Bytes(slot.buffer).subspan(transfer_->done_bytes));
  transfer_->done_bytes += data.length_bytes;
  transfer_->awaiting_data = false;
  if (transfer_->done_bytes < slot.length_bytes) return;

  transfer_.reset();
  if (slot.command.command == Command::data_set_management) return trim_next(tag);
  use_medium(tag, {Operation::write, tag, slot.command.sector() * kSectorBytes, slot.length_bytes, {}, slot.buffer});
}

void Drive::delivered() {
  if (!transfer_ || transfer_->done_bytes < slots_[transfer_->tag].length_bytes) return;
  if (slots_[transfer_->tag].command.command != Command::identify_device) end(transfer_->tag, 0);
  transfer_.reset();
}

void Drive::lose_data() {
  if (!transfer_) return;
  end(transfer_->tag, kErrorLinkCrc | kErrorAborted);
  transfer_.reset();
}

void Drive::use_medium(Tag tag, Request request) {
  request.tag = tag;
  medium_->submit(request);
}

void Drive::medium_done(const Completion& completion) {
  const Tag tag = completion.tag;
  Slot& slot = slots_[tag];
  if (completion.error != 0) return end(tag, completion.error == ENOSPC ? kErrorNoPlace : kErrorMedium);
  if (slot.command.command == Command::data_set_management) return trim_next(tag);
  if (slot.command.command == Command::flush_cache_ext) return end(tag, 0);
  if (slot.to_host) return ready_.push_back(tag);
  if (write_cache_ || std::exchange(slot.flushing, true)) return end(tag, 0);
  use_medium(tag, Request::flush());
}

void Drive::trim_next(Tag tag) {
  Slot& slot = slots_[tag];
  while (slot.trimmed_bytes < slot.length_bytes) {
    const auto range = load<uint64_t>(slot.buffer, slot.trimmed_bytes);
    slot.trimmed_bytes += sizeof(range);
    const uint64_t sectors = range >> kAddressBits;
    const uint64_t first = range - (sectors << kAddressBits);
    if (sectors == 0) continue;
    if (first + sectors > medium_->geometry().size_bytes / kSectorBytes) return end(tag, kErrorAborted);
    return use_medium(tag, Request::discard(first * kSectorBytes, sectors * kSectorBytes));
  }
  end(tag, 0);
}

// Queued commands that went well share a FIS; one that failed has its own, so that the others need not fail with it.
void Drive::end(Tag tag, uint8_t error) {
  const uint8_t status = error == 0 ? kStatusReady : kStatusReady | kStatusError;
  if (!is_queued(slots_[tag].command.command)) {
    replies_.emplace_back(RegisterToHost{.flags = kFlagInterrupt, .status = status, .error = error});
    return;
  }
  auto* last = replies_.empty() ? nullptr : std::get_if<SetDeviceBits>(&replies_.back());
  if (last != nullptr && last->error == 0 && error == 0) {
    last->ended_tags |= 1U << tag;
  } else {
    replies_.emplace_back(SetDeviceBits{.status = status, .error = error, .ended_tags = 1U << tag});
  }
}

}  // namespace hwfs::device::sata
