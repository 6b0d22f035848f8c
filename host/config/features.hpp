// Which features are on, and what an operator may change. Rules only.
#pragma once

#include "config/lineup.hpp"

#include <carhost/interfaces/feature_veto.hpp>
#include <carhost/interfaces/host.hpp>

namespace carhost::config {

/// What the operator last asked for. FORCED is ON against the manifest or the veto.
enum class Choice { NONE, OFF, ON, FORCED };
using Choices = std::map<std::string, Choice>;

struct Decision {
  bool enabled = false;
  std::string reason;
};

/// It borrows its inputs.
class FeatureRules {
 public:
  FeatureRules(const Lineup& lineup, const Manifest& manifest, const feature_veto::Veto& veto);

  /// By a feature's name or an alias.
  const Role* find(std::string_view name) const;
  std::vector<std::string> names() const;

  Decision decide(const Role& role, const Choices& choices) const;

  /// `applied` are the choices that the running plugins follow; `stored` are those for the next start.
  std::vector<host::Feature> list(const Choices& applied, const Choices& stored) const;

  struct Verdict {
    host::FeatureOutcome outcome;
    std::string feature;
    std::optional<Choice> to_store;
  };
  Verdict judge(const host::FeatureChange& change, const Choices& applied, const Choices& stored) const;

  /// Fails for a mandatory name in the manifest's lists.
  Status check_manifest() const;
  /// A line for each name in those lists that no plugin has.
  std::vector<std::string> unknown_names() const;

 private:
  Decision permit(const Role& role) const;
  Decision decide_alone(const Role& role, const Choices& choices) const;

  const Lineup& lineup_;
  const Manifest& manifest_;
  const feature_veto::Veto& veto_;
  std::map<std::string, const Role*, std::less<>> by_name_;
};

}  // namespace carhost::config
