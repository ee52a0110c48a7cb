# Prints the flags of a run such as clark+smagorinsky+cfl_0.35: bash flags.sh 'MODELS' PART FLAGS ...
# Each part of the name comes with the flags that the Makefile has for it, which may be none.
known=" $1 " models="" flags=""
shift
for ((count = 0; $# > 0; count++)); do
    if [[ $2 =~ ^--model\ ([^ ]+)(.*) ]]; then
        models+=+${BASH_REMATCH[1]} flags+=${BASH_REMATCH[2]}
    elif [ -n "$2" ]; then
        flags+=" $2"
    elif [[ $count == 0 || $known == *" $1 "* ]]; then
        models+=+$1
    else
        flags+=" --$(tr _@ ' =' <<<"$1")"
    fi
    shift 2
done
echo "${models:+--model ${models#+}}$flags"
