# Warns of the variables that no goal uses: bash unused.sh 'VARIABLES' REMAKES_DNS 'GOALS'
set -f
given=" $1 " goals=${3:-main}

closure="VARIANCE_CMD CLOSURE_CMD"
[[ $given == *CLOSURE_CMD* ]] && closure+=" CLOSURE_KIND"
one_run="N RE SCHEME TG_INIT LES_STEP"
all_runs="$one_run VAR_TENSOR $closure RECOMPUTE"

uses() {
    # A goal can also be a file: a figure, or a table of the run whose folder it is in.
    local run="TG_INIT LES_STEP" name=${1##*/}
    [[ $1 == */own-* ]] && run+=" VAR_TENSOR"
    [[ $1 =~ [/+]own[/+] ]] && run+=" $closure"
    case ${name%.*} in
    main | compare) echo $all_runs ENERGY SPECTRUM ;;
    figures) echo $all_runs ENERGY SPECTRUM GERMANO ;;
    fig[12]) echo RECOMPUTE ${2:+TG_INIT LES_STEP} ;;
    fig[345]) echo $all_runs ENERGY ;;
    fig[6789] | claims) echo $all_runs SPECTRUM ;;
    fig10) echo $one_run GERMANO ;;
    sensitivity) echo $one_run SPECTRUM RECOMPUTE ;;
    results) echo N RE RECOMPUTE ;;
    validate) echo N SCHEME RECOMPUTE TG_INIT LES_STEP SPECTRUM ;;
    cbc) echo N SCHEME LES_STEP SPECTRUM $closure ;;
    channel) echo $closure ;;
    apriori) echo N RE TG_INIT LES_STEP ;;
    movie) echo $one_run VAR_TENSOR $closure ;;
    start) echo TG_INIT ;;
    history) echo $run ;;
    energy) echo $run ENERGY ;;
    germano) echo $run GERMANO ;;
    spectra | wavelet-spectra) echo $run SPECTRUM ;;
    *) [[ $1 == */* ]] && echo $given ;;
    esac
}

used=" $(for goal in $goals; do uses "$goal" "$2"; done | tr '\n' ' ') "
for name in $given; do
    if [[ $used != *" $name "* ]]; then
        echo "make: warning: $name has no effect on \`make $goals\`; recipes/unused.sh lists what each target uses"
    elif [[ -z $2 && $used == *RECOMPUTE* && $name =~ TG_INIT|SPECTRUM ]]; then
        echo "make: warning: $name has no effect on a DNS that is kept in data/; RECOMPUTE=1 runs it afresh"
    fi
done >&2
