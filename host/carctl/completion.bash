# shellcheck shell=bash
# Completion of carctl for bash. carctl itself knows the words; where it has none, bash offers files.
_carctl() {
  local line=${COMP_LINE:0:COMP_POINT} words
  # COMP_WORDS would be split at every = and : too.
  read -ra words <<<"$line"
  [[ $line != *[[:space:]] ]] || words+=("")
  mapfile -t COMPREPLY < <("${words[0]/#\~/$HOME}" --complete "${words[@]:1}" 2>/dev/null)
}
complete -o default -F _carctl carctl
