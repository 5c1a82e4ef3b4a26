#compdef hybmap
# The words come from hybmap's own --help, so they cannot go out of date.

local depth=1 previous=${words[CURRENT-1]}
local -a found
[[ ${words[2]} == (catalog|text) && CURRENT -gt 2 ]] && depth=2

if ((CURRENT <= depth + 1)); then
  found=($(${words[1,depth]} --help | awk -v n=$depth '/^  [a-z]/ { print $n }'))
elif [[ $previous == --(from|to) ]]; then
  found=(raw bits positions ranges lines sdsl roaring roaring64 npy)
elif [[ ${words[CURRENT]} == -* ]]; then
  found=($(${words[1,depth+1]} --help 2>/dev/null | grep -oE '^  (-., )?--[a-z-]+' | grep -oE -e '--.*'))
elif [[ $previous == combine ]]; then
  found=(and or xor andnot)
else
  found=($(${words[1,depth+1]} --help 2>/dev/null |
    awk -v option=$previous '$1 == option && gsub(/\|/, " ", $2) { print $2 }'))
fi

if (($#found)); then compadd -a found; else _files; fi
