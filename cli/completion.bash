# shellcheck shell=bash
# Completion for hybmap. The words come from its own --help, so they cannot go out of date.

# Prints what may follow the given words, if that is not a file's name. The last is being typed.
_hybmap_words() {
    local program=${1/#\~/$HOME} words=("${@:2:$#-2}") current=${*: -1} depth=1 help
    [[ ${words[*]: -1} == = ]] && unset 'words[-1]' # bash splits --from=raw into three
    [[ ${words[0]:-} == help ]] && words=("${words[@]:1}")
    [[ ${words[0]:-} =~ ^(array|catalog|search|text)$ ]] && depth=2
    help=$("$program" "${words[@]:0:depth}" --help 2>/dev/null)
    if ((${#words[@]} < depth)); then
        awk -v n="$depth" '/^  [a-z]/ { print $n }' <<<"$help" | sort -u
    elif [[ ${words[0]} == array && ${words[-1]} =~ ^--(from|to)$ ]]; then
        echo list npy sdsl raw
    elif [[ ${words[-1]} =~ ^--(from|to)$ ]]; then
        echo raw bits positions ranges sdsl roaring roaring64 npy
        [[ ${words[-1]} == --to ]] || echo lines
        [[ ${words[*]:0:2} != 'catalog import' ]] || echo table bed
    elif [[ $current == -* ]]; then
        grep -oE '^  (-., )?--[a-z-]+' <<<"$help" | grep -oE -e '--.*'
    elif [[ ${words[*]} =~ ^combine( --count)?$ ]]; then
        echo and or xor andnot
    else
        awk -v option="${words[-1]}" '$1 == option && gsub(/\|/, " ", $2) { print $2 }' <<<"$help"
    fi
}

_hybmap() {
    local typed=("${COMP_WORDS[@]:0:COMP_CWORD+1}") matches
    [[ ${typed[-1]} == = ]] && typed+=("")
    matches=$(compgen -W "$(_hybmap_words "${typed[@]}")" -- "${typed[-1]}")
    IFS=' ' read -ra COMPREPLY <<<"${matches//$'\n'/ }"
}

complete -o default -F _hybmap hybmap
