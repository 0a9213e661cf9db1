// hwfs sim: runs a workload or a trace on a modelled system, or holds the model to the published figures.
#include <cstdio>
#include <filesystem>
#include <map>

#include "core/cli/output.h"
#include "core/cli/progress.h"
#include "tools/hwfs/subcommands.h"
#include "tools/sim/options.h"
#include "tools/sim/output/perfetto.h"
#include "tools/sim/output/reports.h"
#include "tools/sim/output/vcd.h"
#include "tools/sim/trace/trace.h"
#include "tools/validate/reports.h"

namespace hwfs::tools {
namespace {

struct SimArguments {
  sim::Experiment experiment;  // Its flags and settings.
  std::optional<std::string> system;
  std::map<std::string, std::optional<std::string>> options;
  std::optional<std::string> trace;
  std::vector<std::string> sweeps;
  bool validate = false;
  bool json = false;
  bool csv = false;
  std::optional<std::string> html;
  std::optional<std::string> perfetto;
  std::optional<std::string> vcd;
};

class ProgressObserver final : public sim::Observer {
 public:
  void progress(std::string_view stage, uint64_t done_bytes, uint64_t total_bytes) override {
    if (total_bytes > 0) bar_.show(stage, done_bytes, total_bytes);
  }

 private:
  ProgressBar bar_;
};

bool is_same_file(const std::string& first, const std::string& second) {
  std::error_code ignored;
  return first == second || std::filesystem::equivalent(first, second, ignored);
}

void check_outputs(const SimArguments& arguments) {
  if (arguments.json && arguments.csv) refuse(EINVAL, "--json and --csv both go to standard output; choose one");
  if ((arguments.perfetto || arguments.vcd) && !arguments.sweeps.empty()) {
    refuse(EINVAL, "--perfetto and --vcd show a single run; leave out --sweep");
  }
  std::vector<std::optional<std::string>> taken = {arguments.system, arguments.trace};
  for (const auto& path : {arguments.html, arguments.perfetto, arguments.vcd}) {
    if (!path) continue;
    if (std::ranges::any_of(taken, [&](const auto& other) { return other && is_same_file(*other, *path); })) {
      refuse(EINVAL, "{} is named twice, and would be overwritten; give each output a file of its own", *path);
    }
    report::check_can_save(*path, "the output");
    taken.push_back(path);
  }
}

sim::Sweep run_experiments(const SimArguments& arguments) {
  std::vector<sim::SweptParameter> parameters;
  std::ranges::transform(arguments.sweeps, std::back_inserter(parameters), sim::SweptParameter::parse);
  if (!arguments.system && std::ranges::count(parameters, "system", &sim::SweptParameter::key) == 0) {
    refuse(EINVAL, "name a SYSTEM, as in 'hwfs sim ml605-ssd'; see 'hwfs sim --help'");
  }
  sim::Experiment experiment = arguments.experiment;
  experiment.system = arguments.system.value_or("");
  for (const sim::Option& option : sim::options()) {
    if (const auto& text = arguments.options.at(option.name)) option.set(experiment, *text);
  }
  if (arguments.trace) experiment.trace = sim::Trace::read(*arguments.trace);

  std::optional<sim::PerfettoWriter> perfetto;
  std::optional<sim::VcdWriter> vcd;
  ProgressObserver progress;
  std::vector<sim::Observer*> observers = {&progress};
  if (arguments.perfetto) observers.push_back(&perfetto.emplace(*arguments.perfetto));
  std::optional<sim::OutputFile> signals;
  if (arguments.vcd && experiment.rtl) {
    experiment.waveform = [&file = signals.emplace(*arguments.vcd)](std::string_view text) { file.print("{}", text); };
  } else if (arguments.vcd) {
    observers.push_back(&vcd.emplace(*arguments.vcd));
  }
  sim::Sweep sweep = sim::run_sweep(experiment, std::move(parameters), observers);
  if (signals) signals->finish();
  return sweep;
}

bool describes_a_run(const SimArguments& arguments) {
  const sim::Experiment& experiment = arguments.experiment;
  return std::ranges::any_of(arguments.options, [](const auto& option) { return option.second.has_value(); }) ||
         experiment.raw || experiment.precondition || experiment.payload || experiment.fold || experiment.rtl ||
         !experiment.settings.empty() || arguments.trace || !arguments.sweeps.empty() || arguments.csv ||
         arguments.perfetto || arguments.vcd;
}

int validate_model(const SimArguments& arguments) {
  if (describes_a_run(arguments)) {
    refuse(EINVAL, "--validate runs the published experiments as they are; it takes only SYSTEM, --json and --html");
  }
  ProgressBar bar;
  const validate::Validation validation =
      validate::validate(arguments.system ? validate::figures_of(*arguments.system) : validate::all_figures(),
                         [&](size_t done, size_t total) { bar.show("validating", done, total); });
  bar.wipe();
  if (arguments.html) validate::page_report(validation).save(*arguments.html);
  if (arguments.json) {
    std::puts(validate::json_report(validation).c_str());
  } else {
    for (const std::string& line : validate::text_report(validation)) print_line(line);
  }
  return validation.passes() ? 0 : 1;
}

int simulate(const SimArguments& arguments) {
  const sim::Sweep sweep = run_experiments(arguments);
  const report::Page page = sim::page_report(sweep);
  if (arguments.html) page.save(*arguments.html);
  if (arguments.json) {
    std::puts(sim::json_report(sweep).c_str());
  } else {
    for (const std::string& line : arguments.csv ? sim::csv_report(sweep) : page.lines()) print_line(line);
  }
  if (arguments.csv) {
    for (const std::string& note : sim::notes_of(sweep)) print_message("hwfs", note);
  }
  return 0;
}

}  // namespace

void add_sim(Command parent) {
  Command command = parent.subcommand("sim", "Run a workload or a trace on a modelled system",
                                      "hwfs sim ml605-ssd --workload seq-read --size 1G --sweep block-size=4K..16K");
  const auto arguments = std::make_shared<SimArguments>();
  sim::Experiment& experiment = arguments->experiment;
  command.optional_argument("SYSTEM", arguments->system, "A built-in name, a system file, or a DEVICE that is a model");
  for (const sim::Option& option : sim::options()) {
    command.option("--" + option.name, option.value_name, arguments->options[option.name], option.help);
  }
  command.flag("--raw", experiment.raw, "Drive the device without the file system");
  command.flag("--rtl", experiment.rtl, "Clock the SystemVerilog core in place of the C++ engine");
  command.flag("--precondition", experiment.precondition, "Fill and age the flash first");
  command.flag("--payload", experiment.payload, "Carry bytes through the models, which changes no figure");
  command.repeated_option("--set", "KEY=VALUE", experiment.settings, "Change a parameter of the system");
  command.option("--trace", "FILE", arguments->trace,
                 "Replay a trace of fio, blkparse, MSR Cambridge, SPC, Alibaba, SYSTOR '17\nor MQSim, which may be "
                 "compressed; - is standard input");
  command.flag("--fold", experiment.fold, "Wrap a trace's addresses that lie past the device's end");
  command.repeated_option("--sweep", "KEY=A,B,...", arguments->sweeps,
                          "Run for each value of an option above, a parameter or 'system';\nA..B doubles from A to B");
  command.flag(
      "--validate", arguments->validate,
      "Compare the model with the published figures, of all systems or of SYSTEM;\nfails if it is out of bounds");
  command.flag("--json", arguments->json, "Print one JSON object");
  command.flag("--csv", arguments->csv, "Print a line of CSV for each run");
  command.option("--html", "FILE", arguments->html, "Also write a page of charts");
  command.option("--perfetto", "FILE", arguments->perfetto, "Also write a timeline for ui.perfetto.dev");
  command.option("--vcd", "FILE", arguments->vcd,
                 "Also write a waveform of the engine's states and ports;\nwith --rtl, of all the core's signals");
  command.on_run([arguments] {
    check_outputs(*arguments);
    return arguments->validate ? validate_model(*arguments) : simulate(*arguments);
  });
}

}  // namespace hwfs::tools
