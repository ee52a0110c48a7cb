# Rewrites Comte-Bellot and Corrsin's table 3, k and one column a station, as t,k,energy.
BEGIN { stations = split(times, time, ","); print "t,k,energy" }
{ sub(/\r$/, "") }
$1 ~ /^[0-9.]+$/ {
    if (NF != stations + 1) { print FILENAME ":" FNR ": expected k and three stations" >"/dev/stderr"; exit 2 }
    for (s = 1; s <= stations; s++)
        if ($(s + 1) != "-") rows[s] = rows[s] time[s] "," $1 "," $(s + 1) "\n"
}
END { for (s = 1; s <= stations; s++) printf "%s", rows[s] }
