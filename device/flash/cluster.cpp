#include "device/flash/cluster.h"

#include <numeric>

namespace hwfs::device::flash {

Cluster::Cluster(EventClock& clock, FlashParameters parameters, Chips& chips, Listener listener)
    : clock_(clock),
      flash_(std::move(parameters)),
      chips_(chips),
      listener_(std::move(listener)),
      network_(clock, flash_),
      software_(flash_.cluster.hosts),
      commands_(flash_.cluster.hosts),
      exchanges_(flash_.cluster.hosts, std::vector<Exchange>(flash_.host.tags)) {
  for (uint32_t index = 0; index < flash_.nand.boards; ++index) {
    Board& board = boards_.emplace_back(std::vector<Exchange*>(flash_.board.tags), std::vector<Tag>(flash_.board.tags),
                                        RotatingArbiter<Exchange*>(flash_.cluster.hosts));
    std::iota(board.free_tags.begin(), board.free_tags.end(), 0);
    for (uint32_t bus = 0; bus < flash_.nand.buses; ++bus) {
      board.buses.emplace_back(clock, flash_, times_, [this, index](Tag tag) { answer({index, tag}); });
    }
  }
}

void Cluster::submit(Host host, Tag tag, const Command& command) {
  require(host < exchanges_.size() && tag < flash_.host.tags && !exchanges_[host][tag].is_open);
  chips_.require_exists(command.address);
  Exchange& exchange = exchanges_[host][tag] = {host, tag, command, true};
  clock_.at(software_[host].take_turn(clock_.now(), from_us(flash_.host.software_us)),
            [this, &exchange] { send(Channel::command, exchange, [this, &exchange] { arrive(exchange); }); });
}

void Cluster::send(Channel channel, const Exchange& exchange, Callback arrived) {
  network_.send(channel, exchange.host, exchange.command.address.board, arrived);
}

void Cluster::arrive(Exchange& exchange) {
  const uint32_t board = exchange.command.address.board;
  boards_[board].waiting.push(exchange.host, &exchange);
  admit(board);
}

void Cluster::admit(uint32_t index) {
  Board& board = boards_[index];
  if (board.free_tags.empty() || board.waiting.empty()) return;
  const Renamed name{index, board.free_tags.back()};
  board.free_tags.pop_back();
  const Exchange& exchange = *(board.owners[name.tag] = board.waiting.pop());
  const Command& command = exchange.command;
  board.buses[command.address.bus].add(command.address.chip, name.tag, command.operation);
  if (command.operation != PageOperation::write_page) return;
  send(Channel::data_request, exchange, [this, name] { fetch_page(name); });
}

void Cluster::fetch_page(Renamed name) {
  send(Channel::write_data, owner_of(name), [this, name] {
    const Address& address = owner_of(name).command.address;
    boards_[name.board].buses[address.bus].supply_page(address.chip, name.tag);
  });
}

void Cluster::answer(Renamed name) {
  Exchange& exchange = owner_of(name);
  Command& command = exchange.command;
  if (!command.outcome && code_of([&] { command.outcome = chips_.perform(command); }) != 0) {
    command.outcome = Outcome{Status::refused};
  }
  const bool reads = command.operation == PageOperation::read_page;
  pages_read_ += reads ? 1 : 0;
  send(reads ? Channel::read_data : Channel::ack, exchange, [this, name] { acknowledge(name); });
}

void Cluster::acknowledge(Renamed name) {
  Exchange& exchange = owner_of(name);
  exchange.is_open = false;
  ++commands_[exchange.host];
  boards_[name.board].free_tags.push_back(name.tag);
  admit(name.board);
  listener_({exchange.host, exchange.tag, *exchange.command.outcome});
}

void Cluster::report(Statistics& statistics) const {
  const Time busy = times_.command + times_.status + times_.transfer + times_.ecc;
  const double bus_seconds = to_seconds(clock_.now()) * flash_.nand.buses * flash_.nand.boards;
  statistics.add("bus.use", std::min(1.0, share(to_seconds(busy), bus_seconds)));
  network_.report(statistics);
  for (Host host = 0; host < commands_.size(); ++host) {
    statistics.add(fmt::format("hosts.{}.commands", host), commands_[host]);
  }
  statistics.add("flash.pages_read", pages_read_);
}

}  // namespace hwfs::device::flash
