#compdef carctl
# Completion of carctl for zsh. carctl itself knows the words; where it has none, zsh offers files.
local -a offered
offered=(${(f)"$(${~words[1]} --complete "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)"})
if (( $#offered )); then
  compadd -a offered
else
  _files
fi
