# shellcheck shell=bash
# Completion for hybmap. The words come from its own --help, so they cannot go out of date.

# Prints what may follow the given words, if that is not a file's name. The last is being typed.
_hybmap_words() {
    local program=$1 words=("${@:2:$#-2}") current=${*: -1} depth=1
    [[ ${words[0]:-} =~ ^(catalog|text)$ ]] && depth=2
    if ((${#words[@]} < depth)); then
        "$program" "${words[@]}" --help | awk -v n="$depth" '/^  [a-z]/ { print $n }' | sort -u
    elif [[ ${words[*]: -1} =~ ^--(from|to)$ ]]; then
        echo raw bits positions ranges lines sdsl roaring roaring64 npy
    elif [[ $current == -* ]]; then
        "$program" "${words[@]:0:depth}" --help 2>/dev/null | grep -oE '^  (-., )?--[a-z-]+' | grep -oE -e '--.*'
    elif [[ ${words[*]} == combine ]]; then
        echo and or xor andnot
    else
        "$program" "${words[@]:0:depth}" --help 2>/dev/null |
            awk -v option="${words[*]: -1}" '$1 == option && gsub(/\|/, " ", $2) { print $2 }'
    fi
}

_hybmap() {
    local matches
    matches=$(compgen -W "$(_hybmap_words "${COMP_WORDS[@]:0:COMP_CWORD+1}")" -- "$2")
    IFS=' ' read -ra COMPREPLY <<<"${matches//$'\n'/ }"
}

complete -o default -F _hybmap hybmap
