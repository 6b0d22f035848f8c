// can-decode-bench DBC LOG: how fast one core decodes every signal of a log. bench.py puts it beside
// canmatrix.
#include "can/candump.hpp"
#include "can/dbc.hpp"

#include <carhost/file.hpp>
#include <carhost/json.hpp>

#include <cstdio>
#include <ctime>

namespace carhost::can {
namespace {
struct Pass {
  std::uint64_t signals = 0;
  double sum = 0;

  void decode(const Database& database, const Frame& frame) {
    const Layout* layout = database.layout_of(frame);
    if (layout == nullptr) return;
    layout->decode(frame, [this](const Signal& signal, std::uint64_t bits) {
      ++signals;
      sum += signal.physical(bits);
    });
  }
};

/// Repeats the work for a second of processor time.
Json measure(std::size_t frames, const Callback<void(Pass&)>& work) {
  const std::clock_t begin = std::clock();
  double passes = 0;
  Pass pass;
  for (; std::clock() - begin < CLOCKS_PER_SEC; ++passes) {
    pass = {};
    work(pass);
  }
  const double seconds = static_cast<double>(std::clock() - begin) / CLOCKS_PER_SEC;
  return Json::object({{"frames_per_second", passes * static_cast<double>(frames) / seconds},
                       {"signals", pass.signals},
                       {"sum", pass.sum}});
}

Status run(const std::string& dbc_path, const std::string& log_path) {
  const Database database = CARHOST_TRY(load_dbc(dbc_path));
  const std::vector<std::string> lines = split(CARHOST_TRY(read_text_file(log_path)), '\n');
  std::vector<Frame> frames;
  frames.reserve(lines.size());
  for (const std::string& line : lines) frames.push_back(CARHOST_TRY(parse_log_line(line)).frame);
  const Json from_frames = measure(frames.size(), [&](Pass& pass) {
    for (const Frame& frame : frames) pass.decode(database, frame);
  });
  const Json from_text = measure(lines.size(), [&](Pass& pass) {
    for (const std::string& line : lines) pass.decode(database, parse_log_line(line)->frame);
  });
  std::puts(cat(Json::object({{"from_frames", from_frames}, {"from_text", from_text}})).c_str());
  return {};
}
}  // namespace
}  // namespace carhost::can

int main(int argc, char** argv) {
  const carhost::Status status = argc == 3 ? carhost::can::run(argv[1], argv[2])
                                           : carhost::invalid_argument("usage: can-decode-bench DBC LOG");
  if (!status) std::fprintf(stderr, "%s\n", status.error().message.c_str());
  return status ? 0 : 2;
}
