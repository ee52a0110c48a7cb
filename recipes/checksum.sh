# Prints a checksum of a command and of the files that it names: bash checksum.sh BIN 'COMMAND'
# The tools in BIN are left out, so that a new build does not discard a long run's checkpoint.
set -f

# These flags change no result, so a stopped run may go on with others.
text=$(sed -E 's/ +--(wall-time|checkpoint-every|threads)[ =][^ ]+//g; s/ --model none( |$)/ /g; s/ +/ /g' <<<" $2 ")

{
    echo "$text"
    # Each word may name a file, and so may each quoted phrase.
    { tr -s " '\"=;|&<>()" '\n' <<<"$text"; tr "'\"" '\n' <<<"$text"; } | while read -r word; do
        file=${word/#\~/$HOME}
        file=${file/#\$HOME/$HOME}
        [ -f "$file" ] || file=$(type -P -- "$word") || continue
        [[ $file == /dev/* || $file -ef $1/${file##*/} ]] || cat -- "$file"
    done
} | cksum | cut -d' ' -f1
