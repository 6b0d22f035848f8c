// A covered window is hidden in sway's scratchpad. What must outlive the host is kept in the window's marks.
// Commands are made only of numbers, output names and the helper's path, never of an app's text.
#include "ipc.hpp"
#include "launcher.hpp"
#include "settings.hpp"
#include "tree.hpp"

#include <carhost/plugin.hpp>

#include <sys/stat.h>

#include <algorithm>

namespace carhost::sway {

namespace apps = hal::apps;

class AppsSway final : public Plugin<apps::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (!is_plain_word(settings_.helpers)) {
      co_return invalid_argument("helpers: '", settings_.helpers,
                                 "' may have only letters, digits and /._+-");
    }
    connect();
    // A first scene that is true spares clients a disconnection at every start.
    if (ipc_.connected()) static_cast<void>(CO_AWAIT(context().within(250ms, first_scene_.async())));
    co_return {};
  }

  /// The guard closes just before an orderly stop, and what that covers must still reach sway.
  Async<void> on_stop() override {
    if (syncing_) static_cast<void>(CO_AWAIT(context().within(1s, synced_.async())));
    co_return {};
  }

  std::string on_dump() const override {
    return cat("sway: ", ipc_.connected() ? "connected" : trouble_, "\noutputs: ", join(ports_),
               "\nwindows: ", tree_.views.size());
  }

  Async<void> watch(Caller /*caller*/, Stream<apps::Scene> stream) override { return scene_.add(stream); }
  Async<void> cover(Caller /*caller*/, apps::Covers covers) override {
    return rules_.cover(std::move(covers));
  }
  Async<void> guard(Caller /*caller*/, Stream<Empty> stream) override { return rules_.guard(stream); }

  Async<void> launch(Caller /*caller*/, apps::Launch request) override {
    if (request.command.empty())
      request.command = {settings_.helpers + "/carhost-cover", request.app_id, request.text};
    const std::string packet = CO_TRY(packet_of(request));
    const std::string output = CO_TRY(output_on(request.port));
    const Rendezvous meeting = CO_TRY(Rendezvous::open());
    const std::uint64_t id = next_launch_++;
    const auto forget = [this, id] {
      launches_.erase(id);
      publish();
    };
    launches_[id] = {.what = {request.app_id, request.port, request.user},
                     .expiry = context().after(kWindowTime, forget)};
    publish();

    // Sway opens a program's window on the workspace that had the focus at its start.
    const Status sent = CO_AWAIT(run(cat("focus output ", output, "; exec ", settings_.helpers,
                                         "/carhost-launch ", meeting.name, refocus(output))));
    Result<Child> child = sent.error();
    if (sent)
      child = CO_AWAIT(
          context().within(kHelperTime, hand_over(context(), meeting.listener, ipc_.peer_uid(), packet)));
    if (!child) {
      forget();
      co_return child.error().within(child.code() == Code::TIMED_OUT ? settings_.helpers + "/carhost-launch"
                                                                     : request.command[0]);
    }
    if (!launches_.contains(id)) co_return {};
    launches_[id].pid = child->pid;
    launches_[id].exit =
        context().watch_fd(child->pidfd, CARHOST_READABLE, [this, id](std::uint32_t /*events*/) {
          // A program that only passes the request to a running instance ends before its window opens.
          launches_[id].ended = true;
          launches_[id].exit.reset();
          publish();
        });
    co_return {};
  }

  Async<void> place(Caller /*caller*/, apps::Placement request) override {
    const View view = CARHOST_TRY(view_of(request.id));
    const std::string output = CARHOST_TRY(output_on(request.port));
    if (!mark_of(view, kCovered).empty()) return {};
    const std::string move = view.output == output && view.visible
                                 ? ""
                                 : cat(select(view), "move container to output ", output, "; ");
    return run(cat(move, select(view), "focus", refocus(output)));
  }

  Async<void> close(Caller /*caller*/, apps::WindowId window) override {
    const View view = CARHOST_TRY(view_of(window.id));
    return run(select(view) + "kill");
  }

 private:
  static constexpr Duration kHelperTime = 5s;
  static constexpr Duration kWindowTime = 30s;
  static constexpr Duration kFirstRetry = 50ms;
  static constexpr Duration kLongestRetry = 500ms;
  /// Marks are NAME:ID:..., since no two windows can have the same one. Sway draws none that starts with _.
  static constexpr std::string_view kCovered = "_carhost_covered";  ///< :PORT:FLOATING:FULLSCREEN
  static constexpr std::string_view kUser = "_carhost_user";        ///< :USER

  struct Launched {
    apps::Starting what;
    std::int32_t pid = 0;
    bool ended = false;
    Handle expiry;
    Handle exit;
  };

  static std::string select(const View& view) { return cat("[con_id=", view.id, "] "); }

  /// The numbers in a mark after the id; none without the mark.
  static std::vector<std::int32_t> mark_of(const View& view, std::string_view name) {
    const std::string prefix = cat(name, ':', view.id, ':');
    std::vector<std::int32_t> numbers;
    const auto mark = std::ranges::find_if(
        view.marks, [&prefix](const std::string& each) { return each.starts_with(prefix); });
    if (mark == view.marks.end()) return numbers;
    for (const std::string& piece : split(mark->substr(prefix.size()), ':')) {
      numbers.push_back(static_cast<std::int32_t>(parse_integer(piece).value_or(0)));
    }
    numbers.resize(3);
    return numbers;
  }

  /// Gives the keyboard back to the output that had it.
  std::string refocus(const std::string& used) const {
    return tree_.focused_output == used || !is_plain_word(tree_.focused_output)
               ? ""
               : "; focus output " + tree_.focused_output;
  }

  std::int32_t port_of(const std::string& output) const {
    return output.empty() ? -1
                          : static_cast<std::int32_t>(std::ranges::find(ports_, output) - ports_.begin());
  }

  Result<std::string> output_on(std::int32_t port) const {
    if (!ipc_.connected()) return unavailable("sway is not connected: ", trouble_);
    for (const Output& output : tree_.outputs) {
      if (port_of(output.name) == port && is_plain_word(output.name)) return output.name;
    }
    return not_found("no display is on port ", port);
  }

  Result<View> view_of(std::int64_t id) const {
    const auto found = std::ranges::find(tree_.views, id - id_base_, &View::id);
    if (found == tree_.views.end()) return not_found("there is no window ", id);
    return *found;
  }

  Async<void> run(std::string command) {
    const std::string reply = CO_TRY(ipc_.ask(Ask::RUN_COMMAND, command));
    co_return check_reply(reply);
  }

  void connect() {
    const Status status = ipc_.connect(settings_.socket);
    if (!status) return retry(status.error());
    context().spawn(ipc_.ask(Ask::SUBSCRIBE, R"(["window","workspace"])"));
    // Sway before 1.9 refuses this one, and tells of outputs only through their workspaces.
    context().spawn(ipc_.ask(Ask::SUBSCRIBE, R"(["output"])"));
    invalidate();
  }

  void retry(const Error& why) {
    if (std::exchange(trouble_, why.message) != why.message) log().warning("waiting for sway: ", why);
    timer_ = context().after(retry_delay_, [this] { connect(); });
    retry_delay_ = std::min(retry_delay_ * 2, kLongestRetry);
  }

  void on_lost(const Error& why) {
    // The next sway counts its windows from the start again.
    id_base_ += std::int64_t{1} << 32;
    tree_ = {};
    known_ = false;
    launches_.clear();
    publish();
    retry(why);
  }

  void invalidate() {
    stale_ = true;
    if (!ipc_.connected() || std::exchange(syncing_, true)) return;
    context().spawn(sync(), [this](const Status& status) {
      syncing_ = false;
      if (!status) ipc_.drop(status.error());
      std::exchange(synced_, {}).resolve({});
    });
  }

  Async<void> sync() {
    while (std::exchange(stale_, false)) {
      const std::string json = CO_TRY(ipc_.ask(Ask::GET_TREE));
      const std::vector<View> before = tree_.views;
      tree_ = CO_TRY(parse_tree(json));
      for (const Output& output : tree_.outputs) {
        if (!contains(ports_, output.name)) ports_.push_back(output.name);
      }
      std::vector<std::string> commands;
      for (View& view : tree_.views) {
        if (known_ && std::ranges::count(before, view.id, &View::id) == 0) adopt(view, commands);
        apply_cover(view, commands);
      }
      known_ = true;
      retry_delay_ = kFirstRetry;
      publish();
      first_scene_.resolve({});
      // Commands that changed nothing are tried again later, not at once.
      const bool stuck = !commands.empty() && std::exchange(last_commands_, commands) == commands;
      if (commands.empty()) last_commands_.clear();
      if (stuck || std::ranges::count(tree_.outputs, false, &Output::on) > 0) {
        timer_ = context().after(kLongestRetry, [this] {
          last_commands_.clear();
          invalidate();
        });
      }
      if (stuck) continue;
      // One at a time: sway gives up a list at the first window that has gone.
      for (const std::string& command : commands) {
        const Status done = CO_AWAIT(run(command));
        if (!done) log().warning(command, ": ", done.error());
        stale_ = true;
      }
    }
    co_return {};
  }

  /// Ties a new window to the launch that it came from, and moves it to that display.
  void adopt(View& view, std::vector<std::string>& commands) {
    auto best = launches_.end();
    for (auto each = launches_.begin(); each != launches_.end(); ++each) {
      if (each->second.pid == view.pid) {
        best = each;
        break;
      }
      const bool better = best == launches_.end() || (best->second.ended && !each->second.ended);
      if (each->second.what.app_id == view.app_id && better) best = each;
    }
    if (best == launches_.end()) return;
    const apps::Starting what = launches_.extract(best).mapped().what;
    view.marks.push_back(cat(kUser, ':', view.id, ':', what.user));
    commands.push_back(cat(select(view), "mark --add ", view.marks.back()));
    const auto output = output_on(what.port);
    if (!output || *output == view.output) return;
    view.output = *output;
    commands.push_back(cat(select(view), "move container to output ", *output));
  }

  void apply_cover(const View& view, std::vector<std::string>& commands) const {
    const auto mark = mark_of(view, kCovered);
    const apps::Window window = window_of(view);
    if (rules_.wants_covered(window)) {
      if (view.output.empty()) return;
      const std::string marking = mark.empty() ? cat("mark --add ", kCovered, ':', view.id, ':', window.port,
                                                     ':', int{view.floating}, ':', int{view.fullscreen}, ", ")
                                               : "";
      // Sway takes the keyboard to the output that a hidden window leaves.
      commands.push_back(
          cat(select(view), marking, "fullscreen disable, move scratchpad", refocus(view.output)));
      return;
    }
    const auto output = output_on(window.port);
    if (mark.empty() || !output) return;
    // Only tiling takes a window out of the scratchpad.
    commands.push_back(cat(select(view), "move container to output ", *output, ", floating disable",
                           mark[1] != 0 ? ", floating enable" : "", mark[2] != 0 ? ", fullscreen enable" : "",
                           "; unmark ", kCovered, ':', view.id, ':', join(mark, ":")));
  }

  apps::Window window_of(const View& view) const {
    apps::Window window{view.id + id_base_, view.app_id, view.title, port_of(view.output), view.pid};
    struct stat process {};
    window.uid = ::stat(cat("/proc/", view.pid).c_str(), &process) == 0 ? process.st_uid : ipc_.peer_uid();
    window.visible = view.visible;
    window.focused = view.focused;
    if (const auto user = mark_of(view, kUser); !user.empty()) window.user = user[0];
    if (const auto mark = mark_of(view, kCovered); !mark.empty() && view.output.empty()) {
      window.covered = true;
      window.port = output_on(mark[0]) ? mark[0] : apps::kDefaultPort;
    }
    return window;
  }

  void publish() {
    apps::Scene scene{.connected = known_};
    for (const Output& output : tree_.outputs)
      scene.displays.push_back({port_of(output.name), output.name, output.on});
    std::ranges::sort(scene.displays, {}, &apps::Display::port);
    for (const View& view : tree_.views) scene.windows.push_back(window_of(view));
    for (const auto& [id, launched] : launches_) {
      if (!launched.ended) scene.starting.push_back(launched.what);
    }
    scene_.set(std::move(scene));
  }

  const Settings settings_ = Settings::read(context());
  Ipc ipc_{context(), [this] { invalidate(); }, [this](const Error& why) { on_lost(why); }};
  apps::CoverRules rules_{context(), [this] { invalidate(); }};
  std::vector<std::string> ports_ = settings_.outputs;
  Tree tree_;
  bool known_ = false;
  bool stale_ = false;
  bool syncing_ = false;
  std::int64_t id_base_ = 0;
  std::vector<std::string> last_commands_;
  std::map<std::uint64_t, Launched> launches_;
  std::uint64_t next_launch_ = 0;
  std::string trouble_;
  Duration retry_delay_ = kFirstRetry;
  Handle timer_;
  Promise<void> first_scene_;
  Promise<void> synced_;
  Published<apps::Scene> scene_;
};

}  // namespace carhost::sway

CARHOST_PLUGIN(carhost::sway::AppsSway)
