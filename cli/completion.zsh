#compdef hybmap
# The words come from hybmap's own --help, so they cannot go out of date.

local program=${words[1]/#\~/$HOME} current=${words[CURRENT]} depth=1 help
local -a before found
before=(${words[2,CURRENT-1]})
if [[ $current == --*=* ]]; then
  before+=(${current%%=*})
  current=${current#*=}
  compset -P 1 '*='
fi
[[ ${before[1]} == help ]] && shift before
[[ ${before[1]} == (array|catalog|search|text) ]] && depth=2
help=$($program ${before[1,depth]} --help 2>/dev/null)

if (($#before < depth)); then
  found=($(awk -v n=$depth '/^  [a-z]/ { print $n }' <<<$help | sort -u))
elif [[ ${before[-1]} == --(from|to) ]]; then
  found=(raw bits positions ranges sdsl roaring roaring64 npy)
  [[ ${before[-1]} == --to ]] || found+=(lines)
  [[ ${before[2]} != import ]] || found+=(table bed)
elif [[ $current == -* ]]; then
  found=($(grep -oE '^  (-., )?--[a-z-]+' <<<$help | grep -oE -e '--.*'))
elif [[ "$before" == (combine|combine --count) ]]; then
  found=(and or xor andnot)
else
  found=($(awk -v option=${before[-1]} '$1 == option && gsub(/\|/, " ", $2) { print $2 }' <<<$help))
fi
if (($#found)); then compadd -a found; else _files; fi
